"""`algo.finish`: HiGHS goes on from each trial's schedule that is not yet proven near enough."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gspso.batch.monitor import Frame, Monitor
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.relaxation import Relaxed
from gspso.exact.running import side_by_side
from gspso.finish.proposal import Proposal
from gspso.finish.rounds import Rounds
from gspso.results.finishing import Finishing, Stand
from gspso.results.gaps import is_within
from gspso.results.progress import Progress, Trial
from gspso.settings.algorithms import Memetic
from gspso.study.audit import audited
from gspso.study.bounds import is_quick, relaxation


class Step(NamedTuple):
    """What is known of a trial after a round, or at its end."""

    trial: int
    bound: float
    method: str
    stand: Stand | None = None
    """None at the end."""
    schedules: Sequence[Schedule] = ()
    """At the end, or where it was cut short."""
    cut_short: str | None = None


class _Finish:
    def __init__(
        self, cases: Sequence[Case], trials: Sequence[Trial], algo: Memetic, progress: Progress, monitor: Monitor
    ) -> None:
        assert progress.finishing is not None
        self.cases, self.trials, self.algo, self.monitor = cases, trials, algo, monitor
        self.progress, self.finishing = progress, progress.finishing
        self._spent_until, self._frames = time.perf_counter(), 0
        self._trusted_distance = 0.0

    def _proposal(self, trial: int) -> Schedule | None:
        if self.progress.proposals is None:
            return self.progress.best.get(self.trials[trial].scenario)
        return self.progress.proposals.get(trial)

    def _rounds(self, step: Step, relaxed: Callable[[], Relaxed], pool: Executor | None) -> Iterator[Step]:
        """One trial's, from `step` on. A round that is stopped is not kept, since it depends on when that was."""
        trial, bound, method, stand, *_ = step
        case, gap = self.cases[self.trials[trial].scenario], self.algo.target_gap or 0
        profit = self.progress.profit[trial]
        if bound == -np.inf or is_within(bound, profit, gap) or bound - profit < self._trusted_distance:
            yield Step(trial, bound, method)
            return
        is_batch = len(self.cases) > 1
        proposal = Proposal(case, self._proposal(trial), gap)
        finisher = Rounds(proposal.solver, proposal.aim, lambda: relaxed().on, self.monitor, pool, is_batch)
        stand, reason = stand or finisher.first_stand(proposal.decisions), None
        while not reason and (work_left := finisher.work_left(stand, bound, self.algo.finish_work)) > 0:
            stand, proven = finisher.advance(stand, bound, work_left)
            if proven < bound:
                bound, method = proven, "milp"
            if not (reason := self.monitor.stop_reason()):
                yield Step(trial, bound, method, stand)
        yield Step(trial, bound, method, None, proposal.candidates(finisher.point(stand.decisions)), reason)

    def steps(self, own: list[int], relaxed: Callable[[], Relaxed], pool: Executor | None) -> Iterator[Step]:
        """Of one scenario's trials, which share their bound. This only reads the progress, and so may be a thread."""
        step = Step(own[0], float(self.finishing.bound[self.trials[own[0]].scenario]), "none", self.finishing.stand)
        if np.isnan(step.bound) and not self.monitor.stop_reason():
            step = Step(own[0], relaxed().bound, relaxed().method)
        for trial in own:
            if reason := self.monitor.stop_reason():
                yield step._replace(trial=trial, stand=None, schedules=(), cut_short=reason)
                return
            first = step._replace(trial=trial)
            for step in self._rounds(first, relaxed, pool):
                yield step

    def take(self, step: Step) -> None:
        progress, finishing, scenario = self.progress, self.finishing, self.trials[step.trial].scenario
        now = time.perf_counter()
        progress.spend("finish", now - self._spent_until)
        self._spent_until = now
        if step.cut_short:
            self.monitor.keep(lambda: progress, urgent=True)
        if step.schedules:
            progress.record(step.trial, scenario, self.cases[scenario], [self._proposal(step.trial), *step.schedules])
        progress.tighten(scenario, step.bound, step.method)
        if len(self.cases) == 1:
            self._frames += 1
            self.monitor.frame(Frame(progress.last_iteration + self._frames, progress.profit, progress.bound[0]))
        if not step.cut_short:
            finishing.bound[scenario], finishing.stand = step.bound, step.stand
            finishing.done = step.trial + (step.stand is None)
            own_share = step.stand.work / self.algo.finish_work if step.stand else 0
            self.monitor.advanced((finishing.done + min(own_share, 1)) / len(self.trials))
            self.monitor.keep(lambda: progress)

    def one_case(self, own: list[int], pool: Executor, threads: int) -> Iterator[Step]:
        """Its lanes run side by side."""
        relaxed = cache(partial(relaxation, self.cases[self.trials[own[0]].scenario], self.monitor))
        return self.steps(own, relaxed, pool if threads > 1 else None)

    def batch(self, groups: list[list[int]], pool: Executor) -> Iterator[Step]:
        """Its scenarios run side by side, and every relaxation starts from that of the first."""
        basis = relaxation(self.cases[self.trials[0].scenario], self.monitor).basis

        def ends(own: list[int]) -> list[Step]:
            relaxed = cache(partial(relaxation, self.cases[self.trials[own[0]].scenario], self.monitor, basis))
            return [step for step in self.steps(own, relaxed, None) if step.stand is None]

        first = list(dict.fromkeys(trial.scenario for trial in self.trials))[: self.algo.finish_audit]
        waiting = sum(self.trials[own[0]].scenario in first for own in groups)
        for steps in pool.map(ends, groups[:waiting]):
            yield from steps
        if first and groups[waiting:]:
            self._audit(first, [relaxation(self.cases[scenario], self.monitor, basis).bound for scenario in first])
        for steps in pool.map(ends, groups[waiting:]):
            yield from steps

    def _audit(self, first: list[int], bounds: list[float]) -> None:
        profits = (self.finishing.search_profit[first], self.progress.best_profit[first])
        if verdict := audited(*profits, np.array(bounds), self.algo.target_gap or 0):
            self._trusted_distance = verdict.trusted_distance
            self.monitor.say(
                f"It added {verdict.mean_gain:.3%} to the first {len(first)} scenarios, so the others keep the "
                "search's schedule and a looser bound. algo.finish_audit=0 finishes all."
            )


def run_finish(
    cases: Sequence[Case],
    trials: Sequence[Trial],
    algo: Memetic,
    threads: int,
    progress: Progress,
    monitor: Monitor,
    must_advance: bool,
) -> str | None:
    """Returns why it was cut short, if it was. If it `must_advance`, its first step has no time limit."""
    if progress.finishing is None:
        bound = progress.bound.copy() if is_quick(cases) else np.full(len(cases), np.nan)
        progress.finishing = Finishing(progress.best_profit.copy(), bound)
    finish = _Finish(cases, trials, algo, progress, monitor)
    waiting = range(progress.finishing.done, len(trials))
    groups = [list(own) for _, own in groupby(waiting, lambda trial: trials[trial].scenario)]
    if not groups:
        return None
    monitor.say("HiGHS finishes what is not yet proven.")
    deadline = monitor.deadline
    monitor.deadline = math.inf if must_advance else deadline
    with side_by_side(threads) as pool:
        for step in finish.one_case(groups[0], pool, threads) if len(cases) == 1 else finish.batch(groups, pool):
            monitor.deadline = deadline
            finish.take(step)
            if step.cut_short:
                return step.cut_short
    return None
