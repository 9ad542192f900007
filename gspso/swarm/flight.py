"""One iteration of a particle swarm: steps 1 to 3 of the paper's section 3.4."""

import torch
from torch import Tensor

from gspso.model.search import pick
from gspso.model.streams import three_uniforms
from gspso.swarm.state import Constants, Swarm, evaluate, moved_to, observed, squared_distances
from gspso.swarm.velocity import Flight, Rule, inertia_weight


def nearest_better(swarm: Swarm) -> Tensor:
    """Each particle's nearest one with a better record: [trial, particle]. The best leads itself."""
    better = swarm.best_fitness[:, None, :] > swarm.best_fitness[:, :, None]
    nearest = torch.where(better, squared_distances(swarm.position), torch.inf).argmin(-1)
    return torch.where(better.any(-1), nearest, swarm.best_fitness.argmax(-1, keepdim=True))


def fly(
    rule: Rule, leader: str, constants: Constants, swarm: Swarm, draws: Tensor, progress: Tensor
) -> tuple[Swarm, Tensor]:
    """`draws` is [2, trial, particle] int32: the genes' stream keys, and the congregators."""
    c1, c2, c3, inertia_max, inertia_min, constriction = constants.parameters[..., None, None, None]
    r1, r2, r3 = three_uniforms(draws[0], constants.places)
    leaders = nearest_better(swarm) if leader == "nearest" else swarm.best_fitness.argmax(-1, keepdim=True)
    flight = Flight(
        position=swarm.position,
        velocity=swarm.velocity,
        own_best=swarm.best_position,
        leader=pick(swarm.best_position, leaders.expand_as(draws[1])),
        congregator=pick(swarm.position, draws[1]),
        inertia=inertia_weight(inertia_max, inertia_min, progress),
        c1=c1, c2=c2, c3=c3, r1=r1, r2=r2, r3=r3,
    )  # fmt: skip
    # The factor changes nothing, but gives position the loops of velocity, so that the compiler fuses the two.
    unborn = swarm.best_fitness[..., None, None] * constriction == -torch.inf
    # No step need be longer than a gene's range, and a longer one could grow without end.
    velocity = torch.where(unborn, r2 - 0.5, (constriction * rule(flight)).clamp(-1, 1))
    position = torch.where(unborn, r1, (swarm.position + velocity).clamp(0, 1))
    swarm = moved_to(swarm, position, velocity, evaluate(constants, position))
    return swarm, observed(swarm, torch.ones_like(swarm.fitness))
