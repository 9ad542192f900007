"""A batch of scenarios against HiGHS in a process pool."""

import csv
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import gspso
from benchmarks.command import ROOT, case_file, run_command, run_into
from benchmarks.measure import in_processes, interleaved, spread, table, timed
from gspso.case.schema import Case
from gspso.exact.milp import solve_milp
from gspso.read.scenarios import weighted_scenarios
from gspso.results import validator
from gspso.settings.scenarios import Scenarios

# HiGHS is asked for the gap that a batch proves.
COUNT, GAP = 256, 2e-3
# HiGHS solves the first so many, since its time for each does not depend on their number.
SAMPLE = 64
ERRORS = {"wind_error": 0.2, "price_error": 0.1, "load_error": 0.03}
POOL = "HiGHS in a pool"


class Batch(NamedTuple):
    count: int = COUNT
    is_first_run: bool = False
    """With an empty cache, so that it builds its kernels."""


class Run(NamedTuple):
    seconds: float
    profits: np.ndarray
    mean_gap: float
    peak_mb: float | None = None
    """Of its largest process. The pool's is not measured."""


def _highs(case: Case, gap: float) -> tuple[float, float]:
    outcome = solve_milp(case, gap, None)
    return validator.profit(case, outcome.schedules[0]), outcome.bound


def _pool(cases: list[Case]) -> Run:
    seconds, found = timed(lambda: in_processes(_highs, [(case, GAP) for case in cases]))
    profits, bounds = np.array(found).T
    return Run(seconds, profits, np.mean(1 - profits / bounds))


def _command(case: Case, batch: Batch, cache: str) -> Run:
    asked = [f"scenarios.{key}={value}" for key, value in (ERRORS | {"count": batch.count}).items()]
    with tempfile.TemporaryDirectory() as folder:
        asked += [f"case_file={case_file(case, folder)}"]
        summary = run_into(Path(folder), ROOT, *asked, cache=None if batch.is_first_run else cache)
        with Path(folder, "run/scenarios.csv").open() as stream:
            profits = np.array([float(row["profit"]) for row in csv.DictReader(stream)])
    return Run(summary["seconds"]["whole"], profits, summary["gap"], summary["peak_mb"])


def _ours(case: Case, batch: Batch, cache: str) -> Run:
    """From a fresh process, since a command's peak is never below its caller's."""
    return in_processes(_command, [(case, batch, cache)], 1)[0]


def scenarios(repeats: int) -> str:
    """Scenarios of sys6_starts on the same cores. Shortfalls are in the first 64, from the best that any run found."""
    kinds = {"the default": Batch(), "its first run": Batch(is_first_run=True), "ten times as many": Batch(10 * COUNT)}
    return against_a_pool(gspso.load_case("sys6_starts"), kinds, repeats)


def against_a_pool(forecast: Case, kinds: dict[str, Batch], repeats: int) -> str:
    """The batches are whole commands. The pool only solves, and writes nothing."""
    cases = list(weighted_scenarios(forecast, Scenarios(count=SAMPLE, **ERRORS), 0)[0].values())
    with tempfile.TemporaryDirectory() as cache:
        _ours(forecast, Batch(2), cache)
        ours = {name: partial(_ours, forecast, batch, cache) for name, batch in kinds.items()}
        runs = interleaved({POOL: partial(_pool, cases)} | ours, repeats)
    each_s = {name: np.median([run.seconds for run in own]) / len(own[0].profits) for name, own in runs.items()}
    best, rows = np.max([own[0].profits[:SAMPLE] for own in runs.values()], 0), []
    for name, own in runs.items():
        _, profits, gap, megabytes = own[0]
        shortfalls, ratio = 1 - profits[:SAMPLE] / best, each_s[POOL] / each_s[name]
        shares = (f"{share:.3%}" for share in (shortfalls.mean(), shortfalls.max(), gap))
        seconds = spread((run.seconds for run in own), 1)
        rows.append([name, len(profits), seconds, f"{ratio:.1f}", *shares, f"{megabytes:.0f}" if megabytes else ""])
    return table(["", "scenarios", "seconds", "× HiGHS", "mean shortfall", "worst", "proven gap", "peak, MB"], rows)


def parts(repeats: int) -> str:
    """256 scenarios as whole commands, in seconds: one process of one thread, and two workers of one thread each."""
    batch, rows = (f"scenarios.count={COUNT}", "scenarios.wind_error=0.2", "threads=1"), []
    for asked in ("case=sys6_starts", "case=sys15 algo=bfo12 trials=2"):
        contenders = {
            str(workers): partial(run_command, ROOT, *batch, *asked.split(), f"parallel.workers={workers}")
            for workers in (1, 2)
        }
        one, two = ([run["seconds"]["whole"] for run in own] for own in interleaved(contenders, repeats).values())
        rows.append([f"`{asked}`", spread(one, 1), spread(two, 1), f"{np.median(two) / np.median(one):.2f}"])
    return table(["", "one piece", "two workers", "ratio"], rows)
