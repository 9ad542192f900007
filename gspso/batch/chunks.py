"""A batch: the trials that are in memory together, cut into chunks that take turns."""

from collections.abc import Sequence

import numpy as np
import torch

from gspso.case.schedule import Schedule
from gspso.case.series import Array
from gspso.model.search import Chunk, Search
from gspso.results.progress import Trial


class Batch:
    def __init__(self, search: Search, trials: Sequence[Trial], chunk_trials: int, state: list[np.ndarray]) -> None:
        """`state` is an earlier `to_host`, or empty for a fresh start."""
        self.trials = trials
        self.chunks: list[tuple[Chunk, range]] = []
        for first in range(0, len(trials), chunk_trials):
            own = range(first, min(first + chunk_trials, len(trials)))
            chunk = search.chunk(trials[own.start : own.stop])
            if state:
                chunk.restore([torch.from_numpy(part[own]).to(search.device) for part in state])
            self.chunks.append((chunk, own))

    def advance(self, iterations: range) -> Array:
        """[iteration, trial, 3], as `Chunk.advance` gives it. The host waits once for each chunk.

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
        chunk, own = next(pair for pair in self.chunks if place in pair[1])
        return chunk.schedules()[place - own.start]
