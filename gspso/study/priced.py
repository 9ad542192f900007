"""Scenarios that are solved alone, where load and reserve may be missed at a price.

This is how a batch counts a scenario that has no schedule, and how a hedged plan finds perfect foresight. No search
knows misses, so HiGHS does the work, from a search's schedule where there is one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gspso.auto.asked import Asked, Task
from gspso.auto.proposal import ScheduleProposal
from gspso.auto.strategy import choose
from gspso.batch.monitor import Monitor
from gspso.case import estimates
from gspso.case.plan import COMMITMENT, HeldPlan, MissPrices, plan_of
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.recourse import priced_programme
from gspso.exact.relaxation import TANGENTS, Relaxed, relaxed
from gspso.exact.running import limit_s
from gspso.nonconvex.recourse import best_dispatch
from gspso.results.finishing import Finishing
from gspso.results.gaps import Proof, proof_of
from gspso.results.outcome import Outcome
from gspso.results.progress import Progress, Trial
from gspso.results.result import Result
from gspso.results.validator import best_valid
from gspso.settings.algorithms import Algorithm, Auto, Milp
from gspso.study.finish import Finish
from gspso.study.judging import dispatches, highs_threads, settled_outcome
from gspso.study.keeping import dispatch_prices
from gspso.study.study import Study

# For an algorithm that has no finish of its own. The default algorithm gives a scenario of a batch as much.
FINISH_GAP, FINISH_WORK = 0.002, 40_000


@dataclass
class PricedScenario:
    """A scenario as the finish's `Subject`. Its `best` outcome so far is also kept in the `progress`."""

    case: Case
    number: int
    prices: MissPrices
    gap: float
    progress: Progress
    monitor: Monitor
    is_complete = True

    def __post_init__(self) -> None:
        self.best, self.strategy = Outcome("", self.case), choose(self.case, Asked(Task.PRICED, search=False))
        if self.number in self.progress.best:
            self._take([self.progress.best[self.number]])

    def _take(self, candidates: Sequence[Schedule | None]) -> None:
        self.best = settled_outcome("", self.case, HeldPlan(), self.prices, [self.best.schedule, *candidates])
        if self.best.schedule and self.best.profit is not None:
            self.progress.best[self.number] = self.best.schedule
            self.progress.best_profit[self.number] = self.best.profit

    def relaxation(self, like: Relaxed | None = None) -> Relaxed:
        own = priced_programme(self.case, self.prices, TANGENTS)
        return relaxed(own.matrix, own.model.on, limit_s(self.monitor), like.basis if like else None)

    def proposal(self, trial: int, relaxation: Callable[[], Relaxed]) -> ScheduleProposal:
        return ScheduleProposal(self.case, self.best.schedule, self.gap, self.prices)

    def record(self, trial: int, candidates: Sequence[Schedule | None]) -> None:
        if self.case.is_nonconvex:
            # HiGHS has had only the relaxation.
            plans = [plan_of(self.case, own).only([COMMITMENT]) for own in candidates if own]
            candidates = [*candidates, *(best_dispatch(self.case, plan, self.prices) for plan in plans)]
        self._take(candidates)


def offer_exact_commitments(study: Study, subjects: Sequence[PricedScenario], monitor: Monitor) -> None:
    """Solve each non-convex scenario with its zones.

    The finish alone would end at a commitment that is the best on the hulls, even if a zone forbids its outputs.
    """
    if not (subjects and subjects[0].case.is_nonconvex):
        return
    cases = [subject.case for subject in subjects]
    schedules = dispatches(cases, [HeldPlan()] * len(cases), subjects[0].prices, study.settings, monitor.stop_reason)
    for schedule, subject in zip(schedules, subjects, strict=False):
        subject.record(0, [schedule])


def finish_of(
    subjects: Sequence[PricedScenario],
    wanted: Sequence[int],
    algo: Auto,
    progress: Progress,
    monitor: Monitor,
    keeps_checkpoints: bool = True,
) -> Finish:
    """Return the finish of the `wanted` subjects, which goes on from the `progress` if that is of a resumed run."""
    if progress.finishing is None:
        progress.profit = progress.best_profit[list(wanted)]
        progress.finishing = Finishing(progress.best_profit.copy(), np.full(len(subjects), np.nan))
    return Finish(subjects, [Trial(place, 0, 0) for place in wanted], algo, progress, monitor, keeps_checkpoints)


def _uses_highs(algo: Algorithm) -> bool:
    return isinstance(algo, Milp) or (isinstance(algo, Auto) and algo.finish)


def _effort(algo: Algorithm) -> Auto:
    """Return the settings of a finish without a search: the run's own, as far as it has any."""
    if isinstance(algo, Auto) and algo.finish:
        return algo.model_copy(update={"search": False})
    gap = algo.gap if isinstance(algo, Milp) else FINISH_GAP
    only_the_finish: dict[str, Any] = {"finish": True, "finish_gap": gap, "finish_work": FINISH_WORK, "search": False}
    return Auto.model_construct(**only_the_finish)


def _counted(study: Study, lacking: Outcome, schedule: Schedule | None, bound: float, method: str) -> Outcome:
    """Return the outcome of a scenario that was `lacking` a schedule, with the one found where it may miss."""
    outcome = settled_outcome(lacking.label, lacking.case, HeldPlan(), study.settings.scenarios.miss_prices, [schedule])
    if outcome.profit is None:
        return lacking
    # A miss without a price was weighed as the last resort, so the bound is not one on this profit.
    has_bound = study.settings.bound != "none" and all(study.settings.scenarios.miss_prices)
    proof = proof_of(bound, method, outcome.profit, estimates.least_money(lacking.case)) if has_bound else Proof()
    if (found := best_valid(lacking.case, [schedule])) is None:
        return replace(outcome, proof=proof, failure=lacking.failure, is_infeasible=True, search_profit=outcome.profit)
    # The scenario is feasible after all. A search that is judged alone gets no credit for what HiGHS has found.
    if not _uses_highs(study.settings.algo):
        return lacking
    return Outcome(lacking.label, lacking.case, found.schedule, found.profit, proof=proof)


def _missing_nothing(outcome: Outcome, like: Outcome) -> Outcome:
    """Give a feasible scenario the figures of one with misses, so that their means are over all scenarios."""
    misses_mw, undelivered_mw = (None if own is None else 0 * own for own in (like.misses_mw, like.undelivered_mw))
    figures = dict.fromkeys(like.figures, 0.0) | outcome.figures
    return replace(outcome, figures=figures, misses_mw=misses_mw, undelivered_mw=undelivered_mw)


def with_misses_priced(study: Study, result: Result, monitor: Monitor, checkpoint_name: str, is_last: bool) -> Result:
    """Give each scenario of a batch that has no schedule the best one that misses load or reserve."""
    places = [place for place, outcome in enumerate(result.scenarios) if outcome.schedule is None]
    if not places or result.cut_short:
        return result
    monitor.say(f"{len(places)} of {len(result.scenarios)} scenarios have no schedule, and are solved with misses.")
    algo, prices, outcomes = _effort(study.settings.algo), dispatch_prices(study), list(result.scenarios)
    progress = monitor.restore(checkpoint_name) or Progress.blank(len(places), len(places), 0)
    subjects = [
        PricedScenario(outcomes[place].case, number, prices, algo.target_gap or 0, progress, monitor)
        for number, place in enumerate(places)
    ]
    offer_exact_commitments(study, subjects, monitor)
    progress.done, finish = len(places), finish_of(subjects, range(len(places)), algo, progress, monitor)
    reason = finish.run(highs_threads(study.settings), must_advance=True)
    if not (reason or is_last):
        monitor.keep(lambda: progress, urgent=True)
    for number, place in enumerate(places):
        bound, method = float(progress.bound[number]), str(progress.bound_method[number])
        outcomes[place] = _counted(study, outcomes[place], subjects[number].best.schedule, bound, method)
    if missing := next((own for own in outcomes if own.is_infeasible), None):
        outcomes = [_missing_nothing(own, missing) if own.is_feasible else own for own in outcomes]
    feasible_now = {outcomes[place].label: outcomes[place].profit for place in places if outcomes[place].is_feasible}
    trials = [
        row | {"profit": feasible_now[row["scenario"]], "feasible": True} if row["scenario"] in feasible_now else row
        for row in result.trials
    ]
    seconds = result.seconds | {"misses": progress.seconds.get("finish", 0.0)}
    return replace(result, scenarios=outcomes, trials=trials, seconds=seconds, cut_short=reason)
