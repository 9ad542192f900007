"""How near the optimum each algorithm gets, and how soon, beside HiGHS."""

import statistics
import time
from typing import Any

import numpy as np

import gspso
from benchmarks.generator import random_case
from benchmarks.measure import SHARED, in_processes, peak_mb, spread, table
from gspso.batch.monitor import Frame, Monitor
from gspso.exact.milp import solve_milp
from gspso.read.presets import preset
from gspso.read.settings import read_settings
from gspso.results import validator
from gspso.study.kinds import run_study
from gspso.study.study import Study

# Upper bounds from a separate MILP of the same model, and the best known costs of the pglib-uc days.
BOUNDS = {
    "sys6": 1_086_753.78,
    "sys15": 12_759_086.81,
    "sys6_starts": 1_080_097.83,
    "kazarlis10": -563_936.54,
    "kazarlis100": -5_597_201.25,
    f"{SHARED}/cases/sys6_week18.yaml": 2_260_820.10,
    f"{SHARED}/cases/wind_storage_week18.yaml": 393_869.97,
}
PGLIB = {
    "ca_2014-09-01_reserves_3": (48_409.12, 240),
    "rts_gmlc_2020-01-27": (1_230_475.37, 120),
    "rts_gmlc_2020-07-06": (3_729_194.92, 120),
    "rts_gmlc_2020-12-23": (2_707_458.25, 120),
}
Trace = list[tuple[float, float]]


def available(cases: Any) -> list[str]:
    return [case for case in cases if SHARED.is_dir() or "/" not in case]


def gap_percent(bound: float, profit: float) -> float:
    return 100 * (bound - profit) / abs(bound)


class _Tracer(Monitor):
    def __init__(self, limit_s: float, enough: float) -> None:
        super().__init__(limit_s)
        self.trace: Trace = []
        self.began, self.enough = time.perf_counter(), enough

    def note(self, profit: float) -> bool:
        self.trace.append((time.perf_counter() - self.began, profit))
        return profit >= self.enough

    def frame(self, frame: Frame) -> None:
        self.note(float(np.nan_to_num(frame.profits[0], nan=-np.inf)))

    def stop_reason(self) -> str | None:
        return "target" if self.trace and self.trace[-1][1] >= self.enough else super().stop_reason()


def traced(source: str, algo: str, limit_s: float, enough: float = np.inf, **settings: Any) -> Trace:
    """The best profit against time, setting up included. HiGHS's own prices count, which flatters it a little."""
    import gspso.batch.searches

    case = gspso.load_case(source)
    tracer = _Tracer(limit_s, enough)
    if algo == "milp":
        outcome = solve_milp(case, settings.get("gap", 1e-4), limit_s, watch=lambda profit, _: tracer.note(profit))
        tracer.note(max((validator.profit(case, schedule) for schedule in outcome.schedules), default=-np.inf))
    else:
        chosen = read_settings({"algo": preset("algo", algo), "bound": "none", **settings}, case)
        tracer.note(run_study(Study(case, {"1": case}, chosen), tracer).profit or -np.inf)
    return tracer.trace


def time_to_gap(repeats: int) -> str:
    """Seconds until a schedule lies within 0.1% and 0.01% of the reference bound; inf is not within 30 s."""
    rows = []
    for source in available(name for name in BOUNDS if name != "kazarlis100"):
        rows.append([gspso.load_case(source).name])
        for gap in (1e-3, 1e-4):
            enough = BOUNDS[source] - gap * abs(BOUNDS[source])
            # HiGHS gets tangents no finer than the target needs, since finer ones slow it.
            runs = [run for seed in range(repeats) for run in (("memetic", {"seed": seed}), ("milp", {"gap": gap / 2}))]
            traces = [traced(source, algo, 30, enough, **settings) for algo, settings in runs]
            times = [next((at for at, profit in trace if profit >= enough), np.inf) for trace in traces]
            ours, theirs = times[::2], times[1::2]
            rows[-1] += [
                spread(ours, 1),
                spread(theirs, 1),
                f"{statistics.median(theirs) / statistics.median(ours):.1f}",
            ]
    return table(
        ["case", *(f"{name}, {gap}" for gap in ("0.1%", "0.01%") for name in ("memetic", "HiGHS", "ratio"))], rows
    )


def _solved(source: Any, algo: str, settings: dict[str, Any]) -> tuple[float, float, float]:
    """Profit, seconds and peak MB; NaN where there is no schedule."""
    try:
        result = gspso.solve(
            random_case(*source) if isinstance(source, tuple) else source, algo, bound="none", **settings
        )
    except (gspso.InfeasibleError, gspso.NoScheduleError):
        return np.nan, np.nan, np.nan
    return result.profit, result.seconds["solve"], peak_mb()


def references(repeats: int) -> str:
    """memetic with its defaults, over 10 seeds (kazarlis100: 4). Runs go side by side, on one core each."""
    jobs = [
        (source, "memetic", {"seed": seed, "threads": 1})
        for source in available(BOUNDS)
        for seed in range(4 if "100" in source else 10)
    ]
    found, rows = in_processes(_solved, jobs), []
    for source in available(BOUNDS):
        profits, seconds, peaks = np.array([one for job, one in zip(jobs, found, strict=True) if job[0] == source]).T
        gaps = (f"{gap_percent(BOUNDS[source], profit):.4f}%" for profit in (profits.mean(), profits.min()))
        rows.append(
            [gspso.load_case(source).name, f"{profits.mean():,.2f}", *gaps, spread(seconds, 1), f"{peaks.max():.0f}"]
        )
    return table(["case", "mean profit", "mean gap", "worst gap", "seconds", "peak, MB"], rows)


def random_cases(repeats: int) -> str:
    """memetic against milp (0.01% or 20 s) on generated cases; a negative shortfall means that memetic is ahead."""
    rows = []
    for label, cases in (
        ("plain", [(1000 + seed,) for seed in range(10 * repeats)]),
        ("with ramps", [(2000 + seed, 24, None, True) for seed in range(4 * repeats)]),
    ):
        jobs = [(case, *run) for case in cases for run in (("memetic", {"threads": 1}), ("milp", {"time_limit_s": 20}))]
        found = np.array(in_processes(_solved, jobs)).reshape(-1, 2, 3)
        found = found[~np.isnan(found[:, 1, 0])]
        gaps = 100 * (found[:, 1, 0] - found[:, 0, 0]) / np.abs(found[:, 1, 0])
        counts = (len(found), int(np.isnan(gaps).sum()), int((gaps > 0.2).sum()))
        rows.append(
            [
                label,
                *counts,
                f"{np.nanmean(gaps):.3f}%",
                f"{np.nanmax(gaps):.3f}%",
                *(spread(found[:, at, 1], 1) for at in (0, 1)),
            ]
        )
    return table(
        ["cases", "feasible", "not found", "beyond 0.2%", "mean shortfall", "worst", "memetic, s", "HiGHS, s"], rows
    )


def _traced_with_peak(*arguments: Any) -> tuple[Trace, float]:
    return traced(*arguments, threads=1), peak_mb()


def pglib(repeats: int) -> str:
    """Cost above the best known, against time. Both solvers go side by side, on one core each."""
    if not SHARED.is_dir():
        return f"Put the pglib-uc instances in {SHARED / 'data/pglib-uc'}."
    jobs = [
        (f"{SHARED}/data/pglib-uc/{name}.json", algo, limit_s)
        for name, (_, limit_s) in PGLIB.items()
        for algo in ("memetic", "milp")
    ]
    marks, rows = (15, 30, 60, np.inf), []
    for (source, algo, _), (trace, peak) in zip(jobs, in_processes(_traced_with_peak, jobs, fresh=True), strict=True):
        name = source.rpartition("/")[2].removesuffix(".json")
        best = (max((profit for at, profit in trace if at <= mark), default=-np.inf) for mark in marks)
        cells = [f"{gap_percent(-PGLIB[name][0], profit):.2f}%" if profit > -np.inf else "none" for profit in best]
        rows.append([name, algo, *cells, f"{trace[-1][0]:.0f}", f"{peak:.0f}"])
    return table(["instance", "algorithm", "15 s", "30 s", "60 s", "end", "seconds", "peak, MB"], rows)
