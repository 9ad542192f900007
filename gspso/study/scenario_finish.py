"""The finish of one scenario. It changes no progress, and so may run in another thread or process."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from functools import cache, partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from gspso.batch.monitor import Monitor
from gspso.case.schema import Case
from gspso.exact.relaxation import Relaxed
from gspso.finish.proposal import Proposal
from gspso.results.finishing import Incumbent
from gspso.results.gaps import is_within
from gspso.settings.algorithms import Memetic


class Subject(Protocol):
    """What is finished: one scenario's MILP, or the extensive form of a hedged plan."""

    case: Case
    """Of a hedged plan, any scenario."""
    is_complete: bool
    """False if it only stands in for the problem, so that its bounds do not hold for that."""

    def relaxation(self, like: Relaxed | None = None) -> Relaxed: ...

    def proposal(self, trial: int, relaxation: Callable[[], Relaxed]) -> Proposal: ...

    def record(self, trial: int, candidates: Sequence[Any]) -> None:
        """Takes the proposal's `candidates`. Only this may change the progress."""


class Step(NamedTuple):
    """What is known of a trial after a round, or at its end."""

    trial: int
    bound: float
    method: str
    incumbent: Incumbent | None = None
    is_last: bool = False
    candidates: Sequence[Any] = ()
    cut_short: str | None = None
    estimate: float = np.nan
    """The incumbent's profit, as the programme prices it."""


class ScenarioFinish(NamedTuple):
    """Its trials share their bound."""

    subject: Subject
    monitor: Monitor
    algo: Memetic
    profits: dict[int, float]
    """By trial: the search's, or NaN."""
    bound: float
    """inf until one is known."""
    incumbent: Incumbent | None
    """Of the first trial, where that is resumed."""
    is_in_a_batch: bool
    least_money: float
    trusted_distance: float
    """A search that is nearer to the bound is left as it is."""

    def _rounds(self, step: Step, relaxed: Callable[[], Relaxed], pool: Executor | None) -> Iterator[Step]:
        """One trial's, from `step` on. A round that is stopped is not kept, since it depends on when that was."""
        trial, bound, method, incumbent, *_ = step
        profit = self.profits[trial]
        is_over = bound == -np.inf or is_within(bound, profit, self.algo.target_gap or 0, self.least_money)
        if is_over or bound - profit < self.trusted_distance:
            yield Step(trial, bound, method, is_last=True)
            return
        proposal, reason = self.subject.proposal(trial, relaxed), None
        kind = proposal.kind_of_rounds(relaxed)
        rounds = kind(proposal.solver, proposal.aim, relaxed, self.monitor, pool, self.is_in_a_batch)
        incumbent = rounds.resumed(incumbent) if incumbent else rounds.first_incumbent(proposal.first_decisions())
        point = rounds.point(incumbent.decisions)
        while not reason and (work_left := rounds.work_left(incumbent, bound, self.algo.finish_work)) > 0:
            # Without algo.finish, HiGHS only supplies what the search has left open.
            if not self.algo.finish and point:
                break
            incumbent, proven = rounds.advance(incumbent, bound, work_left)
            if proven < bound:
                bound, method = proven, rounds.method_of(proven)
            # A round that is stopped may have no time left to dispatch even the decisions that it began with.
            point = rounds.point(incumbent.decisions) or point
            if not (reason := self.monitor.stop_reason()):
                yield Step(trial, bound, method, incumbent, estimate=point.profit if point else np.nan)
        yield Step(trial, bound, method, incumbent, True, proposal.candidates(point), reason)

    def steps(self, relaxed: Callable[[], Relaxed], pool: Executor | None) -> Iterator[Step]:
        bound, method, incumbent = self.bound, "none", self.incumbent
        if bound == np.inf and self.algo.finish and not self.monitor.stop_reason():
            bound, method = relaxed().bound, relaxed().method
        for trial in self.profits:
            if reason := self.monitor.stop_reason():
                yield Step(trial, bound, method, is_last=True, cut_short=reason)
                return
            for step in self._rounds(Step(trial, bound, method, incumbent), relaxed, pool):
                yield step
            bound, method, incumbent = step.bound, step.method, None

    def ends(self, like: Relaxed) -> list[Step]:
        """Each trial's last step. The relaxation starts from that of another scenario."""
        return [step for step in self.steps(cache(partial(self.subject.relaxation, like)), None) if step.is_last]
