"""`algo.propose`: a whole algorithm as one function, from the swarm to its next positions."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import torch
from torch import Tensor

from gspso.errors import StorageError, suggest
from gspso.model import streams
from gspso.settings.own import OwnFunction
from gspso.swarm.state import Swarm


class OwnSettings(dict[str, Any]):
    """`algo.own`, by key or as attributes."""

    def __missing__(self, key: str) -> Any:
        raise KeyError(f"algo.own.{key} is not set. {suggest(key, self) if self else ''}".strip())

    def __getattr__(self, key: str) -> Any:
        try:
            return self[key]
        except KeyError as failure:
            raise AttributeError(*failure.args) from None


class SwarmView:
    """What `propose` sees. Its tensors are copies, which it may write over."""

    def __init__(
        self,
        swarm: Swarm,
        leader: Tensor,
        revenue: Tensor,
        progress: float,
        own: Mapping[str, Any],
        memory: dict[str, Tensor],
        keys: Tensor,
    ) -> None:
        """`revenue` [trial, 1] is the load's, and `keys` [trial] are this iteration's streams."""
        self.position, self.own_best, self.leader = swarm.position.clone(), swarm.best_position.clone(), leader.clone()
        self.fitness, self.own_best_fitness = swarm.fitness + revenue, swarm.best_fitness + revenue
        self.progress, self.own, self.memory = progress, OwnSettings(own), memory
        self._keys, self._shape, self._calls = keys, swarm.position.shape, 0

    def uniform(self, *shape: int | Sequence[int]) -> Tensor:
        """Within (0, 1). A trial's numbers do not depend on the others, so the shape begins with the trials."""
        sizes = [size for part in shape for size in ([part] if isinstance(part, int) else part)] or self._shape
        if sizes[0] != len(self._keys):
            raise ValueError(f"the shape {list(sizes)} must begin with the number of trials, len(swarm.position)")
        self._calls += 1
        return streams.fine_uniform(streams.branch(self._keys, self._calls), math.prod(sizes[1:])).view(*sizes)

    def normal(self, *shape: int | Sequence[int]) -> Tensor:
        """With mean 0 and standard deviation 1."""
        return math.sqrt(2) * torch.erfinv(2 * self.uniform(*shape) - 1)


Propose = Callable[[SwarmView], Tensor]


def checked_proposal(function: OwnFunction, view: SwarmView) -> Tensor:
    shape, device = view.position.shape, view.position.device
    position = function(view)
    if not isinstance(position, Tensor) or position.shape != shape:
        given = f"the shape {list(position.shape)}" if isinstance(position, Tensor) else f"{position!r:.40}"
        raise function.fault(f"it must return a tensor shaped like swarm.position, {list(shape)}, but gives {given}")
    if position.isnan().any():
        raise function.fault(f"the positions that it returns have a NaN, at swarm.progress {view.progress:g}")
    for key, value in view.memory.items():
        if not (isinstance(key, str) and isinstance(value, Tensor) and value.shape[:1] == shape[:1]):
            raise function.fault(f"swarm.memory[{key!r}] must be a tensor whose first axis is the {shape[0]} trials")
    return position.detach().to(device, torch.float32)


def memory_tensors(memory: Mapping[str, Tensor], trials: int) -> list[Tensor]:
    """For a checkpoint, each [trial, ...]: the names as bytes, and then the values."""
    names = torch.tensor(list(json.dumps(sorted(memory)).encode()), dtype=torch.uint8)
    return [names.expand(trials, -1), *(memory[name].detach().clone() for name in sorted(memory))]


def memory_from(tensors: Sequence[Tensor]) -> dict[str, Tensor]:
    try:
        return dict(zip(json.loads(bytes(tensors[0][0].tolist())), tensors[1:], strict=True))
    except (IndexError, TypeError, ValueError):
        raise StorageError("the checkpoint's swarm.memory is damaged; delete it to run again from the start") from None
