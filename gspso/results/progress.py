"""All that a search has achieved so far. Saved, it is the checkpoint."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.results.finishing import Finishing
from gspso.results.validator import best_valid, valid_profits

# The convergence curves are thinned to these sizes, for each trial and for all together.
MOST_SAMPLES = 1000
MOST_HISTORY_VALUES = 2 * 10**7


class Trial(NamedTuple):
    """One independent run of an algorithm. All three count from 0."""

    scenario: int
    grid_point: int
    repeat: int


@dataclass
class Progress:
    profit: Array
    """[trial], validated; NaN where there is no feasible schedule."""
    evaluations: Array
    history: Array
    """[trial, sample]: the best profit after every `stride` iterations."""
    best_profit: Array
    """[scenario]."""
    bound: Array
    """[scenario]: inf until one is known, and -inf where no schedule exists."""
    bound_method: np.ndarray
    stride: int
    best: dict[int, Schedule] = field(default_factory=dict)
    done: int = 0
    """How many trials have ended. The next ones, the batch, have run `batch_iteration` iterations."""
    batch_iteration: int = 0
    batch_state: list[np.ndarray] = field(default_factory=list)
    last_iteration: int = 0
    seconds: dict[str, float] = field(default_factory=dict)
    is_compiled: bool = False
    proposals: dict[int, Schedule] | None = None
    """Each trial's schedule, for a front or while it waits for the finish; None where `best` has all that is needed."""
    finishing: Finishing | None = None
    baselines: dict[str, float | None] = field(default_factory=dict)
    """`Result.baselines`. They are found after the last checkpoint, and are in none."""
    scattered: list[int] | None = None
    """The trials that have ended, where parts were cut short and so these are not the first. It is in no checkpoint."""
    begins_again: bool = False
    """Whether the trials that were under way begin again, since an earlier version wrote their checkpoint."""

    @classmethod
    def blank(cls, scenarios: int, trials: int, iterations: int) -> Self:
        samples = min(MOST_SAMPLES, max(1, MOST_HISTORY_VALUES // max(trials, 1)))
        stride = max(1, math.ceil(iterations / samples))
        return cls(
            profit=np.full(trials, np.nan),
            evaluations=np.zeros(trials),
            history=np.full((trials, math.ceil(iterations / stride) + 1), np.nan),
            best_profit=np.full(scenarios, -np.inf),
            bound=np.full(scenarios, np.inf),
            bound_method=np.full(scenarios, "none", dtype="U6"),
            stride=stride,
        )

    @property
    def ended(self) -> list[int]:
        return list(range(self.done)) if self.scattered is None else self.scattered

    def sample_of(self, iteration: int) -> int:
        """The column of `history` that an iteration writes to."""
        return math.ceil(iteration / self.stride)

    def iterations_sampled(self) -> np.ndarray:
        """Those of the columns of `history` that are written."""
        return (np.arange(self.sample_of(self.last_iteration) + 1) * self.stride).clip(max=self.last_iteration)

    def record(self, trial: int, scenario: int, case: Case, candidates: Iterable[Schedule | None]) -> None:
        """A trial's result is the best of its `candidates` that the validator accepts, unless it has a better one."""
        if (found := best_valid(case, candidates)) and not found.profit < self.profit[trial]:
            self.profit[trial] = found.profit
            if self.proposals is not None and self.finishing is None:
                self.proposals[trial] = found.schedule
            if found.profit > self.best_profit[scenario]:
                self.best_profit[scenario], self.best[scenario] = found

    def record_stack(self, trials: np.ndarray, rows: np.ndarray, scenario: int, case: Case, stack: Schedule) -> None:
        """Do the same for many `trials` of one scenario, whose schedules are these `rows` of a stack."""
        profits = valid_profits(case, stack)[rows]
        is_taken = ~(np.isnan(profits) | (profits < self.profit[trials]))
        trials, rows, profits = trials[is_taken], rows[is_taken], profits[is_taken]
        self.profit[trials] = profits
        if self.proposals is not None and self.finishing is None:
            self.proposals |= zip(trials.tolist(), map(stack.of_trials, rows), strict=True)
        if profits.max(initial=-np.inf) > self.best_profit[scenario]:
            self.best_profit[scenario], self.best[scenario] = profits.max(), stack.of_trials(rows[profits.argmax()])

    def spend(self, phase: str, seconds: float) -> None:
        self.seconds[phase] = self.seconds.get(phase, 0.0) + seconds

    def tighten(self, scenario: int, bound: float, method: str) -> None:
        if bound < self.bound[scenario]:
            self.bound[scenario], self.bound_method[scenario] = bound, method
