"""One storage plant's variables and rows: eqs. (2), (3), (12) and (13), minimum flows, inflow and reserve."""

from typing import NamedTuple

import numpy as np

from gspso.case.feasibility import TOLERANCE_MW
from gspso.case.schema import Case
from gspso.case.storage import Plant
from gspso.exact.programme import ABSENT, Columns, Programme, shifted


class PlantColumns(NamedTuple):
    """ABSENT where the plant has no such thing."""

    generate_mw: Columns
    pump_mw: Columns
    generates: Columns
    """1 where it may generate, or must if it has a minimum; else it may pump."""
    pumps: Columns
    """1 where it pumps, if that has a minimum."""
    spill_mw: Columns
    reserve_mw: Columns
    level: Columns
    water_rows: Columns


def _pay_starts(programme: Programme, flows: Columns, cost: float, flowed_before: bool) -> None:
    if cost:
        start = programme.variables(0, 1, cost)
        programme.rows([(1, flows), (-1, shifted(flows, 1)), (-1, start)], high=programme.first_hour(flowed_before))


def _level(programme: Programme, plant: Plant) -> Columns:
    is_last = np.arange(programme.hours) == programme.hours - 1
    is_fixed = is_last & (not plant.has_free_end)
    low, high = (np.where(is_fixed, plant.final_mwh, limit) for limit in (plant.lowest_mwh, plant.highest_mwh))
    programme.fixed_cost += (plant.water_value or 0) * plant.upper_initial_mwh
    return programme.variables(low, high, is_last * -(plant.water_value or 0.0))


def add_plant(programme: Programme, case: Case, plant: Plant) -> PlantColumns:
    level = _level(programme, plant)
    generate = programme.variables(0, plant.generate_max_mw, plant.om_cost)
    pump = programme.variables(0, plant.pump_max_mw)
    generates = programme.variables(0, 1, whole=True)
    pumps = spill = reserve = np.full(programme.hours, ABSENT)
    if plant.has_inflow:
        spill = programme.variables(0, plant.inflow_mw)
    gained = programme.first_hour(plant.upper_initial_mwh) + plant.inflow_mw
    flows = [(1 / plant.generate_efficiency, generate), (-plant.efficiency, pump), (1, spill)]
    water_rows = programme.rows([(1, level), (-1, shifted(level, 1)), *flows], gained, gained)
    programme.rows([(1, generate), (-plant.generate_max_mw, generates)], high=0)
    if plant.generate_min_mw:
        programme.rows([(1, generate), (-plant.generate_min_mw, generates)], low=0)
        _pay_starts(programme, generates, plant.generate_start_cost, plant.initial_mw > TOLERANCE_MW)
    if plant.pump_min_mw:
        pumps = programme.variables(0, 1, whole=True)
        programme.rows([(1, pump), (-plant.pump_max_mw, pumps)], high=0)
        programme.rows([(1, pump), (-plant.pump_min_mw, pumps)], low=0)
        programme.rows([(1, generates), (1, pumps)], high=1)
        _pay_starts(programme, pumps, plant.pump_start_cost, plant.initial_mw < -TOLERANCE_MW)
    else:
        programme.rows([(1, pump), (plant.pump_max_mw, generates)], high=plant.pump_max_mw)
    if plant.reserve_max_mw:
        reserve = programme.variables(0, plant.reserve_max_mw, -case.reserve_price)
        programme.rows([(1, reserve), (1, generate), (-1, pump)], high=plant.generate_max_mw)
        # The water must last for a real hour.
        lasting = case.stretch / plant.generate_efficiency
        programme.rows([(lasting, reserve), (-1, level)], high=-plant.upper_min_mwh)
    return PlantColumns(generate, pump, generates, pumps, spill, reserve, level, water_rows)
