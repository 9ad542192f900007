"""A river from top to bottom: each reservoir's level, what leaves it, and the value of its water."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gspso.case.rivers import Rivers
from gspso.case.schema import Case
from gspso.case.storage import Plant
from gspso.case.water import HOURS_PER_HM3
from gspso.report.style import BLACK, BLUE, GREY, ORANGE, RED, SKY, HourAxis, rows_of_panels, short
from gspso.results.derived import levels_mwh, lifted_mw, release_mw
from gspso.results.outcome import Outcome

MOST_RIVERS, MOST_RESERVOIRS = 4, 16
TEXT = (
    "From the top reservoir to the last. Dotted lines are limits. The value of the water is what a little more would "
    "earn there, on its whole way down."
)


class _Units(NamedTuple):
    """The user's, with the MWh and the MW in one of each."""

    level: str = "MWh"
    flow: str = "MW"
    level_mwh: float = 1.0
    flow_mw: float = 1.0


def _units(plant: Plant) -> _Units:
    return _Units("hm³", "m³/s", plant.mw_per_m3s * HOURS_PER_HM3, plant.mw_per_m3s) if plant.mw_per_m3s else _Units()


def shown_rivers(case: Case) -> Iterator[list[str]]:
    """Their reservoirs. Of a very long one, only the first."""
    rivers = case.rivers()
    shared = (own for own in rivers.from_the_top if not rivers.is_alone(own[0]) or case.storage[own[0]].mw_per_m3s)
    return (own[:MOST_RESERVOIRS] for own, _ in zip(shared, range(MOST_RIVERS), strict=False))


def _title(rivers: Rivers, name: str) -> str:
    count, downstream = len(rivers.machines[name]), rivers.plants[name].downstream
    title = short(name, 30) + f", {count} machines" * (count > 1)
    return (
        f"{title}  →  {short(downstream.plant, 30)}{f', in {downstream.delay_h:g} h' * bool(downstream.delay_h)}"
        if downstream
        else title
    )


def _draw(outcome: Outcome, rivers: Rivers, name: str, hours: HourAxis, panels: list[Axes]) -> None:
    (level, flow, value), case, schedule = panels, outcome.case, outcome.schedule
    assert schedule is not None
    plant, row, units = case.storage[name], rivers.row[name], _units(case.storage[name])
    levels = np.append(plant.upper_initial_mwh, levels_mwh(case, schedule, row, rivers)[0]) / units.level_mwh
    level.plot(np.arange(case.steps + 1) * case.step_h, levels, color=BLUE)
    # A limit that is far away would flatten the level.
    reach = level.get_ylim()
    for limit_mwh in (plant.upper_min_mwh, plant.upper_max_mwh):
        hours.line(level, np.broadcast_to(limit_mwh, case.steps) / units.level_mwh, color=GREY, linestyle=":")
    level.set_ylim(reach)
    released, lifted = (own(case, schedule, rivers.rows(name)) / units.flow_mw for own in (release_mw, lifted_mw))
    passed = released + schedule.spill_mw[row] / units.flow_mw
    for values, colour, label in ((passed, ORANGE, "spill"), (released, SKY, "release"), (-lifted, RED, "pumped")):
        hours.area(flow, values, color=colour, label=label)
    if np.any(plant.release_min_mw):
        hours.line(flow, np.broadcast_to(plant.release_min_mw, case.steps) / units.flow_mw, color=BLACK, linestyle=":")
    if outcome.marginals:
        hours.line(value, outcome.marginals.water_value[row] * units.level_mwh, color=BLACK)
        value.axhline(0, color=GREY, linewidth=0.5)
    level.set_title(_title(rivers, name), loc="left", fontsize=9, fontweight="bold", y=1, pad=3)


def river_figure(outcome: Outcome, river: list[str]) -> Figure:
    case, units = outcome.case, _units(outcome.case.storage[river[0]])
    hours, rivers = HourAxis(case), case.rivers()
    headings = (f"level ({units.level})", f"flow ({units.flow})", f"water value (per {units.level})")
    figure, rows = rows_of_panels(len(river), headings, hours.label)
    for name, panels in zip(river, rows, strict=True):
        _draw(outcome, rivers, name, hours, panels)
        for panel in panels:
            hours.fit(panel, most_ticks=4)
    figure.legend(*rows[0][1].get_legend_handles_labels(), loc="lower center", ncols=3, borderaxespad=0.1)
    return figure
