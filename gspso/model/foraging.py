"""Whom the paper's foraging operators replace. Every tensor is [trial, particle]."""

import torch
from torch import Tensor


def _places(fitness: Tensor, best_fitness: Tensor) -> tuple[Tensor, Tensor]:
    """The particles from best to worst, and each one's place. The holder of gbest is first, and so safe."""
    merit = fitness.scatter(-1, best_fitness.argmax(-1, keepdim=True), torch.inf)
    order = merit.argsort(dim=-1, descending=True, stable=True)
    return order, order.argsort(-1)


def replaced_count(share: float, particles: int) -> int:
    return min(max(round(share * particles), share > 0), particles - 1)


def parents(fitness: Tensor, best_fitness: Tensor, share: float) -> Tensor:
    """Reproduction: the particle that each becomes a copy of. The worst `share` copy the best."""
    order, place = _places(fitness, best_fitness)
    survivors = fitness.shape[-1] - replaced_count(share, fitness.shape[-1])
    return order.gather(-1, place % survivors)


def eliminated(fitness: Tensor, best_fitness: Tensor, share: float) -> Tensor:
    """Elimination: a mask of the worst `share` of the particles, and of those that equal a better one."""
    order, place = _places(fitness, best_fitness)
    ranked, count = fitness.gather(-1, order), fitness.shape[-1]
    repeats = torch.isclose(ranked, ranked.roll(1, -1), rtol=1e-9, atol=0).gather(-1, place) & (place > 0)
    return repeats | (place >= count - replaced_count(share, count))
