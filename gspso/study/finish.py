"""`algo.finish`: HiGHS goes on from each trial's result that is not yet proven near enough."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache, partial
from itertools import groupby
from typing import Any, NamedTuple, Protocol

import numpy as np

from gspso.batch.monitor import Frame, Monitor
from gspso.case.schema import Case
from gspso.exact.relaxation import Relaxed
from gspso.exact.running import side_by_side
from gspso.finish.proposal import Proposal
from gspso.results.finishing import Incumbent
from gspso.results.gaps import is_within
from gspso.results.progress import Progress, Trial
from gspso.settings.algorithms import Memetic
from gspso.study.pilot import verdict_of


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


@dataclass
class Finish:
    """`subjects` are by the trials' scenario, and `progress.finishing` says how far they have come."""

    subjects: Sequence[Subject]
    trials: Sequence[Trial]
    algo: Memetic
    progress: Progress
    monitor: Monitor
    keeps_checkpoints: bool = True
    first_scenario: int = 0
    """Of the whole study, whichever part of it `trials` are."""

    def __post_init__(self) -> None:
        assert self.progress.finishing is not None
        self.finishing, self.is_batch = self.progress.finishing, len(self.subjects) > 1
        self._spent_until, self._frames = time.perf_counter(), 0
        self._trusted_distance, self._least_money = 0.0, self.subjects[0].case.least_money

    def _subject(self, trial: int) -> Subject:
        return self.subjects[self.trials[trial].scenario]

    def _rounds(self, step: Step, relaxed: Callable[[], Relaxed], pool: Executor | None) -> Iterator[Step]:
        """One trial's, from `step` on. A round that is stopped is not kept, since it depends on when that was."""
        trial, bound, method, incumbent, *_ = step
        profit = self.progress.profit[trial]
        is_over = bound == -np.inf or is_within(bound, profit, self.algo.target_gap or 0, self._least_money)
        if is_over or bound - profit < self._trusted_distance:
            yield Step(trial, bound, method, is_last=True)
            return
        proposal, reason = self._subject(trial).proposal(trial, relaxed), None
        kind = proposal.kind_of_rounds(relaxed)
        rounds = kind(proposal.solver, proposal.aim, relaxed, self.monitor, pool, self.is_batch)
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

    def _steps(self, own: list[int], relaxed: Callable[[], Relaxed], pool: Executor | None) -> Iterator[Step]:
        """Of one scenario's trials, which share their bound. This only reads the progress, and so may be a thread."""
        bound, method = float(np.fmin(self.finishing.bound[self.trials[own[0]].scenario], np.inf)), "none"
        if bound == np.inf and self.algo.finish and not self.monitor.stop_reason():
            bound, method = relaxed().bound, relaxed().method
        incumbent = self.finishing.incumbent if own[0] == self._first_trial else None
        for trial in own:
            if reason := self.monitor.stop_reason():
                yield Step(trial, bound, method, is_last=True, cut_short=reason)
                return
            for step in self._rounds(Step(trial, bound, method, incumbent), relaxed, pool):
                yield step
            bound, method, incumbent = step.bound, step.method, None

    def _keep(self, urgent: bool = False) -> None:
        if self.keeps_checkpoints:
            self.monitor.keep(lambda: self.progress, urgent)

    def _take(self, step: Step) -> None:
        progress, finishing, scenario = self.progress, self.finishing, self.trials[step.trial].scenario
        now = time.perf_counter()
        progress.spend("finish", now - self._spent_until)
        self._spent_until = now
        if step.cut_short:
            self._keep(urgent=True)
        if step.candidates:
            self.subjects[scenario].record(step.trial, step.candidates)
        # What has no solution in some of its scenarios has none in all.
        if self.subjects[scenario].is_complete or step.bound == -np.inf:
            progress.tighten(scenario, step.bound, step.method)
        profits = progress.profit if np.isfinite(progress.profit).any() else np.array([step.estimate])
        if not self.is_batch and np.isfinite(profits).any():
            self._frames += 1
            self.monitor.frame(Frame(progress.last_iteration + self._frames, profits, progress.bound[0]))
        if not step.cut_short:
            finishing.bound[scenario], finishing.done = step.bound, step.trial + step.is_last
            finishing.incumbent = None if step.is_last and finishing.done < len(self.trials) else step.incumbent
            own_share = step.incumbent.work / self.algo.finish_work if step.incumbent and not step.is_last else 0
            self.monitor.advanced((finishing.done + min(own_share, 1)) / len(self.trials))
            self._keep()

    def _batch(self, groups: list[list[int]], pool: Executor) -> Iterator[Step]:
        """Its scenarios run side by side, and every relaxation starts from that of the first."""
        first = self.subjects[self.first_scenario].relaxation()

        def ends(own: list[int]) -> list[Step]:
            relaxed = cache(partial(self._subject(own[0]).relaxation, first))
            return [step for step in self._steps(own, relaxed, None) if step.is_last]

        audited = self.algo.finish_audit if self.algo.search else 0
        pilot = list(dict.fromkeys(trial.scenario for trial in self.trials))[:audited]
        waiting = sum(self.trials[own[0]].scenario in pilot for own in groups)
        for steps in pool.map(ends, groups[:waiting]):
            yield from steps
        if pilot and groups[waiting:]:
            self._judge(pilot, [self.subjects[scenario].relaxation(first) for scenario in pilot])
        for steps in pool.map(ends, groups[waiting:]):
            yield from steps

    def _judge(self, pilot: list[int], relaxations: list[Relaxed]) -> None:
        profits = (self.finishing.search_profit[pilot], self.progress.best_profit[pilot])
        if verdict := verdict_of(*profits, np.array([own.bound for own in relaxations]), self.algo.target_gap or 0):
            self._trusted_distance = verdict.trusted_distance
            self.monitor.say(
                f"It added {verdict.mean_gain:.3%} to the first {len(pilot)} scenarios, so the others keep "
                "the search's schedule and a looser bound. algo.finish_audit=0 finishes all."
            )

    def run(self, threads: int, must_advance: bool = False) -> str | None:
        """Returns why it was cut short, if it was. If it `must_advance`, its first step has no time limit."""
        monitor, self._first_trial = self.monitor, self.finishing.done
        waiting = range(self.finishing.done, len(self.trials))
        groups = [list(own) for _, own in groupby(waiting, lambda trial: self.trials[trial].scenario)]
        if not groups:
            return None
        monitor.say("HiGHS finishes what is not yet proven.")
        deadline = monitor.deadline
        monitor.deadline = math.inf if must_advance else deadline
        with side_by_side(threads) as pool:
            if self.is_batch:
                steps = self._batch(groups, pool)
            else:
                steps = self._steps(groups[0], cache(self.subjects[0].relaxation), pool if threads > 1 else None)
            for step in steps:
                monitor.deadline = deadline
                self._take(step)
                if step.cut_short:
                    return step.cut_short
        return None
