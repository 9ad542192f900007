"""How the paper's algorithms rank beside today's baselines, on dispatch and on unit commitment."""

from itertools import product
from typing import Any

import numpy as np

import gspso
from benchmarks.measure import in_processes, table
from benchmarks.nonconvex import BEST_KNOWN
from gspso.results.statistics import friedman

ALGORITHMS: dict[str, dict[str, Any]] = {name: {"algo": name} for name in ("cpso", "gpac", "bfo12", "de", "lshade")}
ALGORITHMS |= {f"EvoX's {name}": {"algo": "evox", "own": {"name": name}} for name in ("CMAES", "JaDE", "CLPSO")}
BUDGET = {"particles": 50, "evaluations": 20_000, "trials": 10, "bound": "none", "compile": True, "threads": 1}
# The best known costs, by case and repair.
DISPATCH = {(name, "plain"): BEST_KNOWN[name] for name in ("valve13_1800", "valve40", "valve80", "gaing15")}
COMMITMENT = {
    (name, repair): cost
    for repair in ("plain", "economic")
    for name, cost in (("kazarlis10", 563_937.69), ("kazarlis20", 1_123_297.50))
}


def _mean_cost(case: str, repair: str, algorithm: str) -> float:
    return float(-gspso.solve(case, repair=repair, **ALGORITHMS[algorithm], **BUDGET).profits.mean())


def _ranks(title: str, best_known: dict[tuple[str, str], float]) -> str:
    jobs = [(*column, algorithm) for column, algorithm in product(best_known, ALGORITHMS)]
    costs = np.reshape(in_processes(_mean_cost, jobs), (len(best_known), -1))
    ranks, percents = friedman(-costs.round(2)).ranks.mean(0), 100 * (costs.T / [*best_known.values()] - 1)
    rows = [
        [list(ALGORITHMS)[at], f"{ranks[at]:.2f}", *(f"{max(own, 0):.3f}" for own in percents[at])]
        for at in ranks.argsort(kind="stable")
    ]
    return table([title, "mean rank", *map(", ".join, best_known)], rows)


def baselines(repeats: int) -> str:
    """Percent above the best known cost: the mean of 10 trials, each of 50 particles and 20,000 evaluations."""
    return f"{_ranks('dispatch', DISPATCH)}\n\n{_ranks('unit commitment', COMMITMENT)}"
