"""Perfect foresight: each scenario alone, where load and reserve may be missed at the plan's prices.

The searches meet all the load. HiGHS goes on from their schedules, and finds where a miss is cheaper.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gspso.batch.monitor import Monitor
from gspso.case.plan import COMMITMENT, HeldPlan, MissPrices, plan_of
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.recourse import priced_programme
from gspso.exact.relaxation import TANGENTS, Relaxed, relaxed
from gspso.finish.proposal import ScheduleProposal
from gspso.finish.solver import GRACE_S
from gspso.nonconvex.recourse import best_dispatch
from gspso.results.finishing import Finishing
from gspso.results.hedge import Judged
from gspso.results.outcome import Outcome
from gspso.results.progress import Progress, Trial
from gspso.study.finish import Finish
from gspso.study.judging import highs_threads, judged, settled_outcome
from gspso.study.solve import solve
from gspso.study.study import Study


@dataclass
class _Foreseen:
    """A scenario as the finish's `Subject`."""

    case: Case
    number: int
    prices: MissPrices
    gap: float
    progress: Progress
    monitor: Monitor
    is_complete = True

    def __post_init__(self) -> None:
        self.best = Outcome("", self.case)

    def relaxation(self, like: Relaxed | None = None) -> Relaxed:
        own = priced_programme(self.case, self.prices, TANGENTS)
        return relaxed(own.matrix, own.model.on, self.monitor.seconds_left() + GRACE_S, like.basis if like else None)

    def proposal(self, trial: int, relaxation: Callable[[], Relaxed]) -> ScheduleProposal:
        return ScheduleProposal(self.case, self.best.schedule, self.gap, self.prices)

    def record(self, trial: int, candidates: Sequence[Schedule | None]) -> None:
        if self.case.is_nonconvex:
            # HiGHS has had only the relaxation.
            plans = [plan_of(self.case, own).only([COMMITMENT]) for own in candidates if own]
            candidates = [*candidates, *(best_dispatch(self.case, plan, self.prices) for plan in plans)]
        self.best = settled_outcome("", self.case, HeldPlan(), self.prices, [self.best.schedule, *candidates])
        self.progress.best_profit[self.number] = -np.inf if self.best.profit is None else self.best.profit


def perfect_foresight(study: Study, hedged: list[Outcome], monitor: Monitor) -> Judged | None:
    """It could always do as under the `hedged` plan, with a true bid. None if the run must stop first."""
    monitor.say("Solving each scenario alone, to compare.")
    assert study.comparison is not None
    _, searching, algo, finishes_all = study.comparison
    found: list[Schedule | None] = [None] * len(hedged)
    if searching:
        result = solve(replace(study, settings=searching), monitor, "foresight", is_last=False)
        if result.cut_short:
            return None
        found = [outcome.schedule for outcome in result.scenarios]
    wanted = [place for place, schedule in enumerate(found) if finishes_all or schedule is None]
    progress, prices = Progress.blank(len(found), len(wanted), 0), study.settings.scenarios.miss_prices
    foreseen = partial(_Foreseen, prices=prices, gap=algo.target_gap or 0, progress=progress, monitor=monitor)
    subjects = [foreseen(case, number) for number, case in enumerate(study.scenarios.values())]
    for subject, own, known in zip(subjects, found, hedged, strict=True):
        subject.record(0, [own, known.schedule])
    progress.profit = progress.best_profit[wanted]
    progress.finishing = Finishing(progress.best_profit.copy(), np.full(len(found), np.nan))
    finish = Finish(
        subjects, [Trial(place, 0, 0) for place in wanted], algo, progress, monitor, keeps_checkpoints=False
    )
    return None if finish.run(highs_threads(study.settings)) else judged([subject.best for subject in subjects])
