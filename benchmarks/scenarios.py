"""A batch of scenarios against HiGHS in a process pool."""

from functools import partial

import numpy as np

import gspso
from benchmarks.measure import in_processes, interleaved, peak_mb, spread, table, timed
from benchmarks.release import ROOT, run_command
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


def _highs(case: Case, gap: float) -> tuple[float, float]:
    outcome = solve_milp(case, gap, None)
    return validator.profit(case, outcome.schedules[0]), outcome.bound


def _ours(case: Case, count: int, finish: bool) -> tuple[float, np.ndarray, float, float]:
    """Seconds, profits, the mean gap that is shown, and peak MB."""
    import gspso.batch.searches

    seconds, result = timed(lambda: gspso.solve(case, scenarios={"count": count, **ERRORS}, finish=finish))
    return seconds, np.array([outcome.profit for outcome in result.scenarios]), result.gap, peak_mb()


def scenarios(repeats: int) -> str:
    """Scenarios of sys6_starts on the same cores. Shortfalls are in the first 64, from the best that any run found."""
    kinds = {"the search alone": (COUNT, False), "finished": (COUNT, True), "ten times as many": (10 * COUNT, True)}
    return against_a_pool(gspso.load_case("sys6_starts"), kinds)


def against_a_pool(forecast: Case, kinds: dict[str, tuple[int, bool]]) -> str:
    """`kinds` are the batches: how many scenarios each has, and whether it is finished."""
    cases = list(weighted_scenarios(forecast, Scenarios(count=SAMPLE, **ERRORS), 0)[0].values())
    highs_s, found = timed(lambda: in_processes(_highs, [(case, GAP) for case in cases]))
    profit, bound = np.array(found).T
    runs = {"HiGHS in a pool": (highs_s, profit, np.mean(1 - profit / bound), np.nan)}
    runs |= zip(kinds, in_processes(_ours, [(forecast, *kind) for kind in kinds.values()], 1, fresh=True), strict=True)
    best, rows = np.max([profits[:SAMPLE] for _, profits, *_ in runs.values()], 0), []
    for name, (seconds, profits, gap, megabytes) in runs.items():
        shortfalls, ratio = 1 - profits[:SAMPLE] / best, highs_s / SAMPLE / (seconds / len(profits))
        shares = (f"{share:.3%}" for share in (shortfalls.mean(), shortfalls.max(), gap))
        rows.append([name, len(profits), f"{seconds:.0f}", f"{ratio:.1f}", *shares, f"{megabytes:.0f}"])
    return table(["", "scenarios", "seconds", "× HiGHS", "mean shortfall", "worst", "proven gap", "peak, MB"], rows)


def parts(repeats: int) -> str:
    """256 scenarios as whole commands, in seconds: one process of one thread, and two workers of one thread each."""
    batch, rows = (f"scenarios.count={COUNT}", "scenarios.wind_error=0.2", "threads=1"), []
    for asked in ("case=sys15", "case=sys6_starts", "case=sys15 algo=bfo12 trials=4"):
        contenders = {
            str(workers): partial(run_command, ROOT, *batch, *asked.split(), f"parallel.workers={workers}")
            for workers in (1, 2)
        }
        one, two = ([run["seconds"]["whole"] for run in own] for own in interleaved(contenders, repeats).values())
        rows.append([f"`{asked}`", spread(one, 1), spread(two, 1), f"{np.median(two) / np.median(one):.2f}"])
    return table(["", "one piece", "two workers", "ratio"], rows)
