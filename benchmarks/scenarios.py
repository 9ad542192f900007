"""A batch of scenarios against HiGHS in a process pool."""

import numpy as np

import gspso
from benchmarks.measure import in_processes, peak_mb, table, timed
from gspso.case.schema import Case
from gspso.exact.milp import solve_milp
from gspso.read.scenarios import make_scenarios
from gspso.results import validator
from gspso.settings.scenarios import Scenarios

COUNT, TARGET = 256, 1e-3
ERRORS = {"wind_error": 0.2, "price_error": 0.1, "load_error": 0.03}
# HiGHS usually ends well inside the gap that it is given, so a sample picks the loosest that meets the target.
HIGHS_GAPS, SAMPLE = (1e-2, 5e-3, 2e-3, 1e-3), 16


def _highs(case: Case, gap: float) -> tuple[float, float]:
    outcome = solve_milp(case, gap, None)
    return validator.profit(case, outcome.schedules[0]), outcome.bound


def _ours(count: int) -> tuple[float, list[float], float]:
    import gspso.batch.searches

    seconds, result = timed(lambda: gspso.solve("sys6_starts", scenarios={"count": count, **ERRORS}, bound="none"))
    return seconds, [outcome.profit for outcome in result.scenarios], peak_mb()


def scenarios(repeats: int) -> str:
    """Scenarios of sys6_starts on the same cores. Gaps are to the bounds that the HiGHS run proves."""
    cases = list(make_scenarios(gspso.load_case("sys6_starts"), Scenarios(count=COUNT, **ERRORS), 0).values())
    for gap in HIGHS_GAPS:
        profit, bound = np.array(in_processes(_highs, [(case, gap) for case in cases[:SAMPLE]])).T
        if np.mean(1 - profit / bound) <= TARGET:
            break
    highs_s, found = timed(lambda: in_processes(_highs, [(case, gap) for case in cases]))
    profit, bound = np.array(found).T
    (batch_s, ours, batch_mb), (large_s, _, large_mb) = in_processes(_ours, [(COUNT,), (10 * COUNT,)], 1, fresh=True)
    rows = [
        [f"HiGHS, pool, algo.gap={gap:g}", COUNT, f"{highs_s:.1f}", f"{np.mean(1 - profit / bound):.3%}", ""],
        ["memetic", COUNT, f"{batch_s:.1f}", f"{np.mean(1 - np.array(ours) / bound):.3%}", f"{batch_mb:.0f}"],
        ["memetic", 10 * COUNT, f"{large_s:.1f}", "", f"{large_mb:.0f}"],
    ]
    return (
        table(["", "scenarios", "seconds", "mean gap", "peak, MB"], rows)
        + f"\n\nmemetic is {highs_s / batch_s:.1f} times as fast."
    )
