"""How a plan is followed when outages, limits or prices come that it did not know."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gspso.case.bids import cleared_mw
from gspso.case.features import (
    CALLED_RESERVE,
    CHANGING_DATA,
    CLASSIC,
    NONCONVEX,
    OPERATING_RULES,
    RAMPING,
    TRADING,
    Method,
    Place,
    Scope,
)
from gspso.case.plan import HeldPlan
from gspso.case.scenarios import INTRADAY, series_at, value_at, with_series
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.thermal import Unit

FOLLOWING = Method(
    "following a plan",
    CLASSIC | CHANGING_DATA | OPERATING_RULES | NONCONVEX | RAMPING | TRADING | {CALLED_RESERVE},
    never_reads=Scope.PLANT,
)


def _with_minimum_times(case: Case, unit: Unit, wanted: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """[step]. What is `wanted` already keeps the unit in its first state for long enough."""
    least = {False: case.whole_steps(unit.min_down_h), True: case.whole_steps(unit.min_up_h)}
    switches = np.flatnonzero(np.diff(wanted, prepend=unit.initial_h > 0))
    if (np.diff(switches) >= np.where(wanted[switches[:-1]], least[True], least[False])).all():
        return wanted
    on, is_out = wanted.copy(), np.broadcast_to(unit.is_out, case.steps)
    was_on, age = unit.initial_h > 0, math.inf
    for step in range(case.steps):
        if age < least[was_on]:
            on[step] = was_on and not is_out[step]
        was_on, age = bool(on[step]), age + 1 if on[step] == was_on else 1
    return on


def _kept_commitment(case: Case, planned: Array) -> Array:
    """[unit, step]. A unit does as planned as soon as its outages, must_run and minimum times let it."""
    if not (case.thermal and FOLLOWING.takes(case)):
        return planned
    must, may = case.commitment_limits()
    wanted = zip(case.thermal.values(), ((planned > 0.5) | must) & may, strict=True)
    return np.array([_with_minimum_times(case, *own) for own in wanted], dtype=float)


def _within_the_markets(case: Case, plan: HeldPlan) -> HeldPlan:
    """Return the plan with as much of its bid and offers as the markets take. A sale that stands is the bid."""
    market, bid_mw, offers_mw, curve = case.market, plan.bid_mw, plan.offers_mw, plan.bid_curve
    if curve is not None:
        curve = np.array([curve[0], curve[1].clip(-market.buy_max_mw, market.sell_max_mw)])
        bid_mw = cleared_mw(curve, case.energy_price)
    if bid_mw is not None:
        bid_mw = np.clip(bid_mw if market.sold_mw is None else market.sold_mw, -market.buy_max_mw, market.sell_max_mw)
    if offers_mw is not None:
        offers_mw = offers_mw.clip(*np.swapaxes([own.range_mw(case) for own in case.reserve_markets.values()], 0, 1))
    return replace(plan, bid_mw=bid_mw, offers_mw=offers_mw, bid_curve=curve)


def followed(cases: Sequence[Case], plan: HeldPlan) -> list[HeldPlan]:
    """A plan as each scenario can keep it."""
    plans: list[HeldPlan] = []
    is_same = not cases[0].has_varying_units
    for case in cases:
        on = plans[0].on if plans and is_same else None if plan.on is None else _kept_commitment(case, plan.on)
        plans.append(replace(_within_the_markets(case, plan), on=on))
    return plans


def limit_patterns(cases: Sequence[Case]) -> NDArray[np.int64]:
    """[unit, scenario]: the first scenario in which the unit has the same outages and must_run as in this one."""
    patterns = np.zeros((len(cases[0].thermal), len(cases)), dtype=np.int64)
    for row, name in enumerate(cases[0].thermal if cases[0].has_varying_units else ()):
        first: dict[bytes, int] = {}
        for place, case in enumerate(cases):
            limits = np.array(np.broadcast_arrays(case.thermal[name].is_out, case.thermal[name].must_run), dtype=bool)
            patterns[row, place] = first.setdefault(limits.tobytes(), place)
    return patterns


def common_plan(cases: Sequence[Case], plan: HeldPlan) -> HeldPlan:
    """As a plan for all the scenarios: within the markets of each, and on or off wherever all of them are."""
    if plan.on is not None:
        shares = np.mean([own.on for own in followed(cases, plan) if own.on is not None], axis=0)
        plan = replace(plan, on=np.where(shares % 1, plan.on, shares))
    for case in cases:
        plan = _within_the_markets(case, plan)
    return plan


def with_forced_falls(forecast: Case, cases: Sequence[Case]) -> list[Case]:
    """Let each derating that the `forecast` did not foresee override ramp_down_mw, by as much as the rating falls.

    A unit that needs this in one of the `cases` gets the series in all, so that they keep the same features.
    """
    falls: dict[Place, Array] = {}
    for name, unit in forecast.thermal.items():
        if unit.ramp_down_mw is None or all(case.thermal[name].available_mw is None for case in cases):
            continue
        caps_mw = np.array([np.broadcast_to(case.thermal[name].cap_mw, case.steps) for case in cases])
        fall_mw = -np.diff(caps_mw, prepend=unit.max_mw) * (caps_mw < unit.cap_mw)
        if (is_forced := fall_mw > unit.ramp_down_mw * forecast.step_h).any():
            falls["thermal", name, "forced_fall_mw"] = fall_mw * is_forced
    return [
        with_series(case, {key: np.maximum(own[row], value_at(case, key)) for key, own in falls.items()})
        if falls
        else case
        for row, case in enumerate(cases)
    ]


def at_known_prices(forecast: Case, actual: Case, plan: HeldPlan) -> Case:
    """Return what really happened, with the forecast's price for all that the `plan` has not sold already.

    A dispatch of the result trades on no price that it could not know. The price of energy is known in the steps in
    which a held sale binds, since only the difference from that sale is still traded. Both cases are of the same
    steps. Where no price changes, the result is `actual` itself.
    """
    is_sold = (plan.bid_mw is not None) & actual.market.bid_binds
    is_known: dict[Place, ArrayLike] = {("energy_price",): is_sold, ("reserve_price",): False}
    is_known |= {} if actual.market.intraday_price is None else {INTRADAY: is_sold}
    for name, market in actual.reserve_markets.items():
        keys = ("price", "called_price")[: 1 + (market.called_price is not None)]
        is_known |= {("reserve_markets", name, key): plan.offers_mw is not None for key in keys}
    prices = {key: np.where(own, series_at(actual, key), series_at(forecast, key)) for key, own in is_known.items()}
    is_same = all(np.array_equal(own, series_at(actual, key)) for key, own in prices.items())
    return actual if is_same else with_series(actual, prices)
