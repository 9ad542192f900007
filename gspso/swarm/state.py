"""The swarms of a batch of trials, and what every step does with a new position."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from gspso.model.problem import Problem
from gspso.model.profit import variable_profit
from gspso.model.search import INFEASIBLE, ranked_fitness
from gspso.swarm.repair import repair

# float32 rounding in an hour's sums, as a share of their size; the validator has the last word.
ROUNDING = 4e-7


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


Step = Callable[..., tuple[Swarm, Tensor]]


class Constants(NamedTuple):
    """What a step reads and never changes."""

    problem: Problem
    ahead: Tensor
    places: Tensor
    """[gene, hour] int32 stream keys."""
    parameters: Tensor
    """[parameter, trial] float32; tensors, so that a sweep compiles once."""


def unborn_swarm(trials: int, particles: int, problem: Problem) -> Swarm:
    device = problem.wind_share.device
    genes = (trials, particles, sum(problem.genes), problem.hours)
    scores = [torch.full(genes[:2], x, dtype=torch.float64, device=device) for x in (-torch.inf, -torch.inf, 0, 0)]
    return Swarm(*(torch.zeros(genes, device=device) for _ in range(3)), *scores)


def evaluate(constants: Constants, position: Tensor) -> Tensor:
    """The fitness of repaired particles: [trial, particle, gene, hour] to [trial, particle] float64."""
    problem = constants.problem
    plan = repair(problem, constants.ahead, position)
    size_mw = problem.series.load_mw + problem.units.max_mw.sum() + problem.plants.highest_mwh.sum()
    miss = (plan.miss_mw - ROUNDING * size_mw - 1e-4).clamp(min=0)
    return ranked_fitness(variable_profit(problem, plan).double().sum((-2, -1)), miss.sum((-2, -1)).double())


def moved_to(swarm: Swarm, position: Tensor, velocity: Tensor, fitness: Tensor) -> Swarm:
    """The swarm at its new position, with each particle's best brought up to date."""
    better = fitness > swarm.best_fitness
    return swarm._replace(
        position=position,
        velocity=velocity,
        best_position=torch.where(better[..., None, None], position, swarm.best_position),
        fitness=fitness,
        best_fitness=torch.where(better, fitness, swarm.best_fitness),
    )


def observed(swarm: Swarm, evaluations: Tensor) -> Tensor:
    """[trial, 3], as `Chunk.advance` returns it; `evaluations` is [trial, particle]."""
    feasible = (swarm.fitness > INFEASIBLE).double().mean(-1)
    return torch.stack([swarm.best_fitness.amax(-1), feasible, evaluations.double().sum(-1)], -1)


def squared_distances(position: Tensor) -> Tensor:
    """The mean squared difference of genes between any two particles: [trial, particle, particle]."""
    flat = position.flatten(2)
    flat = flat - flat[:, :1]
    products = flat @ flat.mT
    own = products.diagonal(dim1=-2, dim2=-1)
    return (own[..., None] + own[..., None, :] - 2 * products).clamp(min=0) / flat.shape[-1]
