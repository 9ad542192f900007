"""A batch: the trials that are in memory together, cut into chunks that take turns."""

from collections.abc import Callable, Sequence

import numpy as np
import torch

from gspso.case.schedule import Schedule
from gspso.case.series import Array
from gspso.errors import GspsoError
from gspso.model.search import Chunk, Search
from gspso.results.progress import Trial


class Batch:
    def __init__(
        self, search: Search, trials: Sequence[Trial], size: int, state: list[np.ndarray], say: Callable[[str], None]
    ) -> None:
        """`state` is an earlier `to_host`, or empty for a fresh start."""
        self.search, self.trials, self.size, self.say = search, trials, size, say
        self.chunks: list[tuple[Chunk, range]] = []
        while not self.chunks:
            try:
                self.chunks = self._cut(range(len(trials)), state, 0)
            except torch.OutOfMemoryError:
                self._shrink()

    def _cut(self, places: range, state: list[np.ndarray], offset: int) -> list[tuple[Chunk, range]]:
        """The last chunk is filled up with repeats, since another size would be compiled anew."""
        chunks = []
        for first in range(0, len(places), self.size):
            own = places[first : first + self.size]
            padded = np.arange(own.start, own.start + self.size).clip(max=own[-1])
            chunk = self.search.chunk([self.trials[place] for place in padded])
            if state:
                chunk.restore([torch.from_numpy(part[padded - offset]).to(self.search.device) for part in state])
            chunks.append((chunk, own))
        return chunks

    def _shrink(self) -> None:
        if self.size == 1:
            raise GspsoError("the device has too little memory for one trial; lower algo.particles, or use device=cpu")
        self.size = -(-self.size // 2)
        torch.cuda.empty_cache()
        self.say(f"Out of device memory; going on with {self.size} trials at a time.")

    def advance(self, iterations: range) -> Array:
        """[iteration, trial, 3], as `Chunk.advance` gives it. The host waits once for each chunk."""
        seen = np.empty((len(iterations), len(self.trials), 3))
        turn = 0
        while turn < len(self.chunks):
            chunk, own = self.chunks[turn]
            before = chunk.saved()
            if len(before[0]) <= self.size:
                try:
                    rows = torch.stack([chunk.advance(iteration) for iteration in iterations])
                except torch.OutOfMemoryError:
                    chunk.restore(before)
                    self._shrink()
                else:
                    seen[:, own.start : own.stop] = rows[:, : len(own)].cpu().numpy()
                    turn += 1
                continue
            self.chunks[turn : turn + 1] = self._cut(own, [part.cpu().numpy() for part in before], own.start)
        return seen

    def is_finished(self) -> bool:
        return all(chunk.is_finished() for chunk, _ in self.chunks)

    def diversity(self) -> float:
        return float(torch.cat([chunk.diversity()[: len(own)] for chunk, own in self.chunks]).mean())

    def to_host(self) -> list[np.ndarray]:
        states = ([part[: len(own)].cpu().numpy() for part in chunk.saved()] for chunk, own in self.chunks)
        return [np.concatenate(parts) for parts in zip(*states, strict=True)]

    def schedule(self, place: int) -> Schedule | None:
        chunk, own = next(pair for pair in self.chunks if place in pair[1])
        return chunk.schedules()[place - own.start]
