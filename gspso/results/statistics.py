"""Confidence intervals and rank tests between samples of trials."""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import stats

from gspso.case.series import Array

CONFIDENCE = 0.95


class Contrast(NamedTuple):
    first: str
    second: str
    mean_difference: float
    effect_size: float
    """Vargha and Delaney's A: the chance that a trial of the first beats one of the second; ties count half."""
    p_value: float
    """Two-sided Mann-Whitney U."""
    p_holm: float


def mean_interval(values: Array) -> tuple[float | None, float | None]:
    """Student's interval for the mean."""
    if len(values) < 2:
        return None, None
    half = float(stats.t.ppf((1 + CONFIDENCE) / 2, len(values) - 1) * stats.sem(values))
    return float(values.mean()) - half, float(values.mean()) + half


def holm(p_values: Array) -> Array:
    order = p_values.argsort(kind="stable")
    adjusted = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted[order.argsort()]


def contrasts(samples: Mapping[str, Array]) -> list[Contrast]:
    """Every pair of samples with at least two trials each, the better mean first, corrected as one family."""
    ranked = sorted((label for label in samples if len(samples[label]) > 1), key=lambda label: -samples[label].mean())
    rows = []
    for first, second in combinations(ranked, 2):
        # Profits that agree to the cent are ties, whatever rounding says.
        ours, theirs = samples[first].round(2), samples[second].round(2)
        test = stats.mannwhitneyu(ours, theirs)
        difference = float(samples[first].mean() - samples[second].mean())
        effect = float(test.statistic) / (len(ours) * len(theirs))
        rows.append(Contrast(first, second, difference, effect, float(np.nan_to_num(test.pvalue, nan=1)), 1.0))
    adjusted = holm(np.array([row.p_value for row in rows])).tolist()
    return [row._replace(p_holm=p_value) for row, p_value in zip(rows, adjusted, strict=True)]


class RankTest(NamedTuple):
    """Of several algorithms over several cases, as in Demšar (2006)."""

    ranks: Array
    """[case, algorithm]: 1 is the best, and ties share their mean."""
    chi_square: float
    p_value: float
    """Friedman's, corrected for ties."""
    critical_difference: float
    """Nemenyi's: mean ranks that lie further apart differ at CONFIDENCE."""
    pairs: list[tuple[int, int, float, float]]
    """The better algorithm, the other, and the p-value of their mean ranks' difference, before and after Holm."""


def friedman(scores: Array) -> RankTest:
    """`scores` is [case, algorithm], and higher is better. It takes two algorithms too, which SciPy's does not."""
    (cases, count), ranks = scores.shape, stats.rankdata(-scores, axis=1)
    means, middle = ranks.mean(0), (count + 1) / 2
    variance = ((ranks - middle) ** 2).sum() / (cases * (count - 1))
    chi_square = float(cases * ((means - middle) ** 2).sum() / variance) if variance else 0.0
    error = np.sqrt(count * (count + 1) / (6 * cases))
    pairs = list(combinations(means.argsort(kind="stable").tolist(), 2))
    p_values = np.array([2 * stats.norm.sf((means[worse] - means[better]) / error) for better, worse in pairs])
    tested = [
        (*pair, float(own), float(adjusted))
        for pair, own, adjusted in zip(pairs, p_values, holm(p_values), strict=True)
    ]
    critical_difference = float(stats.studentized_range.ppf(CONFIDENCE, count, np.inf) / np.sqrt(2) * error)
    return RankTest(ranks, chi_square, float(stats.chi2.sf(chi_square, count - 1)), critical_difference, tested)
