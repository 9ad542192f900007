"""`algo.propose`: a whole algorithm as one function, from the swarm to its next positions."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor

from gspso.errors import suggest
from gspso.lazy import cached_property
from gspso.model import streams
from gspso.settings.own import OwnFunction
from gspso.swarm.returned import described
from gspso.swarm.state import Swarm

# The keys of so many calls of `uniform` are hashed together, since these tensors are tiny.
CALLS_AT_ONCE = 16


class OwnSettings(dict[str, Any]):
    """`algo.own`, by key or as attributes."""

    def __missing__(self, key: str) -> Any:
        raise KeyError(f"algo.own.{key} is not set. {suggest(key, self) if self else ''}".strip())

    def __getattr__(self, key: str) -> Any:
        try:
            return self[key]
        except KeyError as failure:
            raise AttributeError(*failure.args) from None


def _has_particles_like(positions: object, shape: torch.Size) -> bool:
    """Say whether these are the positions of one particle or more, for each of the swarm's trials."""
    if not isinstance(positions, Tensor) or positions.dim() != len(shape):
        return False
    return positions.shape[1] > 0 and (len(positions), *positions.shape[2:]) == (shape[0], *shape[2:])


class SwarmView:
    """What `propose` sees. Its tensors are copies, which it may write over."""

    def __init__(
        self,
        swarm: Swarm,
        leader: Tensor,
        revenue: Tensor,
        progress: float,
        first_particles: int,
        own: dict[str, Any],
        memory: dict[str, Tensor],
        keys: Tensor,
        evaluated: Callable[[Tensor], Tensor],
    ) -> None:
        """`revenue` [trial, 1] is the load's, and `keys` [trial] are this iteration's streams."""
        self._swarm, self.leader = swarm, leader.clone()
        self.fitness, self.own_best_fitness = swarm.fitness + revenue, swarm.best_fitness + revenue
        self.progress, self.own, self.memory = progress, OwnSettings(own), memory
        self.first_particles = first_particles
        self._keys, self._shape, self._calls = keys, swarm.position.shape, 0
        self._evaluated, self._revenue = evaluated, revenue

    @cached_property
    def position(self) -> Tensor:
        return self._swarm.position.clone()

    @cached_property
    def own_best(self) -> Tensor:
        return self._swarm.best_position.clone()

    def evaluate(self, positions: Tensor) -> Tensor:
        """Return the fitness [trial, n] of further positions [trial, n, gene, hour]. They count as evaluations."""
        if not _has_particles_like(positions, self._shape) or positions.isnan().any():
            trials, _, genes, hours = self._shape
            raise ValueError(f"swarm.evaluate takes a tensor [{trials}, any number, {genes}, {hours}] without NaN")
        return self._evaluated(positions) + self._revenue

    def uniform(self, *shape: int | Sequence[int]) -> Tensor:
        """Within (0, 1). A trial's numbers do not depend on the others, so the shape begins with the trials."""
        sizes = [size for part in shape for size in ([part] if isinstance(part, int) else part)] or self._shape
        if sizes[0] != len(self._keys):
            raise ValueError(f"the shape {list(sizes)} must begin with the number of trials, len(swarm.position)")
        if not (place := self._calls % CALLS_AT_ONCE):
            calls = torch.arange(self._calls + 1, self._calls + 1 + CALLS_AT_ONCE, device=self._keys.device)
            self._keys_by_call = streams.fine_keys(streams.branch(self._keys, calls[:, None]))
        self._calls += 1
        return streams.fine_uniform(self._keys_by_call[place], math.prod(sizes[1:])).view(*sizes)

    def normal(self, *shape: int | Sequence[int]) -> Tensor:
        """With mean 0 and standard deviation 1."""
        return math.sqrt(2) * torch.erfinv(2 * self.uniform(*shape) - 1)


Propose = Callable[[SwarmView], Tensor]


def checked_proposal(function: OwnFunction, view: SwarmView) -> Tensor:
    shape, device = view._shape, view.leader.device
    position = function(view)
    if not _has_particles_like(position, shape) or position.shape[1] > shape[1]:
        given = described(position)
        raise function.fault(
            f"it must return a tensor shaped like swarm.position, {list(shape)}, "
            f"or with fewer particles, but gives {given}"
        )
    if position.numel() and position.amax().isnan():
        raise function.fault(f"the positions that it returns have a NaN, at swarm.progress {view.progress:g}")
    for key, value in view.memory.items():
        if not (isinstance(key, str) and isinstance(value, Tensor) and value.shape[:1] == shape[:1]):
            raise function.fault(f"swarm.memory[{key!r}] must be a tensor whose first axis is the {shape[0]} trials")
    return position.detach().to(device, torch.float32)
