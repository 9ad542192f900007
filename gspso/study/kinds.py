"""Chooses the kind of study. A kind is a module with `is_asked(study)` and `run(study, monitor)`."""

from gspso.batch.monitor import Monitor
from gspso.exact.running import answering, using_threads
from gspso.results.result import Result
from gspso.study import storage_value, stress
from gspso.study.caveats import add_caveats
from gspso.study.hedging import hedge
from gspso.study.judging import highs_threads
from gspso.study.policy import policy
from gspso.study.prices import add_marginals
from gspso.study.rolling import roll
from gspso.study.solve import solve
from gspso.study.study import Study

KINDS = (roll, hedge, policy, stress, storage_value)


def run_study(study: Study, monitor: Monitor) -> Result:
    """The first kind that the settings ask for, or else a plain solve."""
    run = next((kind.run for kind in KINDS if kind.is_asked(study)), solve)
    if strategy := study.strategy:
        monitor.say(str(strategy))
    with answering(monitor.alarm), using_threads(highs_threads(study.settings)):
        result = run(study, monitor)
        # Their shadow prices are part of the summary.
        if study.case.limits:
            add_marginals(result, monitor)
    result.strategy = strategy.to_mapping() if strategy else None
    add_caveats(study, result, monitor.alarm.failures)
    return result
