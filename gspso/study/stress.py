"""A fixed commitment and storage schedule, dispatched again in each scenario.

Load is served first and reserve held second. What cannot be met is taken off the scenario's case, and the
validator then judges the dispatch against what is left.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gspso.batch.monitor import Monitor
from gspso.case.feasibility import TOLERANCE_MW
from gspso.case.following import kept_commitment
from gspso.case.scenarios import with_series
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.errors import InputError
from gspso.exact.dispatch import dispatch
from gspso.exact.formulation import Misses
from gspso.results import validator
from gspso.results.result import MISSES, Outcome, Result
from gspso.settings.run import Settings
from gspso.settings.scenarios import Scenarios
from gspso.study.solve import solve
from gspso.study.study import Study

BLOCK_UNIT_HOURS = 300_000


def least_misses_mw(case: Case, plan: Schedule) -> Array:
    """[load unserved, surplus, reserve short; hour], for a case of version 1 in which no ramps bind."""
    floor, capacity = case.floor_mw @ plan.on, case.units("max_mw") @ plan.on
    least, most = case.farms("min_mw").sum(0), case.farms("available_mw").sum(0)
    demand = case.load_mw + (plan.pump_mw - plan.generate_mw).sum(0)
    short = (demand - case.market.buy_max_mw - most - capacity).clip(0)
    surplus = (floor + least - case.market.sell_max_mw - demand).clip(0)
    own = demand - short + surplus - case.market.buy_max_mw
    wind = (own - floor).clip(least, most)
    required = case.base_reserve_mw + case.reserve.wind_share * wind
    return np.array([short, surplus, (required + np.maximum(own - wind, floor) - capacity).clip(0)])


def as_served(case: Case, misses_mw: Array) -> Case:
    short, surplus, reserve_short = misses_mw
    load = case.load_mw - short + surplus
    fixed = case.base_reserve_mw - reserve_short - case.reserve.load_share * load
    return with_series(case, {("load_mw",): load, ("reserve", "fixed_mw"): fixed})


def _dispatched(cases: Sequence[Case], plan: Schedule, settings: Settings) -> Iterator[tuple[Schedule, Array] | None]:
    if cases[0].binding_ramps or cases[0].format_version > 1:
        for case in cases:
            found = dispatch(
                case, kept_commitment(case, plan.on > 0.5), plan.generate_mw - plan.pump_mw, hold_storage=True
            )
            yield found and (found[0], np.array(found[1]))
        return
    from gspso.batch.device import choose_device, working_on
    from gspso.model.dispatch import dispatch_plan

    block = max(1, BLOCK_UNIT_HOURS // (plan.on.size + cases[0].steps))
    device = choose_device(settings.device, min(len(cases), block) * plan.on.size).device
    for first in range(0, len(cases), block):
        misses = [least_misses_mw(case, plan) for case in cases[first : first + block]]
        served = [as_served(case, own) for case, own in zip(cases[first:], misses, strict=False)]
        with working_on(device, settings.threads):
            schedules = dispatch_plan(served, plan, device)
        yield from zip(schedules, misses, strict=True)


def _outcome(label: str, case: Case, found: tuple[Schedule, Array] | None, shortfall_price: float) -> Outcome:
    """Surplus earns nothing, and unserved load pays `shortfall_price`."""
    lost = Outcome(label, case, cause="the plan cannot be kept in this scenario")
    if found is None:
        return lost
    schedule, misses_mw = found
    served = as_served(case, misses_mw)
    if (valid := validator.best_valid(served, [schedule])) is None:
        return lost
    counted_mw = misses_mw * (misses_mw > TOLERANCE_MW)
    forfeit = served.energy_price @ Misses(*misses_mw).surplus_mw + shortfall_price * Misses(*counted_mw).short_mw.sum()
    outcome = Outcome(label, served, schedule, float(valid.profit - forfeit * case.step_h), misses_mw=counted_mw)
    outcome.figures = {
        f"{name}_mwh": float(values.sum()) * case.step_h for name, values in zip(MISSES, counted_mw, strict=True)
    }
    return outcome


def _outcomes(study: Study, plan: Schedule, monitor: Monitor) -> list[Outcome]:
    outcomes = [Outcome(label, case, cause="not run: cut short") for label, case in study.scenarios.items()]
    for place, found in enumerate(_dispatched(list(study.scenarios.values()), plan, study.settings)):
        waiting = outcomes[place]
        outcomes[place] = _outcome(waiting.label, waiting.case, found, study.settings.scenarios.shortfall_price)
        monitor.advanced((place + 1) / len(outcomes))
        if monitor.stop_reason():
            break
    return outcomes


def _stored_plan(case: Case, schedule: Schedule) -> Outcome:
    # The rules that a new dispatch could mend are not the plan's to keep.
    for broken in validator.violations(case, schedule):
        if broken.asset in case.storage or any(
            word in broken.rule for word in ("hours o", "must_run", "0 or 1", "outage")
        ):
            raise InputError(f"scenarios.plan does not fit the case: {broken}")
    return Outcome("plan", case, schedule, validator.profit(case, schedule))


def is_asked(study: Study) -> bool:
    return bool(study.settings.scenarios.plan)


def run(study: Study, monitor: Monitor) -> Result:
    case, settings = study.case, study.settings
    if study.plan is None:
        forecast = replace(
            study, scenarios={"1": case}, settings=settings.model_copy(update={"scenarios": Scenarios()})
        )
        result = solve(forecast, monitor, is_last=False)
        if result.failure() or result.cut_short:
            return result
        plan = result.scenarios[0]
    else:
        result, plan = Result(case, settings), _stored_plan(case, study.plan)
    assert plan.schedule is not None
    began = time.perf_counter()
    outcomes = _outcomes(study, plan.schedule, monitor)
    trials = [
        {"trial": number, "profit": outcome.profit, "feasible": bool(outcome.schedule), "scenario": outcome.label}
        for number, outcome in enumerate(outcomes, 1)
    ]
    return replace(
        result,
        settings=settings,
        scenarios=outcomes,
        trials=trials,
        plan=plan,
        baselines={},
        seconds=result.seconds | {"stress": time.perf_counter() - began},
        cut_short=monitor.stop_reason(),
    )
