"""Figures of a batch of scenarios."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gspso.report.search import money_label
from gspso.report.style import BLACK, BLUE, GREY, ORANGE, RED, SKY, HourAxis, legend, panels
from gspso.report.summary_tables import sign_of
from gspso.report.words import words_for
from gspso.results.result import Result


def distribution_figure(result: Result, summary: Mapping[str, Any]) -> Figure:
    sign, batch = sign_of(summary), summary["scenarios"]
    figure, (panel,) = panels("scenarios", x=money_label(summary))
    values = [sign * outcome.profit for outcome in result.scenarios if outcome.profit is not None]
    low = min(values)
    panel.hist(
        values,
        bins=min(40, 4 + int(len(values) ** 0.5)),
        range=(low, max(*values, low + 1e-6 * (1 + abs(low)))),
        weights=len(values) * result.risk.probabilities,
        color=SKY,
        edgecolor="white",
    )
    marks = [
        ("mean", summary["profit"]["mean"], BLACK, "-"),
        (f"CVaR {100 * batch['cvar_share']:g}%", batch["cvar"], RED, "-"),
    ]
    marks += [("median", batch["quantiles"]["0.5"], BLUE, "--"), ("5% and 95%", batch["quantiles"]["0.05"], BLUE, ":")]
    entries = [
        (panel.axvline(sign * value, color=colour, linestyle=dash), label) for label, value, colour, dash in marks
    ]
    panel.axvline(sign * batch["quantiles"]["0.95"], color=BLUE, linestyle=":")
    panel.locator_params("x", nbins=5)
    panel.locator_params("y", integer=True)
    legend(panel, entries)
    return figure


def storage_value_figure(result: Result) -> Figure:
    figure, (panel,) = panels(
        "value of storage (currency units)", x="week" if result.settings.scenarios.weeks else "scenario", right_in=0.4
    )
    values, low, high = (
        np.array([outcome.figures.get(f"storage_value{ending}") for outcome in result.scenarios], dtype=float)
        for ending in ("", "_low", "_high")
    )
    edges = np.arange(len(values) + 1) + 0.5
    panel.stairs(np.nan_to_num(values), edges, fill=True, color=BLUE)
    panel.vlines(edges[1:] - 0.5, low, high, color=ORANGE, label="proven range")
    unknown = np.flatnonzero(np.isnan(values)) + 1
    if len(unknown):
        panel.plot(unknown, 0 * unknown, "x", color=RED, clip_on=False, label="not known")
    panel.legend(loc="upper right")
    panel.locator_params("x", integer=True)
    panel.margins(x=0)
    return figure


def shortfall_figure(result: Result) -> Figure:
    rows, hours = result.shortfall(), HourAxis(result.case)
    figure, axes = panels("chance (%)", "mean size (MW)", x=hours.label, height_in=3.8)
    kinds = (
        ("shortfall", "load unserved", RED),
        ("reserve_shortfall", "reserve short", BLUE),
        ("surplus", "surplus", ORANGE),
    )
    for panel, ending, factor in zip(axes, ("chance", "mean_mw"), (100, 1), strict=True):
        shown = [*kinds, *[("wind_curtailed", f"{words_for(result.case.kinds).farms} curtailed", GREY)] * (factor == 1)]
        series = {name: factor * np.array([row[f"{name}_{ending}"] for row in rows]) for name, *_ in shown}
        legend(panel, [(hours.line(panel, series[name], color=colour), label) for name, label, colour in shown])
    hours.fit(axes[-1])
    return figure
