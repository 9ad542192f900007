"""What a schedule earns, term by term. Part of the validator."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array, Varying
from gspso.case.thermal import Unit
from gspso.results.derived import (
    Switches,
    arrivals_mw,
    calls,
    excess_of,
    flow_starts,
    has_lasted,
    levels_mwh,
    limit_uses,
    switches,
    with_calls,
)
from gspso.results.trading import short_of_sold_mw

Entry = tuple[str | None, str, Any]
"""An asset, or None for the company; a term of the profit; and what it adds to that, in a stack for each trial."""


def switching_costs(case: Case, unit: Unit, changes: Switches) -> tuple[Array, Array]:
    """Return what a unit's starts and its stops cost in each step."""
    cost = np.array(unit.start_cost[0].cost)
    for entry in unit.start_cost[1:]:
        cost = np.where(has_lasted(case, changes.held_h, entry.after_h), entry.cost, cost)
    return changes.starts * cost, np.where(changes.stops, unit.stop_cost, 0.0)


def running_costs(case: Case, unit: Unit, on: Array, mw: Array, reserve_mw: Array) -> dict[str, Array]:
    """Return a unit's costs per hour in each step, by the profit's term."""
    if unit.cost_curve is None:
        burnt = unit.no_load_cost + (unit.linear_cost + unit.quadratic_cost * mw) * mw
    else:
        burnt = np.interp(mw, [p.mw for p in unit.cost_curve], [p.cost for p in unit.cost_curve])
    if unit.valve_cost:
        burnt = burnt + np.abs(unit.valve_cost * np.sin(unit.valve_frequency * (unit.min_mw - mw)))
    costs = {"fuel_cost": on * (unit.fuel_price * burnt), "thermal_om_cost": unit.om_cost * (mw + reserve_mw)}
    if unit.co2_t_per_mwh:
        costs["co2_cost"] = unit.co2_t_per_mwh * case.co2_price * mw
    if np.any(unit.variable_cost):
        costs["variable_cost"] = unit.variable_cost * mw
    return costs


def _unit_terms(case: Case, schedule: Schedule) -> Iterator[Entry]:
    rows = zip(case.thermal.items(), schedule.on, schedule.thermal_mw, schedule.reserve_mw, strict=True)
    for (name, unit), on, mw, reserve in rows:
        for term, hourly in running_costs(case, unit, on, mw, reserve).items():
            yield name, term, -hourly.sum(-1) * case.step_h
        if unit.stop_cost or any(entry.cost for entry in unit.start_cost):
            starts, stops = switching_costs(case, unit, switches(case, unit, on))
            yield name, "start_cost", -starts.sum(-1)
            if unit.stop_cost:
                yield name, "stop_cost", -stops.sum(-1)


def _plant_terms(case: Case, schedule: Schedule) -> Iterator[Entry]:
    rivers, (given_mw, _) = case.rivers(), with_calls(case, schedule)
    for row, (name, plant) in enumerate(case.storage.items()):
        if plant.om_cost:
            yield name, "storage_om_cost", -plant.om_cost * given_mw[row].sum(-1) * case.step_h
        if plant.generate_start_cost or plant.pump_start_cost:
            generating, pumping = (own.sum(-1) for own in flow_starts(plant, schedule, row))
            yield name, "storage_start_cost", -plant.generate_start_cost * generating - plant.pump_start_cost * pumping
        if plant.water_value is not None:
            first_mwh, last_mwh = plant.upper_initial_mwh, levels_mwh(case, schedule, row, rivers)[0][..., -1]
            for upper in rivers.above.get(name, ()):
                on_its_way_mwh = arrivals_mw(case, schedule, rivers, upper)[case.steps :].sum(-1) * case.step_h
                first_mwh += rivers.ratio(upper) * case.storage[upper].carried_mwh
                last_mwh = last_mwh + rivers.ratio(upper) * on_its_way_mwh
            yield name, "water_value", plant.water_curve.gain(first_mwh, last_mwh)


def own_terms(case: Case, schedule: Schedule) -> Iterator[Entry]:
    """All but what energy and reserve earn."""
    yield from _unit_terms(case, schedule)
    for (name, farm), used in zip(case.wind.items(), schedule.wind_mw, strict=True):
        yield name, "wind_om_cost", -farm.om_cost * used.sum(-1) * case.step_h
    for offer, mw in zip(case.offers, schedule.offer_mw, strict=True):
        yield offer.asset, "offer_revenue", case.reserve_markets[offer.market].price @ mw * case.step_h
    for offer, up_mw, down_mw in calls(case, schedule):
        yield offer.asset, "called_revenue", case.called_price(offer.market) @ (up_mw - down_mw) * case.step_h
    for name, use in limit_uses(case, schedule).items():
        if (limit := case.limits[name]).excess_price is not None:
            excess = excess_of(case, limit, use).sum() - limit.earlier_excess
            yield None, "excess_cost", -limit.price_of_excess(case) * excess
    for market, short_mw in zip(case.reserve_markets.values(), short_of_sold_mw(case, schedule), strict=True):
        if market.undelivered_price and short_mw.any():
            yield None, "undelivered_cost", -market.undelivered_price * short_mw.sum(-1) * case.step_h
    if case.market.sold_mw is not None:
        for term, hourly in bid_terms(case, schedule, case.market.sold_mw).items():
            yield None, term, hourly.sum(-1) * case.step_h
    if np.ndim(case.market.buy_fee) or case.market.buy_fee:
        yield None, "buy_fee", (case.market.buy_fee * schedule.net_sale_mw.clip(max=0)).sum(-1) * case.step_h
    yield from _plant_terms(case, schedule)
    if case._extra_cost:
        yield None, "extra_cost", -case._extra_cost(schedule)


def market_incomes(case: Case, schedule: Schedule) -> dict[str, float]:
    """By reserve market."""
    incomes = dict.fromkeys(case.reserve_markets, 0.0)
    for offer, mw in zip(case.offers, schedule.offer_mw, strict=True):
        incomes[offer.market] += float(case.reserve_markets[offer.market].price @ mw) * case.step_h
    return incomes


def bid_terms(case: Case, schedule: Schedule, bid_mw: Varying) -> dict[str, Array]:
    """Return what a bid adds to each term of the profit: [step], per hour.

    With an intraday price, what is off the bid is taken out of the energy revenue, and earns that price instead.
    """
    over_mw, sides = schedule.net_sale_mw - bid_mw, case.market.imbalance
    terms = {"imbalance_cost": sides.short * over_mw.clip(max=0) - sides.long * over_mw.clip(0)}
    if case.market.intraday_price is None:
        return terms
    return {"energy_revenue": -case.energy_price * over_mw, "intraday_revenue": case.intraday_price * over_mw} | terms


def terms_of(case: Case, schedule: Schedule) -> dict[str, Any]:
    """Return `profit_terms`, or those of each trial in a stack."""
    held = schedule.reserve_mw.sum(0) + schedule.storage_reserve_mw.sum(0)
    paid_reserve = held - case.reserve.wind_share * schedule.wind_mw.sum(0)
    sold_mw = case.load_pays * case.load_mw + schedule.net_sale_mw
    terms = {
        "energy_revenue": (case.energy_price * sold_mw).sum(-1) * case.step_h,
        "reserve_revenue": (case.reserve_price * paid_reserve).sum(-1) * case.step_h,
        **dict.fromkeys(("fuel_cost", "start_cost", "thermal_om_cost", "wind_om_cost"), 0.0),
    }
    for _, term, value in own_terms(case, schedule):
        terms[term] = terms.get(term, 0.0) + value
    return terms


def profit_terms(case: Case, schedule: Schedule) -> dict[str, float]:
    """The terms of eqs. (4) to (7), and those of the further rules that the case uses. Their sum is the profit."""
    return {name: float(value) + 0.0 for name, value in terms_of(case, schedule).items()}
