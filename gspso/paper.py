"""`python -m gspso.paper`: the paper's Tables 2, 3, 4 and 6 and its figures, and a verdict on each of its claims."""

import argparse
import csv
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import numpy as np

from gspso.cli.exit_status import run_and_exit
from gspso.errors import GspsoError
from gspso.report.numbers import markdown_table
from gspso.report.summary_tables import BASELINE_NAMES
from gspso.results.statistics import contrasts
from gspso.store.gathering import Run, gather

ALGORITHMS = ("cpso", "gpac", "bfo1", "bfo2", "bfo12")
# It shows how much of GPAC's lead is owed to the coefficients of the paper's conventional PSO.
TEXTBOOK = "textbook"
# The mean and the maximum of each, from the paper's Tables 4 (K$) and 6 (M$).
PUBLISHED = {
    "sys6": ((828.099, 862.491), (854.764, 903.521), (862.963, 909.145), (858.833, 916.173), (859.899, 919.539)),
    "sys15": ((13.0686, 13.1151), (13.1051, 13.130), (13.1042, 13.1282), (13.1261, 13.1620), (13.1254, 13.1822)),
}
CLAIMS = (("gpac", "cpso"), ("bfo1", "gpac"), ("bfo2", "gpac"), ("bfo12", "gpac"))
TENTHS = [step / 10 for step in range(1, 11)]
RESAMPLES = 10_000


def _run(module: str, *arguments: object) -> None:
    if status := subprocess.run([sys.executable, "-m", module, *map(str, arguments)]).returncode:
        raise GspsoError(f"the study stops, since python -m {module} has ended with the status {status}")


def _best_by_c1(folder: Path, *arguments: str) -> list[dict[str, float]]:
    _run("gspso", "case=sys6", "algo.iterations=200", "figure_formats=[svg,pdf]", *arguments, f"hydra.run.dir={folder}")
    with (folder / "grid.csv").open() as stream:
        points = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(stream)]
    return [max((point for point in points if point["c1"] == c1), key=lambda point: point["mean"]) for c1 in TENTHS]


def _coefficients(folder: Path, *common: str) -> str:
    plain = _best_by_c1(folder / "table2", "algo=cpso", f"algo.c1={TENTHS}", f"algo.c2={TENTHS}", *common)
    points = [(best["c1"], best["c2"], step / 10) for best in plain for step in range(10, 21)]
    lists = (
        f"algo.{key}={list(values)}" for key, values in zip(("c1", "c2", "c3"), zip(*points, strict=True), strict=True)
    )
    congregating = _best_by_c1(folder / "table3", "algo=gpac", "algo.grid=zip", *lists, *common)
    pairs = zip(plain, congregating, strict=True)
    rows = [[one["c1"], one["c2"], f"{one['mean']:,.0f}", other["c3"], f"{other['mean']:,.0f}"] for one, other in pairs]
    return markdown_table(["c1", "best c2", "cpso, mean profit", "best c3", "gpac, mean profit"], rows)


def _gains(case: str, profits: dict[str, np.ndarray]) -> str:
    base, rows = profits["cpso"], []
    published = dict(zip(ALGORITHMS, np.array(PUBLISHED[case]) / PUBLISHED[case][0] - 1, strict=True))
    for name, own in profits.items():
        their_mean, their_max = (f"{gain:+.3%}" for gain in published[name]) if name in published else ("", "")
        spread = (f"{figure:,.0f}" for figure in (own.min(), own.mean(), own.max(), own.std(ddof=1)))
        our_mean, our_max = (f"{gain:+.3%}" for gain in (own.mean() / base.mean() - 1, own.max() / base.max() - 1))
        rows.append([name, *spread, our_mean, their_mean, our_max, their_max])
    return markdown_table(
        [case, "min", "mean", "max", "std", "mean over cpso", "paper", "max over cpso", "paper"], rows
    )


def _verdicts(case: str, profits: dict[str, np.ndarray]) -> list[list[str]]:
    tests, rows = {frozenset(test[:2]): test for test in contrasts(profits)}, []
    for better, worse in CLAIMS:
        test = tests[frozenset((better, worse))]
        effect = test.effect_size if test.first == better else 1 - test.effect_size
        verdict = "not shown" if test.p_holm >= 0.05 else "holds" if effect > 0.5 else "the reverse holds"
        rows.append([f"{better} beats {worse}", case, verdict, f"A = {effect:.2f}, p = {test.p_holm:.2g}"])
    random = np.random.default_rng(0)
    maxima = np.array([random.choice(own, (RESAMPLES, len(own))).max(1) for own in profits.values()])
    share, winner = (
        (maxima.argmax(0) == ALGORITHMS.index("bfo12")).mean(),
        max(profits, key=lambda name: profits[name].max()),
    )
    verdict = "holds" if share >= 0.95 else "not shown" if share > 0.05 else "does not hold"
    return [*rows, ["bfo12 has the best maximum", case, verdict, f"{winner} has it; bfo12 in {share:.0%} of resamples"]]


def _profits(runs: list[Run], names: tuple[str, ...]) -> dict[str, np.ndarray]:
    return {name: next(run.profits for run in runs if run.summary["algo"] == name) for name in names}


def _baselines(cases: dict[str, list[Run]]) -> str:
    rows = []
    for case, runs in cases.items():
        known = next(run.summary["baselines"] for run in runs if run.summary["algo"] == "bfo12")
        rows.append([case, *(f"{known[name]:,.0f}" for name in BASELINE_NAMES)])
    return markdown_table(["with no search", *(name.replace("_", " ") for name in BASELINE_NAMES)], rows)


def _under(repair: str, folder: Path, grid_trials: int, settings: list[str]) -> list[str]:
    common = (f"algo.repair={repair}", *settings)
    coefficients = _coefficients(folder, *common, f"trials={grid_trials}")
    every = (*ALGORITHMS, TEXTBOOK)
    sweep = ("-m", "case=sys6,sys15", f"algo={','.join(every)}", "figure_formats=[svg,pdf]", *common)
    _run("gspso", *sweep, f"hydra.sweep.dir={folder}/tables4and6")
    _run("gspso.compare", folder / "tables4and6", "--out", folder / "comparison")
    runs, _ = gather([folder / "tables4and6"])
    verdicts = [row for case, own in runs.items() for row in _verdicts(case, _profits(own, ALGORITHMS))]
    return [
        f"# algo.repair={repair}",
        "## Tables 2 and 3",
        coefficients,
        "## Tables 4 and 6",
        *(_gains(case, _profits(own, every)) for case, own in runs.items()),
        _baselines(runs),
        "## Claims",
        markdown_table(["claim", "case", "here", "how surely"], verdicts),
    ]


def main() -> None:
    parser = argparse.ArgumentParser("python -m gspso.paper", description="Run the paper's study under both repairs.")
    parser.add_argument("--grid-trials", type=int, default=4, help="trials for each point of Tables 2 and 3")
    parser.add_argument("--out", type=Path, help="where to write; by default a new folder under outputs/")
    parser.add_argument("settings", nargs="*", help="passed to every run, as in seed=1")
    given = parser.parse_args()
    folder = given.out or Path("outputs", f"paper_{datetime.now():%Y-%m-%d_%H-%M-%S}")
    parts = (_under(repair, folder / repair, given.grid_trials, given.settings) for repair in ("economic", "plain"))
    text = "\n\n".join(part for own in parts for part in own)
    (folder / "paper.md").write_text(text + "\n", encoding="utf-8")
    print(f"\n{text}\n\nTables and figures: {folder}")


if __name__ == "__main__":
    run_and_exit(main)
