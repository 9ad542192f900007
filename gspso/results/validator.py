"""Checks and prices a schedule in NumPy float64.

It reads only the keys that the user wrote and shares no arithmetic with the solvers, so that a
fault in one of them cannot hide here too.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.storage import Plant
from gspso.case.thermal import Unit

TOLERANCE = 1e-3


@dataclass(frozen=True)
class Violation:
    asset: str
    hour: int
    rule: str
    value: float
    limit: float

    def __str__(self) -> str:
        return f"{self.asset}, hour {self.hour}: {self.rule}: {self.value:.4f}, limit {self.limit:.4f}"


def _above(
    assets: str | list[str], rule: str, value: Array, limit: Array | float, sign: int = 1
) -> Iterator[Violation]:
    """For one asset's [hour], or for several as [asset, hour]."""
    # Written as a negation, so that NaN breaks every rule.
    broken = ~(sign * (value - limit) <= TOLERANCE)
    if broken.any():
        names = [assets] if isinstance(assets, str) else assets
        value, limit = np.broadcast_arrays(np.atleast_2d(value), limit)
        for row, hour in np.argwhere(np.atleast_2d(broken)):
            yield Violation(names[row], int(hour) + 1, rule, float(value[row, hour]), float(limit[row, hour]))


def _below(asset: str | list[str], rule: str, value: Array, limit: Array | float) -> Iterator[Violation]:
    return _above(asset, rule, value, limit, sign=-1)


def _equal(asset: str | list[str], rule: str, value: Array, limit: Array | float) -> Iterator[Violation]:
    yield from _above(asset, rule, value, limit)
    yield from (v for v in _below(asset, rule, value, limit) if not np.isnan(v.value))


def _switches(unit: Unit, on: Array) -> Iterator[tuple[int, bool, int]]:
    """Each change of state: the hour's index, whether it is a start, and how long the old state held."""
    since = -abs(unit.initial_h)
    states = np.concatenate([[unit.initial_h > 0], on > 0.5])
    for hour in np.flatnonzero(states[1:] != states[:-1]).tolist():
        yield hour, bool(states[hour + 1]), hour - since
        since = hour


def _minimum_times(name: str, unit: Unit, on: Array) -> Iterator[Violation]:
    for hour, starts, held in _switches(unit, on):
        if starts and held < unit.min_down_h:
            yield Violation(name, hour + 1, "hours off below min_down_h", held, unit.min_down_h)
        if not starts and held < unit.min_up_h:
            yield Violation(name, hour + 1, "hours on below min_up_h", held, unit.min_up_h)


def _ramps(name: str, unit: Unit, on: Array, mw: Array, reserve: Array) -> Iterator[Violation]:
    was_on = unit.initial_h > 0
    above_min = mw - unit.min_mw * on
    first = 0.0 if unit.initial_mw is None or not was_on else unit.initial_mw - unit.min_mw
    before = np.concatenate([[first], above_min[:-1]])
    applies = np.ones(len(on))
    applies[0] = not was_on or unit.initial_mw is not None
    if unit.ramp_up_mw is not None:
        rise = (above_min + reserve - before) * applies
        yield from _above(name, "rise with reserve above ramp_up_mw", rise, unit.ramp_up_mw)
    if unit.ramp_down_mw is not None:
        yield from _above(name, "fall above ramp_down_mw", (before - above_min) * applies, unit.ramp_down_mw)
    for hour, starts, _ in _switches(unit, on):
        if starts:
            key, limit, at, held = "start_max_mw", unit.start_max_mw, hour, mw[hour] + reserve[hour]
        else:
            held = mw[hour - 1] + reserve[hour - 1] if hour else unit.initial_mw or 0.0
            key, limit, at = "stop_max_mw", unit.stop_max_mw, max(hour - 1, 0)
        if limit is not None and held > limit + TOLERANCE:
            yield Violation(name, at + 1, f"output and reserve above {key}", held, limit)


def _thermal(case: Case, schedule: Schedule) -> Iterator[Violation]:
    names, on, mw, reserve = list(case.thermal), schedule.on, schedule.thermal_mw, schedule.reserve_mw
    least, most, must_run = (case.units(key)[:, None] for key in ("min_mw", "max_mw", "must_run"))
    yield from _equal(names, "on is not 0 or 1", on, (on > 0.5).astype(float))
    yield from _below(names, "off despite must_run", on * must_run, must_run)
    yield from _below(names, "output below min_mw", mw + reserve * case.reserve.counts_toward_min, least * on)
    yield from _below(names, "negative output", mw, 0.0)
    yield from _below(names, "negative reserve", reserve, 0.0)
    yield from _above(names, "output and reserve above max_mw (0 when off)", mw + reserve, most * on)
    for row, (name, unit) in enumerate(case.thermal.items()):
        if unit.min_up_h > 1 or unit.min_down_h > 1:
            yield from _minimum_times(name, unit, on[row])
        if (unit.ramp_up_mw, unit.ramp_down_mw, unit.start_max_mw, unit.stop_max_mw) != (None,) * 4:
            yield from _ramps(name, unit, on[row], mw[row], reserve[row])


def levels_mwh(plant: Plant, generate_mw: Array, pump_mw: Array) -> tuple[Array, Array | None]:
    """Upper and lower level at each hour's end, eqs. (12) and (13); no lower one unless it is stated."""
    gained = np.cumsum(plant.efficiency * pump_mw - generate_mw)
    lower = None if plant.lower_initial_mwh is None else plant.lower_initial_mwh - gained
    return plant.upper_initial_mwh + gained, lower


def _storage(case: Case, schedule: Schedule) -> Iterator[Violation]:
    rows = zip(case.storage.items(), schedule.generate_mw, schedule.pump_mw, strict=True)
    for (name, plant), generate, pump in rows:
        upper, lower = levels_mwh(plant, generate, pump)
        yield from _below(name, "negative generation or pumping", np.minimum(generate, pump), 0.0)
        yield from _above(name, "generation above generate_max_mw", generate, plant.generate_max_mw)
        yield from _above(name, "pumping above pump_max_mw", pump, plant.pump_max_mw)
        yield from _above(name, "pumps and generates at once", np.minimum(generate, pump), 0.0)
        yield from _below(name, "level below upper_min_mwh", upper, plant.upper_min_mwh)
        yield from _above(name, "level above upper_max_mwh", upper, plant.upper_max_mwh)
        if lower is not None:
            yield from _below(name, "level below lower_min_mwh", lower, plant.lower_min_mwh or 0.0)
        if lower is not None and plant.lower_max_mwh is not None:
            yield from _above(name, "level above lower_max_mwh", lower, plant.lower_max_mwh)
        final = plant.upper_initial_mwh if plant.upper_final_mwh is None else plant.upper_final_mwh
        if not abs(upper[-1] - final) <= TOLERANCE:
            yield Violation(name, case.hours, "level does not end at upper_final_mwh", upper[-1], final)


def _system(case: Case, schedule: Schedule) -> Iterator[Violation]:
    for (name, farm), used in zip(case.wind.items(), schedule.wind_mw, strict=True):
        yield from _below(name, "wind below min_mw", used, farm.min_mw)
        yield from _above(name, "wind above available_mw", used, farm.available_mw)
    sale, wind, rule = schedule.net_sale_mw, schedule.wind_mw.sum(0), case.reserve
    supply = schedule.thermal_mw.sum(0) + wind + (schedule.generate_mw - schedule.pump_mw).sum(0)
    required = rule.load_share * case.load_mw + rule.wind_share * wind + rule.fixed_mw
    yield from _equal("system", "balance: supply is not load plus net sale", supply, case.load_mw + sale)
    yield from _below("system", "reserve below the requirement", schedule.reserve_mw.sum(0), required)
    yield from _above("market", "net sale above sell_max_mw", sale, case.market.sell_max_mw)
    yield from _above("market", "purchase above buy_max_mw", -sale, case.market.buy_max_mw)


def violations(case: Case, schedule: Schedule) -> list[Violation]:
    """Every broken rule, by hour. The schedule is feasible when there is none."""
    found = [*_thermal(case, schedule), *_storage(case, schedule), *_system(case, schedule)]
    return sorted(found, key=lambda violation: violation.hour)


def profit_terms(case: Case, schedule: Schedule) -> dict[str, float]:
    """The terms of eqs. (4) to (7), costs negative, so that their sum is the profit."""
    fuel = starts = upkeep = 0.0
    rows = zip(case.thermal.values(), schedule.on, schedule.thermal_mw, schedule.reserve_mw, strict=True)
    for unit, on, mw, reserve in rows:
        if unit.cost_curve is None:
            fuel += on @ (unit.no_load_cost + unit.linear_cost * mw + unit.quadratic_cost * mw * mw)
        else:
            fuel += on @ np.interp(mw, [p.mw for p in unit.cost_curve], [p.cost for p in unit.cost_curve])
        upkeep += unit.om_cost * (mw + reserve).sum()
        for _, started, off_h in _switches(unit, on) if any(entry.cost for entry in unit.start_cost) else ():
            reached = [entry.cost for entry in unit.start_cost if entry.after_h <= off_h]
            starts += started * (reached or [unit.start_cost[0].cost])[-1]
    paid_reserve = schedule.reserve_mw.sum(0) - case.reserve.wind_share * schedule.wind_mw.sum(0)
    farms = zip(case.wind.values(), schedule.wind_mw, strict=True)
    terms = {
        "energy_revenue": case.energy_price @ (case.load_mw + schedule.net_sale_mw),
        "reserve_revenue": case.reserve_price @ paid_reserve,
        "fuel_cost": -fuel,
        "start_cost": -starts,
        "thermal_om_cost": -upkeep,
        "wind_om_cost": -sum(farm.om_cost * used.sum() for farm, used in farms),
    }
    return {name: float(value) + 0.0 for name, value in terms.items()}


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
