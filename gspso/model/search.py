"""What every batched search offers to the loop that runs it."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import torch
from torch import Tensor

from gspso.case.schedule import Schedule
from gspso.results.progress import Trial

# An infeasible particle's fitness lies below this, and falls with the MW that it misses.
INFEASIBLE = -1e18


class Schedules(Protocol):
    """A schedule or None for each trial: a list, or something that decodes them only when they are read."""

    def __getitem__(self, trial: int, /) -> Schedule | None: ...

    def __iter__(self) -> Iterator[Schedule | None]: ...


class Chunk(Protocol):
    """Trials that step together, as one set of tensors."""

    def saved(self) -> list[Tensor]:
        """All that the iterations change, each [trial, ...]. Their order is part of the checkpoint's format."""

    def restore(self, tensors: Sequence[Tensor]) -> None:
        """Go on from what was `saved`, on this chunk's device."""

    def advance(self, iteration: int) -> Tensor:
        """Run one iteration, without a host sync. Iteration 0 makes the first swarm.

        Returns [trial, 3] float64: the best fitness, the feasible share, and the evaluations spent.
        """

    def diversity(self) -> Tensor:
        """[trial]: how far the particles lie from their centre, with a gene's range as 1."""

    def is_finished(self) -> bool:
        """Whether every trial has stopped by itself."""

    def schedules(self) -> Schedules:
        """Give each trial's best, for the validator to judge. Reading them needs none of the device's memory."""


class Search(Protocol):
    device: torch.device
    iterations: int
    block_iterations: int
    """How many iterations a chunk runs before the next has its turn, and the host looks."""
    state_bytes: int
    """What a trial holds between iterations."""
    step_bytes: int
    """What a trial needs during one."""
    cpu_chunk_trials: int

    @property
    def is_compiled(self) -> bool: ...

    @property
    def compile_s(self) -> float: ...

    def chunk(self, trials: Sequence[Trial]) -> Chunk: ...


def ranked_fitness(profit: Tensor, miss_mw: Tensor) -> Tensor:
    """Profit where nothing is missed, else a value below every feasible one."""
    return torch.where(miss_mw > 0, INFEASIBLE * (2 + miss_mw), profit)


def pick(values: Tensor, particles: Tensor) -> Tensor:
    """`values` [trial, particle, ...] at the indices `particles` [trial, n]."""
    trials = torch.arange(len(values), device=values.device)[:, None]
    return values[trials, particles]
