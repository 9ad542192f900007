"""The decisions for one case."""

from dataclasses import dataclass

from gspso.case.series import Array


@dataclass(frozen=True)
class Schedule:
    """Rows follow the order of the case's units, farms and plants; columns are hours."""

    on: Array
    """[unit, hour], 0 or 1."""
    thermal_mw: Array
    reserve_mw: Array
    wind_mw: Array
    """[farm, hour]."""
    generate_mw: Array
    """[plant, hour]."""
    pump_mw: Array
    net_sale_mw: Array
    """[hour]."""
