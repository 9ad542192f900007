"""Figures of one case and its schedule: the paper's Figs. 3 to 5, 7, 9 and 11."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from gspso.case import estimates
from gspso.case.scenarios import series_at
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array, Varying
from gspso.case.storage import Plant
from gspso.report.style import (
    BLACK,
    BLUE,
    DASHES,
    GREY,
    LINES,
    MOST_POINTS,
    MUTED,
    ORANGE,
    RED,
    SCREEN_DOTS_PER_INCH,
    SKY,
    HourAxis,
    legend,
    panels,
    rendered,
    short,
    styled,
)
from gspso.report.words import words_for
from gspso.results.derived import levels_mwh, losses_mw
from gspso.results.outcome import Marginals

MOST_PLANTS = MOST_LINES = 4
MOST_UNIT_LABELS = 40
MOST_LEVEL_HOURS = 1000
# For what a plant gives, and what it takes.
PLANT_COLOURS = ((ORANGE, RED), ("#F0E442", "#B2A100"), ("#F4A6C8", "#A8327A"), ("#B5E3A1", "#4F9A3A"))
FARM_COLOURS = {"wind": SKY, "solar": "#FFD84D"}
MOST_RESERVOIRS = 8
Layer = tuple[str, Array, str]
"""Its name, its MW in each step, and its colour."""


def thermal_layers(case: Case, schedule: Schedule, colours: Sequence[str] = MUTED, letters: int = 18) -> list[Layer]:
    """From the cheapest up. More units than `colours` are drawn in groups by cost."""
    names, order = list(case.thermal), estimates.average_cost(case).argsort(kind="stable")
    order = order[schedule.thermal_mw[order].sum(1) > 0]
    layers = []
    for group, colour in zip(filter(len, np.array_split(order, len(colours))), colours, strict=False):
        members = ", ".join(names[index] for index in group)
        label = (
            short(members, letters)
            if len(group) == 1 or len(members) <= letters
            else f"{len(group)} units, {estimates.average_cost(case)[group].mean():.3g}/MWh"
        )
        layers.append((label, schedule.thermal_mw[group].sum(0), colour))
    return layers


def _flows_of(plants: Sequence[Plant]) -> tuple[str, str]:
    """Return the words for giving and for taking energy."""
    return ("discharges", "charges") if all(own.kind == "battery" for own in plants) else ("generates", "pumps")


def other_layers(case: Case, schedule: Schedule, letters: int = 14) -> tuple[list[Layer], list[Layer]]:
    """The rest of the supply, and what takes power beside the load."""
    kinds = np.array([farm.kind for farm in case.wind.values()], str)
    supply, demand = [(kind, schedule.wind_mw[kinds == kind].sum(0), own) for kind, own in FARM_COLOURS.items()], []
    plants = list(case.storage.values())
    names = [short(name, letters) for name in case.storage]
    groups = [[row] for row in range(len(names))] if len(names) <= MOST_PLANTS else [list(range(len(names)))]
    for rows, (given, taken) in zip(groups, PLANT_COLOURS, strict=False):
        name = names[rows[0]] if len(rows) == 1 else f"{len(rows)} plants"
        supply.append((name, schedule.generate_mw[rows].sum(0), given))
        demand.append((f"{name} {_flows_of([plants[row] for row in rows])[1]}", -schedule.pump_mw[rows].sum(0), taken))
    supply.append(("bought", (-schedule.net_sale_mw).clip(0), "#BBBBBB"))
    demand += [("sold", -schedule.net_sale_mw.clip(0), "#666666"), ("losses", -losses_mw(case, schedule), BLACK)]
    return supply, demand


def largest_plants(case: Case, most: int = MOST_PLANTS) -> list[int]:
    """By their reservoirs: their rows, in the case's order."""
    sizes_mwh = case.plant_series("upper_max_mwh").max(1)
    return sorted(sorted(case.reservoirs.values(), key=lambda row: -sizes_mwh[row])[:most])


def dispatch_figure(case: Case, schedule: Schedule) -> Figure:
    hours = HourAxis(case)
    figure, (panel,) = panels("power (MW)", x=hours.label, height_in=3.4, right_in=1.85)
    supply, demand = other_layers(case, schedule)
    supply = [*thermal_layers(case, schedule), *supply]
    drawn: list[list[tuple[Artist, str]]] = [[], []]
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
        return rendered(dispatch_figure(case, schedule), "png", SCREEN_DOTS_PER_INCH)


def commitment_figure(case: Case, schedule: Schedule) -> Figure:
    hours, count = HourAxis(case), len(case.thermal)
    figure, (panel,) = panels(
        "unit", x=hours.label, height_in=min(1.3 + 0.16 * count, 7.0), left_in=1.35, right_in=1.25
    )
    order = estimates.average_cost(case).argsort(kind="stable")
    share = hours.means(schedule.thermal_mw / case.units("max_mw").clip(1e-9)[:, None])
    is_out = hours.means(case.unit_series("is_out")) == 1
    loading = np.ma.masked_where(hours.means(schedule.on) == 0, 100 * share)[order]
    colours = colormaps["viridis_r"].with_extremes(bad="white")
    layout: dict[str, Any] = {"aspect": "auto", "interpolation": "none", "extent": (0, case.hours, count - 0.5, -0.5)}
    image = panel.imshow(loading, colours, vmin=0, vmax=100, **layout)
    if is_out.any():
        panel.imshow(np.ma.masked_equal(is_out[order], False), ListedColormap([RED]), **layout)
    names, rows = list(case.thermal), range(0, count, -(-count // MOST_UNIT_LABELS))
    panel.set_yticks(rows, [short(names[order[row]], 15) for row in rows], fontsize=8)
    box = panel.get_position()
    bar = figure.colorbar(image, figure.add_axes((box.x1 + 0.02, box.y0, 0.018, box.height)), ticks=[0, 50, 100])
    bar.set_label("output (% of max);\nwhite: off" + ";\norange: out" * bool(is_out.any()))
    hours.fit(panel)
    return figure


def _levels(panel: Axes, case: Case, levels: Array, colour: str) -> Artist:
    """A line, or where that would be a blur, a band from the lowest to the highest of each day or so."""
    times_h = np.arange(case.steps + 1) * case.step_h
    if case.hours <= MOST_LEVEL_HOURS:
        return panel.plot(times_h, levels, color=colour)[0]
    firsts = np.linspace(0, case.steps, min(int(case.hours // 24), MOST_POINTS), endpoint=False, dtype=int)
    low, high = (extreme.reduceat(levels, firsts) for extreme in (np.minimum, np.maximum))
    return panel.fill_between(times_h[firsts], low, high, color=colour, alpha=0.6)


def _limit(panel: Axes, case: Case, levels: Varying, colour: str) -> Artist:
    if isinstance(levels, np.ndarray):
        return panel.plot(np.arange(1, case.steps + 1) * case.step_h, levels, color=colour, linestyle=":")[0]
    return panel.axhline(levels, color=colour, linestyle=":")


def reservoir_figure(case: Case, schedule: Schedule) -> Figure:
    """The largest plants, each with a panel for its level and one for its machines' flows."""
    names, shown, hours = list(case.storage), largest_plants(case, MOST_RESERVOIRS), HourAxis(case)
    labels = [f"{short(names[index], 12)}\n({unit})" for index in shown for unit in ("MWh", "MW")]
    figure, axes = panels(*labels, x=hours.label, height_in=0.7 + 2.1 * len(shown))
    for panel, flows, index in zip(axes[::2], axes[1::2], shown, strict=True):
        rows = case.rivers().rows(names[index])
        plant = case.storage[names[index]]
        gives, takes = _flows_of([plant])
        sums = (
            (gives, schedule.generate_mw[rows].sum(0), ORANGE),
            (takes, -schedule.pump_mw[rows].sum(0), RED),
        )
        legend(
            flows,
            [(hours.area(flows, mw, color=colour), label) for label, mw, colour in sums if mw.any()],
        )
        upper, lower = levels_mwh(case, schedule, index)
        sides: list[tuple[str, Array, float, str, tuple[Varying, Varying | None]]] = [
            ("upper", upper, plant.upper_initial_mwh, BLUE, (plant.upper_min_mwh, plant.upper_max_mwh))
        ]
        if lower is not None:
            sides.append(
                ("lower", lower, plant.lower_initial_mwh or 0, ORANGE, (plant.lower_min_mwh or 0, plant.lower_max_mwh))
            )
        entries, is_battery = [], plant.kind == "battery"
        for side, levels, first, colour, limits in sides:
            entries.append(
                (
                    _levels(panel, case, np.append(first, levels), colour),
                    "charge" if is_battery else f"{side} reservoir",
                )
            )
            lines = [_limit(panel, case, limit, colour) for limit in limits if limit is not None]
            entries += [(line, "limits" if is_battery else f"{side} limits") for line in lines[:1]]
        legend(panel, entries)
    hours.fit(axes[-1])
    return figure


def _line_panels(case: Case, groups: Mapping[str, Mapping[str, Array]]) -> Figure | None:
    """A panel for each group of series that is not all 0."""
    hours = HourAxis(case)
    groups = {label: own for label, own in groups.items() if any(np.nan_to_num(part).any() for part in own.values())}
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


def _by_name(names: Iterable[str], rows: Array, word: str) -> dict[str, Array]:
    """A few assets each alone, or else their sum."""
    used = {short(name): row for name, row in zip(names, rows, strict=True) if row.any()}
    return used if len(used) <= MOST_LINES else {f"{len(used)} {word}": rows.sum(0)}


def _fuel_prices(case: Case) -> dict[str, Array]:
    """Those that vary, each once, with the units that pay it."""
    payers: dict[bytes, list[str]] = {}
    for name, unit in case.thermal.items():
        if isinstance(unit.fuel_price, np.ndarray):
            payers.setdefault(unit.fuel_price.tobytes(), []).append(name)
    return {short(", ".join(names)): np.frombuffer(price) for price, names in list(payers.items())[:MOST_LINES]}


def inputs_figure(case: Case) -> Figure | None:
    prices = {"energy": case.energy_price, "reserve": case.reserve_price}
    prices |= {} if case.market.intraday_price is None else {"intraday": case.intraday_price}
    groups = {
        "load (MW)": {"load": case.load_mw},
        f"{words_for(case.kinds).farms} (MW)": _by_name(case.wind, case.farms("available_mw"), "farms"),
        "inflow (MW)": _by_name(case.storage, case.plant_series("inflow_mw"), "plants"),
        "price (per MWh)": prices,
        "fuel price": _fuel_prices(case),
        "CO2 (per t)": {"carbon": case.co2_price} if isinstance(case.co2_price, np.ndarray) else {},
    }
    return _line_panels(case, groups)


def prices_figure(case: Case, marginals: Marginals) -> Figure | None:
    market = {"market price": case.energy_price} if case.energy_price.any() else {}
    groups = {
        "energy (per MWh)": {"marginal cost": marginals.cost, **market},
        f"{words_for(case.kinds).stored}\n(per MWh)": {
            short(list(case.storage)[row]): marginals.water_value[row] for row in largest_plants(case)
        },
        "reserve (per MWh)": {"beyond its price": marginals.reserve_cost.round(6)}
        if case.most_required_reserve_mw.any()
        else {},
    }
    return _line_panels(case, groups)


def position_figure(case: Case, schedule: Schedule) -> Figure | None:
    sold_mw = series_at(case, ("market", "sold_mw"))
    groups = {"net sale (MW)": {"sold": sold_mw, "schedule": schedule.net_sale_mw}}
    return _line_panels(case, groups | {"to trade (MW)": {"sell +, buy -": (schedule.net_sale_mw - sold_mw).round(3)}})
