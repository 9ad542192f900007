"""Figures of a schedule's offers of reserve, and of its limits."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from gspso.case.limits import HORIZON
from gspso.report.style import BLACK, BLUE, GREY, MUTED, RED, SKY, HourAxis, legend, panels, short
from gspso.results.contracts import limits_of, undelivered_mw
from gspso.results.derived import limit_uses
from gspso.results.outcome import Outcome

MOST_PANELS = 6
# Light ones, on which the price's line shows.
COLOURS = (SKY, MUTED[3], MUTED[1], MUTED[5], MUTED[6], GREY)
MARKETS_TEXT = "What each asset holds ready. An offer moves energy only where its market has a called_share."
LIMITS_TEXT = (
    "The shadow price is what raising the limit by 1 throughout would earn, with every on/off decision held. "
    "limits.csv has each day and step."
)


def offers_figure(outcome: Outcome) -> Figure:
    """A panel for each market, with its price on a second axis."""
    case, hours, schedule = outcome.case, HourAxis(outcome.case), outcome.schedule
    assert schedule is not None
    names, assets = list(case.reserve_markets)[:MOST_PANELS], list(dict.fromkeys(own.asset for own in case.offers))
    labels, short_mw = (f"{short(name, 12)} (MW)" for name in names), undelivered_mw(outcome)
    figure, axes = panels(*labels, x=hours.label, height_in=0.7 + 1.5 * len(names), right_in=2.0)
    for row, (panel, name) in enumerate(zip(axes, names, strict=True)):
        own = [
            (offer.asset, mw) for offer, mw in zip(case.offers, schedule.offer_mw, strict=True) if offer.market == name
        ]
        layers = [(short(asset), mw, COLOURS[assets.index(asset) % len(COLOURS)]) for asset, mw in own if mw.any()]
        if len(layers) > len(COLOURS):
            layers = [(f"{len(layers)} assets", np.sum([mw for _, mw, _ in layers], 0), COLOURS[0])]
        if short_mw is not None and short_mw[row].any():
            layers.append(("undelivered", short_mw[row], RED))
        base, entries = np.zeros(len(hours.edges)), list[tuple[Artist, str]]()
        for label, mw, colour in layers:
            top = base + hours.steps(mw)
            entries.insert(
                0, (panel.fill_between(hours.edges, base, top, step="post", color=colour, linewidth=0), label)
            )
            base = top
        panel.set_ylim(bottom=0)
        price = hours.line(panel.twinx(), case.reserve_markets[name].price, color=BLACK, linewidth=0.8)
        legend(panel, [(price, "price (right)"), *entries], gap=0.07)
    hours.fit(axes[-1])
    return figure


def limits_figure(outcome: Outcome) -> Figure:
    """A panel for each. One over the horizon shows its sum so far."""
    case, hours = outcome.case, HourAxis(outcome.case)
    assert outcome.schedule is not None
    found, uses = dict(list(limits_of(outcome).items())[:MOST_PANELS]), limit_uses(case, outcome.schedule)
    figure, axes = panels(*(short(name, 14) for name in found), x=hours.label, height_in=0.7 + 1.2 * len(found))
    for panel, (name, own) in zip(axes, found.items(), strict=True):
        per, spans = case.limits[name].per, case.limits[name].spans(case)
        use, label = (uses[name].cumsum(), "sum so far") if per == HORIZON else (own.use[spans], f"sum in the {per}")
        entries = [(hours.line(panel, use, color=BLUE), label)]
        for side, edge, dash in (("max", own.high, ":"), ("min", own.low, "--")):
            if np.isfinite(edge).any():
                entries.append((hours.line(panel, edge[spans], color=RED, linestyle=dash), side))
        legend(panel, entries)
    hours.fit(axes[-1])
    return figure
