"""Reasons why no schedule exists that simple sums can show, before any search."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.features import (
    CHANGING_DATA,
    CLASSIC,
    NONCONVEX,
    OPERATING_RULES,
    RAMPING,
    RIVERS,
    TRADING,
    WATER_CURVE,
    Method,
)
from gspso.case.schema import Case
from gspso.case.series import Array, Varying, at_step

TOLERANCE_MW = 1e-3
SUMS = Method(
    "the sums of capacity and water",
    CLASSIC | CHANGING_DATA | OPERATING_RULES | NONCONVEX | RAMPING | TRADING | RIVERS | {WATER_CURVE},
)


def name_hours(case: Case, amount_mw: Array, what: str) -> str | None:
    """The first steps in which `amount_mw` [step] is above the tolerance, as a phrase."""
    steps = np.flatnonzero(amount_mw > TOLERANCE_MW)
    if not steps.size:
        return None
    listed = ", ".join(
        f"hour {case.hour_at(step):g} by {amount_mw[step]:.6g} MW{case.date_of(step)}" for step in steps[:5]
    )
    more = f", and in {steps.size - 5} more {'hours' if case.step_h == 1 else 'steps'}"
    return f"{what} in {listed}" + more * (steps.size > 5)


class Duty(NamedTuple):
    """What the other assets leave to the plants, by eqs. (8) and (9): each [step]."""

    output_mw: Array
    """The least net output."""
    reserve_mw: Array
    """The least reserve."""
    both_mw: Array
    """The least of the two together."""
    room_mw: Array
    """The most net output."""


def storage_duty(case: Case, least: NDArray[np.bool_], most: NDArray[np.bool_]) -> Duty:
    """`least` and `most` [unit, step] are the units that are surely on, and those that can be."""
    share, cap_mw = case.reserve.wind_share, case.unit_series("cap_mw")
    least_wind_mw, most_wind_mw = case.farms("min_mw").sum(0), case.farms("available_mw").sum(0)
    least_lost_mw, most_lost_mw = case.losses.range_mw(case.units("max_mw")) if case.has_losses else (0, 0)
    firm_mw = (cap_mw * most).sum(0) + case.market.buy_max_mw - least_lost_mw
    headroom_mw = np.minimum(cap_mw - case.floor_mw[:, None], case.reserve_limits_mw[:, None])
    return Duty(
        output_mw=case.load_mw - firm_mw - most_wind_mw,
        reserve_mw=case.base_reserve_mw + share * least_wind_mw - (headroom_mw * most).sum(0),
        both_mw=case.load_mw + case.base_reserve_mw - (firm_mw + (1 - share) * most_wind_mw),
        room_mw=case.load_mw + most_lost_mw + case.market.sell_max_mw - (case.floor_mw @ least + least_wind_mw),
    )


def rested(case: Case) -> NDArray[np.bool_]:
    """[unit, step]: false in an outage, and for as long after its beginning as min_down_h lasts."""
    is_out, step = case.unit_series("is_out") > 0, np.arange(case.steps)
    begins = is_out & ~np.insert(is_out[:, :-1], 0, case.units("initial_h") < 0, axis=1)
    last_begin = np.maximum.accumulate(np.where(begins, step, -np.inf), axis=1)
    least_steps = np.array([case.whole_steps(hours) for hours in case.units("min_down_h")])
    return ~is_out & (step - last_begin >= least_steps[:, None])


def _unit_conflict(case: Case, must: NDArray[np.bool_], may: NDArray[np.bool_]) -> str | None:
    names = list(case.thermal)
    for unit, step in np.argwhere(must & ~may)[:1]:
        is_free = np.append(may[unit], True) & (np.arange(case.steps + 1) > step)
        until = case.name_of(int(is_free.argmax()))
        return f"thermal.{names[unit]} has must_run, but initial_h and min_down_h keep it off until {until}"
    if not case.unit_series("is_out").any():
        return None
    # A unit that is bound to run after an outage may have been off before it, and so be rested sooner.
    was_on = np.insert(must[:, :-1], 0, case.units("initial_h") > 0, axis=1)
    for unit, step in np.argwhere(was_on & (case.unit_series("is_out") > 0)):
        pause = must[unit, step : step + case.whole_steps(case.thermal[names[unit]].min_down_h)]
        if pause.any():
            return (
                f"thermal.{names[unit]} has must_run in {case.name_of(step + int(pause.argmax()))}, but after "
                "its outage min_down_h keeps it off; lengthen the outage, or give must_run as a series"
            )
    return None


def _plant_conflict(case: Case) -> str | None:
    def whole_mwh(flow_mw: Varying) -> float:
        return float(np.mean(flow_mw)) * case.hours

    for name in filter(case.rivers().is_alone, case.storage):
        plant = case.storage[name]
        spent_mwh = whole_mwh(plant.generate_max_mw) / plant.generate_efficiency
        gained_mwh = plant.efficiency * whole_mwh(plant.pump_max_mw) + whole_mwh(plant.inflow_mw)
        lowest = max(at_step(plant.lowest_mwh, -1), plant.upper_initial_mwh - spent_mwh)
        highest = min(at_step(plant.highest_mwh, -1), plant.upper_initial_mwh + gained_mwh)
        if not (plant.has_free_end or lowest - TOLERANCE_MW <= plant.final_mwh <= highest + TOLERANCE_MW):
            return (
                f"storage.{name}.upper_final_mwh is {plant.final_mwh:g}, but by hour "
                f"{case.hour_at(case.steps - 1):g}{case.date_of(case.steps)} the plant "
                f"can only reach {lowest:g} to {highest:g} MWh"
            )
    return None


def why_infeasible(case: Case) -> str | None:
    """A proof in words that the case has no schedule, or None where sums cannot tell."""
    if not SUMS.takes(case):
        return None
    must, may = case.commitment_limits()
    _, reserve_mw, needed, room = storage_duty(case, must, may)
    plants_mw = case.plants("reserve_max_mw").sum()
    holders = "the units and plants" if plants_mw else "the thermal units"
    generate_mw, pump_mw = (case.plant_series(key).sum(0) for key in ("generate_max_mw", "pump_max_mw"))
    cause = (
        _unit_conflict(case, must, may)
        or _plant_conflict(case)
        or name_hours(case, needed - generate_mw, "load and reserve are short of capacity")
        or name_hours(case, reserve_mw - plants_mw, f"{holders} are short of room for the reserve")
        or name_hours(case, -room - pump_mw, "the output that must run is too much")
    )
    return cause and cause + _outages_in(case, needed - generate_mw > TOLERANCE_MW)


def _outages_in(case: Case, is_short: NDArray[np.bool_]) -> str:
    is_reduced = (case.unit_series("is_out") > 0) | (case.unit_series("cap_mw") < case.units("max_mw")[:, None])
    names = [name for name, own in zip(case.thermal, is_reduced, strict=True) if (own & is_short).any()]
    return f"; out or derated then: {', '.join(names[:5])}{', ...' * (len(names) > 5)}" if names else ""
