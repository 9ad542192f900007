"""Figures of a hedged plan: what is held, how the scenarios spread under it, and what it is worth."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from gspso.case import estimates
from gspso.case.bids import BidCurve
from gspso.case.plan import HeldPlan
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.report.schedule import MOST_LINES, MOST_PLANTS, MOST_UNIT_LABELS
from gspso.report.search import money_label
from gspso.report.style import BLUE, DASHES, GREY, LINES, HourAxis, fan, legend, panels, short
from gspso.report.summary_tables import PLAN_NAMES, sign_of
from gspso.report.words import words_for
from gspso.results.derived import levels_mwh
from gspso.results.result import QUANTILES, Result


def _draw_commitment(panel: Axes, case: Case, on: Array) -> None:
    order, names = estimates.average_cost(case).argsort(kind="stable"), list(case.thermal)
    extent = (0, case.hours, len(on) - 0.5, -0.5)
    panel.imshow(
        on[order], ListedColormap(["white", BLUE]), vmin=0, vmax=1, aspect="auto", interpolation="none", extent=extent
    )
    rows = range(0, len(on), -(-len(on) // (MOST_UNIT_LABELS // 4)))
    panel.set_yticks(rows, [short(names[order[row]], 12) for row in rows], fontsize=8)


def plan_figure(case: Case, plan: HeldPlan) -> Figure | None:
    flows = (
        {}
        if plan.storage_mw is None
        else dict(list(zip(map(short, case.storage), plan.storage_mw, strict=True))[:MOST_LINES])
    )
    groups = {
        "storage (MW)": flows,
        "bid (MW)": {} if plan.bid_mw is None or plan.bid_curve is not None else {"net sale": plan.bid_mw},
    }
    offers_mw = () if plan.offers_mw is None else plan.offers_mw
    groups["offers (MW)"] = dict(zip(map(short, case.reserve_markets), offers_mw, strict=False))
    groups = {label: own for label, own in groups.items() if own}
    labels, hours = [*["on"] * (plan.on is not None and bool(case.thermal)), *groups], HourAxis(case)
    if not labels:
        return None
    figure, axes = panels(*labels, x=hours.label, height_in=0.7 + 1.6 * len(labels), left_in=1.25)
    if plan.on is not None and case.thermal:
        _draw_commitment(axes[0], case, plan.on)
    for panel, own in zip(axes[len(labels) - len(groups) :], groups.values(), strict=True):
        looks = zip(own.items(), LINES, DASHES, strict=False)
        legend(
            panel, [(hours.line(panel, mw, color=colour, linestyle=dash), name) for (name, mw), colour, dash in looks]
        )
        panel.axhline(0, color=GREY, linewidth=0.5)
    hours.fit(axes[-1])
    return figure


def curve_figure(case: Case, curve: BidCurve) -> Figure:
    """Draw each band's volume by step. Where the bands' prices differ between windows, they go by their numbers."""
    hours, is_used = HourAxis(case), (curve[0] < np.inf).any(1)
    figure, (panel,) = panels("net sale (MW)", x=hours.label)
    prices, volumes_mw = curve[:, is_used]
    shown, entries = (
        np.unique(np.linspace(0, len(prices) - 1, len(LINES)).round().astype(int)),
        list[tuple[Artist, str]](),
    )
    for band in shown[::-1]:
        name = f"from {prices[band, 0]:g}" if band else f"below {prices[1, 0]:g}" if len(prices) > 1 else "any price"
        name = name if (prices == prices[:, :1]).all() else f"band {band + 1}"
        colour = colormaps["viridis"](0.9 * band / max(len(prices) - 1, 1))
        entries.append(
            (
                hours.line(panel, volumes_mw[band], color=colour, linewidth=0.9 + 0.25 * (len(shown) - len(entries))),
                name,
            )
        )
    panel.axhline(0, color=GREY, linewidth=0.5)
    legend(panel, entries)
    hours.fit(panel)
    return figure


def fans_figure(result: Result) -> Figure:
    case, hours = result.case, HourAxis(result.case)
    solved = [(outcome.case, outcome.schedule) for outcome in result.scenarios if outcome.schedule]
    fans = (
        {f"{words_for(case.kinds).farms} (MW)": [own.farms("available_mw").sum(0) for own, _ in solved]}
        if case.wind
        else {}
    )
    loads = [own.load_mw for own, _ in solved]
    if np.ptp(loads, axis=0).any() or not fans:
        fans["load served (MW)"] = loads
    for name, row in list(case.reservoirs.items())[:MOST_PLANTS]:
        fans[f"{short(name, 14)} (MWh)"] = [levels_mwh(own, schedule, row)[0] for own, schedule in solved]
    if result.held and result.held.bid_mw is not None:
        fans["net sale (MW)"] = [schedule.net_sale_mw for _, schedule in solved]
    figure, axes = panels(*fans, x=hours.label, height_in=0.7 + 1.4 * len(fans))
    for panel, paths in zip(axes, fans.values(), strict=True):
        entries = fan(panel, hours, result.risk.quantiles(np.array(paths), QUANTILES))
        legend(panel, entries * (panel is axes[0]))
    hours.fit(axes[-1])
    return figure


def distributions_figure(result: Result, summary: Mapping[str, Any]) -> Figure:
    assert result.hedge is not None
    figure, (panel,) = panels("chance of less (%)", x=money_label(summary), right_in=1.75)
    entries = []
    for (key, name), colour, dash in zip(PLAN_NAMES.items(), LINES, DASHES, strict=False):
        if (
            key in result.hedge.plans
            and np.isfinite(values := sign_of(summary) * result.hedge.plans[key].profits).all()
        ):
            order = values.argsort()
            so_far = 100 * np.append(0, result.risk.probabilities[order].cumsum())
            steps = np.append(values.min(), values[order])
            entries.append((panel.plot(steps, so_far, drawstyle="steps-post", color=colour, linestyle=dash)[0], name))
    panel.locator_params("x", nbins=5)
    legend(panel, entries)
    return figure
