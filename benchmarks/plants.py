"""Real plants: the reference weeks beside HiGHS, generated cases, batches, and what short steps cost."""

import time
from typing import Any

import numpy as np

import gspso
from benchmarks.generator import real_case
from benchmarks.measure import SHARED, in_processes, spread, table, timed
from benchmarks.quality import against_milp, gap_percent, solver_s
from benchmarks.scenarios import Batch, against_a_pool
from gspso.case.schema import Case
from gspso.exact.milp import solve_milp

# Profits that a separate MILP of the same model reached.
REFERENCES = {
    "sys6_week18_operated": 202_634.64,
    "sys6_week18_fixed_speed": 2_256_133.02,
    "river_week18": 853_975.04,
    "sys6_week18_15min": 1_425_002.27,
}
NEAR = 1e-3


def _milp_times_s(case: Case, reference: float) -> tuple[float, float]:
    """Until HiGHS has a schedule that near, and until it stops at that gap."""
    began, reached_s = time.perf_counter(), []

    def watch(profit: float, _: float) -> bool:
        if profit >= (1 - NEAR) * reference:
            reached_s.append(time.perf_counter() - began)
        return False

    solve_milp(case, NEAR, None, watch=watch)
    ended_s = time.perf_counter() - began
    return min(reached_s, default=ended_s), ended_s


def plants(repeats: int) -> str:
    """The reference weeks. The times of milp are until it has a schedule within 0.1%, and until it stops."""
    if not SHARED.is_dir():
        return f"Put the reference cases in {SHARED / 'cases'}."
    rows = []
    for name, reference in REFERENCES.items():
        case = gspso.load_case(SHARED / f"cases/{name}.yaml")
        runs, near = ([gspso.solve(case, gap=gap) for _ in range(repeats)] for gap in (None, NEAR))
        theirs = zip(*(_milp_times_s(case, reference) for _ in range(repeats)), strict=True)
        times = ([solver_s(run.seconds) for run in runs], [solver_s(run.seconds) for run in near], *theirs)
        worst = max(gap_percent(reference, run.profit) for run in runs)
        rows.append([name, f"{worst:.3f}%", *(spread(own, 1) for own in times)])
    return table(["", "below the reference", "seconds", "proves 0.1%", "milp has it", "milp stops"], rows)


def generated_plants(repeats: int) -> str:
    """As `generated`, with the rules of real plants."""
    return against_milp(real_case, near_percent=0.1)


def operated_week() -> Case:
    """sys6_starts with every rule that the batched search knows."""
    day = np.arange(168) // 24
    changes: dict[str, Any] = {"co2_price": 8 + day / 2, "market": {"sell_max_mw": 30, "buy_max_mw": 30}}
    for number, unit in enumerate(gspso.load_case("sys6_starts").thermal.values(), 1):
        is_gas = number % 2 == 0
        changes[f"thermal.G{number}"] = {
            "fuel_price": 1 + 0.2 * np.sin(day) * is_gas,
            "co2_t_per_mwh": 0.37 if is_gas else 0.9,
            "reserve_max_mw": unit.max_mw / 4,
        }
    changes["thermal.G5.outages"] = [{"from": 30, "to": 70}]
    changes["thermal.G3.outages"] = [{"from": 90, "to": 120, "available_mw": 55}]
    changes["thermal.G2.must_run"] = (day == 2).tolist()
    changes["storage.PS1"] = dict.fromkeys(("lower_min_mwh", "lower_max_mwh", "lower_initial_mwh", "upper_final_mwh"))
    changes["storage.PS1"] |= {"generate_efficiency": 0.95, "inflow_mw": 5 + 40 * (day == 3), "water_value": 24}
    return gspso.load_case("sys6_starts", changes | {"name": "sys6_operated"})


def plant_scenarios(repeats: int) -> str:
    """As `scenarios`, with all the rules of real plants that the search knows."""
    cases = [
        operated_week(),
        *([gspso.load_case(SHARED / "cases/sys6_week18_operated.yaml")] if SHARED.is_dir() else []),
    ]
    return "\n\n".join(f"{case.name}:\n\n{against_a_pool(case, {'the default': Batch()}, 1)}" for case in cases)


def _search_s(name: str, step_minutes: int, settings: dict[str, Any]) -> float:
    case = gspso.load_case(name, {"step_minutes": step_minutes})
    return timed(lambda: gspso.solve(case, bound="none", **settings))[1].seconds["solve"]


def steps(repeats: int) -> str:
    """Seconds of searching a week in quarter hours and in hours."""
    same_effort = {"finish": False, "particles": 8, "iterations": 20, "stall": 20}
    searches = {"auto": {"finish": False}, "auto, equal effort": same_effort, "bfo12": {"algo": "bfo12"}}
    rows = []
    for name in ("sys6_starts", "sys15"):
        for label, settings in searches.items():
            jobs = [(name, minutes, settings) for minutes in (60, 15) for _ in range(repeats)]
            hourly, quarters = np.reshape(in_processes(_search_s, jobs, 1), (2, -1))
            ratio = np.median(quarters) / np.median(hourly)
            rows.append([name, label, spread(hourly, 1), spread(quarters, 1), f"{ratio:.1f}"])
    return table(["case", "search", "hours", "quarter hours", "ratio"], rows)
