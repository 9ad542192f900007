"""`algo=de` and `algo=lshade`: differential evolution with success-history adaptation, each as a `propose`.

`de` is SHADE, of Tanabe and Fukunaga (2013). Its own bests are the population, and its archive holds each particle's
last parent. `lshade` is their L-SHADE of 2014. It drops its worst, and so keeps the population in its memory. In both,
the positions are the trial vectors.
"""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from gspso.errors import InputError
from gspso.model.search import INFEASIBLE, pick
from gspso.swarm.proposing import SwarmView

FIRST_SETTING, SPREAD = 0.5, 0.1
# L-SHADE ends with so many particles, and its archive is so many times as large as its population.
LAST_PARTICLES, ARCHIVE_RATE = 4, 2.6
# A crossover rate in L-SHADE's history that stays at 0 for good.
TERMINAL = -1.0


def _drawn(swarm: SwarmView, shape: Sequence[int], count: int | Tensor) -> Tensor:
    """Draw places below `count`."""
    return (swarm.uniform(shape) * count).long().minimum(torch.as_tensor(count - 1).clamp(min=0))


def _weights(swarm: SwarmView) -> tuple[Tensor, Tensor]:
    """Return which trial vectors have gained on their parents, and their shares of the gain."""
    before = swarm.memory["parent_fitness"]
    has_gained = swarm.fitness > before
    # A gain from an infeasible parent is not in money, and counts for next to nothing.
    weights = torch.where(has_gained, torch.where(before > INFEASIBLE, swarm.fitness - before, 1e-9), 0)
    return has_gained, (weights / weights.sum(1, keepdim=True)).float()


def _lehmer_mean(weights: Tensor, values: Tensor) -> Tensor:
    return (weights * values**2).sum(1) / (weights * values).sum(1)


def _learn(memory: dict[str, Tensor], has_gained: Tensor, **means: Tensor) -> None:
    """Let the means of the settings that have just gained take the place of the oldest in the history."""
    for key, mean in means.items():
        renewed = torch.cat([memory[key][:, 1:], mean[:, None]], 1)
        memory[key] = torch.where(has_gained.any(1, keepdim=True), renewed, memory[key])


def _settings(swarm: SwarmView) -> tuple[float, int]:
    best_share, history = swarm.own.get("best_share"), swarm.own.get("history")
    is_right = isinstance(best_share, int | float) and 0 < best_share <= 1 and isinstance(history, int) and history > 0
    if not is_right or len(swarm.own) > 2:
        raise InputError(
            "algo.own: de and lshade take best_share, above 0 and up to 1, and history, a whole number from 1"
        )
    return swarm.own.best_share, swarm.own.history


def _first_history(swarm: SwarmView) -> dict[str, Tensor]:
    shape = len(swarm.fitness), _settings(swarm)[1]
    return {key: swarm.fitness.new_full(shape, FIRST_SETTING).float() for key in ("scales", "rates")}


def _trial_vectors(swarm: SwarmView, parents: Tensor, fitness: Tensor, archived: int | Tensor) -> Tensor:
    """Make them by current-to-pbest/1 with binomial crossover. The first so many of the archive are in use."""
    memory, (best_share, history), shape, particles = swarm.memory, _settings(swarm), fitness.shape, fitness.shape[1]
    slot = _drawn(swarm, shape, history)
    mean_rate = memory["rates"].gather(1, slot)
    rate = (mean_rate + SPREAD * swarm.normal(shape)).clamp(0, 1) * (mean_rate != TERMINAL)
    # A Cauchy number, drawn only from the part above 0.
    centre = memory["scales"].gather(1, slot)
    lowest = torch.atan(-centre / SPREAD)
    scale = (centre + SPREAD * torch.tan(lowest + (math.pi / 2 - lowest) * swarm.uniform(shape))).abs().clamp(1e-6, 1)
    memory |= {"scale": scale, "rate": rate, "parents": parents, "parent_fitness": fitness}

    ranked, pool = fitness.argsort(dim=1, descending=True, stable=True), particles + archived
    best = ranked.gather(1, _drawn(swarm, shape, min(max(round(best_share * particles), 2), particles)))
    first = (torch.arange(particles, device=slot.device) + 1 + _drawn(swarm, shape, max(particles - 1, 1))) % particles
    second = pick(torch.cat([parents, memory["archive"]], 1), (first + 1 + _drawn(swarm, shape, pool - 1)) % pool)
    mutant = pick(parents, best).sub_(parents).add_(pick(parents, first)).sub_(second)
    mutant = mutant.mul_(scale[..., None, None]).add_(parents)
    # A gene that leaves its range goes half way to the limit instead. With weights of 0 and 1, `lerp` chooses exactly,
    # and on a CPU several times as quickly as `where`.
    within = mutant.clamp(0, 1)
    mutant = within.lerp(within.add(parents).div_(2), mutant.ne_(within))

    crosses = swarm.uniform(parents.shape).lt_(rate[..., None, None])
    if genes := parents[0, 0].numel():
        crosses.flatten(2).scatter_(-1, _drawn(swarm, shape, genes)[..., None], 1)
    return parents.lerp(mutant, crosses)


def differential_evolution(swarm: SwarmView) -> Tensor:
    memory = swarm.memory
    if memory:
        has_gained, weights = _weights(swarm)
        rates = (weights * memory["rate"]).sum(1)
        _learn(memory, has_gained, scales=_lehmer_mean(weights, memory["scale"]), rates=rates)
        memory["archive"] = memory["archive"].lerp(memory["parents"], has_gained[..., None, None].float())
    else:
        memory |= _first_history(swarm) | {"archive": swarm.own_best}
    return _trial_vectors(swarm, swarm.own_best, swarm.own_best_fitness, swarm.fitness.shape[1])


def _archive(swarm: SwarmView, has_gained: Tensor, size: int) -> None:
    """Add the parents that have lost to the archive. Where it is then above its `size`, drop random ones."""
    memory = swarm.memory
    is_used = torch.arange(memory["archive"].shape[1], device=has_gained.device) < memory["archived"]
    is_used = torch.cat([is_used, has_gained], 1)
    kept = (swarm.uniform(is_used.shape) + ~is_used).argsort(dim=1, stable=True)[:, :size]
    memory["archive"] = pick(torch.cat([memory["archive"], memory["parents"]], 1), kept)
    memory["archived"] = is_used.sum(1, keepdim=True).clamp(max=size)


def l_shade(swarm: SwarmView) -> Tensor:
    memory, parents, fitness, first_count = swarm.memory, swarm.position, swarm.fitness, swarm.first_particles
    count = min(round(first_count + (LAST_PARTICLES - first_count) * swarm.progress), fitness.shape[1])
    if memory:
        has_gained, weights = _weights(swarm)
        # The oldest mean is the one that is replaced.
        is_terminal = (memory["rates"][:, 0] == TERMINAL) | ((has_gained * memory["rate"]).amax(1) == 0)
        rates = torch.where(is_terminal, TERMINAL, _lehmer_mean(weights, memory["rate"]))
        _learn(memory, has_gained, scales=_lehmer_mean(weights, memory["scale"]), rates=rates)
        _archive(swarm, has_gained, round(ARCHIVE_RATE * count))
        parents = memory["parents"].lerp(parents, (fitness >= memory["parent_fitness"])[..., None, None].float())
        fitness = fitness.maximum(memory["parent_fitness"])
    else:
        nothing = torch.zeros_like(fitness[:, :1], dtype=torch.int64)
        memory |= _first_history(swarm) | {"archive": parents[:, :0], "archived": nothing}
    fitness, ranked = (own[:, :count] for own in fitness.sort(dim=1, descending=True, stable=True))
    return _trial_vectors(swarm, pick(parents, ranked), fitness, memory["archived"])


SHIPPED = {"differential_evolution": differential_evolution, "l_shade": l_shade}
