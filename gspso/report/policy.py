"""Figures of a policy: its water values, and how the reservoir fares under them."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gspso.report.style import BLACK, BLUE, RED, HourAxis, fan, legend, panels
from gspso.report.words import words_for
from gspso.results.derived import levels_mwh
from gspso.results.result import QUANTILES, Result

VALUES_TEXT = (
    "Above: what a further stored MWh is worth at each stage's end, as a mean over the states, with the "
    "median level in white. Below: its worth at that level, from the wettest and cheapest state to the driest and "
    "dearest. water_values.csv has every curve."
)
# The colours span these quantiles of the values near the levels in use. Penalties far from those would take them all.
COLOUR_QUANTILES = (0.02, 0.9)


def _levels(result: Result) -> np.ndarray:
    """Return each scenario's level: [scenario, step]."""
    (row,) = result.case.reservoirs.values()
    return np.array([levels_mwh(own.case, own.schedule, row)[0] for own in result.counted if own.schedule])


def values_figure(result: Result) -> Figure:
    assert result.policy is not None
    values, hours, paths = result.policy.values, HourAxis(result.case), _levels(result)
    worth = words_for(result.case.kinds).stored_value
    figure, (above, below) = panels("level (MWh)", f"{worth}\n(per MWh)", x=hours.label, height_in=5.2)
    # The last stage's values are the case's own, unless there is no other.
    times = range(1, max(len(values.hours) - 1, 2))
    means = np.array([values.mean_values(time, values.chances) for time in times])
    ends = values.hours[times] * result.case.steps_per_hour - 1
    in_use = values.levels_mwh[1:-1].searchsorted(paths[:, ends])
    low, high = np.quantile(np.take_along_axis(means, in_use.T, 1), COLOUR_QUANTILES)
    low, high = low - 0.25 * abs(low), high + 0.25 * abs(high)
    edges_h = values.hours[: times.stop] + values.hours[1] / 2
    mesh = above.pcolormesh(edges_h, values.levels_mwh, means.T, vmin=low, vmax=high, rasterized=True)
    figure.colorbar(mesh, above.inset_axes((1.03, 0, 0.03, 1)), label=f"{worth} (per MWh)", extend="both")
    (median,) = result.risk.quantiles(paths, (0.5,))
    hours.line(above, median, color="white")
    # Of a vast reservoir, the outer bands are never reached.
    widths = np.diff(values.levels_mwh)
    above.set_ylim(values.levels_mwh[[1, -2]] + np.minimum(widths[[0, -1]], np.median(widths)) * [-1, 1])
    bands = values.levels_mwh[1:-1].searchsorted(median[ends])
    at_median = [values.values[values.rows(time), band] for time, band in zip(times, bands, strict=True)]
    lines: dict[str, tuple[Any, str, str]] = {
        "dearest state": ([*map(max, at_median)], RED, "--"),
        "mean": (means[range(len(bands)), bands], BLACK, "-"),
        "cheapest state": ([*map(min, at_median)], BLUE, ":"),
    }
    drawn = [
        (below.plot(values.hours[times], own, color=colour, linestyle=dash, marker="." * (len(own) < 10))[0], name)
        for name, (own, colour, dash) in lines.items()
    ]
    legend(below, drawn)
    hours.fit(below)
    return figure


def levels_figure(result: Result) -> Figure:
    hours = HourAxis(result.case)
    spills = [own.schedule.spill_mw.sum(0).cumsum() * result.case.step_h for own in result.counted if own.schedule]
    figure, axes = panels("level (MWh)", "spilt so far (MWh)", x=hours.label, height_in=4.2)
    for panel, paths in zip(axes, (_levels(result), np.array(spills)), strict=True):
        entries = fan(panel, hours, result.risk.quantiles(paths, QUANTILES))
        entries.append((hours.line(panel, result.risk.probabilities @ paths, color=RED, linestyle="--"), "mean"))
        legend(panel, entries * (panel is axes[0]))
    hours.fit(axes[-1])
    return figure
