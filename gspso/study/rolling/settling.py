"""A window's kept hours, dispatched under its plan on what really happened."""

from typing import NamedTuple

import numpy as np

from gspso.case.following import followed
from gspso.case.parts import part_of, plan_part, schedule_part, steps_of
from gspso.case.plan import COMMITMENT, SALE, HeldPlan, MissPrices, plan_of
from gspso.case.scenarios import series_at, series_keys, with_series
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.dispatch import last_resort_prices
from gspso.exact.recourse import recourse
from gspso.results.boundaries import State, beginning_in, ending_at
from gspso.study.rolling.look_ahead import LookAhead
from gspso.study.study import Study


class Dispatched(NamedTuple):
    """Both for the kept hours."""

    schedule: Schedule
    held: HeldPlan
    note: str


def dispatch_prices(study: Study) -> MissPrices:
    """A miss without a price is the last resort, and load comes before reserve."""
    last_resort = last_resort_prices(study.case.price_scale)
    shortfall, surplus, reserve = study.settings.scenarios.miss_prices
    return MissPrices(
        shortfall or last_resort.shortfall,
        surplus or last_resort.surplus,
        reserve or min(shortfall / 2 or np.inf, last_resort.reserve_shortfall),
    )


def _as_known(forecast: Case, actual: Case) -> Case:
    """A window whose first hours are the `actual` ones. Beyond them, only the forecast is known."""
    series = {}
    for key in series_keys(forecast):
        happened, expected = series_at(actual, key), series_at(forecast, key)
        if not np.array_equal(happened, expected[: actual.steps]):
            series[key] = np.append(happened, expected[actual.steps :])
    return with_series(forecast, series)


def dispatched(
    study: Study, look_ahead: LookAhead, actual: Case, first_h: int, hours: int, state: State, plan: HeldPlan
) -> Dispatched | None:
    """`actual` is the kept hours' case, and `hours` the window's. None if an asset's own rules forbid the plan.

    The whole window is dispatched, so that ramps and water are ready for what is planned to follow.
    """
    known, kept = _as_known(part_of(study.case, first_h, first_h + hours), actual), steps_of(actual, 0, actual.hours)
    window = beginning_in(known, state)
    plan = followed(window, plan)
    tries = {"": plan}
    if plan.storage_mw is not None:
        tries["the plants could not keep the plan's flows"] = plan.only([COMMITMENT, SALE])
    for note, held in tries.items():
        levels = look_ahead.end_levels(known, first_h, state, held)
        if levels is not None and (schedule := recourse(ending_at(window, levels), held, dispatch_prices(study))):
            flows_mw = None if plan.storage_mw is None else plan_of(schedule).storage_mw
            as_kept = HeldPlan(plan.on, flows_mw if note else plan.storage_mw, plan.bid_mw)
            return Dispatched(schedule_part(schedule, kept), plan_part(as_kept, kept), note)
    return None
