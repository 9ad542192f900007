"""The rules of the plants' machines and reservoirs. Part of the validator."""

from collections.abc import Iterator, Mapping

import numpy as np

from gspso.case.reserve_markets import DOWN, UP
from gspso.case.rivers import Rivers
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.results.derived import TOLERANCE, Offered, levels_mwh, offered_by_asset, release_mw
from gspso.results.violations import Finding, above, below, where


def _machine(case: Case, schedule: Schedule, rivers: Rivers, name: str, offered: Offered) -> Iterator[Finding]:
    plant, row = case.storage[name], rivers.row[name]
    generate, pump, reserve = schedule.generate_mw[row], schedule.pump_mw[row], schedule.storage_reserve_mw[row]
    yield from below(name, "negative generation or pumping", np.minimum(generate, pump), 0.0)
    yield from above(name, "generation above generate_max_mw", generate, plant.generate_max_mw)
    yield from above(name, "pumping above pump_max_mw", pump, plant.pump_max_mw)
    for other in rivers.machines[rivers.reservoir_of(name)]:
        rule = "pumps and generates at once" if other == name else f"pumps while {other} generates"
        yield from above(name, rule, np.minimum(schedule.generate_mw[rivers.row[other]], pump), 0.0)
    least_mw = np.where(generate > TOLERANCE, plant.generate_min_mw, 0)
    yield from below(name, "generation below generate_min_mw", generate, least_mw)
    yield from below(name, "pumping below pump_min_mw", pump, np.where(pump > TOLERANCE, plant.pump_min_mw, 0))
    yield from below(name, "negative spill", schedule.spill_mw[row], 0.0)
    if not rivers.is_in_a_cascade(name):
        yield from above(name, "spill above inflow_mw", schedule.spill_mw[row], plant.inflow_mw)
    if reserve.any() or plant.offers:
        unused_mw = (plant.generate_max_mw - generate + pump).clip(0)
        yield from below(name, "negative reserve", reserve, 0.0)
        yield from above(name, "reserve above reserve_max_mw", reserve, plant.reserve_max_mw)
        rule = "reserve above the unused generate_max_mw and the pumping"
        yield from above(name, rule, reserve + offered.up_mw, unused_mw)
        rule = "downward offers above the unused pump_max_mw and the generation"
        yield from above(name, rule, offered.down_mw, (plant.pump_max_mw - pump + generate).clip(0))


def _followed_offers(case: Case, schedule: Schedule, rivers: Rivers, name: str) -> Iterator[Finding]:
    """Check that a plant could follow a call without crossing the gap below a minimum flow."""
    plant, row = case.storage[name], rivers.row[name]
    generate, pump = schedule.generate_mw[row], schedule.pump_mw[row]
    runs = [(generate > TOLERANCE) & (plant.generate_min_mw > 0), (pump > TOLERANCE) & (plant.pump_min_mw > 0)]
    top_mw = np.select(
        runs, [plant.generate_max_mw, -plant.pump_min_mw], plant.generate_max_mw * (not plant.generate_min_mw)
    )
    bottom_mw = np.select(
        runs, [plant.generate_min_mw, -plant.pump_max_mw], -plant.pump_max_mw * (not plant.pump_min_mw)
    )
    for side, room_mw in ((UP, top_mw - generate + pump), (DOWN, generate - pump - bottom_mw)):
        markets = {key for key, own in case.reserve_markets.items() if own.goes(side) and not own.from_standstill}
        is_counted = [offer.asset == name and offer.market in markets for offer in case.offers]
        rule = f"{side}ward offers beyond what it can follow without starting or stopping (see from_standstill)"
        yield from above(name, rule, schedule.offer_mw[is_counted].sum(0), room_mw.clip(0))


def _backing(
    case: Case, schedule: Schedule, rivers: Rivers, name: str, upper_mwh: Array, offered: Mapping[str, Offered]
) -> Iterator[Finding]:
    """A reservoir's water and room for the reserve and the offers of all its machines."""
    plant, machines = case.storage[name], {own: case.storage[own] for own in rivers.machines[name]}
    reserve_mwh = sum(
        schedule.storage_reserve_mw[rivers.row[k]] / own.generate_efficiency for k, own in machines.items()
    )
    water_mwh = (upper_mwh - plant.upper_min_mwh).clip(0)
    if not any(own.offers for own in machines.values()):
        yield from above(name, "reserve above what the water gives for an hour", np.asarray(reserve_mwh), water_mwh)
        return
    drawn_mwh = np.sum([offered[k].up_mwh / own.generate_efficiency for k, own in machines.items()], axis=0)
    stored_mwh = np.sum([offered[k].down_mwh * own.efficiency for k, own in machines.items()], axis=0)
    first_min_mwh, first_max_mwh = plant.first_limits_mwh()
    water_mwh = np.append(plant.upper_initial_mwh - first_min_mwh, water_mwh).clip(0)
    room_mwh = np.append(first_max_mwh - plant.upper_initial_mwh, plant.upper_max_mwh - upper_mwh).clip(0)
    for end, levels, also_mwh in (("beginning", slice(-1), 0), ("end", slice(1, None), reserve_mwh)):
        rule = f"upward offers need more water than at the step's {end}"
        yield from above(name, rule, drawn_mwh + also_mwh, water_mwh[levels])
        yield from above(name, f"downward offers need more room than at the step's {end}", stored_mwh, room_mwh[levels])


def _reservoir(
    case: Case, schedule: Schedule, rivers: Rivers, name: str, offered: Mapping[str, Offered]
) -> Iterator[Finding]:
    plant, row = case.storage[name], rivers.row[name]
    upper, lower = levels_mwh(case, schedule, row, rivers)
    yield from below(name, "level below upper_min_mwh", upper, plant.upper_min_mwh)
    yield from above(name, "level above upper_max_mwh", upper, plant.upper_max_mwh)
    if lower is not None:
        yield from below(name, "level below lower_min_mwh", lower, plant.lower_min_mwh or 0.0)
    if lower is not None and plant.lower_max_mwh is not None:
        yield from above(name, "level above lower_max_mwh", lower, plant.lower_max_mwh)
    final = plant.upper_initial_mwh if plant.upper_final_mwh is None else plant.upper_final_mwh
    is_free = plant.water_value is not None and plant.upper_final_mwh is None
    if not is_free:
        is_off = ~(np.abs(upper - final) <= TOLERANCE) & (np.arange(case.steps) == case.steps - 1)
        yield from where(name, "level does not end at upper_final_mwh", is_off, upper, final)
    if np.any(plant.release_min_mw):
        passed_mw = release_mw(case, schedule, rivers.rows(name)) + schedule.spill_mw[row]
        yield from below(name, "release and spill below release_min_mw", passed_mw, plant.release_min_mw)
    if case.reserve_markets or schedule.storage_reserve_mw[rivers.rows(name)].any():
        yield from _backing(case, schedule, rivers, name, upper, offered)


def storage(case: Case, schedule: Schedule) -> Iterator[Finding]:
    rivers, offered = case.rivers(), offered_by_asset(case, schedule)
    for name, plant in case.storage.items():
        yield from _machine(case, schedule, rivers, name, offered[name])
        if plant.offers and plant.has_minimums:
            yield from _followed_offers(case, schedule, rivers, name)
        if plant.reservoir is None:
            yield from _reservoir(case, schedule, rivers, name, offered)
