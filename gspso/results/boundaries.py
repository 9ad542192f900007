"""The boundary between two windows: the state in which a schedule leaves its assets, and a case that begins in it."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gspso.case.limits import Beyond
from gspso.case.parts import part_of, schedule_part, steps_of
from gspso.case.plan import HeldPlan, offered_mw
from gspso.case.reserve_markets import ReserveMarket
from gspso.case.rivers import Rivers
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.storage import Plant
from gspso.case.thermal import LONG_H, Unit
from gspso.results.derived import TOLERANCE, arrivals_mw, levels_mwh, limit_uses, offered_by_asset

# Less than this is a solver's rounding.
ROUNDING_MW = TOLERANCE / 10
# An empty reservoir's level is a sum that misses 0 by less.
NOISE_MWH = 1e-7


class UnitState(NamedTuple):
    age_h: float
    """Hours on, or minus the hours off."""
    output_mw: float | None
    reserve_mw: float = 0.0
    """With its upward offers."""


class PlantState(NamedTuple):
    upper_mwh: float
    lower_mwh: float | None
    net_mw: float
    on_its_way: Mapping[str, Any] = {}
    """The keys that state what has left for the reservoir below."""


class State(NamedTuple):
    """All that ties a step to the one before it, by the asset's name."""

    units: Mapping[str, UnitState]
    plants: Mapping[str, PlantState]
    sold_mw: Mapping[str, float] = {}
    """By reserve market: the total offer of the block under way."""
    used: Mapping[str, float] = {}
    """By limit: its sum so far in the span under way."""


def _stated_way(plant: Plant) -> dict[str, Any]:
    return {"release_before_mw": plant.release_before_mw, "arriving_mw": plant.arriving_mw} if plant.downstream else {}


def _left_way(case: Case, schedule: Schedule, rivers: Rivers, name: str) -> dict[str, Any]:
    if not case.storage[name].downstream:
        return {}
    flows_mw = np.trim_zeros(arrivals_mw(case, schedule, rivers, name)[schedule.on.shape[-1] :].clip(0), "b")
    pairs = (((step + 1) * case.step_h, mw) for step, mw in enumerate(flows_mw.tolist()))
    return {"release_before_mw": 0.0, "arriving_mw": tuple(pairs)}


def first_state(case: Case) -> State:
    return State(
        {name: UnitState(unit.initial_h, unit.initial_mw) for name, unit in case.thermal.items()},
        {
            name: PlantState(plant.upper_initial_mwh, plant.lower_initial_mwh, plant.initial_mw, _stated_way(plant))
            for name, plant in case.storage.items()
        },
        {name: market.initial_mw for name, market in case.reserve_markets.items() if market.initial_mw is not None},
    )


def _age_h(case: Case, unit: Unit, on: Array) -> float:
    is_on = bool(on[-1] > 0.5)
    other = np.flatnonzero((on > 0.5) != is_on)
    steps = len(on) - 1 - int(other[-1]) if other.size else len(on)
    before_h = abs(unit.initial_h) if not other.size and is_on == (unit.initial_h > 0) else 0
    return min(steps / case.steps_per_hour + before_h, LONG_H) * (1 if is_on else -1)


def _sold_mw(case: Case, schedule: Schedule, plan: HeldPlan | None) -> dict[str, float]:
    totals_mw = offered_mw(case, schedule) if plan is None or plan.offers_mw is None else plan.offers_mw
    last, sold_mw = schedule.on.shape[-1] - 1, {}
    for (name, market), own in zip(case.reserve_markets.items(), totals_mw, strict=True):
        blocks = market.blocks(case)
        sold_mw[name] = float(
            max(own[blocks.searchsorted(blocks[last]) : last + 1].max(), market.range_mw(case)[0][last])
        )
    return sold_mw


def _used(case: Case, schedule: Schedule) -> dict[str, float]:
    used = {}
    for name, use in limit_uses(case, schedule).items():
        spans, before = case.limits[name].spans(case)[: len(use)], case.limits[name].before
        used[name] = float(use[spans == spans[-1]].sum()) + (before.least if before and not spans[-1] else 0)
    return used


def state_after(case: Case, schedule: Schedule, plan: HeldPlan | None = None) -> State:
    """The `schedule` is of the case's first steps, or of all. It may deliver less than its `plan` has offered."""
    units, plants, offered = {}, {}, offered_by_asset(case, schedule)
    for row, (name, unit) in enumerate(case.thermal.items()):
        age_h = _age_h(case, unit, schedule.on[row])
        output_mw = float(schedule.thermal_mw[row, -1]) if age_h > 0 else None
        units[name] = UnitState(age_h, output_mw, float(schedule.reserve_mw[row, -1] + offered[name].up_mw[-1]))
    rivers = case.rivers()
    for row, name in enumerate(case.storage):
        upper, lower = levels_mwh(case, schedule, row, rivers)
        net_mw = float(schedule.generate_mw[row, -1] - schedule.pump_mw[row, -1])
        lower_mwh = None if lower is None else float(lower[-1])
        plants[name] = PlantState(
            float(upper[-1] * (abs(upper[-1]) > NOISE_MWH)) + 0.0,
            lower_mwh,
            net_mw,
            _left_way(case, schedule, rivers, name),
        )
    return State(units, plants, _sold_mw(case, schedule, plan), _used(case, schedule))


def _rounded_into(value: float, low: float, high: float) -> float:
    """What lies outside by no more than the validator allows is put on the limit."""
    inside = min(max(value, low), high)
    return inside if abs(inside - value) <= TOLERANCE else value


def _unit_in(case: Case, unit: Unit, state: UnitState) -> Unit:
    changes: dict[str, Any] = {"initial_h": state.age_h, "initial_mw": state.output_mw}
    if state.output_mw is not None and state.age_h > 0:
        stop_mw = unit.limit("stop_max_mw")
        may_stop = state.output_mw + state.reserve_mw <= stop_mw + ROUNDING_MW
        most_mw = min(unit.max_mw, stop_mw) if may_stop else unit.max_mw
        changes["initial_mw"] = _rounded_into(state.output_mw, unit.floor_mw(case.reserve.counts_toward_min), most_mw)
        # Reserve counts against stop_max_mw too, and initial_mw cannot say that.
        if not may_stop and state.output_mw <= stop_mw + ROUNDING_MW:
            changes["must_run"] = np.maximum(np.arange(case.steps) == 0, unit.must_run, dtype=float)
    return unit.model_copy(update=changes)


def _plant_in(plant: Plant, state: PlantState) -> Plant:
    upper_mwh = _rounded_into(state.upper_mwh, *plant.first_limits_mwh())
    changes = {"upper_initial_mwh": upper_mwh} | ({"initial_mw": state.net_mw} if plant.has_minimums else {})
    if plant.lower_initial_mwh is not None:
        lower_mwh = plant.water_mwh - upper_mwh if state.lower_mwh is None else state.lower_mwh
        most_mwh = np.inf if plant.lower_max_mwh is None else plant.lower_max_mwh
        changes["lower_initial_mwh"] = _rounded_into(lower_mwh, plant.lower_min_mwh or 0.0, most_mwh)
    return plant.model_copy(update=changes | (dict(state.on_its_way) if plant.downstream else {}))


def _market_in(case: Case, market: ReserveMarket, sold_mw: float | None) -> ReserveMarket:
    """Return the market with the total of the block under way, which must be delivered unless it has a price."""
    if sold_mw is None or market.is_sold(case)[0] or not market.is_under_way(case):
        return market
    return market.model_copy(update={"initial_mw": sold_mw, "undelivered_price": None})


def beginning_in(case: Case, state: State) -> Case:
    """A plant that states no last level is to end where it now begins."""
    return case.model_copy(
        update={
            "thermal": {name: _unit_in(case, unit, state.units[name]) for name, unit in case.thermal.items()},
            "storage": {name: _plant_in(plant, state.plants[name]) for name, plant in case.storage.items()},
            "reserve_markets": {
                name: _market_in(case, market, state.sold_mw.get(name)) for name, market in case.reserve_markets.items()
            },
            "limits": case.limits
            | {
                name: limit.between(before=Beyond(used, used))
                for name, limit in case.limits.items()
                if (used := state.used.get(name)) is not None
            },
        }
    )


def ending_at(case: Case, levels: Sequence[float | None]) -> Case:
    """With each plant's last level. None leaves it free, at its water_value or else for nothing."""
    plants = {}
    for (name, plant), level in zip(case.storage.items(), levels, strict=True):
        worth = {"water_value": plant.water_value or 0.0} if level is None else {}
        plants[name] = plant if plant.reservoir else plant.model_copy(update={"upper_final_mwh": level, **worth})
    return case.model_copy(update={"storage": plants})


def leaving(case: Case, rests: Mapping[str, Beyond]) -> Case:
    """A part of a horizon, with what the hours after it add to these limits' last spans."""
    limits = {name: limit.between(after=rests.get(name)) for name, limit in case.limits.items()}
    return case.model_copy(update={"limits": limits})


def final_levels(case: Case) -> list[float | None]:
    """As `ending_at` takes them."""
    return [None if plant.has_free_end else plant.final_mwh for plant in case.storage.values()]


def with_free_end(case: Case) -> Case:
    return ending_at(case, [None] * len(case.storage))


def first_hours(case: Case, hours: float) -> Case:
    """What a schedule that is not yet complete must keep."""
    return case if hours == case.hours else with_free_end(part_of(case, 0, hours))


def piece_of(case: Case, first_h: float, end_h: float, state: State, own: Schedule) -> Case:
    """These hours from `state`, with the water left where their `own` schedule leaves it."""
    part = beginning_in(part_of(case, first_h, end_h), state)
    levels = [plant.upper_mwh for plant in state_after(part, own).plants.values()]
    return ending_at(part, final_levels(case) if end_h == case.hours else levels)


def pieces(case: Case, schedule: Schedule, edges_h: Sequence[float]) -> Iterator[tuple[Case, Schedule]]:
    """The schedule cut at `edges_h`, which begin with 0. Each piece's case begins and ends as the schedule does there.

    Their profits sum to the whole's.
    """
    state, uses = first_state(case), limit_uses(case, schedule)
    for first_h, end_h in pairwise(edges_h):
        steps, rests = steps_of(case, first_h, end_h), {}
        for name, use in uses.items():
            spans = case.limits[name].spans(case)
            rest = float(use[steps.stop :][spans[steps.stop :] == spans[steps.stop - 1]].sum())
            rests[name] = Beyond(rest, rest)
        own = schedule_part(schedule, steps)
        yield (piece := leaving(piece_of(case, first_h, end_h, state, own), rests)), own
        state = state_after(piece, own)
