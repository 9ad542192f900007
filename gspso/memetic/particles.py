"""The memetic swarm's particles, and the ground on which they search."""

from typing import NamedTuple

import torch
from torch import Tensor

from gspso.memetic.fleet import Fleet
from gspso.memetic.hours import Hours
from gspso.model.problem import Problem
from gspso.model.search import pick


class Particles(NamedTuple):
    """[trial, particle, ...]. One whose fitness is -inf is born afresh in the next iteration."""

    on: Tensor
    storage_mw: Tensor
    water: Tensor
    """[..., plant, hour]: what a MWh in the upper reservoir is worth."""
    fitness: Tensor


class Terrain(NamedTuple):
    """What an iteration reads and never changes."""

    fleet: Fleet
    problem: Problem
    hours: Hours
    average_cost: Tensor
    relaxed: Tensor | None
    """The `relaxed_commitment`, for a large fleet."""
    price_scale: float
    miss_fee: float
    """More than any unit costs to start and run, so that no miss is worth keeping."""
    sure_gain: float
    """More than any window can gain without a kick."""

    @property
    def penalties(self) -> tuple[float, float]:
        return 100 * self.price_scale, self.miss_fee


def either(mask: Tensor, chosen: Particles, other: Particles) -> Particles:
    """`chosen` where `mask` [trial, particle] holds, else `other`."""
    pairs = zip(chosen, other, strict=True)
    return Particles(*(torch.where(mask[(..., *[None] * (a.dim() - 2))], a, b) for a, b in pairs))


def leaders_of(particles: Particles) -> Particles:
    """Each trial's best: [trial, 1, ...]."""
    return Particles(*(pick(part, particles.fitness.argmax(-1, keepdim=True)) for part in particles))
