"""A long schedule, in which single hours are too thin to see: its months, its duration curves, and one week."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from gspso.case.horizon import WEEK_H
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.report.numbers import money
from gspso.report.style import BLUE, DASHES, GREY, LINES, MOST_POINTS, legend, panels
from gspso.report.words import Words, words_for
from gspso.results.boundaries import pieces
from gspso.results.months import Month

# Up to so many hours, the figures of the whole show enough.
LONG_FROM_H = 2 * WEEK_H
MOST_MONTH_LABELS = 12


def month_table(months: Sequence[Month], shown_as: str, words: Words) -> list[list[str]]:
    """Return a row for each month, with the columns that are not 0 throughout."""
    headings = {"thermal_mwh": "units", "wind_mwh": words.farms, "wind_curtailed_mwh": "curtailed"}
    headings |= {"generated_mwh": "from storage", "pumped_mwh": "into storage", "spill_mwh": "spilt"}
    headings = {key: f"{own}, MWh" for key, own in (headings | {"last_level_mwh": "last level"}).items()}
    headings = {k: own for k, own in (headings | {"starts": "starts"}).items() if any(getattr(x, k) for x in months)}
    sign, rows = -1 if shown_as == "cost" else 1, [["", "hours", shown_as, *headings.values()]]
    for own in months:
        rows.append(
            [own.month, f"{own.hours:g}", money(sign * own.profit), *(f"{getattr(own, k):,.0f}" for k in headings)]
        )
    return rows


def month_figure(months: Sequence[Month], shown_as: str) -> Figure:
    has_dates = not months[0].month.startswith("hours")
    figure, (panel,) = panels(
        shown_as, x="month" if has_dates else "four weeks, by number", height_in=2.6, right_in=0.3
    )
    sign, every = -1 if shown_as == "cost" else 1, -(-len(months) // MOST_MONTH_LABELS)
    panel.bar(range(len(months)), [sign * month.profit for month in months], color=BLUE)
    labels = [month.month if has_dates else str(number) for number, month in enumerate(months, 1)]
    panel.set_xticks(range(0, len(months), every), labels[::every], fontsize=8)
    panel.axhline(0, color=GREY, linewidth=0.5)
    return figure


def duration_figure(case: Case, schedule: Schedule) -> Figure:
    powers = {
        "load": case.load_mw,
        "units": schedule.thermal_mw.sum(0),
        words_for(case.kinds).farms: schedule.wind_mw.sum(0),
        "storage, net": (schedule.generate_mw - schedule.pump_mw).sum(0),
        "net sale": schedule.net_sale_mw,
    }
    groups = {"power (MW)": powers}
    if case.has_prices:
        groups["price (per MWh)"] = {"energy": case.energy_price, "reserve": case.reserve_price}
    figure, axes = panels(*groups, x="hours at or above this", height_in=0.7 + 2.0 * len(groups))
    shares = np.linspace(0, 1, MOST_POINTS)
    for panel, own in zip(axes, groups.values(), strict=True):
        looks = zip(own.items(), LINES, DASHES * 2, strict=False)
        drawn = [
            (panel.plot(shares * case.hours, np.quantile(values, 1 - shares), color=colour, linestyle=dash)[0], name)
            for (name, values), colour, dash in looks
            if values.any()
        ]
        legend(panel, drawn)
        panel.axhline(0, color=GREY, linewidth=0.5)
    axes[-1].set_xlim(0, case.hours)
    return figure


def busiest_week(case: Case, schedule: Schedule) -> tuple[int, Case, Schedule]:
    """The whole week in which the dispatch moves most from step to step, and the hours before it."""
    flows_mw = np.concatenate([schedule.thermal_mw, schedule.generate_mw - schedule.pump_mw, [schedule.net_sale_mw]])
    moves_mw = np.abs(np.diff(flows_mw, prepend=flows_mw[:, :1])).sum(0)
    weeks, steps = int(case.hours // WEEK_H), WEEK_H * case.steps_per_hour
    first_h = WEEK_H * int(moves_mw[: weeks * steps].reshape(weeks, steps).sum(1).argmax())
    *_, (week, own) = pieces(case, schedule, sorted({0, first_h, first_h + WEEK_H}))
    return first_h, week, own
