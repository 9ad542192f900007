"""Checks and prices a schedule in NumPy float64.

It reads only the keys that the user wrote and shares no arithmetic with the solvers, so that a
fault in one of them cannot hide here too. The same holds for its parts: `derived`, `plants`, `trading` and `pricing`.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.features import (
    CALLED_RESERVE,
    CHANGING_DATA,
    CLASSIC,
    NONCONVEX,
    OPERATING_RULES,
    RAMPING,
    RIVERS,
    STANDING_LOSS,
    TRADING,
    WATER_CURVE,
    Method,
)
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.thermal import Unit
from gspso.results import plants, trading
from gspso.results.derived import TOLERANCE, delivered_mw, has_lasted, offered_by_asset, shifted, switches
from gspso.results.pricing import profit_terms, terms_of
from gspso.results.violations import Failures, Finding, Kind, Violation, above, below, equal, where

_STACKED = CLASSIC | CHANGING_DATA | OPERATING_RULES | NONCONVEX | RAMPING | {STANDING_LOSS}
VALIDATOR = Method("the validator", _STACKED | TRADING | RIVERS | {WATER_CURVE, CALLED_RESERVE})
STACK_VALIDATOR = Method("the validator of stacks", _STACKED)


def _minimum_times(case: Case, name: str, on: Array, is_out: NDArray[np.bool_]) -> Iterator[Finding]:
    starts, stops, held_h = switches(case, unit := case.thermal[name], on)
    is_early = starts & ~has_lasted(case, held_h, unit.min_down_h)
    yield from where(name, "hours off below min_down_h", is_early, held_h, unit.min_down_h)
    is_early = stops & ~has_lasted(case, held_h, unit.min_up_h) & ~is_out
    yield from where(name, "hours on below min_up_h", is_early, held_h, unit.min_up_h)


def _ramps(case: Case, name: str, on: Array, mw: Array, reserve: Array, is_out: NDArray[np.bool_]) -> Iterator[Finding]:
    unit = case.thermal[name]
    was_on = unit.initial_h > 0
    above_min = mw - unit.min_mw * on
    before = shifted(above_min, 0.0 if unit.initial_mw is None or not was_on else unit.initial_mw - unit.min_mw)
    applies = 1.0 * ~is_out
    applies[0] *= not was_on or unit.initial_mw is not None
    if unit.ramp_up_mw is not None:
        rise = (above_min + reserve - before) * applies
        yield from above(name, "rise with reserve above ramp_up_mw", rise, unit.ramp_up_mw * case.step_h)
    if unit.ramp_down_mw is not None:
        fall = (before - above_min) * applies
        most_mw = np.maximum(unit.ramp_down_mw * case.step_h, unit.forced_fall_mw)
        yield from above(name, "fall above ramp_down_mw", fall, most_mw)
    if unit.start_max_mw is not None:
        held_mw = (mw + reserve) * switches(case, unit, on).starts
        yield from above(name, "output and reserve above start_max_mw", held_mw, unit.start_max_mw)
    if unit.stop_max_mw is not None:
        held_mw = shifted(mw + reserve, unit.initial_mw or 0.0) * (switches(case, unit, on).stops & ~is_out)
        # It is the step before the stop that breaks the rule, and the first step stands for what came before it.
        for steps in (slice(1), slice(1, None)):
            yield from above(name, "output and reserve above stop_max_mw", held_mw[..., steps], unit.stop_max_mw)


def _is_out(case: Case, unit: Unit) -> NDArray[np.bool_]:
    if unit.available_mw is None:
        return np.zeros(case.steps, dtype=bool)
    return np.broadcast_to((unit.available_mw == 0) | (unit.available_mw < unit.min_mw), case.steps)


def _commitment(case: Case, schedule: Schedule) -> Iterator[Finding]:
    yield from equal(list(case.thermal), "on is not 0 or 1", schedule.on, (schedule.on > 0.5).astype(float))
    for (name, unit), on in zip(case.thermal.items(), schedule.on, strict=True):
        is_out = _is_out(case, unit)
        if unit.available_mw is not None:
            yield from above(name, "on during an outage", on * is_out, 0.0)
        if unit.must_run is not False:
            must_run = np.where(is_out, 0.0, unit.must_run)
            yield from below(name, "off despite must_run", on * must_run, must_run)
        if max(unit.min_up_h, unit.min_down_h) > min(case.step_h, abs(unit.initial_h)):
            yield from _minimum_times(case, name, on, is_out)


def _outputs(case: Case, schedule: Schedule) -> Iterator[Finding]:
    names, on, mw, reserve = list(case.thermal), schedule.on, schedule.thermal_mw, schedule.reserve_mw
    least, most = (case.units(key).reshape(-1, *[1] * (on.ndim - 1)) for key in ("min_mw", "max_mw"))
    yield from below(names, "output below min_mw", mw + reserve * case.reserve.counts_toward_min, least * on)
    yield from below(names, "negative output", mw, 0.0)
    yield from below(names, "negative reserve", reserve, 0.0)
    offered = offered_by_asset(case, schedule)
    upward = reserve + np.reshape([offered[name].up_mw for name in names], reserve.shape) if offered else reserve
    yield from above(names, "output and reserve above max_mw (0 when off)", mw + upward, most * on)
    for row, (name, unit) in enumerate(case.thermal.items()):
        if unit.available_mw is not None:
            held = (mw[row] + upward[row]) * ~_is_out(case, unit)
            yield from above(name, "output and reserve above available_mw", held, unit.available_mw)
        for low, high in unit.zones:
            is_inside = (on[row] > 0.5) & (np.minimum(mw[row] - low, high - mw[row]) > TOLERANCE)
            nearest = np.where(mw[row] - low < high - mw[row], low, high)
            yield from where(name, f"output in the zone from {low:g} to {high:g}", is_inside, mw[row], nearest)
        if unit.reserve_max_mw is not None:
            yield from above(name, "reserve above reserve_max_mw", reserve[row], unit.reserve_max_mw)
        if (unit.ramp_up_mw, unit.ramp_down_mw, unit.start_max_mw, unit.stop_max_mw) != (None,) * 4:
            yield from _ramps(case, name, on[row], mw[row], upward[row], _is_out(case, unit))


def _system(case: Case, schedule: Schedule) -> Iterator[Finding]:
    for (name, farm), used in zip(case.wind.items(), schedule.wind_mw, strict=True):
        yield from below(name, "wind below min_mw", used, farm.min_mw)
        yield from above(name, "wind above available_mw", used, farm.available_mw)
    sale, wind, rule = schedule.net_sale_mw, schedule.wind_mw.sum(0), case.reserve
    supply = "supply less losses" if case.has_losses else "supply"
    required = rule.load_share * case.load_mw + rule.wind_share * wind + rule.fixed_mw
    held = schedule.reserve_mw.sum(0) + schedule.storage_reserve_mw.sum(0)
    yield from equal(
        "system", f"balance: {supply} is not load plus net sale", delivered_mw(case, schedule), case.load_mw + sale
    )
    yield from below("system", "reserve below the requirement", held, required)
    yield from above("market", "net sale above sell_max_mw", sale, case.market.sell_max_mw)
    yield from above("market", "purchase above buy_max_mw", -sale, case.market.buy_max_mw)


_CHECKS = {
    _commitment: Kind.COMMITMENT,
    _outputs: Kind.DISPATCH,
    plants.storage: Kind.STORAGE,
    **dict.fromkeys((_system, trading.offers, trading.reserve_markets, trading.limits), Kind.DISPATCH),
}


def violations(case: Case, schedule: Schedule) -> list[Violation]:
    """Every broken rule, by step. The schedule is feasible when there is none."""
    VALIDATOR.refuse(case, "no schedule can be judged")
    found = [Violation.of(case, own, kind) for check, kind in _CHECKS.items() for own in check(case, schedule)]
    return sorted(found, key=lambda violation: violation.hour)


def valid_profits(case: Case, stack: Schedule) -> Array:
    """Return the profit of each trial in a stack of schedules, or NaN where it breaks a rule. This is a gate too."""
    STACK_VALIDATOR.refuse(case, "validate its schedules one at a time")
    is_broken = np.zeros(len(stack.net_sale_mw), dtype=bool)
    for finding in (own for check in _CHECKS for own in check(case, stack)):
        is_broken |= finding.trials if isinstance(finding, Failures) else True
    return np.where(is_broken, np.nan, sum(terms_of(case, stack).values()))


def profit(case: Case, schedule: Schedule) -> float:
    return sum(profit_terms(case, schedule).values())


class Priced(NamedTuple):
    profit: float
    schedule: Schedule


def best_valid(case: Case, candidates: Iterable[Schedule | None]) -> Priced | None:
    """The gate between solvers and results: only a feasible schedule gets through, at the price found here."""
    valid = [schedule for schedule in candidates if schedule and not violations(case, schedule)]
    priced = (Priced(profit(case, schedule), schedule) for schedule in valid)
    return max(priced, key=lambda one: one.profit, default=None)
