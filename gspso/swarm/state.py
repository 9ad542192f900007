"""The swarms of a chunk of trials, and what their steps read."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from gspso.model.search import INFEASIBLE
from gspso.swarm.evaluation import Objective
from gspso.swarm.repair.flows import Flows


class Swarm(NamedTuple):
    """Three of [trial, particle, gene, hour] float32, then [trial, particle] float64.

    A particle whose best fitness is -inf is born at a random place in the next step.
    """

    position: Tensor
    velocity: Tensor
    """For a bacterium, the direction of its last tumble."""
    best_position: Tensor
    fitness: Tensor
    best_fitness: Tensor
    health: Tensor
    """Bacteria only: the sum of `felt` since the last reproduction."""
    felt: Tensor
    """Bacteria only: fitness with the swarming term, while still swimming; else +inf."""

    @property
    def are_unborn(self) -> Tensor:
        """[trial, particle, 1, 1]."""
        return (self.best_fitness == -torch.inf)[..., None, None]


class HourlyBests(NamedTuple):
    """With algo.memory=hourly. Each hour of `Swarm.best_position` is then that hour's own best."""

    score: Tensor
    """[trial, particle, 1, hour] float64: of each hour of the best position."""
    leader: Tensor
    """[trial, 1, gene, hour]: each hour's best in the whole swarm."""
    leader_score: Tensor
    kept: Tensor
    """[trial, 1, gene, hour]: the best particle as a whole so far, which is the trial's result."""
    kept_fitness: Tensor


class State(NamedTuple):
    swarm: Swarm
    hourly: HourlyBests | None


class Best(NamedTuple):
    """Each trial's best particle [trial, 1, gene, hour], and its fitness [trial]."""

    position: Tensor
    fitness: Tensor


class Constants(NamedTuple):
    """What a step reads and never changes."""

    objective: Objective
    flows: Flows | None
    """The value of water, for hourly memory."""
    places: Tensor
    """[gene, hour] int32 stream keys."""
    parameters: Tensor
    """[parameter, trial] float32."""


Step = Callable[[Constants, State, Tensor, Tensor], tuple[State, Tensor]]
"""Takes also the iteration's draws and its share of the run. Gives the new state, and what is `observed`."""


def unborn_state(trials: int, particles: int, constants: Constants) -> State:
    device, (genes, hours) = constants.places.device, constants.places.shape

    def positions(count: int) -> Tensor:
        return torch.zeros(trials, count, genes, hours, device=device)

    def scores(value: float, *shape: int) -> Tensor:
        return torch.full((trials, *shape), value, dtype=torch.float64, device=device)

    swarm = Swarm(
        position=positions(particles),
        velocity=positions(particles),
        best_position=positions(particles),
        fitness=scores(-torch.inf, particles),
        best_fitness=scores(-torch.inf, particles),
        health=scores(0, particles),
        felt=scores(0, particles),
    )
    if constants.flows is None:
        return State(swarm, None)
    hourly = HourlyBests(
        score=scores(-torch.inf, particles, 1, hours),
        leader=positions(1),
        leader_score=scores(-torch.inf, 1, 1, hours),
        kept=positions(1),
        kept_fitness=scores(-torch.inf, 1),
    )
    return State(swarm, hourly)


def observed(state: State, evaluations: Tensor) -> Tensor:
    """[trial, 3], as `Chunk.advance` returns it; `evaluations` is [trial, particle]."""
    swarm, hourly = state
    feasible, spent = (swarm.fitness > INFEASIBLE).double().mean(-1), evaluations.double().sum(-1)
    if hourly is None:
        return torch.stack([swarm.best_fitness.amax(-1), feasible, spent], -1)
    # The hourly leaders together are one more particle to evaluate.
    return torch.stack([hourly.kept_fitness[:, 0], feasible, spent + 1], -1)


def squared_distances(position: Tensor) -> Tensor:
    """The mean squared difference of genes between any two particles: [trial, particle, particle]."""
    flat = position.flatten(2)
    flat = flat - flat[:, :1]
    products = flat @ flat.mT
    own = products.diagonal(dim1=-2, dim2=-1)
    return (own[..., None] + own[..., None, :] - 2 * products).clamp(min=0) / flat.shape[-1]
