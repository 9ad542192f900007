"""When a run gets marginal prices, and how long they may take."""

from gspso.batch.monitor import Monitor
from gspso.exact.marginals import marginals
from gspso.results.outcome import Marginals, Outcome
from gspso.study.bounds import is_linear_in_reach

MOST_S = 60.0
# Under a time limit they get this much more, as writing the results does.
LEAST_S = 2.0


def find_marginals(outcome: Outcome, monitor: Monitor) -> Marginals | None:
    assert outcome.schedule is not None
    if monitor.alarm.is_set:
        return None
    limit_s = min(max(monitor.seconds_left(), LEAST_S), MOST_S)
    found = marginals(outcome.case, outcome.schedule, limit_s) if is_linear_in_reach(outcome.case) else None
    if found is None:
        monitor.say("prices.csv is left out: HiGHS cannot dispatch so large a case in time.")
    return found
