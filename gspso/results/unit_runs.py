"""Each run of a unit, from a start to a stop: what it earns, and why the unit is on in hours that lose money.

Energy is valued at energy_price, as in the accounts. A reason is a rule that would break, or a cost that would arise,
if the unit were off for a stretch of such hours while all else stayed as it is.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gspso.case.columns import STARTS
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.results.derived import TOLERANCE, has_lasted, limit_uses, offered_by_asset, switches
from gspso.results.pricing import running_costs, switching_costs

NO_RULE = "none: it pays with the other assets, or lies within the gap"
DECIMALS = 6


class _Stretch(NamedTuple):
    """Steps in a row that lose money, within a run. Each pair is a first step, and the one after the last."""

    steps: tuple[int, int]
    run: tuple[int, int]
    loss: float


def _spans(is_so: np.ndarray) -> list[tuple[int, int]]:
    """Return the first step and the one after the last, of each unbroken row of steps in which something is so."""
    edges = np.flatnonzero(np.diff(is_so, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


class _Reasons:
    """Explains the losing stretches of one schedule's units."""

    def __init__(self, case: Case, schedule: Schedule) -> None:
        self.case, self.schedule, self.offered = case, schedule, offered_by_asset(case, schedule)
        caps_mw = [np.broadcast_to(unit.cap_mw, case.steps) for unit in case.thermal.values()]
        self.spare_mw = np.array(caps_mw) * schedule.on - schedule.thermal_mw
        self.required_mw = case.base_reserve_mw + case.reserve.wind_share * schedule.wind_mw.sum(0)
        # What the rest of the system could give beyond its schedule, with the same units on and the same flows.
        self.slack_mw = self.spare_mw.sum(0) + schedule.net_sale_mw + case.market.buy_max_mw
        self.slack_mw += (case.farms("available_mw") - schedule.wind_mw).sum(0)
        self.binding = {
            name: case.limits[name].is_met(case, use, TOLERANCE)[case.limits[name].spans(case)]
            for name, use in limit_uses(case, schedule).items()
        }
        self.weighed = case.weighed()

    def _timing(self, name: str, row: int, own: _Stretch) -> Iterator[str]:
        case, unit, mw = self.case, self.case.thermal[name], self.schedule.thermal_mw[row]
        (first, end), (start, stop) = own.steps, own.run
        was_on = not start and unit.initial_h > 0
        has_before, has_after = first > start or was_on, end < stop
        before_h, pause_h, after_h = np.array([first - start, end - first, stop - end]) * case.step_h
        is_short = has_before and not has_lasted(case, before_h + was_on * unit.initial_h, unit.min_up_h)
        is_short |= has_after and stop < case.steps and not has_lasted(case, after_h, unit.min_up_h)
        if is_short or (has_before and has_after and not has_lasted(case, pause_h, unit.min_down_h)):
            yield "a minimum time"
        stop_mw = min(unit.limit("stop_max_mw"), unit.min_mw + unit.limit("ramp_down_mw") * case.step_h)
        start_mw = min(unit.limit("start_max_mw"), unit.min_mw + unit.limit("ramp_up_mw") * case.step_h)
        last_mw = mw[first - 1] if first else unit.initial_mw or 0
        if (has_before and last_mw > stop_mw + TOLERANCE) or (has_after and mw[end] > start_mw + TOLERANCE):
            yield "a ramp"
        if has_before and has_after and own.loss <= unit.start_cost_after(pause_h) + unit.stop_cost:
            yield "a start that is saved"
        elif has_before and end == case.steps and own.loss <= unit.stop_cost:
            yield "a stop that is saved"

    def _duties(self, name: str, row: int, own: _Stretch) -> Iterator[str]:
        case, schedule, steps = self.case, self.schedule, slice(*own.steps)
        if np.broadcast_to(case.thermal[name].must_run, case.steps)[steps].any():
            yield "must_run"
        slack_mw = (self.slack_mw - self.spare_mw[row] - schedule.thermal_mw[row])[steps]
        needed_mw = (self.required_mw - schedule.storage_reserve_mw.sum(0))[steps]
        room_mw = np.minimum(slack_mw, (self.spare_mw.sum(0) - self.spare_mw[row])[steps])
        offered = self.offered[name]
        if (slack_mw < -TOLERANCE).any():
            yield "the load"
        elif (needed_mw > room_mw + TOLERANCE).any() or (offered.up_mw + offered.down_mw)[steps].max() > TOLERANCE:
            yield "reserve"
        if case.market.sold_mw is not None:
            short_mw = (case.market.sold_mw - schedule.net_sale_mw + schedule.thermal_mw[row]).clip(0)
            price = case.intraday_price + case.market.imbalance.short - case.energy_price
            if (short_mw * price)[steps].sum() > 0:
                yield "the sale that stands"
        for limit, is_met in self.binding.items():
            # A pause takes output and hours from the limit's sum, and adds a start.
            pulls = [
                -w if column.field == STARTS else w for column, w in self.weighed[limit].items() if column.asset == name
            ]
            sides = (case.limits[limit].min if pull > 0 else case.limits[limit].max for pull in pulls)
            if is_met[steps].any() and any(side is not None for side in sides):
                yield f"the limit {limit}"

    def of(self, name: str, row: int, own: _Stretch) -> list[str]:
        return [*self._duties(name, row, own), *self._timing(name, row, own)] or [NO_RULE]


def run_records(case: Case, schedule: Schedule) -> list[dict[str, Any]]:
    """Return the rows of unit_runs.csv. A unit's margins, less a stop at the very beginning, add up to its profit."""
    if not (case.thermal and case.has_prices):
        return []
    reasons, times, records = _Reasons(case, schedule), case.times(), []
    incomes = case.energy_price * schedule.thermal_mw + case.reserve_price * schedule.reserve_mw
    for offer, mw in zip(case.offers, schedule.offer_mw, strict=True):
        if offer.asset in case.thermal:
            incomes[list(case.thermal).index(offer.asset)] += case.reserve_markets[offer.market].price * mw
    for row, (name, unit) in enumerate(case.thermal.items()):
        on, mw = schedule.on[row], schedule.thermal_mw[row]
        margins = (
            incomes[row] - sum(running_costs(case, unit, on, mw, schedule.reserve_mw[row]).values())
        ) * case.step_h
        starts, stops = (np.append(own, 0) for own in switching_costs(case, unit, switches(case, unit, on)))
        for start, stop in _spans(on > 0.5):
            is_losing, why = margins[start:stop] < -(10.0**-DECIMALS), list[str]()
            for first, end in _spans(is_losing):
                loss = -margins[start + first : start + end].sum()
                why += reasons.of(name, row, _Stretch((start + first, start + end), (start, stop), loss))
            figures = {
                "hours": (stop - start) * case.step_h,
                "energy_mwh": mw[start:stop].sum() * case.step_h,
                "start_cost": starts[start] + stops[stop],
                "margin": margins[start:stop].sum() - starts[start] - stops[stop],
                "losing_hours": is_losing.sum() * case.step_h,
                "loss": -margins[start:stop] @ is_losing,
            }
            place = {"unit": name, "first_hour": case.hour_at(start), "time": times and times[start]}
            figures = {key: round(float(own), DECIMALS) + 0.0 for key, own in figures.items()}
            records.append(place | figures | {"why_on": "; ".join(dict.fromkeys(why))})
    return records
