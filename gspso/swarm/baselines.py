"""What the repair achieves with no search, so that nobody credits a swarm with the repair's work."""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from gspso.case.schedule import Schedule
from gspso.model.search import pick
from gspso.results.progress import Trial
from gspso.swarm.chunks import SwarmChunk
from gspso.swarm.finalists import schedules
from gspso.swarm.search import SwarmSearch

# One sampling trial for so many of the swarm's, which then adds a twentieth to the time. A few give a fair mean.
TRIALS_PER_SAMPLING, MOST_SAMPLINGS = 20, 5
# Every gene at 0, 0.01, ... 1.
CONSTANT_PARTICLES = 101


def _schedules(chunk: SwarmChunk, position: Tensor, fitness: Tensor) -> list[Schedule]:
    return schedules(chunk.search.decoder, chunk.finalists_at(position, fitness.flatten()), chunk.search.must_stop)


def _best_constant(search: SwarmSearch) -> list[Schedule]:
    chunk = search.sampling_chunk([Trial(0, 0, 0)])
    shape = chunk.constants.places.shape

    def particles(values: Tensor) -> Tensor:
        return values.view(1, -1, 1, 1).expand(-1, -1, *shape)

    values = torch.linspace(0, 1, CONSTANT_PARTICLES, device=search.device)
    # A swarm's worth at a time, which is known to fit.
    priced = (chunk.price(chunk.constants.objective, particles(some)) for some in values.split(search.algo.particles))
    fitness = torch.cat([some.fitness[0] for some in priced])
    return _schedules(chunk, particles(values[fitness.argmax()]), fitness.amax(0, keepdim=True))


def _random_swarm(chunk: SwarmChunk, iteration: int) -> tuple[Tensor, Tensor]:
    """The best of a swarm that is born in this iteration, and its fitness: [trial, 1, ...]."""
    swarm = chunk.state.swarm
    chunk.state = chunk.state._replace(swarm=swarm._replace(best_fitness=torch.full_like(swarm.fitness, -torch.inf)))
    chunk.take(chunk.first_step, iteration)
    fitness, fittest = chunk.state.swarm.fitness.max(-1, keepdim=True)
    return pick(chunk.state.swarm.position, fittest), fitness


def baseline_schedules(
    search: SwarmSearch, trials: int, evaluations: float, must_stop: Callable[[], object]
) -> dict[str, list[Schedule]]:
    """For a single case that had so many `trials`, each of so many `evaluations`. Empty if it `must_stop`."""
    count = min(math.ceil(trials / TRIALS_PER_SAMPLING), MOST_SAMPLINGS)
    chunk = search.sampling_chunk([Trial(0, 0, repeat) for repeat in range(count)])
    swarms = (_random_swarm(chunk, iteration) for iteration in range(math.ceil(evaluations / search.algo.particles)))
    first, record = next(swarms)
    best, first_fitness = first, record
    for position, fitness in swarms:
        if must_stop():
            return {}
        best, record = torch.where((fitness > record)[..., None, None], position, best), torch.maximum(fitness, record)
    return {
        "first_swarm": _schedules(chunk, first, first_fitness),
        "random_sampling": _schedules(chunk, best, record),
        "constant_particle": _best_constant(search),
    }
