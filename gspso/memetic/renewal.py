"""Reproduction, dispersal and stalling.

Particle 0 is the keeper. It takes what is good from the swarm and gives nothing back, so that a swarm born
afresh finds a way of its own.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from gspso.memetic.particles import Particles, leaders_of
from gspso.model import foraging
from gspso.model.search import pick
from gspso.settings import Memetic

# A gain below this share of the best fitness does not count against stalling.
NOTABLE_GAIN = 2e-6


class Records(NamedTuple):
    """[trial, the whole search or the present swarm]."""

    record: Tensor
    began: Tensor
    gained: Tensor
    """The iteration of the last notable gain."""

    def updated(self, best: Tensor, fitness: Tensor, iteration: int) -> "Records":
        found = torch.stack([best, fitness[:, -max(1, fitness.shape[-1] - 1) :].amax(-1)], -1)
        better = found - NOTABLE_GAIN * found.abs() > self.record
        return Records(torch.where(better, found, self.record), self.began, torch.where(better, iteration, self.gained))

    def have_stalled(self, iteration: int, patience: int) -> Tensor:
        """One that gained for long gets half as long again."""
        return iteration - self.gained >= ((self.gained - self.began) // 2).clamp(min=patience)


def foraged(algo: Memetic, particles: Particles, records: Records, done: int) -> tuple[Particles, Records]:
    """The paper's operators, on all but the keeper. Dispersal waits until the swarm has stalled."""
    count, device = algo.particles, particles.fitness.device
    if count == 1 or done < 1:
        return particles, records
    if algo.reproduction and done % algo.reproduction.every == 0:
        parents = foraging.parents(particles.fitness[:, 1:], particles.fitness[:, 1:], algo.reproduction.share)
        particles = Particles(*(torch.cat([part[:, :1], pick(part[:, 1:], parents)], 1) for part in particles))
    if algo.dispersal:
        is_due = records.have_stalled(done, algo.dispersal.every) & (torch.arange(2, device=device) == 1)
        fitness = particles.fitness
        kept = fitness.scatter(-1, torch.zeros_like(records.began[:, :1]), torch.inf)
        gone = foraging.eliminated(fitness, kept, algo.dispersal.share) & is_due[:, 1:]
        particles = particles._replace(fitness=torch.where(gone, -torch.inf, fitness))
        records = Records(
            *(torch.where(is_due, fresh, old) for fresh, old in zip((-torch.inf, done, done), records, strict=True))
        )
    return particles, records


def with_keeper(particles: Particles) -> Particles:
    """The best particle, copied into the keeper's place."""
    pairs = zip(leaders_of(particles), particles, strict=True)
    return Particles(*(torch.cat([best, part[:, 1:]], 1) for best, part in pairs))
