"""What follows from a schedule's decisions: starts, levels, losses, and the sums of offers and of limits.

Part of the validator.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from gspso.case.columns import LOST, STARTS
from gspso.case.horizon import STEP_ROUNDING
from gspso.case.limits import STEP
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.thermal import Unit

TOLERANCE = 1e-3


def switches(case: Case, unit: Unit, on: Array) -> Iterator[tuple[int, bool, float]]:
    """Each change of state: the step's index, whether it is a start, and for how many hours the old state held."""
    since_h = -abs(unit.initial_h)
    states = np.concatenate([[unit.initial_h > 0], on > 0.5])
    for step in np.flatnonzero(states[1:] != states[:-1]).tolist():
        yield step, bool(states[step + 1]), step * case.step_h - since_h
        since_h = step * case.step_h


def has_lasted(case: Case, held_h: float, duration_h: float) -> bool:
    return held_h >= duration_h - STEP_ROUNDING * case.step_h


def levels_mwh(case: Case, schedule: Schedule, row: int) -> tuple[Array, Array | None]:
    """A plant's upper and lower level at each step's end, eqs. (12) and (13); no lower one unless it is stated."""
    plant = list(case.storage.values())[row]
    moved_mw = plant.efficiency * schedule.pump_mw[row] - schedule.generate_mw[row] / plant.generate_efficiency
    inflow_mw = np.broadcast_to(plant.inflow_mw, case.steps)[: len(moved_mw)]
    stored_mw = moved_mw + (inflow_mw - schedule.spill_mw[row])
    if plant.loss_per_h:
        kept = (1 - plant.loss_per_h) ** case.step_h
        levels = accumulate(
            stored_mw * case.step_h, lambda last, more: kept * last + more, initial=plant.upper_initial_mwh
        )
        return np.array(list(levels)[1:]), None
    gained = np.cumsum(stored_mw) * case.step_h
    lower = None if plant.lower_initial_mwh is None else plant.lower_initial_mwh - gained
    return plant.upper_initial_mwh + gained, lower


def losses_mw(case: Case, schedule: Schedule) -> Array:
    """[step]."""
    losses, mw = case.losses, schedule.thermal_mw
    lost_mw = np.full(mw.shape[-1], losses.constant_mw)
    if losses.linear:
        lost_mw += np.array(losses.linear) @ mw
    if losses.quadratic:
        lost_mw += np.einsum("is,ij,js->s", mw, np.array(losses.quadratic), mw)
    return lost_mw


def delivered_mw(case: Case, schedule: Schedule) -> Array:
    """[step]: what is left for the load and the market."""
    storage_mw = (schedule.generate_mw - schedule.pump_mw).sum(0)
    return schedule.thermal_mw.sum(0) + schedule.wind_mw.sum(0) + storage_mw - losses_mw(case, schedule)


class Offered(NamedTuple):
    """One asset's offers, summed: each [step]."""

    up_mw: Array
    down_mw: Array
    up_mwh: Array
    """Each times its market's sustain_h, as is the next."""
    down_mwh: Array


def offered_by_asset(case: Case, schedule: Schedule) -> defaultdict[str, Offered]:
    """All 0 for an asset that has none."""
    sums = defaultdict[str, Offered](lambda: Offered(*np.zeros((4, schedule.on.shape[-1]))))
    for offer, mw in zip(case.offers, schedule.offer_mw, strict=True):
        market = case.reserve_markets[offer.market]
        up_mw, down_mw = mw * (market.direction != "down"), mw * (market.direction != "up")
        more = (up_mw, down_mw, up_mw * market.sustain_h, down_mw * market.sustain_h)
        sums[offer.asset] = Offered(*np.add(sums[offer.asset], more))
    return sums


def starts(case: Case, schedule: Schedule) -> Array:
    """[unit, step], 0 or 1."""
    is_on = np.column_stack([case.units("initial_h") > 0, schedule.on > 0.5])
    return (is_on[:, 1:] & ~is_on[:, :-1]).astype(float)


def limit_uses(case: Case, schedule: Schedule) -> dict[str, Array]:
    """[step]: what each step adds to each limit's sum."""
    if not case.limits:
        return {}
    values, uses = vars(schedule) | {STARTS: starts(case, schedule), LOST: losses_mw(case, schedule)}, {}
    for name, weights in case.weighed().items():
        step_h = 1 if case.limits[name].per == STEP else case.step_h
        uses[name] = np.sum(
            [
                weight * np.atleast_2d(values[column.field])[column.row] * (1 if column.field == STARTS else step_h)
                for column, weight in weights.items()
            ],
            axis=0,
        )
    return uses
