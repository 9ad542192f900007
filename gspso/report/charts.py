"""The report's charts that zoom together and show values under the pointer, drawn in the browser by plotly.js."""

import base64
import gzip
import html
import importlib.util
import json
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gspso.case.horizon import WEEK_H
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.report.schedule import largest_plants, other_layers, thermal_layers
from gspso.report.style import BLACK, GREY, LINES, MUTED, short
from gspso.report.words import words_for
from gspso.report.year import LONG_FROM_H
from gspso.results.derived import levels_mwh
from gspso.results.outcome import Marginals

# More units than this are grouped by cost, and over a long horizon fewer. More steps than a leap year's hours are
# shown as means.
MOST_UNITS, MOST_STEPS = 20, 8784
MOST_NAME_LETTERS = 40
DECIMALS = 2
# The quickest, which already leaves a third.
PACKING_LEVEL = 1
PANEL_PX, MARGIN_PX = {"power (MW)": 340, "level (MWh)": 150, "price (per MWh)": 170}, 70
PANEL_GAP = 0.04


class Charts(NamedTuple):
    """Both are gzipped and in base64, so that a year's page stays small, and no name can end a script's element."""

    library: str
    figure: str
    height_px: int


class _Line(NamedTuple):
    name: str
    values: Array
    colour: str
    stack: str | None = None


def _packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, PACKING_LEVEL, mtime=0)).decode()


@cache
def _library() -> str:
    """The copy that the plotly package ships. Importing that package is not needed."""
    spec = importlib.util.find_spec("plotly")
    assert spec and spec.origin
    return _packed((Path(spec.origin).parent / "package_data/plotly.min.js").read_bytes())


def _panels(case: Case, schedule: Schedule, marginals: Marginals | None) -> dict[str, list[_Line]]:
    supply, demand = other_layers(case, schedule, MOST_NAME_LETTERS)
    colours = MUTED if case.hours > LONG_FROM_H else (MUTED * MOST_UNITS)[:MOST_UNITS]
    units = thermal_layers(case, schedule, colours, MOST_NAME_LETTERS)
    power = [_Line(*layer, "supply") for layer in (*units, *supply)] + [_Line(*layer, "demand") for layer in demand]
    power.append(_Line("load", case.load_mw, BLACK))
    levels, prices = [], [_Line("market price", case.energy_price, BLACK)]
    if case.market.intraday_price is not None:
        prices.append(_Line("intraday price", case.intraday_price, GREY))
    if marginals:
        prices += [_Line("marginal cost", marginals.cost, LINES[-4])]
    for row, colour in zip(largest_plants(case, len(LINES)), LINES, strict=False):
        name = short(list(case.storage)[row], MOST_NAME_LETTERS)
        levels.append(_Line(f"{name}, level at the end", levels_mwh(case, schedule, row)[0], colour))
        worth = words_for([list(case.storage.values())[row].kind]).stored_value
        prices += [_Line(f"{name}, {worth}", marginals.water_value[row], colour)] if marginals else []
    shown = (
        [line for line in lines if np.abs(np.nan_to_num(line.values)).max() > 1e-6] for lines in (power, levels, prices)
    )
    return {label: lines for label, lines in zip(PANEL_PX, shown, strict=True) if lines}


def _trace(line: _Line, firsts: np.ndarray, panel: int) -> dict[str, Any]:
    means = (np.add.reduceat(line.values, firsts[:-1]) / np.diff(firsts)).round(DECIMALS) + 0.0
    # The last value is repeated, so that the last step has its width.
    values = [None if np.isnan(value) else value for value in [*means.tolist(), float(means[-1])]]
    trace: dict[str, Any] = {
        "y": values,
        "yaxis": f"y{panel}".removesuffix("1"),
        "mode": "lines",
        "hovertemplate": f"%{{y:,.{DECIMALS}f}}",
    }
    # plotly reads tags and links in a name.
    trace["name"] = html.escape(line.name, quote=False)
    trace["line"] = {"color": line.colour, "shape": "hv", "width": 0 if line.stack else 1.3}
    return trace | ({"stackgroup": line.stack, "fillcolor": line.colour} if line.stack else {})


def _time_axis(case: Case, width: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """The traces' keys and the axis's. Time runs evenly, on the clock that the case starts with."""
    means = f", as means of {width * case.step_h:g} hours" * (width > 1)
    if (first := case.beginning()) is None:
        return {"x0": 0, "dx": width * case.step_h}, {"title": {"text": f"time (h){means}"}}
    title = f"time{first.strftime(' (UTC%z)') if first.tzinfo else ''}{means}"
    steps = {"x0": first.strftime("%Y-%m-%d %H:%M"), "dx": width * case.step_minutes * 60_000}
    return steps, {"type": "date", "hoverformat": "%a %Y-%m-%d %H:%M", "title": {"text": title}}


def _first_week(case: Case) -> list[Any]:
    first = case.beginning()
    return [0, WEEK_H] if first is None else [f"{first + timedelta(hours=h):%Y-%m-%d %H:%M}" for h in (0, WEEK_H)]


def charts(case: Case, schedule: Schedule, marginals: Marginals | None) -> Charts | None:
    """None where nothing flows and nothing has a price."""
    if not (panels := _panels(case, schedule, marginals)):
        return None
    width = -(-case.steps // MOST_STEPS)
    firsts, (steps, time_axis) = np.append(np.arange(0, case.steps, width), case.steps), _time_axis(case, width)
    height_px, top, traces = sum(PANEL_PX[label] for label in panels), 1.0, []
    layout: dict[str, Any] = {"hovermode": "x unified", "hoversubplots": "axis", "margin": {"t": 25, "b": 45, "l": 70}}
    layout |= {"hoverlabel": {"namelength": -1, "font": {"size": 11}}, "legend": {"traceorder": "normal"}}
    for panel, (label, lines) in enumerate(panels.items(), 1):
        bottom = max(top - PANEL_PX[label] / height_px, 0)
        axis = {"domain": [bottom, top - PANEL_GAP * (panel > 1)], "title": {"text": label}, "fixedrange": True}
        layout[f"yaxis{panel}".removesuffix("1")], top = axis, bottom
        traces += [_trace(line, firsts, panel) | steps for line in lines]
    if case.hours > LONG_FROM_H:
        time_axis["range"] = _first_week(case)
    layout["xaxis"] = time_axis | {"anchor": traces[-1]["yaxis"]}
    # Hovering reaches through the rows of a grid.
    layout["grid"] = {"rows": len(panels), "columns": 1}
    figure = {
        "data": traces,
        "layout": layout,
        "config": {"responsive": True, "displaylogo": False, "doubleClick": "autosize"},
    }
    return Charts(_library(), _packed(json.dumps(figure, separators=(",", ":")).encode()), height_px + MARGIN_PX)
