"""The look that all figures share. Layouts are fixed, since measuring text would double the drawing time."""

import contextlib
import io
import math
import warnings
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gspso.case.horizon import Horizon
from gspso.case.series import Array

# Paul Tol's muted and Okabe and Ito's colours, which readers with any common colour blindness tell apart.
MUTED = ("#332288", "#44AA99", "#882255", "#DDCC77", "#117733", "#CC6677", "#999933", "#AA4499")
LINES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
DASHES = ("-", "--", "-.", ":")
BLUE, RED, _, _, ORANGE, SKY, BLACK, GREY = LINES
WIDTH_IN = 8.0
# A journal's column, and the letters of a label that fit across it.
COLUMN_IN, COLUMN_LETTERS = 3.5, 40
SCREEN_DOTS_PER_INCH = 110
MOST_POINTS = 400
# A week of quarter hours.
MOST_SHORT_STEPS = 672
MONTH_H = 720
TICKS_APART_H = (1, 2, 4, 6, 12, 24, 48, 168, 336, MONTH_H, 2 * MONTH_H)
_SETTINGS: Any = {
    "font.size": 9,
    "font.family": "sans-serif",
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "gspso",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Also silences the warnings about letters that the font lacks; a browser finds them in another."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings(action="ignore"):
        yield


class _ShownFigure(Figure):
    """A notebook shows it even where pyplot has not been imported."""

    def _repr_png_(self) -> bytes:
        with styled():
            return rendered(self, "png", SCREEN_DOTS_PER_INCH)


def _tick(value: float, _: int) -> str:
    return f"{value + 0.0:,.10g}" if abs(value) > 1e-9 else "0"


def panels(
    *labels: str, x: str, height_in: float = 3.0, left_in: float = 1.05, right_in: float = 1.55
) -> tuple[Figure, list[Axes]]:
    """A figure with one panel for each y label, over a shared x axis."""
    figure = _ShownFigure((WIDTH_IN, height_in))
    figure.subplots_adjust(
        left_in / WIDTH_IN, 0.5 / height_in, 1 - right_in / WIDTH_IN, 1 - 0.12 / height_in, hspace=0.15
    )
    axes = list(figure.subplots(len(labels), sharex=True, squeeze=False)[:, 0])
    for panel, label in zip(axes, labels, strict=True):
        panel.set_ylabel(label)
        panel.yaxis.set_label_coords(-(left_in - 0.2 - 0.13 * label.count("\n")) / (WIDTH_IN - left_in - right_in), 0.5)
        for axis, count in ((panel.xaxis, 7), (panel.yaxis, 5 if len(labels) == 1 else 3)):
            axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]))
            axis.set_major_formatter(FuncFormatter(_tick))
    axes[-1].set_xlabel(x)
    axes[-1].xaxis.set_label_coords(0.5, 0.17 / height_in, figure.transFigure)
    axes[-1].xaxis.label.set_x(0.5 * (left_in + WIDTH_IN - right_in) / WIDTH_IN)
    return figure, axes


def column_panel(label: str, x: str, height_in: float) -> tuple[Figure, Axes]:
    """Return a figure as wide as a journal's column, whose margins fit its text."""
    figure = _ShownFigure((COLUMN_IN, height_in), layout="constrained")
    panel = figure.subplots()
    panel.set(xlabel=x, ylabel=label)
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(FuncFormatter(_tick))
    return figure, panel


def grid_of_panels(rows: int, columns: int, count: int) -> tuple[Figure, list[Axes]]:
    """Small panels with no y axis, each with room for a title."""
    figure = _ShownFigure((WIDTH_IN, height_in := 0.1 + 1.15 * rows))
    grid = figure.add_gridspec(
        rows, columns, left=0.03, right=0.97, bottom=0.3 / height_in, top=1 - 0.2 / height_in, hspace=0.7
    )
    axes = [figure.add_subplot(grid[place], yticks=[]) for place in range(count)]
    for panel in axes:
        panel.spines["left"].set_visible(False)
    return figure, axes


def rows_of_panels(count: int, headings: Sequence[str], x: str) -> tuple[Figure, list[list[Axes]]]:
    """A column for each heading, and room for a title over each row and for a legend below all."""
    figure = _ShownFigure((WIDTH_IN, height_in := 1.0 + 0.95 * count))
    edges = {"left": 0.075, "right": 0.98, "bottom": 0.75 / height_in, "top": 1 - 0.5 / height_in}
    rows = figure.subplots(count, len(headings), squeeze=False, gridspec_kw=edges | {"hspace": 0.5, "wspace": 0.3})
    for panel in rows.flat:
        panel.tick_params(labelsize=7, labelbottom=panel in rows[-1])
        panel.yaxis.set_major_locator(MaxNLocator(2, steps=[1, 2, 2.5, 5, 10], min_n_ticks=2))
        panel.yaxis.set_major_formatter(FuncFormatter(_tick))
    for top, bottom, heading in zip(rows[0], rows[-1], headings, strict=True):
        figure.text(np.mean(top.get_position().intervalx), 1 - 0.18 / height_in, heading, ha="center")
        bottom.set_xlabel(x, fontsize=8)
    return figure, rows.tolist()


def short(name: str, most: int = 18) -> str:
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-(most // 2 - 1) :]}"


def legend(panel: Axes, entries: Sequence[tuple[Artist, str]], gap: float = 0.0) -> None:
    """To the right of the panel, and a further `gap` of its width away."""
    if entries:
        panel.legend(
            *zip(*entries, strict=True),
            loc="upper left",
            bbox_to_anchor=(1.0 + gap, 1.03),
            handlelength=1.4,
            labelspacing=0.3,
        )


def time_label(horizon: Horizon) -> str:
    if (first := horizon.beginning()) is None:
        return "time (h)"
    return f"{first.year}" + f", {horizon.timezone or first.strftime('UTC%z')}" * bool(first.tzinfo)


def _dated_ticks(horizon: Horizon, apart_h: int) -> tuple[list[float], list[str]]:
    """On round times of the local clock: the hours since the start, and the labels."""
    if apart_h >= MONTH_H:
        months = [time[5:7] for time in horizon.times() or ()]
        firsts = [step for step in range(1, len(months)) if months[step] != months[step - 1]]
        steps = firsts[:: max(round(apart_h / MONTH_H), 1)]
    else:
        steps = np.flatnonzero(
            np.diff(horizon.blocks(apart_h), prepend=-1 + horizon.begins_within_a_block(apart_h))
        ).tolist()
    moments = [datetime.fromisoformat(horizon.time_at(step) or "") for step in steps]
    is_dated = [not place or not own.hour for place, own in enumerate(moments)]
    labels = [
        (f"{own.day} {own:%b}" * has + f" {own:%H:%M}" * bool(own.hour)).strip()
        for own, has in zip(moments, is_dated, strict=True)
    ]
    return [step * horizon.step_h for step in steps], labels


class HourAxis:
    """Steps, or means over hours or whole days where steps would be too thin to see."""

    def __init__(self, horizon: Horizon) -> None:
        hours = math.ceil(horizon.hours)
        width_h = 1 if hours <= MOST_POINTS else 24 * -(-hours // (24 * MOST_POINTS)) if hours > 6 * MOST_POINTS else 6
        width = 1 if width_h == 1 and horizon.steps <= MOST_SHORT_STEPS else width_h * horizon.steps_per_hour
        self._firsts = np.append(np.arange(0, horizon.steps, width), horizon.steps)
        self.edges = self._firsts / horizon.steps_per_hour
        self.label = time_label(horizon) + (
            f", as means of {width_h} hours" if width_h > 1 else ", as hourly means"
        ) * (width > 1)
        self._horizon = horizon

    def means(self, values: Array) -> Array:
        return np.add.reduceat(values, self._firsts[:-1], axis=-1) / np.diff(self._firsts)

    def steps(self, values: Array) -> Array:
        """For drawing with step="post" over `edges`."""
        means = self.means(values)
        return np.append(means, means[-1])

    def area(self, panel: Axes, values: Array, **style: Any) -> Artist:
        """Fill the steps down to 0. Only their changes are drawn, since matplotlib keeps every point of an area."""
        heights = self.steps(values).round(6)
        kept = np.append(np.flatnonzero(np.diff(heights[:-1], prepend=np.nan)), len(heights) - 1)
        return panel.fill_between(self.edges[kept], heights[kept], step="post", linewidth=0, **style)

    def line(self, panel: Axes, values: Array, **style: Any) -> Artist:
        return panel.plot(self.edges, self.steps(values), drawstyle="steps-post", **style)[0]

    def fit(self, panel: Axes, most_ticks: int = 8) -> None:
        hours = int(self.edges[-1])
        panel.set_xlim(0, self.edges[-1])
        step = next((step for step in TICKS_APART_H if hours <= most_ticks * step), None)
        if self._horizon.start:
            panel.set_xticks(*_dated_ticks(self._horizon, step or hours // most_ticks))
        elif step:
            panel.set_xticks(range(0, hours + 1, step))


def fan(panel: Axes, hours: HourAxis, quantiles: Array) -> list[tuple[Artist, str]]:
    """Draw the 5%, 25%, 50%, 75% and 95% quantiles [quantile, step] of some paths, and return a legend's entries."""
    lowest, low, median, high, highest = quantiles
    entries = [(hours.line(panel, median, color=BLACK), "median")]
    for below, above, alpha, label in ((low, high, 0.35, "middle half"), (lowest, highest, 0.15, "5% to 95%")):
        edges = hours.steps(below), hours.steps(above)
        entries.append(
            (panel.fill_between(hours.edges, *edges, step="post", color=BLUE, alpha=alpha, linewidth=0), label)
        )
    return entries


def rendered(figure: Figure, kind: str, dots_per_inch: int = 300) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=dots_per_inch, metadata={"Date": None} if kind == "svg" else None)
    return stream.getvalue()
