"""A plan that was made for something else, dispatched again in each scenario.

Load is served first and reserve held second, whatever their prices. These only settle what the misses cost.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gspso.batch.monitor import Monitor
from gspso.case import estimates
from gspso.case.features import CLASSIC, Method
from gspso.case.following import at_known_prices, followed, with_forced_falls
from gspso.case.plan import HeldPlan, MissPrices, parts_to_decide, plan_of
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.errors import InputError
from gspso.exact.dispatch import last_resort_prices
from gspso.results import validator
from gspso.results.outcome import Outcome
from gspso.results.result import Result
from gspso.results.settlement import as_served
from gspso.results.violations import Kind
from gspso.settings.scenarios import Scenarios
from gspso.study.each_scenario import Found, found_in_each
from gspso.study.judging import NOT_RUN, Dispatch, each_dispatched, settled_outcome, trial_rows
from gspso.study.keeping import as_kept, dispatch_with_misses, kept_or_chosen_again
from gspso.study.solve import solve
from gspso.study.study import Study

MERIT_ORDER = Method("the dispatch by merit order", CLASSIC)
BLOCK_UNIT_HOURS = 300_000


def least_misses_mw(case: Case, plan: Schedule) -> Array:
    """[load unserved, surplus, reserve short; hour], for a case that MERIT_ORDER takes."""
    floor, capacity = case.floor_mw @ plan.on, case.units("max_mw") @ plan.on
    least, most = case.farms("min_mw").sum(0), case.farms("available_mw").sum(0)
    demand = case.load_mw + (plan.pump_mw - plan.generate_mw).sum(0)
    short = (demand - case.market.buy_max_mw - most - capacity).clip(0)
    surplus = (floor + least - case.market.sell_max_mw - demand).clip(0)
    own = demand - short + surplus - case.market.buy_max_mw
    wind = (own - floor).clip(least, most)
    required = case.base_reserve_mw + case.reserve.wind_share * wind
    return np.array([short, surplus, (required + np.maximum(own - wind, floor) - capacity).clip(0)])


def _by_merit_order(study: Study, plan: Schedule) -> Iterator[Schedule]:
    """Much faster than HiGHS, where the hours do not depend on each other."""
    from gspso.batch.device import choose_device, working_on
    from gspso.model.dispatch import dispatch_plan

    cases, settings = list(study.scenarios.values()), study.settings
    block = max(1, BLOCK_UNIT_HOURS // (plan.on.size + cases[0].steps))
    device = choose_device(settings.device, min(len(cases), block) * plan.on.size).device
    for first in range(0, len(cases), block):
        served = [as_served(case, least_misses_mw(case, plan)) for case in cases[first : first + block]]
        with working_on(device, settings.threads):
            schedules = dispatch_plan(served, plan, device)
        yield from schedules


def _dispatch(forecast: Case, prices: MissPrices, case: Case, plan: HeldPlan) -> Schedule | None:
    """Dispatch one scenario. Flows that are chosen again do not see its prices, which the plan's flows did not."""

    def under(held: HeldPlan) -> Schedule | None:
        known = case if held is plan else at_known_prices(forecast, case, plan)
        schedule = dispatch_with_misses(known, held, prices, is_hasty=True)
        if schedule is None or known is case:
            return schedule
        return dispatch_with_misses(case, as_kept(plan, schedule)[0], prices, is_hasty=True) or schedule

    return kept_or_chosen_again(plan, under)


def _found(dispatch: Dispatch, case: Case, plan: HeldPlan) -> Found:
    return Found(dispatch(case, plan))


def _until_stopped(
    schedules: Iterator[Schedule | None], count: int, monitor: Monitor
) -> Iterator[tuple[int, Schedule | None]]:
    for place, schedule in enumerate(schedules):
        yield place, schedule
        monitor.scenario_ended((place + 1) / count)
        if monitor.stop_reason():
            return


def _not_run(study: Study) -> list[Outcome]:
    return [Outcome(label, case, failure=NOT_RUN) for label, case in study.scenarios.items()]


def _outcomes(study: Study, held: HeldPlan, whole: Schedule | None, monitor: Monitor) -> list[Outcome]:
    cases, settings = with_forced_falls(study.case, list(study.scenarios.values())), study.settings
    plans, last_resort = followed(cases, held), last_resort_prices(max(estimates.price_scale(case) for case in cases))
    dispatch = partial(_dispatch, study.case, last_resort)
    if whole and MERIT_ORDER.takes(cases[0]) and set(held.hold) >= set(parts_to_decide(cases)):
        if settings.parallel.is_wanted:
            monitor.say("The scenarios are dispatched by merit order, which is quick, and runs in one piece.")
        schedules = _until_stopped(_by_merit_order(study, whole), len(cases), monitor)
    elif settings.parallel.is_wanted:
        found, _ = found_in_each("stress", partial(_found, dispatch), cases, plans, settings, monitor)
        schedules = ((place, own.schedule) for place, own in found.items())
    else:
        each = each_dispatched(dispatch, cases, plans, settings, monitor.gives_up_scenarios)
        schedules = _until_stopped(each, len(cases), monitor)
    outcomes = _not_run(study)
    for place, schedule in schedules:
        plan, note = as_kept(plans[place], schedule) if schedule else (plans[place], "")
        outcome = settled_outcome(outcomes[place].label, cases[place], plan, settings.scenarios.miss_prices, [schedule])
        outcomes[place] = replace(outcome, note=note)
    return outcomes


def _stored_plan(case: Case, schedule: Schedule) -> Outcome:
    # The rules that a new dispatch could mend are not the plan's to keep.
    for broken in validator.violations(case, schedule):
        if broken.kind is not Kind.DISPATCH:
            raise InputError(f"scenarios.plan does not fit the case: {broken}")
    return Outcome("plan", case, schedule, validator.profit(case, schedule))


def is_asked(study: Study) -> bool:
    return bool(study.settings.scenarios.plan)


def solved_forecast(study: Study, monitor: Monitor, checkpoint_name: str = "") -> Result:
    settings = study.settings.model_copy(update={"scenarios": Scenarios()})
    forecast = replace(study, scenarios={"1": study.case}, settings=settings, probabilities=None)
    return solve(forecast, monitor, checkpoint_name, is_last=False)


def run(study: Study, monitor: Monitor) -> Result:
    case, settings = study.case, study.settings
    result, plan = Result(case, settings), None
    if study.plan is None:
        result = solved_forecast(study, monitor)
        if result.failure():
            return result
        plan = result.scenarios[0]
    elif isinstance(study.plan, Schedule):
        plan = _stored_plan(case, study.plan)
    whole = plan.schedule if plan else None
    planned = plan_of(case, whole) if whole else study.plan
    assert isinstance(planned, HeldPlan)
    held, began = planned.only(settings.scenarios.hold), time.perf_counter()
    outcomes = _not_run(study) if result.cut_short else _outcomes(study, held, whole, monitor)
    return replace(
        result,
        settings=settings,
        scenarios=outcomes,
        trials=trial_rows(outcomes),
        plan=plan,
        held=held,
        probabilities=study.probabilities,
        baselines={},
        seconds=result.seconds | {"stress": time.perf_counter() - began},
        cut_short=result.cut_short or monitor.stop_reason(),
    )
