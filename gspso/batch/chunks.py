"""A batch: the trials that are in memory together, cut into chunks that take turns."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch

from gspso.case.schedule import Schedule
from gspso.case.series import Array
from gspso.results.progress import Trial
from gspso.swarm.chunks import SwarmChunk
from gspso.swarm.finalists import Stack, joined, schedules, stacks
from gspso.swarm.search import SwarmSearch


class Batch:
    def __init__(
        self, search: SwarmSearch, trials: Sequence[Trial], chunk_trials: int, state: list[np.ndarray]
    ) -> None:
        """`state` is an earlier `to_host`, or empty for a fresh start."""
        self.search, self.trials = search, trials
        self.chunks: list[tuple[SwarmChunk, range]] = []
        for first in range(0, len(trials), chunk_trials):
            own = range(first, min(first + chunk_trials, len(trials)))
            chunk = search.chunk(trials[own.start : own.stop])
            if state:
                chunk.restore([torch.from_numpy(part[own]).to(search.device) for part in state])
            self.chunks.append((chunk, own))

    def advance(self, iterations: range) -> Array:
        """[iteration, trial, 3], as `SwarmChunk.advance` gives it. The host waits once for each chunk.

        If memory runs out, the batch keeps the trials that are still where they were. The last chunk goes
        first, so that these are the first trials.
        """
        seen = np.empty((len(iterations), len(self.trials), 3))
        for turn, (chunk, own) in reversed(list(enumerate(self.chunks))):
            before = chunk.saved()
            try:
                rows = torch.stack([chunk.advance(iteration) for iteration in iterations])
                seen[:, own.start : own.stop] = rows.cpu().numpy()
            except torch.OutOfMemoryError:
                chunk.restore(before)
                self.chunks, self.trials = self.chunks[: turn + 1], self.trials[: own.stop]
                raise
        return seen

    def is_finished(self) -> bool:
        return all(chunk.is_finished() for chunk, _ in self.chunks)

    def diversity(self) -> float:
        return float(torch.cat([chunk.diversity() for chunk, _ in self.chunks]).mean())

    def to_host(self) -> list[np.ndarray]:
        states = ([part.cpu().numpy() for part in chunk.saved()] for chunk, _ in self.chunks)
        return [np.concatenate(parts) for parts in zip(*states, strict=True)]

    def schedule(self, place: int) -> Schedule | None:
        """Return the best schedule so far of one trial. A hedged plan has none."""
        search, (chunk, own) = self.search, next(pair for pair in self.chunks if place in pair[1])
        if search.hedging:
            return None
        return schedules(search.decoder, chunk.finalists().of_trials([place - own.start], len(search.cases) > 1))[0]

    def results(self, must_stop: Callable[[], object]) -> Iterator[Stack]:
        """Yield the best schedules of all trials. A hedged plan is only remembered, and the study settles it."""
        search, groups = self.search, [(chunk.finalists, own.start) for chunk, own in self.chunks]
        if search.hedging:
            for chunk, _ in self.chunks:
                search.hedging.remember(*chunk.best())
            return
        if len(search.cases) == 1:
            groups = [(lambda: joined([chunk.finalists() for chunk, _ in self.chunks]), 0)]
        for finalists, first in groups:
            for stack in stacks(search.decoder, finalists(), must_stop):
                yield stack._replace(trials=first + stack.trials)
