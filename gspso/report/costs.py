"""Where the units of a non-convex case stand on their cost curves."""

import math

import numpy as np
from matplotlib.figure import Figure

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.thermal import Unit
from gspso.report.style import BLUE, GREY, RED, grid_of_panels, short

MOST_UNITS, COLUMNS, CURVE_POINTS = 40, 5, 200
TEXT = (
    "Each unit's fuel cost over its output in MW, less the straight line between its two ends, so that the ripple "
    "shows. Dots are its outputs, and grey bands its prohibited zones."
)


def _beyond_the_line(unit: Unit, ends_mw: Array, output_mw: Array) -> Array:
    return unit.fuel_cost(output_mw) - np.interp(output_mw, ends_mw, unit.fuel_cost(ends_mw))


def shown_units(case: Case) -> list[int]:
    """The rows of the largest that are not convex, in the case's order."""
    units = list(case.thermal.values())
    rows = [row for row, unit in enumerate(units) if unit.is_nonconvex and unit.max_mw > unit.min_mw]
    return sorted(sorted(rows, key=lambda row: -units[row].max_mw)[:MOST_UNITS])


def costs_figure(case: Case, schedule: Schedule) -> Figure:
    rows, units = shown_units(case), list(case.thermal.items())
    columns = min(len(rows), COLUMNS)
    figure, axes = grid_of_panels(math.ceil(len(rows) / columns), columns, len(rows))
    for panel, row in zip(axes, rows, strict=True):
        name, unit = units[row]
        corners_mw = unit.knots_mw(case.reserve.counts_toward_min)
        ends_mw = corners_mw[[0, -1]]
        curve_mw = np.union1d(corners_mw, np.linspace(corners_mw[0], corners_mw[-1], CURVE_POINTS))
        output_mw = np.unique(schedule.thermal_mw[row][schedule.on[row] > 0.5].round(1))
        for zone in np.clip(unit.zones, *ends_mw):
            panel.axvspan(*zone, color=GREY, alpha=0.35, linewidth=0)
        panel.plot(curve_mw, _beyond_the_line(unit, ends_mw, curve_mw), color=BLUE, linewidth=1)
        panel.plot(output_mw, _beyond_the_line(unit, ends_mw, output_mw), "o", color=RED, markersize=3.5)
        panel.set_title(short(name), fontsize=8, y=1, pad=2)
        panel.set_xticks(ends_mw, [f"{mw:,.4g}" for mw in ends_mw], fontsize=7)
    return figure
