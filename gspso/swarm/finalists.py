"""Turns the best particles of many trials into stacks of schedules, a bounded piece at a time.

They are dispatched once more in float64. Trials that end with the same decisions share one schedule.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from gspso.case.schedule import Schedule, stacked
from gspso.model.nested import mapped, tensors_in, with_tensors
from gspso.swarm.decoding import CPU, Decoder
from gspso.swarm.evaluation import Decided, economics_at
from gspso.swarm.repair.economic import Economics

# So many steps of units are decoded at a time. The exact dispatch needs about 130 bytes for each. A card takes more,
# since it would else wait for its launches, and it leaves what is no more than one piece to the CPU.
DECODED_VALUES, CARD_FACTOR = 1_000_000, 8
# A plant's finer values of water take as much memory as so many units.
PLANT_ROWS = 25


class Particles(NamedTuple):
    """Holds each trial's last candidates. The best of them becomes its schedule."""

    position: Tensor
    """[trial, particle, gene, hour]."""
    decided: Decided | None
    fitness: Tensor
    """[trial]: how the search ranks the trials."""
    extra_weights: Tensor


class Finalists(NamedTuple):
    """What has come of some trials, still on their device."""

    scenarios: list[int]
    particles: Particles
    economics: Economics | None
    """On the host, with a row for each trial if there are several scenarios."""

    def of_trials(self, places: Sequence[int], has_scenarios: bool) -> "Finalists":
        rows, economics = torch.tensor(places), self.economics
        particles = mapped(lambda part: part[rows.to(part.device)], self.particles)
        economics = economics_at(economics, rows) if economics and has_scenarios else economics
        return Finalists([self.scenarios[place] for place in places], particles, economics)


class Stack(NamedTuple):
    """The schedules of some trials of one scenario."""

    scenario: int
    schedules: Schedule
    trials: NDArray[np.int64]
    """The trials whose schedules are in this stack, as indices into the `Finalists`."""
    rows: NDArray[np.int64]
    """The row of `schedules` that belongs to each of those trials. Several trials may share a row."""


def joined(parts: Sequence[Finalists]) -> Finalists:
    """Join the finalists of a single case, which share their tables."""
    tensors = map(torch.cat, zip(*(tensors_in(own.particles) for own in parts), strict=True))
    scenarios = [scenario for own in parts for scenario in own.scenarios]
    return Finalists(scenarios, with_tensors(parts[0].particles, tensors), parts[0].economics)


def _first_alike(decoder: Decoder, finalists: Finalists) -> NDArray[np.int64]:
    """Return for each trial the first one that is sure to get the same schedule."""
    if not (decided := finalists.particles.decided) or not decoder.refines:
        return np.arange(len(finalists.scenarios))
    on, storage_mw = (own.flatten(1).cpu().numpy() for own in decided)
    keys = zip(finalists.scenarios, map(bytes, np.packbits(on, -1)), map(bytes, storage_mw), strict=True)
    firsts: dict[tuple[int, bytes, bytes], int] = {}
    return np.array([firsts.setdefault(key, place) for place, key in enumerate(keys)])


def _dispatched(
    decoder: Decoder, piece: Finalists, device: torch.device, best_fitness: float, must_stop: Callable[[], object]
) -> Schedule:
    """Return a piece's schedules as a stack. A run that `must_stop` gives only its best trials the best dispatch."""
    economics = piece.economics and piece.economics._replace(release=None)
    objective = decoder.objective(piece.scenarios, economics, device, torch.float64)
    position, decided, _, weights = mapped(lambda part: part.to(device), piece.particles)
    stack = decoder.stack(objective, position.double(), decided, weights)
    if decoder.last_dispatch is None:
        return stack
    rough, are_best = [*map(stack.of_trials, range(len(position)))], (piece.particles.fitness == best_fitness).tolist()
    return stacked(decoder.last_dispatch.each(piece.scenarios, rough, are_best, must_stop))


def stacks(decoder: Decoder, finalists: Finalists, must_stop: Callable[[], object]) -> Iterator[Stack]:
    """Yield the schedules of all trials."""
    position, case, first_alike = finalists.particles.position, decoder.cases[0], _first_alike(decoder, finalists)
    (_, particles, genes, hours), best_fitness = position.shape, float(finalists.particles.fitness.max())
    rows = max(genes, len(case.thermal) + PLANT_ROWS * bool(case.storage), 1)
    distinct, count, device = np.unique(first_alike).tolist(), max(DECODED_VALUES // (particles * rows * hours), 1), CPU
    if len(distinct) > count and position.device != CPU:
        count, device = CARD_FACTOR * count, position.device
    for places in (distinct[first : first + count] for first in range(0, len(distinct), count)):
        piece = finalists.of_trials(places, len(decoder.cases) > 1)
        stack = _dispatched(decoder, piece, device, best_fitness, must_stop)
        for scenario, members in groupby(range(len(places)), piece.scenarios.__getitem__):
            own = slice((rows_of_it := [*members])[0], rows_of_it[-1] + 1)
            trials = np.flatnonzero(np.isin(first_alike, places[own]))
            yield Stack(scenario, stack.of_trials(own), trials, np.searchsorted(places[own], first_alike[trials]))


def schedules(decoder: Decoder, finalists: Finalists, must_stop: Callable[[], object] = bool) -> list[Schedule]:
    """Return the schedule of each of a few trials."""
    found = {
        trial: stack.schedules.of_trials(row)
        for stack in stacks(decoder, finalists, must_stop)
        for trial, row in zip(stack.trials.tolist(), stack.rows.tolist(), strict=True)
    }
    return [found[trial] for trial in sorted(found)]
