"""Checks and prices a schedule in NumPy float64.

It reads only the keys that the user wrote and shares no arithmetic with the solvers, so that a
fault in one of them cannot hide here too. The same holds for its parts: `derived`, `plants`, `trading` and `pricing`.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.features import (
    CHANGING_DATA,
    CLASSIC,
    NONCONVEX,
    OPERATING_RULES,
    RAMPING,
    RIVERS,
    STANDING_LOSS,
    TRADING,
    Method,
)
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.thermal import Unit
from gspso.results import plants, trading
from gspso.results.derived import TOLERANCE, delivered_mw, has_lasted, offered_by_asset, switches
from gspso.results.pricing import profit_terms
from gspso.results.violations import Breach, Kind, Violation, above, below, equal

VALIDATOR = Method(
    "the validator",
    CLASSIC | CHANGING_DATA | OPERATING_RULES | NONCONVEX | RAMPING | TRADING | RIVERS | {STANDING_LOSS},
)


def _minimum_times(case: Case, name: str, on: Array, is_out: NDArray[np.bool_]) -> Iterator[Breach]:
    unit = case.thermal[name]
    for step, starts, held_h in switches(case, unit, on):
        if starts and not has_lasted(case, held_h, unit.min_down_h):
            yield Breach(name, step, "hours off below min_down_h", held_h, unit.min_down_h)
        if not starts and not has_lasted(case, held_h, unit.min_up_h) and not is_out[step]:
            yield Breach(name, step, "hours on below min_up_h", held_h, unit.min_up_h)


def _ramps(case: Case, name: str, on: Array, mw: Array, reserve: Array, is_out: NDArray[np.bool_]) -> Iterator[Breach]:
    unit = case.thermal[name]
    was_on = unit.initial_h > 0
    above_min = mw - unit.min_mw * on
    first = 0.0 if unit.initial_mw is None or not was_on else unit.initial_mw - unit.min_mw
    before = np.concatenate([[first], above_min[:-1]])
    applies = 1.0 * ~is_out
    applies[0] *= not was_on or unit.initial_mw is not None
    if unit.ramp_up_mw is not None:
        rise = (above_min + reserve - before) * applies
        yield from above(name, "rise with reserve above ramp_up_mw", rise, unit.ramp_up_mw * case.step_h)
    if unit.ramp_down_mw is not None:
        fall = (before - above_min) * applies
        most_mw = np.maximum(unit.ramp_down_mw * case.step_h, unit.forced_fall_mw)
        yield from above(name, "fall above ramp_down_mw", fall, most_mw)
    for step, starts, _ in switches(case, unit, on):
        if starts:
            key, limit, at, held = "start_max_mw", unit.start_max_mw, step, mw[step] + reserve[step]
        else:
            held = mw[step - 1] + reserve[step - 1] if step else unit.initial_mw or 0.0
            key, limit, at = "stop_max_mw", None if is_out[step] else unit.stop_max_mw, max(step - 1, 0)
        if limit is not None and held > limit + TOLERANCE:
            yield Breach(name, at, f"output and reserve above {key}", held, limit)


def _is_out(case: Case, unit: Unit) -> NDArray[np.bool_]:
    if unit.available_mw is None:
        return np.zeros(case.steps, dtype=bool)
    return np.broadcast_to((unit.available_mw == 0) | (unit.available_mw < unit.min_mw), case.steps)


def _commitment(case: Case, schedule: Schedule) -> Iterator[Breach]:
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


def _outputs(case: Case, schedule: Schedule) -> Iterator[Breach]:
    names, on, mw, reserve = list(case.thermal), schedule.on, schedule.thermal_mw, schedule.reserve_mw
    least, most = (case.units(key)[:, None] for key in ("min_mw", "max_mw"))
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
            for step in np.flatnonzero((on[row] > 0.5) & (np.minimum(mw[row] - low, high - mw[row]) > TOLERANCE)):
                nearest = low if mw[row, step] - low < high - mw[row, step] else high
                yield Breach(name, int(step), f"output in the zone from {low:g} to {high:g}", mw[row, step], nearest)
        if unit.reserve_max_mw is not None:
            yield from above(name, "reserve above reserve_max_mw", reserve[row], unit.reserve_max_mw)
        if (unit.ramp_up_mw, unit.ramp_down_mw, unit.start_max_mw, unit.stop_max_mw) != (None,) * 4:
            yield from _ramps(case, name, on[row], mw[row], upward[row], _is_out(case, unit))


def _system(case: Case, schedule: Schedule) -> Iterator[Breach]:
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


def violations(case: Case, schedule: Schedule) -> list[Violation]:
    """Every broken rule, by step. The schedule is feasible when there is none."""
    VALIDATOR.refuse(case, "no schedule can be judged")
    checks = {
        _commitment: Kind.COMMITMENT,
        _outputs: Kind.DISPATCH,
        plants.storage: Kind.STORAGE,
        _system: Kind.DISPATCH,
    }
    checks |= dict.fromkeys((trading.offers, trading.reserve_markets, trading.limits), Kind.DISPATCH)
    found = [Violation.at(case, *breach, kind) for check, kind in checks.items() for breach in check(case, schedule)]
    return sorted(found, key=lambda violation: violation.hour)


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
