"""A fixed commitment and storage schedule, dispatched again in each scenario.

Load is served first and reserve held second. What cannot be met is taken off the scenario's case, and the
validator then judges the dispatch against what is left.
"""

import time
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from gspso.case.feasibility import TOLERANCE_MW
from gspso.case.scenarios import with_series
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.dispatch import dispatch
from gspso.results.result import MISSES, Outcome
from gspso.run.judge import best_valid
from gspso.run.observer import Observer
from gspso.settings import Settings

BLOCK_UNIT_HOURS = 300_000


def least_misses_mw(case: Case, plan: Schedule) -> Array:
    """[load unserved, surplus, reserve short; hour], where no ramps bind."""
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
    if cases[0].binding_ramps:
        for case in cases:
            found = dispatch(case, plan.on > 0.5, plan.generate_mw - plan.pump_mw, hold_storage=True)
            yield found and (found[0], np.array(found[1]))
        return
    from gspso.model.dispatch import dispatch_plan
    from gspso.run.device import choose_device, working_on

    device = choose_device(settings.device)
    block = max(1, BLOCK_UNIT_HOURS // (plan.on.size + cases[0].hours))
    for first in range(0, len(cases), block):
        misses = [least_misses_mw(case, plan) for case in cases[first : first + block]]
        served = [as_served(case, own) for case, own in zip(cases[first:], misses, strict=False)]
        with working_on(device, settings.threads):
            schedules = dispatch_plan(served, plan, device)
        yield from zip(schedules, misses, strict=True)


def stress(
    scenarios: Mapping[str, Case], plan: Schedule, settings: Settings, observer: Observer
) -> tuple[list[Outcome], float]:
    """Each scenario's outcome, and the seconds taken. Surplus earns nothing; unserved load pays shortfall_price."""
    began = time.perf_counter()
    outcomes = [Outcome(label, case, cause="not run: cut short") for label, case in scenarios.items()]
    for done, (outcome, found) in enumerate(
        zip(outcomes, _dispatched(list(scenarios.values()), plan, settings), strict=True), 1
    ):
        outcome.cause = "the plan cannot be kept in this scenario"
        if found and (valid := best_valid(served := as_served(outcome.case, found[1]), [found[0]])):
            misses = found[1] * (found[1] > TOLERANCE_MW)
            forfeit = served.energy_price @ found[1][1] + settings.scenarios.shortfall_price * misses[0].sum()
            outcome.case, outcome.schedule, outcome.profit, outcome.cause = (
                served,
                valid[1],
                float(valid[0] - forfeit),
                None,
            )
            outcome.misses_mw = misses
            outcome.figures = {f"{name}_mwh": float(values.sum()) for name, values in zip(MISSES, misses, strict=True)}
        observer.progress(done / len(outcomes))
        if observer.stop_reason():
            break
    return outcomes, time.perf_counter() - began
