"""What a schedule earns, term by term. Part of the validator."""

from collections.abc import Iterator

import numpy as np

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array, Varying
from gspso.case.storage import FLOWS
from gspso.results.derived import TOLERANCE, arrivals_mw, has_lasted, levels_mwh, switches


def _unit_costs(case: Case, schedule: Schedule) -> dict[str, float]:
    fuel = starts = stops = upkeep = carbon = variable = 0.0
    rows = zip(case.thermal.values(), schedule.on, schedule.thermal_mw, schedule.reserve_mw, strict=True)
    for unit, on, mw, reserve in rows:
        if unit.cost_curve is None:
            burnt = unit.no_load_cost + unit.linear_cost * mw + unit.quadratic_cost * mw * mw
        else:
            burnt = np.interp(mw, [p.mw for p in unit.cost_curve], [p.cost for p in unit.cost_curve])
        if unit.valve_cost:
            burnt = burnt + np.abs(unit.valve_cost * np.sin(unit.valve_frequency * (unit.min_mw - mw)))
        fuel += on @ (unit.fuel_price * burnt) * case.step_h
        upkeep += unit.om_cost * (mw + reserve).sum() * case.step_h
        carbon += unit.co2_t_per_mwh and unit.co2_t_per_mwh * (case.co2_price * mw).sum() * case.step_h
        variable += (unit.variable_cost * mw).sum() * case.step_h
        pays = unit.stop_cost or any(entry.cost for entry in unit.start_cost)
        for _, started, off_h in switches(case, unit, on) if pays else ():
            reached = [entry.cost for entry in unit.start_cost if has_lasted(case, off_h, entry.after_h)]
            starts += started * (reached or [unit.start_cost[0].cost])[-1]
            stops += (not started) * unit.stop_cost
    costs = {"fuel_cost": fuel, "start_cost": starts, "thermal_om_cost": upkeep}
    costs |= {"co2_cost": carbon} if case.units("co2_t_per_mwh").any() else {}
    costs |= {"variable_cost": variable} if any(np.any(unit.variable_cost) for unit in case.thermal.values()) else {}
    return costs | ({"stop_cost": stops} if case.units("stop_cost").any() else {})


def _plant_terms(case: Case, schedule: Schedule) -> Iterator[tuple[str, float]]:
    rivers = case.rivers()
    for row, (name, plant) in enumerate(case.storage.items()):
        if plant.om_cost:
            yield "storage_om_cost", -plant.om_cost * schedule.generate_mw[row].sum() * case.step_h
        for flow, before_mw in zip(FLOWS, (plant.initial_mw, -plant.initial_mw), strict=True):
            if cost := getattr(plant, f"{flow}_start_cost"):
                flows = np.insert(getattr(schedule, f"{flow}_mw")[row], 0, before_mw) > TOLERANCE
                yield "storage_start_cost", -cost * (flows[1:] & ~flows[:-1]).sum()
        if plant.water_value is not None:
            gained_mwh = levels_mwh(case, schedule, row, rivers)[0][-1] - plant.upper_initial_mwh
            for upper in rivers.above.get(name, ()):
                on_its_way_mwh = arrivals_mw(case, schedule, rivers, upper)[case.steps :].sum() * case.step_h
                gained_mwh += rivers.ratio(upper) * (on_its_way_mwh - case.storage[upper].carried_mwh)
            yield "water_value", plant.water_value * gained_mwh


def market_incomes(case: Case, schedule: Schedule) -> dict[str, float]:
    """By reserve market."""
    incomes = dict.fromkeys(case.reserve_markets, 0.0)
    for offer, mw in zip(case.offers, schedule.offer_mw, strict=True):
        incomes[offer.market] += float(case.reserve_markets[offer.market].price @ mw) * case.step_h
    return incomes


def imbalance_costs(case: Case, schedule: Schedule, bid_mw: Varying) -> Array:
    """[step], per hour."""
    over_mw, sides = schedule.net_sale_mw - bid_mw, case.market.imbalance
    return sides.long * over_mw.clip(0) - sides.short * over_mw.clip(max=0)


def profit_terms(case: Case, schedule: Schedule) -> dict[str, float]:
    """The terms of eqs. (4) to (7), and those of the further rules that the case uses. Their sum is the profit."""
    held = schedule.reserve_mw.sum(0) + schedule.storage_reserve_mw.sum(0)
    paid_reserve = held - case.reserve.wind_share * schedule.wind_mw.sum(0)
    farms = zip(case.wind.values(), schedule.wind_mw, strict=True)
    terms = {
        "energy_revenue": case.energy_price @ (case.load_pays * case.load_mw + schedule.net_sale_mw) * case.step_h,
        "reserve_revenue": case.reserve_price @ paid_reserve * case.step_h,
        **{name: -cost for name, cost in _unit_costs(case, schedule).items()},
        "wind_om_cost": -sum(farm.om_cost * used.sum() for farm, used in farms) * case.step_h,
    }
    if case.reserve_markets:
        terms["offer_revenue"] = sum(market_incomes(case, schedule).values())
    if case.market.sold_mw is not None:
        terms["imbalance_cost"] = -imbalance_costs(case, schedule, case.market.sold_mw).sum() * case.step_h
    if np.ndim(case.market.buy_fee) or case.market.buy_fee:
        terms["buy_fee"] = (case.market.buy_fee * schedule.net_sale_mw.clip(max=0)).sum() * case.step_h
    for name, value in _plant_terms(case, schedule):
        terms[name] = terms.get(name, 0.0) + value
    if case._extra_cost:
        terms["extra_cost"] = -case._extra_cost(schedule)
    return {name: float(value) + 0.0 for name, value in terms.items()}
