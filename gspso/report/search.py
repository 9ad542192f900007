"""Figures of how a search went, and of its profit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from gspso.report.numbers import setting
from gspso.report.style import BLACK, BLUE, GREY, RED, legend, panels
from gspso.report.summary_tables import named_terms, sign_of
from gspso.results.result import Result


def money_label(summary: Mapping[str, Any]) -> str:
    return f"{summary['shown_as']} (currency units)"


def convergence_figure(result: Result, summary: Mapping[str, Any]) -> Figure:
    curves, sign = result.convergence(), sign_of(summary)
    figure, (panel,) = panels(money_label(summary), x="iteration")
    steps = curves["iteration"]
    entries: list[tuple[Artist, str]] = [
        (panel.plot(steps, sign * curves["best"], color=RED, marker="o" * (len(steps) == 1) or None)[0], "best")
    ]
    if len(result.history) > 1:
        entries.append((panel.plot(steps, sign * curves["mean"], color=BLUE)[0], "mean"))
        for lower, upper, alpha, label in (
            ("lower_quartile", "upper_quartile", 0.3, "middle half"),
            ("worst", "best", 0.12, "all trials"),
        ):
            entries.append(
                (
                    panel.fill_between(
                        steps, sign * curves[lower], sign * curves[upper], color=BLUE, alpha=alpha, linewidth=0
                    ),
                    label,
                )
            )
    bound, (low, high) = summary["bound"], panel.get_ylim()
    # A far bound would flatten the curves.
    if bound is not None and "scenarios" not in summary and abs(sign * bound - (low + high) / 2) < 2 * (high - low):
        entries.append((panel.axhline(sign * bound, color=BLACK, linestyle="--"), "bound"))
    panel.locator_params("x", integer=True)
    panel.margins(x=0)
    legend(panel, entries)
    return figure


def terms_figure(summary: Mapping[str, Any]) -> Figure:
    sign = sign_of(summary)
    terms = {name: sign * value for name, value in named_terms(summary).items() if value}
    terms[summary["shown_as"]] = sum(terms.values())
    figure, (panel,) = panels(
        "", x="amount (currency units)", height_in=0.8 + 0.27 * len(terms), left_in=1.35, right_in=0.4
    )
    colours = [*(BLUE if sign * value > 0 else RED for value in list(terms.values())[:-1]), BLACK]
    bars = panel.barh(range(len(terms)), list(terms.values()), color=colours, height=0.65)
    panel.bar_label(bars, [f"{value:,.0f}" for value in terms.values()], padding=3, fontsize=8)
    panel.set_yticks(range(len(terms)), list(terms))
    panel.locator_params("x", nbins=5)
    panel.axvline(0, color=GREY, linewidth=0.6)
    panel.margins(x=0.2)
    panel.invert_yaxis()
    return figure


def _numbers_first(value: float | str) -> tuple[bool, float | str]:
    return isinstance(value, str), value


def grid_figure(result: Result, summary: Mapping[str, Any]) -> Figure:
    """Mean profit by coefficient. Columns are the one with the most values, and rows the others together."""
    rows = result.grid()
    keys = list(result.settings.grid_points()[0])
    varied = sorted(
        (key for key in keys if len({row[key] for row in rows}) > 1), key=lambda key: -len({row[key] for row in rows})
    )
    across, *down = varied or keys[:1]
    columns = sorted({row[across] for row in rows}, key=_numbers_first)
    lines = sorted({tuple(row[key] for key in down) for row in rows}, key=lambda line: [*map(_numbers_first, line)])
    cells = np.full((len(lines), len(columns)), np.nan)
    for row in rows:
        if row["mean"] is not None:
            cells[lines.index(tuple(row[key] for key in down)), columns.index(row[across])] = (
                sign_of(summary) * row["mean"]
            )
    figure, (panel,) = panels(
        ", ".join(down), x=across, height_in=min(1.8 + 0.24 * len(lines), 9), left_in=0.7 + 0.3 * len(down)
    )
    image = panel.imshow(
        cells, "viridis" if sign_of(summary) > 0 else "viridis_r", aspect="auto", interpolation="none", origin="lower"
    )
    step = -(-len(lines) // 35)
    panel.set_xticks(
        range(0, len(columns), -(-len(columns) // 20)), [setting(value) for value in columns[:: -(-len(columns) // 20)]]
    )
    panel.set_yticks(range(0, len(lines), step), [", ".join(map(setting, line)) for line in lines[::step]])
    box = panel.get_position()
    figure.colorbar(image, figure.add_axes((box.x1 + 0.02, box.y0, 0.018, box.height)), format="{x:,.0f}").set_label(
        f"mean {summary['shown_as']}"
    )
    line, column = np.unravel_index(np.nanargmax(sign_of(summary) * cells), cells.shape)
    panel.plot(column, line, marker="*", color=BLACK, markersize=10)
    return figure
