"""comparison.html: the tables, the convergence curves together (the paper's Figs. 8 and 10), and box plots."""

import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from gspso.report.comparison_tables import LEAST_PERCENT, Comparison
from gspso.report.fronts import front_section
from gspso.report.overview import Overview
from gspso.report.page import Section, write_page
from gspso.report.ranking import DIAGRAM_TEXT, Ranking
from gspso.report.style import BLACK, BLUE, COLUMN_LETTERS, DASHES, LINES, SKY, column_panel, legend, panels, styled
from gspso.report.what_if import WhatIf, open_money, profit_of
from gspso.store.gathering import Run

MOST_CURVES = 16
# The height of the curves with their axis, and of a line of text.
CURVES_IN, LINE_IN = 2.4, 0.16
# So many letters of a label fit beside its box.
BESIDE_LETTERS = 24
TESTS = (
    "Two-sided Mann-Whitney U tests, with Holm's correction within the case. "
    "A is the chance that a trial of the first run beats one of the second."
)


def _counted(comparison: Comparison) -> list[Run]:
    """The runs whose evaluations are whole particles priced."""
    return [run for run in comparison.runs if "evaluations" in run.curve]


def _wrapped(runs: Sequence[Run], letters: int) -> tuple[list[str], int]:
    """Return the runs' whole labels, broken into lines, and how many lines they have in all."""
    labels = [textwrap.fill(run.label, letters) for run in runs]
    return labels, sum(1 + label.count("\n") for label in labels)


def curves_figure(comparison: Comparison, runs: Sequence[Run], over: str, as_distance: bool = False) -> Figure:
    """Draw the runs over their iterations or evaluations, or their distance to the best known on a logarithmic axis."""
    runs = sorted(runs, key=lambda run: -run.profits.mean())[:MOST_CURVES]
    labels, lines = _wrapped(runs, COLUMN_LETTERS)
    columns = 2 if max(map(len, labels)) <= COLUMN_LETTERS / 3 else 1
    label = "from the best known (%)" if as_distance else f"{comparison.quantity} (currency units)"
    figure, panel = column_panel(label, over, CURVES_IN + LINE_IN * math.ceil(lines / columns))
    for place, run in enumerate(runs):
        steps, colour = run.curve[over], LINES[place % len(LINES)]
        profits = np.array([run.curve[key] for key in ("mean", "lower_quartile", "upper_quartile")])
        mean, low, high = comparison.percent_below_best(run, profits) if as_distance else comparison.sign * profits
        dash, marker = DASHES[(place + place // len(LINES)) % len(DASHES)], "o" * (len(steps) == 1) or None
        panel.plot(steps, mean, color=colour, linestyle=dash, marker=marker, label=labels[place])
        panel.fill_between(steps, low, high, color=colour, alpha=0.1, linewidth=0)
    if as_distance:
        panel.set_yscale("log")
        panel.yaxis.set_major_formatter("{x:g}")
        panel.yaxis.set_minor_locator(LogLocator(subs=(2, 3, 5)))
        panel.yaxis.set_minor_formatter("{x:g}" if np.ptp(np.log10(panel.get_ylim())) < 1 else "")
    panel.margins(x=0)
    figure.legend(loc="outside lower left", ncols=columns, handlelength=2.2, labelspacing=0.3)
    return figure


def boxes_figure(comparison: Comparison) -> Figure:
    labels, _ = _wrapped(runs := comparison.runs, BESIDE_LETTERS)
    row_in = LINE_IN * (1.5 + max(label.count("\n") for label in labels))
    figure, panel = column_panel("", f"{comparison.quantity} (currency units)", 0.7 + row_in * len(runs))
    panel.boxplot(
        [comparison.sign * run.profits for run in runs],
        orientation="horizontal",
        widths=0.6,
        patch_artist=True,
        boxprops={"facecolor": SKY},
        medianprops={"color": BLACK},
        flierprops={"markersize": 3},
    )
    panel.set_yticks(range(1, len(runs) + 1), labels)
    panel.locator_params("x", nbins=2)
    panel.invert_yaxis()
    return figure


def frontier_figure(comparison: Comparison) -> Figure:
    figure, (panel,) = panels(f"expected {comparison.quantity}", x=f"CVaR of the {comparison.quantity}", right_in=0.8)
    records, weights = comparison.frontier(), defaultdict(list)
    for record in records:
        weights[round(record["cvar"], 2), round(record["mean"], 2)].append(f"{record['risk_weight']:g}")
    panel.plot(*zip(*weights, strict=True), "o:", color=BLUE)
    for point, own in weights.items():
        panel.annotate(", ".join(dict.fromkeys(own)), point, (5, 5), textcoords="offset points")
    panel.locator_params("x", nbins=5)
    panel.margins(0.1)
    return figure


def curve_figure(what_if: WhatIf, key: str, points: Sequence[tuple[float, Run]]) -> Figure:
    figure, (panel,) = panels(what_if.quantity, x=key, right_in=1.4)
    values, runs = zip(*points, strict=True)
    profits = [what_if.sign * profit_of(run) for run in runs]
    entries: list[tuple[Artist, str]] = [(panel.plot(values, profits, "o-", color=BLUE)[0], "found")]
    if all(open_money(run) is not None for run in runs):
        bounds = [what_if.sign * (profit_of(run) + (open_money(run) or 0)) for run in runs]
        entries.append(
            (panel.fill_between(values, profits, bounds, color=BLUE, alpha=0.25, linewidth=0), "up to the bound")
        )
    legend(panel, entries)
    return figure


def _stem(number: int, name: str) -> str:
    return f"{number}_{re.sub(r'[^A-Za-z0-9_-]+', '-', name)[:60]}"


def _what_if_sections(number: int, own: WhatIf) -> Iterator[Section]:
    if curve := own.curve():
        title, stem = f"{own.title}: {own.quantity} over {curve[0]}", f"{_stem(number, own.title)}_curve"
        yield Section(title, figure=curve_figure(own, *curve), file_stem=stem)
    if table := own.input_table():
        yield Section(f"{own.title}: what differs", table=table, has_header=True)
    text = " ".join(["The first run, and each other's difference from it.", *own.notes()])
    yield Section(f"{own.title}: {own.quantity} by term", text, own.term_table(), has_header=True)
    if table := own.asset_table():
        yield Section(f"{own.title}: {own.quantity} by asset", table=table, has_header=True)


def _sections(number: int, comparison: Comparison) -> Iterator[Section]:
    case, stem = comparison.case, _stem(number, comparison.case)
    yield Section(f"{case}: {comparison.quantity}", comparison.success_text, comparison.table(), has_header=True)
    if table := comparison.frontier_table():
        text = "Each hedged plan is marked with its risk_weight."
        yield Section(f"{case}: mean against CVaR", text, table, True, frontier_figure(comparison), f"{stem}_frontier")
    if comparison.fronts:
        yield front_section(f"{case}: fronts", comparison.fronts, comparison.sign, f"{stem}_fronts")
    if not comparison.has_trials or len(comparison.fronts) == len(comparison.runs):
        return
    text = "The mean of the trials' best so far, and their middle half."
    text += f" The best {MOST_CURVES} runs." * (len(comparison.runs) > MOST_CURVES)
    figure = curves_figure(comparison, comparison.runs, "iteration")
    yield Section(f"{case}: convergence", text, figure=figure, file_stem=f"{stem}_convergence")
    if runs := _counted(comparison):
        figure = curves_figure(comparison, runs, "evaluations")
        yield Section(
            f"{case}: convergence by evaluations", "Of each trial.", figure=figure, file_stem=f"{stem}_evaluations"
        )
    if runs := [run for run in runs if "scenarios" not in run.summary]:
        figure = curves_figure(comparison, runs, "evaluations", as_distance=True)
        text = f"A distance below {LEAST_PERCENT:g}% is drawn as that."
        yield Section(f"{case}: distance to the best known", text, figure=figure, file_stem=f"{stem}_distance")
    yield Section(f"{case}: trials", figure=boxes_figure(comparison), file_stem=f"{stem}_boxes")
    if comparison.contrasts:
        yield Section(f"{case}: rank tests", TESTS, comparison.test_table(), has_header=True)


def _rank_sections(ranking: Ranking, overview: Overview) -> Iterator[Section]:
    yield Section("All runs on all cases", overview.text, overview.table(), has_header=True)
    yield Section("Ranks over the cases", ranking.text, ranking.table(), has_header=True)
    yield Section("Critical difference", DIAGRAM_TEXT, figure=ranking.figure(), file_stem="critical_difference")
    text = "Differences of mean ranks, with Holm's correction over all pairs."
    yield Section("Post-hoc tests", text, ranking.test_table(), has_header=True)


def write_comparison(
    folder: Path,
    what_ifs: Sequence[WhatIf],
    comparisons: Sequence[Comparison],
    over_the_cases: tuple[Ranking, Overview] | None,
    troubled: Sequence[Run],
    formats: Sequence[str],
) -> None:
    with styled():
        sections = [section for pair in enumerate(what_ifs, 1) for section in _what_if_sections(*pair)]
        sections += _rank_sections(*over_the_cases) if over_the_cases else []
        sections += [section for pair in enumerate(comparisons, 1) for section in _sections(*pair)]
        if troubled:
            sections.append(
                Section("Failed or unfinished", table=[[str(run.path), str(run.trouble)] for run in troubled])
            )
        write_page(folder / "comparison.html", "Comparison", [], [], sections, formats)
