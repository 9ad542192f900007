"""What a hedged plan is worth.

Its gain over the forecast's plan is the value of the stochastic solution (VSS), and what perfect foresight would add is
the expected value of perfect information (EVPI). Fresh scenarios judge both plans out of sample.
"""

from dataclasses import replace

import numpy as np

from gspso.batch.monitor import Monitor
from gspso.case.following import common_plan
from gspso.case.plan import OFFERS, SALE, HeldPlan, plan_of
from gspso.case.scenarios import drawn_scenarios
from gspso.case.schema import Case
from gspso.study.stress import solved_forecast
from gspso.study.study import Study

# Enough for an interval by the normal law, and no more than it takes to see what matters.
FRESH_SCENARIOS = (100, 1_000)


def forecast_plan(study: Study, monitor: Monitor, may_be_cut_short: bool = False) -> HeldPlan | None:
    """Return the plan that is best for the case itself, or None if that has no schedule or the run must stop first."""
    assert study.comparison is not None
    result = solved_forecast(replace(study, settings=study.comparison.forecast), monitor, "forecast")
    schedule = None if result.cut_short and not may_be_cut_short else result.scenarios[0].schedule
    if schedule is None:
        return None
    plan = plan_of(study.case, schedule).only(study.settings.scenarios.hold)
    # It is held to the same rule as the hedged plan.
    traded = common_plan(list(study.scenarios.values()), plan.only([SALE, OFFERS]))
    return replace(plan, bid_mw=traded.bid_mw, offers_mw=traded.offers_mw)


def fresh_scenarios(study: Study) -> dict[str, Case]:
    """Those that a larger scenarios.count would have drawn next. None if the scenarios were not drawn."""
    asked = study.settings.scenarios
    if not asked.count:
        return {}
    numbers = range(asked.count, asked.count + int(np.clip(asked.count, *FRESH_SCENARIOS)))
    return drawn_scenarios(study.case, asked.errors, study.settings.seed, numbers)
