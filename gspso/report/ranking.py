"""Runs ranked over several cases: mean ranks, Friedman's test, and Demšar's (2006) critical-difference diagram."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gspso.errors import listed
from gspso.report.comparison_tables import Comparison
from gspso.report.style import BLACK, BLUE, GREY, panels
from gspso.results.statistics import CONFIDENCE, friedman

MOST_LISTED = 8
# So many fit beside the diagram.
LETTERS = 32
DIAGRAM_TEXT = "A bar joins runs whose mean ranks lie within Nemenyi's critical difference (CD) of each other."


def _scores(comparison: Comparison, labels: Sequence[str]) -> list[int]:
    """More feasible trials come first, and then the better mean. Means that agree to the cent are tied."""
    runs = {run.label: run for run in comparison.runs}
    merits = [
        (
            len(runs[own].profits) / max(runs[own].summary["trials"], len(runs[own].profits)),
            round(runs[own].profits.mean(), 2),
        )
        for own in labels
    ]
    return [sorted(merits).index(merit) for merit in merits]


class Ranking:
    def __init__(self, comparisons: Sequence[Comparison], labels: list[str], left_out: list[str]) -> None:
        self.cases, self.labels, self.left_out = [one.case for one in comparisons], labels, left_out
        self.test = friedman(np.array([_scores(one, labels) for one in comparisons]))
        self.means = self.test.ranks.mean(0)
        self.order = self.means.argsort(kind="stable").tolist()

    def records(self) -> list[dict[str, Any]]:
        ranks = (dict(zip(self.cases, self.test.ranks[:, place].tolist(), strict=True)) for place in self.order)
        return [
            {"run": self.labels[place], "mean_rank": float(self.means[place])}
            | {f"rank.{case}": rank for case, rank in own.items()}
            for place, own in zip(self.order, ranks, strict=True)
        ]

    def table(self) -> list[list[str]]:
        rows = [
            [self.labels[at], f"{self.means[at]:.2f}", *(f"{rank:g}" for rank in self.test.ranks[:, at])]
            for at in self.order
        ]
        return [["run", "mean rank", *self.cases], *rows]

    def test_records(self) -> list[dict[str, Any]]:
        whole = {"friedman_chi_square": self.test.chi_square, "friedman_p_value": self.test.p_value}
        return [
            {"first": self.labels[first], "second": self.labels[second]}
            | {"rank_difference": float(self.means[second] - self.means[first]), "p_value": p_value, "p_holm": p_holm}
            | whole
            | {"critical_difference": self.test.critical_difference}
            for first, second, p_value, p_holm in self.test.pairs
        ]

    def test_table(self) -> list[list[str]]:
        rows = [
            [
                own["first"],
                own["second"],
                f"{own['rank_difference']:.2f}",
                f"{own['p_value']:.2g}",
                f"{own['p_holm']:.2g}",
            ]
            for own in self.test_records()
        ]
        return [["better rank", "against", "by", "p", "p (Holm)"], *rows]

    @property
    def text(self) -> str:
        text = (
            f"Friedman's test over {len(self.cases)} cases: chi-square {self.test.chi_square:.2f}, "
            f"p = {self.test.p_value:.2g}. The critical difference at {1 - CONFIDENCE:.0%} "
            f"is {self.test.critical_difference:.2f}."
        )
        return (
            text
            + f" Not ranked, since they lack a result on some case: {listed(self.left_out, MOST_LISTED)}."
            * bool(self.left_out)
        )

    def cliques(self) -> list[tuple[float, float]]:
        """The first and last mean rank of each longest row of runs that the critical difference does not part."""
        means = np.sort(self.means)
        lasts = np.searchsorted(means, means + self.test.critical_difference, "right") - 1
        is_longest = (lasts > np.arange(len(means))) & (np.diff(lasts, prepend=-1) > 0)
        return list(zip(means[is_longest].tolist(), means[lasts[is_longest]].tolist(), strict=True))

    def figure(self) -> Figure:
        count, cliques = len(self.labels), self.cliques()
        labels = [
            textwrap.fill(f"{own} ({mean:.2f})", LETTERS) for own, mean in zip(self.labels, self.means, strict=True)
        ]
        line_in = 0.22 + 0.15 * max(label.count("\n") for label in labels)
        first_line, half = 0.9 + 0.45 * len(cliques), (count + 1) // 2
        depth = first_line + half
        figure, (panel,) = panels(
            "", x="mean rank (1 is the best)", height_in=1.3 + line_in * depth, left_in=2.2, right_in=2.2
        )
        panel.axis("off")
        panel.set(xlim=(1, count), ylim=(depth, -3))
        drawn: dict[str, Any] = {"clip_on": False, "linewidth": 0.9}
        panel.plot(range(1, count + 1), [0] * count, color=BLACK, marker=2, **drawn)
        for rank in range(1, count + 1, 1 + count // 16):
            panel.text(rank, -0.5, str(rank), ha="center")
        panel.plot([1, min(1 + self.test.critical_difference, count)], [-1.9, -1.9], color=BLACK, marker="|", **drawn)
        is_cut = self.test.critical_difference > count - 1
        panel.text(1, -2.3, f"CD = {self.test.critical_difference:.2f}" + ", wider than all the ranks" * is_cut)
        for place, at in enumerate(self.order):
            is_left = place < half
            edge, line = (1, first_line + place) if is_left else (count, first_line + count - 1 - place)
            panel.plot([self.means[at], self.means[at], edge], [0, line, line], color=GREY, **drawn)
            label = f" {labels[at]} "
            panel.text(edge, line, label, ha="right" if is_left else "left", va="center")
        for place, ends in enumerate(cliques):
            panel.plot(ends, [0.5 + 0.45 * place] * 2, color=BLUE, linewidth=3, solid_capstyle="round", clip_on=False)
        return figure


def ranking_of(comparisons: Sequence[Comparison]) -> Ranking | None:
    """None unless at least two runs have results on each of at least two cases."""
    labels = [[run.label for run in one.runs] for one in comparisons]
    every = list(dict.fromkeys(label for own in labels for label in own))
    common = [label for label in every if all(label in own for own in labels)]
    if len(comparisons) < 2 or len(common) < 2:
        return None
    return Ranking(comparisons, common, [label for label in every if label not in common])
