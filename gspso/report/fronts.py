"""Draws fronts of profit against an extra cost, of one run or of several."""

import textwrap

from matplotlib.figure import Figure

from gspso.report.front_table import FRONT_TEXT, Fronts, front_table
from gspso.report.page import Section
from gspso.report.style import COLUMN_LETTERS, LINES, column_panel
from gspso.results.front import compromise

MARKERS = "os^vD"


def front_figure(fronts: Fronts, sign: int) -> Figure:
    figure, panel = column_panel("extra cost", "profit" if sign > 0 else "cost", 2.6 + 0.3 * len(fronts))
    for place, (label, (profits, extras)) in enumerate(fronts.items()):
        colour, marker, chosen = LINES[place % len(LINES)], MARKERS[place % len(MARKERS)], compromise(profits, extras)
        label = textwrap.fill(label, COLUMN_LETTERS)
        panel.plot(sign * profits, extras, ":", marker=marker, markersize=3, color=colour, label=label)
        panel.plot(sign * profits[chosen], extras[chosen], "o", markersize=10, fillstyle="none", color=colour)
    panel.locator_params("x", nbins=3)
    figure.legend(loc="outside lower left")
    return figure


def front_section(title: str, fronts: Fronts, sign: int, file_stem: str) -> Section:
    return Section(title, FRONT_TEXT, front_table(fronts, sign), True, front_figure(fronts, sign), file_stem)
