"""What a hedged plan is worth.

Its gain over the forecast's plan is the value of the stochastic solution (VSS), and what perfect foresight would add is
the expected value of perfect information (EVPI). Fresh scenarios judge both plans out of sample.
"""

from dataclasses import replace

import numpy as np

from gspso.batch.monitor import Monitor
from gspso.case.plan import HeldPlan, plan_of
from gspso.case.scenarios import drawn_scenarios
from gspso.case.schema import Case
from gspso.results.hedge import Judged
from gspso.results.outcome import Outcome
from gspso.study.judging import dispatches, judged, settled_outcome
from gspso.study.solve import solve
from gspso.study.stress import solved_forecast
from gspso.study.study import Study

# Enough for an interval by the normal law, and no more than it takes to see what matters.
FRESH_SCENARIOS = (100, 1_000)


def forecast_plan(study: Study, monitor: Monitor) -> HeldPlan | None:
    """None if the case itself has no schedule, or the run must stop first."""
    monitor.say("Solving the forecast, to compare.")
    assert study.comparison is not None
    result = solved_forecast(replace(study, settings=study.comparison.forecast), monitor, "forecast")
    schedule = None if result.cut_short else result.scenarios[0].schedule
    return None if schedule is None else plan_of(schedule).only(study.settings.scenarios.hold)


def perfect_foresight(study: Study, hedged: list[Outcome], monitor: Monitor) -> Judged | None:
    """Each scenario alone. It may miss at the same prices, and could always do as under the plan, with a true bid."""
    monitor.say("Solving each scenario alone, to compare.")
    cases, prices = list(study.scenarios.values()), study.settings.scenarios.miss_prices
    assert study.comparison is not None
    settings = study.comparison.foresight
    result = solve(replace(study, settings=settings), monitor, "foresight", is_last=False)
    if result.cut_short:
        return None
    found = [outcome.schedule for outcome in result.scenarios]
    lacking = [place for place, schedule in enumerate(found) if schedule is None]
    for place, schedule in zip(
        lacking, dispatches([cases[at] for at in lacking], [HeldPlan()] * len(lacking), prices, settings), strict=True
    ):
        found[place] = schedule
    rows = zip(cases, found, hedged, strict=True)
    return judged([settled_outcome("", case, HeldPlan(), prices, [own, known.schedule]) for case, own, known in rows])


def fresh_scenarios(study: Study) -> dict[str, Case]:
    """Those that a larger scenarios.count would have drawn next. None if the scenarios were not drawn."""
    asked = study.settings.scenarios
    if not asked.count:
        return {}
    numbers = range(asked.count, asked.count + int(np.clip(asked.count, *FRESH_SCENARIOS)))
    return drawn_scenarios(study.case, asked.errors, study.settings.seed, numbers)
