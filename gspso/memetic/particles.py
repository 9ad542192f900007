"""The memetic swarm's particles."""

from typing import NamedTuple

import torch
from torch import Tensor

from gspso.model.search import pick


class Particles(NamedTuple):
    """[trial, particle, ...]. One whose fitness is -inf is born afresh in the next iteration."""

    on: Tensor
    storage_mw: Tensor
    water: Tensor
    """[..., plant, hour]: what a MWh in the upper reservoir is worth."""
    fitness: Tensor

    @property
    def are_unborn(self) -> Tensor:
        """[trial, particle, 1, 1]."""
        return (self.fitness == -torch.inf)[..., None, None]


def either(mask: Tensor, chosen: Particles, other: Particles) -> Particles:
    """`chosen` where `mask` [trial, particle] holds, else `other`."""

    def choose(first: Tensor, second: Tensor) -> Tensor:
        return torch.where(mask.view(*mask.shape, *[1] * (first.dim() - mask.dim())), first, second)

    return Particles(*map(choose, chosen, other))


def leaders_of(particles: Particles) -> Particles:
    """Each trial's best: [trial, 1, ...]."""
    return Particles(*(pick(part, particles.fitness.argmax(-1, keepdim=True)) for part in particles))
