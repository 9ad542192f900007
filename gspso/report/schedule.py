"""Figures of one case and its schedule: the paper's Figs. 3 to 5, 7, 9 and 11."""

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.report.style import (
    BLACK,
    BLUE,
    DASHES,
    GREY,
    LINES,
    MUTED,
    ORANGE,
    RED,
    SKY,
    HourAxis,
    legend,
    panels,
    rendered,
    short,
    styled,
)
from gspso.results.validator import levels_mwh

MOST_PLANTS = 4
MOST_UNIT_LABELS = 40


def _thermal_layers(case: Case, schedule: Schedule) -> list[tuple[str, Array, str]]:
    """From the cheapest up. A large fleet is drawn in groups by cost."""
    names, order = list(case.thermal), case.average_cost.argsort(kind="stable")
    order = order[schedule.thermal_mw[order].sum(1) > 0]
    layers = []
    for group, colour in zip(filter(len, np.array_split(order, len(MUTED))), MUTED, strict=False):
        members = ", ".join(names[index] for index in group)
        label = (
            short(members)
            if len(group) == 1 or len(members) <= 18
            else f"{len(group)} units, {case.average_cost[group].mean():.3g}/MWh"
        )
        layers.append((label, schedule.thermal_mw[group].sum(0), colour))
    return layers


def dispatch_figure(case: Case, schedule: Schedule) -> Figure:
    hours = HourAxis(case.hours)
    figure, (panel,) = panels("power (MW)", x=hours.label, height_in=3.4, right_in=1.85)
    supply = [("wind", schedule.wind_mw.sum(0), SKY), ("storage output", schedule.generate_mw.sum(0), ORANGE)]
    supply = [*_thermal_layers(case, schedule), *supply, ("bought", (-schedule.net_sale_mw).clip(0), "#BBBBBB")]
    drawn: list[list[tuple[Artist, str]]] = [[], []]
    demand = [("pumping", -schedule.pump_mw.sum(0), RED), ("sold", -schedule.net_sale_mw.clip(0), "#666666")]
    for layers, entries in zip((supply, demand), drawn, strict=True):
        base = np.zeros(len(hours.edges))
        for label, values, colour in layers:
            if np.abs(values).max() > 1e-6:
                top = base + hours.steps(values)
                entries.append(
                    (panel.fill_between(hours.edges, base, top, step="post", color=colour, linewidth=0), label)
                )
                base = top
    load = [(hours.line(panel, case.load_mw, color=BLACK), "load")] if case.load_mw.any() else []
    legend(panel, load + drawn[0][::-1] + drawn[1])
    hours.fit(panel)
    return figure


def dispatch_picture(case: Case, schedule: Schedule) -> bytes:
    with styled():
        return rendered(dispatch_figure(case, schedule), "png", 110)


def commitment_figure(case: Case, schedule: Schedule) -> Figure:
    hours, count = HourAxis(case.hours), len(case.thermal)
    figure, (panel,) = panels(
        "unit", x=hours.label, height_in=min(1.3 + 0.16 * count, 7.0), left_in=1.35, right_in=1.25
    )
    order = case.average_cost.argsort(kind="stable")
    share = hours.means(schedule.thermal_mw / case.units("max_mw").clip(1e-9)[:, None])
    loading = np.ma.masked_where(hours.means(schedule.on) == 0, 100 * share)[order]
    colours = colormaps["viridis_r"].with_extremes(bad="white")
    image = panel.imshow(
        loading,
        colours,
        aspect="auto",
        vmin=0,
        vmax=100,
        interpolation="none",
        extent=(0, case.hours, count - 0.5, -0.5),
    )
    names, rows = list(case.thermal), range(0, count, -(-count // MOST_UNIT_LABELS))
    panel.set_yticks(rows, [short(names[order[row]], 15) for row in rows], fontsize=8)
    box = panel.get_position()
    bar = figure.colorbar(image, figure.add_axes((box.x1 + 0.02, box.y0, 0.018, box.height)), ticks=[0, 50, 100])
    bar.set_label("output (% of max);\nwhite: off")
    hours.fit(panel)
    return figure


def reservoir_figure(case: Case, schedule: Schedule) -> Figure:
    """The largest plants, a panel each."""
    names, shown = list(case.storage), np.sort((-case.plants("upper_max_mwh")).argsort(kind="stable")[:MOST_PLANTS])
    labels = [f"{short(names[index], 14)} (MWh)" for index in shown]
    figure, axes = panels(*labels, x="time (h)", height_in=0.7 + 1.6 * len(shown))
    for panel, index in zip(axes, shown, strict=True):
        plant = case.storage[names[index]]
        upper, lower = levels_mwh(plant, schedule.generate_mw[index], schedule.pump_mw[index])
        sides: list[tuple[str, Array, float, str, tuple[float | None, float | None]]] = [
            ("upper", upper, plant.upper_initial_mwh, BLUE, (plant.upper_min_mwh, plant.upper_max_mwh))
        ]
        if lower is not None:
            sides.append(
                ("lower", lower, plant.lower_initial_mwh or 0, ORANGE, (plant.lower_min_mwh or 0, plant.lower_max_mwh))
            )
        entries = []
        for side, levels, first, colour, limits in sides:
            entries.append(
                (
                    panel.plot([first, *levels], color=colour, linewidth=1.3 if case.hours < 1000 else 0.4)[0],
                    f"{side} reservoir",
                )
            )
            lines = [panel.axhline(limit, color=colour, linestyle=":") for limit in limits if limit is not None]
            entries += [(line, f"{side} limits") for line in lines[:1]]
        legend(panel, entries)
    HourAxis(case.hours).fit(axes[-1])
    return figure


def inputs_figure(case: Case) -> Figure | None:
    hours, available = HourAxis(case.hours), case.farms("available_mw")
    farms = (
        dict(zip(map(short, case.wind), available, strict=True))
        if len(available) <= 4
        else {f"{len(available)} farms": available.sum(0)}
    )
    groups = {
        "load (MW)": {"load": case.load_mw},
        "wind (MW)": farms,
        "price (per MWh)": {"energy": case.energy_price, "reserve": case.reserve_price},
    }
    groups = {label: own for label, own in groups.items() if any(values.any() for values in own.values())}
    if not groups:
        return None
    figure, axes = panels(*groups, x=hours.label, height_in=0.7 + 1.2 * len(groups))
    for panel, own in zip(axes, groups.values(), strict=True):
        looks = zip(own.items(), LINES, DASHES, strict=False)
        legend(
            panel,
            [(hours.line(panel, values, color=colour, linestyle=dash), name) for (name, values), colour, dash in looks],
        )
        panel.axhline(0, color=GREY, linewidth=0.5)
    hours.fit(axes[-1])
    return figure
