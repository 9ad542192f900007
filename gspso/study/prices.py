"""When a run gets marginal prices, and how long they may take."""

import math
import time

import numpy as np

from gspso.auto.thresholds import ONE_MILP_UP_TO_DECISIONS, fits_one_milp
from gspso.batch.monitor import Monitor
from gspso.case.plan import HeldPlan
from gspso.case.scenarios import with_series
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.marginals import marginals
from gspso.exact.running import mapped, using_threads
from gspso.results.boundaries import pieces
from gspso.results.outcome import Marginals
from gspso.results.result import Result
from gspso.study.judging import highs_threads

# They may take this long, or as long as the run has taken so far.
USUAL_S = 60.0
# They may pass a time limit by so long, or by this share of it. A run that is past it already gives them as much.
LATE_S, LATE_SHARE = 1.5, 0.08
# Each takes memory of its own.
MOST_WEEKS_AT_ONCE = 2


def _in_weeks(case: Case, schedule: Schedule, limit_s: float) -> Marginals | None:
    """Price a week at a time, or less of a vast fleet, so that memory does not grow with the horizon.

    Each piece lies between the levels that the schedule has at its ends.
    """
    deadline, weeks = time.monotonic() + limit_s, []
    edges_h = [*range(0, math.ceil(case.hours), case.hours_with(ONE_MILP_UP_TO_DECISIONS)), case.hours]

    def priced(piece: tuple[Case, Schedule]) -> Marginals | None:
        left_s = deadline - time.monotonic()
        return marginals(*piece, left_s) if left_s > 0 else None

    for found in mapped(priced, pieces(case, schedule, edges_h)):
        if found is None:
            return None
        weeks.append(found)
    return Marginals(*(np.concatenate(parts, -1) for parts in zip(*weeks, strict=True)))


def _under_its_bid(case: Case, held: HeldPlan | None) -> Case:
    if held is None or held.bid_mw is None or case.market.sold_mw is not None:
        return case
    return with_series(case, {("market", "sold_mw"): held.bid_mw})


def add_marginals(result: Result, monitor: Monitor) -> None:
    """Price the one schedule that stands for the run, unless it has prices. HiGHS cannot price an extra cost."""
    whole = result.whole
    if not (whole and whole.schedule) or whole.marginals or monitor.alarm.is_set or result.settings.has_extra_cost:
        return
    late_s = max(LATE_S, LATE_SHARE * (result.settings.time_limit_s or 0))
    patient_s = max(USUAL_S, sum([*result.seconds.values()]))
    limit_s = min(max(monitor.seconds_left(), 0) + late_s, patient_s)
    threads = highs_threads(result.settings)
    if result.rolled or not fits_one_milp(whole.case):
        with using_threads(min(threads, MOST_WEEKS_AT_ONCE)):
            whole.marginals = _in_weeks(_under_its_bid(whole.case, result.held), whole.schedule, limit_s)
    else:
        with using_threads(threads):
            whole.marginals = marginals(whole.case, whole.schedule, limit_s)
    if whole.marginals is None:
        cause = "time_limit_s leaves too little time" if limit_s < patient_s else "HiGHS takes too long for this case"
        monitor.say(f"prices.csv is left out: {cause}.")
