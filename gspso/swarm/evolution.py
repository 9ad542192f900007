"""`algo=de`: differential evolution with success-history adaptation, by Tanabe and Fukunaga (2013), as a `propose`.

The own bests are the population, and the positions its trial vectors. The archive holds each particle's last parent.
"""

import math

import torch
from torch import Tensor

from gspso.errors import InputError
from gspso.model.search import INFEASIBLE, pick
from gspso.swarm.proposing import SwarmView

FIRST_SETTING, SPREAD = 0.5, 0.1


def _drawn(swarm: SwarmView, count: int) -> Tensor:
    """[trial, particle]: a place below `count`."""
    return (swarm.uniform(swarm.fitness.shape) * count).long().clamp(max=count - 1)


def _learn(swarm: SwarmView) -> None:
    """The scales and rates that have just gained take the place of the oldest in the history, weighed by their gain."""
    memory = swarm.memory
    before = memory["parent_fitness"]
    has_gained = swarm.fitness > before
    # A gain from an infeasible parent is not in money, and counts for next to nothing.
    weights = torch.where(has_gained, torch.where(before > INFEASIBLE, swarm.fitness - before, 1e-9), 0)
    weights, scale, rate = (weights / weights.sum(1, keepdim=True)).float(), memory["scale"], memory["rate"]
    learnt = {"scales": (weights * scale**2).sum(1) / (weights * scale).sum(1), "rates": (weights * rate).sum(1)}
    for key, mean in learnt.items():
        renewed = torch.cat([memory[key][:, 1:], mean[:, None]], 1)
        memory[key] = torch.where(has_gained.any(1, keepdim=True), renewed, memory[key])
    memory["archive"] = torch.where(has_gained[..., None, None], memory["parents"], memory["archive"])


def _settings(swarm: SwarmView) -> tuple[float, int]:
    best_share, history = swarm.own.get("best_share"), swarm.own.get("history")
    is_right = isinstance(best_share, int | float) and 0 < best_share <= 1 and isinstance(history, int) and history > 0
    if not is_right or len(swarm.own) > 2:
        raise InputError("algo.own: de takes best_share, above 0 and up to 1, and history, a whole number from 1")
    return swarm.own.best_share, swarm.own.history


def differential_evolution(swarm: SwarmView) -> Tensor:
    """current-to-pbest/1 with binomial crossover."""
    parents, memory, (best_share, history) = swarm.own_best, swarm.memory, _settings(swarm)
    trials, particles = shape = swarm.fitness.shape
    if memory:
        _learn(swarm)
    else:
        memory |= {key: parents.new_full((trials, history), FIRST_SETTING) for key in ("scales", "rates")}
        memory["archive"] = parents
    slot = _drawn(swarm, history)
    rate = (memory["rates"].gather(1, slot) + SPREAD * swarm.normal(shape)).clamp(0, 1)
    # A Cauchy number, drawn only from the part above 0.
    centre = memory["scales"].gather(1, slot)
    lowest = torch.atan(-centre / SPREAD)
    scale = (centre + SPREAD * torch.tan(lowest + (math.pi / 2 - lowest) * swarm.uniform(shape))).abs().clamp(1e-6, 1)
    memory |= {"scale": scale, "rate": rate, "parents": parents, "parent_fitness": swarm.own_best_fitness}

    ranked = swarm.own_best_fitness.argsort(dim=1, descending=True, stable=True)
    best = ranked.gather(1, _drawn(swarm, min(max(round(best_share * particles), 2), particles)))
    first = (torch.arange(particles, device=slot.device) + 1 + _drawn(swarm, max(particles - 1, 1))) % particles
    second = (first + 1 + _drawn(swarm, 2 * particles - 1)) % (2 * particles)
    difference = (
        pick(parents, best) - parents + pick(parents, first) - pick(torch.cat([parents, memory["archive"]], 1), second)
    )
    mutant = parents + scale[..., None, None] * difference
    # A gene that leaves its range goes half way to the limit instead.
    mutant = torch.where(mutant == mutant.clamp(0, 1), mutant, (parents + mutant.clamp(0, 1)) / 2)

    genes = torch.arange(parents[0, 0].numel(), device=slot.device).view(parents.shape[2:])
    crosses = (swarm.uniform() < rate[..., None, None]) | (
        genes == _drawn(swarm, max(genes.numel(), 1))[..., None, None]
    )
    return torch.where(crosses, mutant, parents)
