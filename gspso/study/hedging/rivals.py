"""What a hedged plan is set beside: the forecast's plan, perfect foresight, and scenarios that it was not made for."""

from dataclasses import replace

import numpy as np

from gspso.batch.monitor import Monitor
from gspso.case.plan import HeldPlan, plan_of
from gspso.case.scenarios import drawn_scenarios
from gspso.case.schema import Case
from gspso.read import presets
from gspso.read.settings import read_settings
from gspso.results.hedge import Judged
from gspso.results.result import Outcome
from gspso.settings.algorithms import Memetic
from gspso.settings.run import Settings
from gspso.study.judging import dispatches, judged, settled_outcome
from gspso.study.solve import solve
from gspso.study.stress import solved_forecast
from gspso.study.study import Study

# Enough for an interval by the normal law, and no more than it takes to see what matters.
FRESH_SCENARIOS = (100, 1_000)
# Up to so many unit-steps in all scenarios, HiGHS finishes their perfect foresight.
FINISHED_UP_TO = 20_000


def _ordinary(study: Study, scenarios: dict[str, object], finish: bool) -> Settings:
    """The settings of a run without a plan, with the effort that such a run would have."""
    settings = study.settings
    algo = settings.algo.model_dump()
    if isinstance(settings.algo, Memetic):
        algo = presets.preset("algo", "memetic") | {"finish": finish and settings.algo.finish}
    stated = settings.model_dump() | {"algo": algo, "scenarios": scenarios, "bound": "none"}
    return read_settings(stated, next(iter(study.scenarios.values())))


def forecast_plan(study: Study, monitor: Monitor) -> HeldPlan | None:
    """None if the case itself has no schedule, or the run must stop first."""
    monitor.say("Solving the forecast, to compare.")
    result = solved_forecast(replace(study, settings=_ordinary(study, {}, True)), monitor, "forecast")
    schedule = None if result.cut_short else result.scenarios[0].schedule
    return None if schedule is None else plan_of(schedule).only(study.settings.scenarios.hold)


def perfect_foresight(study: Study, hedged: list[Outcome], monitor: Monitor) -> Judged | None:
    """Each scenario alone. It may miss at the same prices, and could always do as under the plan, with a true bid."""
    monitor.say("Solving each scenario alone, to compare.")
    cases, prices = list(study.scenarios.values()), study.settings.scenarios.miss_prices
    is_small = len(cases) * cases[0].steps * (len(cases[0].thermal) + len(cases[0].storage)) <= FINISHED_UP_TO
    settings = _ordinary(study, {"count": len(cases)}, is_small)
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
