"""A window's kept hours, dispatched under its plan on what really happened."""

from functools import partial
from typing import NamedTuple

import numpy as np

from gspso.case.following import at_known_prices, followed
from gspso.case.parts import part_of, plan_part, schedule_part, steps_of
from gspso.case.plan import HeldPlan
from gspso.case.scenarios import INTRADAY, series_at, series_keys, variable_keys, with_series
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.results.boundaries import State, beginning_in, leaving, state_after
from gspso.study.keeping import as_kept, dispatch_prices, dispatch_with_misses, kept_or_chosen_again
from gspso.study.rolling.look_ahead import LookAhead
from gspso.study.study import Study


class Dispatched(NamedTuple):
    """Both for the kept hours."""

    schedule: Schedule
    held: HeldPlan
    note: str


def last_resort(case: Case, plan: HeldPlan, study: Study) -> Schedule | None:
    """Dispatch under a plan, with misses at the study's prices."""
    return dispatch_with_misses(case, plan, dispatch_prices(study))


def as_seen(study: Study, first_h: float, actual: Case, plan: HeldPlan) -> Case:
    """Return the `actual` case of the kept hours, with only the prices that their dispatch may know."""
    if study.settings.rolling.sees_prices:
        return actual
    return at_known_prices(part_of(study.case, first_h, first_h + actual.hours), actual, plan)


def as_known(forecast: Case, actual: Case) -> Case:
    """A window whose first hours are the `actual` ones. Beyond them, only the forecast is known."""
    series = {}
    for key in series_keys(forecast) if actual.market.intraday_price is None else variable_keys(forecast):
        happened, expected = series_at(actual, key), series_at(forecast, key)
        if key == INTRADAY or not np.array_equal(happened, expected[: actual.steps]):
            series[key] = np.append(happened, expected[actual.steps :])
    return with_series(forecast, series)


def _dispatch(
    study: Study, look_ahead: LookAhead, actual: Case, first_h: float, end_h: float, state: State, plan: HeldPlan
) -> Schedule | None:
    """Of the kept hours. The plan may end before `end_h`."""
    known = as_known(look_ahead.part(study.case, first_h, end_h), actual)
    if (window := look_ahead.window(known, first_h, state, plan)) is None:
        return None
    schedule = last_resort(window, plan, study)
    if schedule is None and window.limits:
        unpaced = leaving(window, {name: limit.unknown for name, limit in window.limits.items()})
        schedule = last_resort(unpaced, plan, study)
    return schedule and schedule_part(schedule, steps_of(actual, 0, actual.hours))


def _guarded(
    study: Study, look_ahead: LookAhead, actual: Case, first_h: float, end_h: float, state: State, plan: HeldPlan
) -> Schedule | None:
    """If the dispatch leaves an asset where it cannot keep its own rules, it is made again through the hours ahead."""
    schedule, kept_end_h = _dispatch(study, look_ahead, actual, first_h, end_h, state, plan), first_h + actual.hours
    case, guard_end_h = study.case, look_ahead.guard.end_h(kept_end_h)
    if not (schedule and guard_end_h > end_h and (case.has_binding_ramps or look_ahead.guard.are_hard_to_reach)):
        return schedule
    left = state_after(actual, schedule, plan)
    if not look_ahead.guard.is_stranded(left, kept_end_h, guard_end_h, dispatch_prices(study)):
        return schedule
    return _dispatch(study, look_ahead, actual, first_h, guard_end_h, state, plan) or schedule


def dispatched(
    study: Study, look_ahead: LookAhead, actual: Case, first_h: float, hours: float, state: State, plan: HeldPlan
) -> Dispatched | None:
    """`actual` is the kept hours' case, and `hours` the window's. None if an asset's own rules forbid the plan.

    The whole window is dispatched, so that ramps and water are ready for what is planned to follow.
    """
    actual = as_seen(study, first_h, actual, plan)
    (plan,) = followed([beginning_in(as_known(part_of(study.case, first_h, first_h + hours), actual), state)], plan)
    schedule = kept_or_chosen_again(plan, partial(_guarded, study, look_ahead, actual, first_h, first_h + hours, state))
    if schedule is None:
        return None
    return Dispatched(schedule, *as_kept(plan_part(plan, steps_of(actual, 0, actual.hours)), schedule))
