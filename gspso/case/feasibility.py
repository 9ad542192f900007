"""Reasons why no schedule exists that simple sums can show, before any search."""

import numpy as np
from numpy.typing import NDArray

from gspso.case.schema import Case
from gspso.case.series import Array

TOLERANCE_MW = 1e-3


def name_hours(amount_mw: Array, what: str) -> str | None:
    """The first hours in which `amount_mw` [hour] is above the tolerance, as a phrase."""
    hours = np.flatnonzero(amount_mw > TOLERANCE_MW)
    if not hours.size:
        return None
    listed = ", ".join(f"hour {hour + 1} by {amount_mw[hour]:.6g} MW" for hour in hours[:5])
    return f"{what} in {listed}" + (f", and in {hours.size - 5} more hours" if hours.size > 5 else "")


def storage_duty_mw(case: Case, least: NDArray[np.bool_], most: NDArray[np.bool_]) -> tuple[Array, Array]:
    """The range of net storage output [hour] in which the other assets can meet eqs. (8) and (9).

    `least` and `most` [unit, hour] are the units that are surely on, and those that can be.
    """
    useful_wind = (1 - case.reserve.wind_share) * case.farms("available_mw").sum(0)
    supply = case.units("max_mw") @ most + useful_wind + case.market.buy_max_mw
    forced = case.floor_mw @ least + case.farms("min_mw").sum(0)
    return case.load_mw + case.base_reserve_mw - supply, case.load_mw + case.market.sell_max_mw - forced


def _asset_conflict(case: Case) -> str | None:
    for name, unit in case.thermal.items():
        if unit.must_run and unit.initial_h < 0 and unit.held_h:
            return f"thermal.{name} has must_run, but initial_h and min_down_h keep it off until hour {unit.held_h + 1}"
    for name, plant in case.storage.items():
        lowest = max(plant.lowest_mwh, plant.upper_initial_mwh - case.hours * plant.generate_max_mw)
        pumped = case.hours * plant.efficiency * plant.pump_max_mw
        highest = min(plant.highest_mwh, plant.upper_initial_mwh + pumped)
        if not lowest - TOLERANCE_MW <= plant.final_mwh <= highest + TOLERANCE_MW:
            return (
                f"storage.{name}.upper_final_mwh is {plant.final_mwh:g}, but by hour {case.hours} the "
                f"plant can only reach {lowest:g} to {highest:g} MWh"
            )
    return None


def why_infeasible(case: Case) -> str | None:
    """A proof in words that the case has no schedule, or None where sums cannot tell."""
    must, may = case.commitment_limits()
    needed, room = storage_duty_mw(case, must, may)
    required = case.base_reserve_mw + case.reserve.wind_share * case.farms("min_mw").sum(0)
    headroom = (case.units("max_mw") - case.floor_mw) @ may
    return (
        _asset_conflict(case)
        or name_hours(needed - case.plants("generate_max_mw").sum(), "load and reserve are short of capacity")
        or name_hours(required - headroom, "the thermal units are short of room for the reserve")
        or name_hours(-room - case.plants("pump_max_mw").sum(), "the output that must run is too much")
    )
