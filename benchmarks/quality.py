"""How near the optimum the default gets and how soon: the search alone, with its finish, and beside HiGHS."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import gspso
from benchmarks.command import ROOT, run_command
from benchmarks.generator import mixed_case, random_case
from benchmarks.measure import SHARED, in_processes, interleaved, peak_mb, spread, table
from gspso.case.schema import Case

# Upper bounds from a separate MILP of the same model.
BOUNDS = {
    "sys6": 1_086_753.78,
    "sys15": 12_759_086.81,
    "sys6_starts": 1_080_097.83,
    "kazarlis10": -563_936.54,
    "kazarlis100": -5_597_201.25,
    f"{SHARED}/cases/sys6_week18.yaml": 2_260_820.10,
    f"{SHARED}/cases/wind_storage_week18.yaml": 393_869.97,
}
# The best known cost of each day, and its time limit.
PGLIB = {
    "ca_2014-09-01_reserves_3": (48_409.12, 60),
    "ferc_2015-04-01_lw": (57_001_083, 300),
    "rts_gmlc_2020-01-27": (1_230_475.37, 120),
    "rts_gmlc_2020-07-06": (3_729_194.92, 120),
    "rts_gmlc_2020-12-23": (2_707_458.25, 120),
}
SOLVER_PHASES = ("bound", "solve", "finish")
GENERATED_CASES, MILP_LIMIT_S, NEAR_PERCENT = 200, 30, 0.05


def available(cases: Any) -> list[str]:
    return [case for case in cases if SHARED.is_dir() or "/" not in case]


def gap_percent(bound: Any, profit: Any) -> Any:
    return 100 * (bound - profit) / abs(bound)


def solver_s(seconds: dict[str, float]) -> float:
    return sum(seconds.get(phase, 0) for phase in SOLVER_PHASES)


class Solved(NamedTuple):
    """NaN where there is no schedule."""

    search_profit: float = np.nan
    profit: float = np.nan
    gap: float = np.nan
    seconds: float = np.nan
    peak_mb: float = np.nan


def solved(source: str | Callable[[], Case], algo: str, settings: dict[str, Any]) -> Solved:
    try:
        result = gspso.solve(source() if callable(source) else source, algo, **settings)
    except (gspso.InfeasibleError, gspso.NoScheduleError):
        return Solved()
    figures = np.array([result.search_profit, result.profit, result.gap], dtype=float)
    return Solved(*figures, solver_s(result.seconds), peak_mb())


def references(repeats: int) -> str:
    """The whole command with its defaults, and with the search before the finish."""
    rows = []
    for source in available(BOUNDS):
        case = f"case_file={source}" if "/" in source else f"case={source}"
        contenders = {more: partial(run_command, ROOT, case, *more.split()) for more in ("", "algo.search=true")}
        both = interleaved(contenders, repeats).values()
        plain, searched = (runs[0] for runs in both)
        times = (spread((run["seconds"]["whole"] for run in runs), 1) for runs in both)
        figures = (f"{plain['profit']['max']:,.0f}", f"{plain['gap']:.4%}", next(times))
        rows.append([plain["case"], *figures, f"{searched['search_profit']:,.0f}", next(times)])
    return table(["", "profit", "proven gap", "seconds", "the search's profit", "seconds with it"], rows)


def generated(repeats: int) -> str:
    """Shortfalls against milp on generated cases that mix all rules. Runs go side by side, on one core each."""
    return against_milp(mixed_case, NEAR_PERCENT)


def against_milp(generate: Callable[[int], Case], near_percent: float) -> str:
    runs = (("auto", {"threads": 1}), ("milp", {"time_limit_s": MILP_LIMIT_S}))
    found = in_processes(solved, [(partial(generate, seed), *run) for seed in range(GENERATED_CASES) for run in runs])
    ours, theirs = (Solved(*np.array(found[first :: len(runs)]).T) for first in range(len(runs)))
    exists = ~np.isnan(theirs.profit)
    gaps = gap_percent(theirs.profit, ours.profit)[exists]
    counts = (int(exists.sum()), int(np.isnan(gaps).sum()), int((gaps > near_percent).sum()))
    rows = [[*counts, f"{np.nanmedian(gaps):.4f}%", f"{np.nanmax(gaps):.4f}%"]]
    header = ["have a schedule", "not found", f"beyond {near_percent}%", "median", "worst"]
    times = (spread(own.seconds[exists], 1) for own in (ours, theirs))
    worst = np.flatnonzero(exists)[np.nan_to_num(gaps, nan=np.inf).argmax()]
    return f"{table(header, rows)}\n\n" + "Seconds: auto {}, milp {}. The worst has seed {}.".format(*times, worst)


def pglib(repeats: int) -> str:
    """Cost above the best known, with the defaults under a time limit."""
    if not SHARED.is_dir():
        return f"Put the pglib-uc instances in {SHARED / 'data/pglib-uc'}."
    rows = []
    for name, (cost, limit_s) in PGLIB.items():
        job = (f"{SHARED}/data/pglib-uc/{name}.json", "auto", {"time_limit_s": limit_s})
        (run,) = in_processes(solved, [job], 1)
        gaps = (gap_percent(-cost, run.search_profit), gap_percent(-cost, run.profit), 100 * run.gap)
        rows.append([name, limit_s, *(f"{gap:.3f}%" for gap in gaps), f"{run.seconds:.0f}", f"{run.peak_mb:.0f}"])
    return table(["instance", "limit, s", "search", "finished", "proven gap", "seconds", "peak, MB"], rows)


def ferc_days(repeats: int) -> str:
    """Each FERC day among the pglib-uc instances, as a whole command under time_limit_s=60."""
    rows = []
    for file in sorted(SHARED.glob("data/pglib-uc/ferc_*.json")):
        run = run_command(ROOT, f"case_file={file}", "time_limit_s=60")
        rows.append([file.stem, f"{-run['profit']['max']:,.0f}", f"{run['gap']:.3%}", f"{run['seconds']['whole']:.0f}"])
    return table(["day", "cost", "proven gap", "seconds"], rows)


def pieces(repeats: int) -> str:
    """A month of 300 generated units, which is too large for one programme, and is finished in pieces."""
    (run,) = in_processes(solved, [(partial(random_case, 8, hours=720, units=300), "auto", {})], 1)
    profits = (f"{profit:,.0f}" for profit in (run.search_profit, run.profit))
    row = [*profits, f"{run.gap:.3%}", f"{run.seconds:.0f}", f"{run.peak_mb:.0f}"]
    return table(["search", "finished", "proven gap", "seconds", "peak, MB"], [row])
