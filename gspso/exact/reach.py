"""Cuts ratings that stand for "no limit" down to what a best schedule could use.

HiGHS takes a billionth for 0 at best. A unit of a billion MW could so give 1 MW while it counts as off. Every cut must
hold in every kind of study: also where a bid is to be met, where flows are held, and where load may be missed.
"""

from collections.abc import Iterable

import numpy as np

from gspso.case.columns import LOST, Column
from gspso.case.features import (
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
from gspso.case.rivers import Rivers
from gspso.case.schema import Case
from gspso.case.stepping import with_near_levels
from gspso.case.storage import Plant
from gspso.case.thermal import Unit

# A rating that is not this many times its use does no harm, and is left as it is stated.
HARMLESS_FACTOR = 10
CUTTING = Method(
    "cutting ratings",
    CLASSIC | CHANGING_DATA | OPERATING_RULES | NONCONVEX | RAMPING | TRADING | RIVERS | {STANDING_LOSS, WATER_CURVE},
)


def _harmless(usable_mw: float) -> float:
    return float(HARMLESS_FACTOR * max(usable_mw, 1))


def _most_mw(plants: Iterable[Plant], key: str) -> float:
    return float(sum(np.max(getattr(plant, key)) for plant in plants))


def _lost_mw(case: Case) -> float:
    """The most that the network can lose or gain."""
    return max(map(abs, case.losses.range_mw(case.units("max_mw")))) if case.has_losses else 0.0


def _highest_mwh(reservoir: Plant) -> float:
    return float(max(np.max(reservoir.highest_mwh), reservoir.upper_initial_mwh))


def _room_mwh(reservoir: Plant) -> float:
    """Return the most that a reservoir can take up or give of its own in a step."""
    lowest_mwh = min(np.min(reservoir.lowest_mwh), reservoir.upper_initial_mwh)
    return float((1 + reservoir.loss_per_h) * _highest_mwh(reservoir) - lowest_mwh)


def _water_mw(case: Case) -> dict[str, float]:
    """Return the most water that each reservoir has to release in a step, with what comes from those above it."""
    rivers, water_mw = case.rivers(), dict[str, float]()
    for name in (name for river in rivers.from_the_top for name in river):
        water_mw[name] = _room_mwh(case.storage[name]) + float(np.max(case.storage[name].inflow_mw))
        for above in rivers.above[name]:
            upper, machines = case.storage[above], [case.storage[own] for own in rivers.machines[above]]
            assert upper.downstream is not None
            # One step's release may arrive with another's spill, and a late spill may be of water that was pumped.
            delays_h = upper.downstream.delays_h
            sent_mw = len(set(delays_h)) * water_mw[above] + (delays_h[1] > 0) * _most_mw(machines, "pump_max_mw")
            earlier_mw = case.stretch * np.diff(upper.arrived_mwh(np.arange(case.steps + 1) / case.stretch)).max()
            water_mw[name] += rivers.ratio(above) * (sent_mw + earlier_mw)
    return water_mw


def _stored_mwh(case: Case, rivers: Rivers, name: str) -> float:
    """Return the most that pumps can lift into a reservoir in a step."""
    if rivers.is_in_a_cascade(name):
        # It may spill whatever is pumped.
        return np.inf
    reservoir, machines = case.storage[name], [case.storage[own] for own in rivers.machines[name]]
    # Whatever is pumped must be generated again, be lost, or be there at the end.
    drawn_mw = sum(np.max(own.generate_max_mw) / own.generate_efficiency for own in machines)
    spent_mwh = case.steps * (drawn_mw + reservoir.loss_per_h * _highest_mwh(reservoir))
    last_mwh = _highest_mwh(reservoir) if reservoir.has_free_end else reservoir.final_mwh
    return min(_room_mwh(reservoir), float(spent_mwh + last_mwh - reservoir.upper_initial_mwh))


def _with_cut_plants(case: Case, may_miss: bool) -> Case:
    """Limit each plant's flows by its water, and by what the rest of the system can take or give."""
    rivers, water_mw, plants = case.rivers(), _water_mw(case), {}
    beside_mw = np.inf if may_miss else _lost_mw(case)
    taken_mw = (case.load_mw + case.market.sell_max_mw).max() + beside_mw
    given_mw = (case.farms("available_mw").sum(0) + case.market.buy_max_mw).max() + beside_mw
    given_mw += case.units("max_mw").sum()
    ratings_mw = np.array([case.plant_series(key).max(1) for key in ("generate_max_mw", "pump_max_mw")])
    # These are the sums over the machines of all other reservoirs.
    others_mw = (ratings_mw @ (rivers.shared == 0)).T
    for (name, plant), (others_give_mw, others_take_mw) in zip(case.storage.items(), others_mw, strict=True):
        reservoir = rivers.reservoir_of(name)
        generate_mw = min(water_mw[reservoir], taken_mw + others_take_mw)
        generate_mw += min(plant.reserve_max_mw, _highest_mwh(case.storage[reservoir]))
        pump_mw = _stored_mwh(case, rivers, reservoir) / plant.efficiency
        pump_mw = min(pump_mw, given_mw + others_give_mw)
        ratings = {
            key: np.minimum(getattr(plant, key), _harmless(usable_mw + sum(plant.offers.values())))
            for key, usable_mw in (("generate_max_mw", generate_mw), ("pump_max_mw", pump_mw))
        }
        plants[name] = plant.model_copy(update=ratings)
    return case.model_copy(update={"storage": plants})


def _asked_for(case: Case) -> set[Column]:
    """Return the columns that a limit may need more of. The losses count whatever their weight."""
    return {
        column
        for name, weights in case.weighed().items()
        for column, weight in weights.items()
        if column.field == LOST or (case.limits[name].min if weight > 0 else case.limits[name].max) is not None
    }


def _unit(case: Case, unit: Unit, asked: set[str], own_use_mw: float, most_reserve_mw: float, may_miss: bool) -> Unit:
    """Cut a unit's rating. `asked` has the fields of its own and of the system that a limit may need more of."""
    is_output_asked = bool(asked & {"thermal_mw", "net_sale_mw", LOST})
    if case.reserve_price.max() > unit.om_cost or "reserve_mw" in asked:
        # Where reserve pays or a limit may ask for it, all that the unit may hold is in use.
        most_reserve_mw = unit.limit("reserve_max_mw")
    if unit.max_mw <= _harmless(own_use_mw) or most_reserve_mw == np.inf:
        return unit
    least_fuel = np.diff(unit.fuel_cost(np.array([unit.min_mw, unit.min_mw + 1e-3])))[0] / 1e-3
    least_price = unit.fuel_price * least_fuel + unit.om_cost + unit.carbon_cost(case.co2_price)
    # Its cost may fall anywhere, and a zone may force more on it than is wanted.
    if unit.is_nonconvex or (may_miss and (np.min(least_price) < 0 or is_output_asked or unit.offers)):
        return unit
    # A bid, a ramp, a limit or a downward offer can force a sale that does not pay.
    is_forced = bool(unit.binding_ramps(case.reserve.counts_toward_min) or is_output_asked or unit.offers)
    may_sell = (
        np.maximum(case.energy_price, case.intraday_price) + case.market.imbalance.short > least_price
    ) | is_forced
    output_mw = own_use_mw + (may_sell * case.market.sell_max_mw).max()
    usable_mw = max(output_mw, unit.min_mw, unit.initial_mw or 0) + most_reserve_mw + sum(unit.offers.values())
    return unit.model_copy(update={"max_mw": min(unit.max_mw, _harmless(usable_mw))})


def within_reach(case: Case, may_miss: bool = False) -> Case:
    """A case with the same optimum, all of whose schedules are also those of `case`, which is `in_steps`."""
    if not CUTTING.takes(case):
        return case
    # What a pump can use depends on the turbines, so it is cut again once those are.
    case = _with_cut_plants(_with_cut_plants(case, may_miss), may_miss)
    own_use_mw = case.load_mw.max() + _most_mw(case.storage.values(), "pump_max_mw") + _lost_mw(case)
    most_reserve_mw, asked_for, units = case.most_required_reserve_mw.max(), _asked_for(case), {}
    for name, unit in case.thermal.items():
        asked = {column.field for column in asked_for if column.asset in (name, None)}
        units[name] = _unit(case, unit, asked, own_use_mw, most_reserve_mw, may_miss)
    return with_near_levels([case.model_copy(update={"thermal": units})])[0]
