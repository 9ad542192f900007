"""What follows from a schedule's decisions: starts, levels, losses, and the sums of offers and of limits.

Part of the validator. What the swarms' cases need of it also takes a stack of schedules.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.columns import CALLED_DOWN, CALLED_UP, LOST, STARTS
from gspso.case.horizon import STEP_ROUNDING
from gspso.case.limits import STEP, Limit
from gspso.case.reserve_markets import Offer
from gspso.case.rivers import Rivers
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.storage import Plant
from gspso.case.thermal import Unit

TOLERANCE = 1e-3
# What a solver's own rounding leaves, and is not charged for.
ROUNDING = 1e-6


class Switches(NamedTuple):
    """A unit's changes of state: each [..., step]."""

    starts: NDArray[np.bool_]
    stops: NDArray[np.bool_]
    held_h: Array
    """This counts the hours for which the unit has been on, or off, without a break when each step begins."""


def shifted(values: NDArray[Any], first: Any) -> NDArray[Any]:
    """Return the value before each step, which is `first` at the beginning."""
    return np.insert(values[..., :-1], 0, first, axis=-1)


def switches(case: Case, unit: Unit, on: Array) -> Switches:
    is_on, now_h = on > 0.5, np.arange(on.shape[-1]) * case.step_h
    was_on, first_h = shifted(is_on, unit.initial_h > 0), -abs(unit.initial_h)
    since_h = np.maximum.accumulate(np.where(is_on != was_on, now_h, first_h), axis=-1)
    return Switches(is_on & ~was_on, was_on & ~is_on, now_h - shifted(since_h, first_h))


def has_lasted(case: Case, held_h: Array, duration_h: float) -> NDArray[np.bool_]:
    return held_h >= duration_h - STEP_ROUNDING * case.step_h


def calls(case: Case, schedule: Schedule) -> Iterator[tuple[Offer, Array, Array]]:
    """Yield each offer of a plant that is called, with the MW that are called upward and downward."""
    for offer, mw in zip(case.offers, schedule.offer_mw, strict=True):
        market = case.reserve_markets[offer.market]
        if offer.asset in case.storage and np.any(market.called_share):
            own_mw = mw * np.broadcast_to(market.called_share, case.steps)[: len(mw)]
            yield offer, own_mw * (market.direction != "down"), own_mw * (market.direction != "up")


def called_mw(case: Case, schedule: Schedule) -> Array:
    """Return what is called of each plant's offers: [upward and downward, plant, step]."""
    sums_mw = np.zeros((2, *schedule.generate_mw.shape))
    for offer, *sides in calls(case, schedule):
        sums_mw[:, list(case.storage).index(offer.asset)] += sides
    return sums_mw


def with_calls(case: Case, schedule: Schedule) -> tuple[Array, Array]:
    """Return the plants' generating and pumping, each with the energy that is called."""
    if not case.reserve_markets:
        return schedule.generate_mw, schedule.pump_mw
    up_mw, down_mw = called_mw(case, schedule)
    return schedule.generate_mw + up_mw, schedule.pump_mw + down_mw


def release_mw(case: Case, schedule: Schedule, rows: list[int]) -> Array:
    """[step]: what these machines draw from their reservoir."""
    plants, (given_mw, _) = list(case.storage.values()), with_calls(case, schedule)
    return np.sum([given_mw[row] / plants[row].generate_efficiency for row in rows], axis=0)


def lifted_mw(case: Case, schedule: Schedule, rows: list[int]) -> Array:
    """[step]: what these machines pump into their reservoir."""
    plants, (_, taken_mw) = list(case.storage.values()), with_calls(case, schedule)
    return np.sum([plants[row].efficiency * taken_mw[row] for row in rows], axis=0)


def arrivals_mw(case: Case, schedule: Schedule, rivers: Rivers, reservoir: str) -> Array:
    """What has left a reservoir, in the step in which it reaches the one below, and still in its own MW.

    The steps go on beyond the schedule's, until all has arrived.
    """
    plant, steps = case.storage[reservoir], schedule.generate_mw.shape[-1]
    assert plant.downstream is not None
    last_h = max(
        steps * case.step_h + max(plant.downstream.delays_h), *(until_h for until_h, _ in plant.arriving_mw), 0
    )
    edges_h = np.arange(math.ceil(last_h * case.steps_per_hour) + 1) * case.step_h
    arrived_mwh = plant.arrived_mwh(edges_h)
    flows_mw = release_mw(case, schedule, rivers.rows(reservoir)), schedule.spill_mw[rivers.row[reservoir]]
    for flow_mw, delay_h in zip(flows_mw, plant.downstream.delays_h, strict=True):
        left_mwh = np.append(0, flow_mw.cumsum()) * case.step_h
        arrived_mwh += np.interp(edges_h - delay_h, edges_h[: steps + 1], left_mwh)
    return np.diff(arrived_mwh) / case.step_h


def levels_mwh(case: Case, schedule: Schedule, row: int, rivers: Rivers | None = None) -> tuple[Array, Array | None]:
    """A plant's upper and lower level at each step's end, eqs. (12) and (13); no lower one unless it is stated.

    A further machine's own are 0. The case's `rivers` spare a loop over many plants making them anew.
    """
    (name, plant), rivers = list(case.storage.items())[row], rivers or case.rivers()
    if plant.reservoir is not None:
        return np.zeros(schedule.generate_mw.shape[-1]), None
    moved_mw = lifted_mw(case, schedule, rivers.rows(name)) - release_mw(case, schedule, rivers.rows(name))
    inflow_mw = np.broadcast_to(plant.inflow_mw, case.steps)[: moved_mw.shape[-1]]
    stored_mw = moved_mw + (inflow_mw - schedule.spill_mw[row])
    for upper in rivers.above[name]:
        arrived_mw = arrivals_mw(case, schedule, rivers, upper)[: moved_mw.shape[-1]]
        stored_mw += rivers.ratio(upper) * (arrived_mw - lifted_mw(case, schedule, rivers.rows(upper)))
    if plant.loss_per_h:
        kept = (1 - plant.loss_per_h) ** case.step_h
        levels = accumulate(
            stored_mw.T * case.step_h, lambda last, more: kept * last + more, initial=plant.upper_initial_mwh
        )
        return np.array(list(levels)[1:]).T, None
    gained = stored_mw.cumsum(-1) * case.step_h
    lower = None if plant.lower_initial_mwh is None else plant.lower_initial_mwh - gained
    return plant.upper_initial_mwh + gained, lower


def losses_mw(case: Case, schedule: Schedule) -> Array:
    """[step]."""
    losses, mw = case.losses, schedule.thermal_mw
    lost_mw = np.full(mw.shape[1:], losses.constant_mw)
    if losses.linear:
        lost_mw += np.tensordot(losses.linear, mw, 1)
    if losses.quadratic:
        lost_mw += (mw * np.tensordot(losses.quadratic, mw, 1)).sum(0)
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


def flow_starts(plant: Plant, schedule: Schedule, row: int) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Say in which steps it begins to generate, and to pump."""

    def begins(flow_mw: Array, initial_mw: float) -> NDArray[np.bool_]:
        return (flow_mw > TOLERANCE) & ~(shifted(flow_mw, initial_mw) > TOLERANCE)

    return begins(schedule.generate_mw[row], plant.initial_mw), begins(schedule.pump_mw[row], -plant.initial_mw)


def limit_uses(case: Case, schedule: Schedule) -> dict[str, Array]:
    """[step]: what each step adds to each limit's sum."""
    if not case.limits:
        return {}
    values, uses = vars(schedule) | {STARTS: starts(case, schedule), LOST: losses_mw(case, schedule)}, {}
    values |= zip((CALLED_UP, CALLED_DOWN), called_mw(case, schedule), strict=True)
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


def excess_of(case: Case, limit: Limit, use: Array) -> Array:
    """Return how far each span's sum of the `use` [step] lies beyond a limit. Rounding counts as 0."""
    (low, high), sums = limit.range(case), np.bincount(limit.spans(case), use)
    excess = (sums - high).clip(0) + (low - sums).clip(0)
    return np.where(excess > ROUNDING * limit.grain, excess, 0)
