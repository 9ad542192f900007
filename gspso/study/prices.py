"""When a run gets marginal prices, and how long they may take."""

import time

import numpy as np

from gspso.batch.monitor import Monitor
from gspso.case.horizon import WEEK_H
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.marginals import marginals
from gspso.results.outcome import Marginals, Outcome
from gspso.results.seams import pieces
from gspso.study.bounds import is_linear_in_reach

MOST_S = 60.0
# Under a time limit they get this much more, as writing the results does.
LEAST_S = 2.0


def _in_weeks(case: Case, schedule: Schedule, limit_s: float) -> Marginals | None:
    """Each between the levels that the schedule has at its ends, so that memory does not grow with the horizon."""
    deadline, weeks = time.monotonic() + limit_s, []
    for week, own in pieces(case, schedule, [*range(0, case.hours, WEEK_H), case.hours]):
        left_s = deadline - time.monotonic()
        if left_s <= 0 or not is_linear_in_reach(week) or (found := marginals(week, own, left_s)) is None:
            return None
        weeks.append(found)
    return Marginals(*(np.concatenate(parts, -1) for parts in zip(*weeks, strict=True)))


def find_marginals(outcome: Outcome, monitor: Monitor, is_rolled: bool = False) -> Marginals | None:
    case, schedule = outcome.case, outcome.schedule
    assert schedule is not None
    if monitor.alarm.is_set:
        return None
    limit_s = min(max(monitor.seconds_left(), LEAST_S), MOST_S)
    if is_rolled:
        found = _in_weeks(case, schedule, limit_s)
    else:
        found = marginals(case, schedule, limit_s) if is_linear_in_reach(case) else None
    if found is None:
        monitor.say("prices.csv is left out: HiGHS cannot dispatch so large a case in time.")
    return found
