"""The usual table of a paper: algorithms by cases, with mean, deviation, and a test against one of the algorithms."""

from collections.abc import Sequence

import numpy as np

from gspso.report.comparison_tables import Comparison
from gspso.report.numbers import money
from gspso.results.statistics import CONFIDENCE, holm

BETTER, SAME, WORSE = "+", "=", "\N{MINUS SIGN}"


def _marks(comparison: Comparison, against: str) -> dict[str, str]:
    """Return how each other run stands to this one. A run with a single trial has no test."""
    tests = [own for own in comparison.contrasts if against in (own.first, own.second)]
    marks = {}
    for test, p_value in zip(tests, holm(np.array([own.p_value for own in tests])), strict=True):
        other, chance = (test.second, 1 - test.effect_size) if test.first == against else (test.first, test.effect_size)
        marks[other] = SAME if p_value >= 1 - CONFIDENCE else BETTER if chance > 0.5 else WORSE
    return marks


class Overview:
    """Sets the runs with these `labels` against one of them, in each of the `comparisons`."""

    def __init__(self, comparisons: Sequence[Comparison], labels: Sequence[str], against: str) -> None:
        self._comparisons, self._against = comparisons, against
        self._labels = [against, *(label for label in labels if label != against)]
        self._marks = [_marks(one, against) for one in comparisons]

    @property
    def text(self) -> str:
        return (
            f"The mean of the feasible trials, and their standard deviation. {BETTER} is better than {self._against} "
            f"and {WORSE} is worse, by Mann-Whitney U tests at {1 - CONFIDENCE:.0%} with Holm's correction within the "
            f"case. {SAME} is not shown to differ."
        )

    def table(self) -> list[list[str]]:
        """Return a row for each run, with a column for each case and one that counts its marks."""
        records = [{own["run"]: own for own in one.records()} for one in self._comparisons]
        rows = [["run", *(f"{one.case}: {one.quantity}" for one in self._comparisons), f"{BETTER}/{SAME}/{WORSE}"]]
        for label in self._labels:
            marks = [own.get(label, " ") for own in self._marks]
            cells = (f"{money(own[label]['mean'])} ± {money(own[label]['std'])}" for own in records)
            counts = "/".join(str(marks.count(mark)) for mark in (BETTER, SAME, WORSE)) * (label != self._against)
            rows.append([label, *map(" ".join, zip(cells, marks, strict=True)), counts])
        return rows
