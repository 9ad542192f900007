"""Policies: what water values earn on a seasonal lake, and how their time grows."""

import subprocess
import sys
import tempfile

import numpy as np
import torch

import gspso
from benchmarks.command import ROOT, run_command
from benchmarks.measure import SHARED, table, timed
from gspso.batch.device import working_on
from gspso.case.horizon import WEEK_H
from gspso.case.scenarios import drawn_scenarios
from gspso.case.schema import Case
from gspso.policy.problem import Problem
from gspso.policy.recursion import water_values
from gspso.settings.policy import Policy
from gspso.settings.scenarios import Scenarios

LAKE_ERRORS = {"price_error": 0.25, "hour_correlation": 0.998, "inflow_error": 0.45}
WRITER = SHARED / "cases/policy/write_seasons.py"


def seasonal_lake(weeks: int = 52) -> Case:
    """Make a lake that a spring flood fills, beside prices that are highest in winter and in the evening."""
    hour = np.arange(weeks * WEEK_H)
    season = hour / len(hour)
    price = 70 + 20 * np.cos(2 * np.pi * season) + 25 * np.sin(2 * np.pi * (hour - 12) / 24)
    inflow_mw = 12 + 70 * np.exp(-(((season - 0.4) / 0.09) ** 2))
    lake = {"generate_max_mw": 65, "upper_max_mwh": 1200 * weeks, "upper_initial_mwh": 600 * weeks, "water_value": 85}
    stated = {"hours": len(hour), "energy_price": price, "market": {"sell_max_mw": 100}}
    return gspso.load_case(stated | {"name": "lake", "storage": {"Lake": lake | {"inflow_mw": inflow_mw}}})


def recursion_seconds(count: int, device: str, weeks: int = 52) -> float:
    """Time the backward recursion for so many drawn scenarios of the lake, after a warm-up on one week."""
    asked = Scenarios.model_validate(LAKE_ERRORS | {"count": count})
    for own_weeks in (1, weeks):
        cases = [*drawn_scenarios(seasonal_lake(own_weeks), asked.errors, 0, range(count)).values()]
        problem = Problem(cases, np.full(count, 1 / count), Policy(stage_h=WEEK_H), asked.miss_prices)
        with working_on(own := torch.device(device), None):
            seconds, _ = timed(lambda: water_values(problem, own, lambda _: True))  # noqa: B023
    return seconds


def policy_scaling(repeats: int) -> str:
    """Seconds of the backward recursion on the CPU, by the number of scenarios and of weekly stages."""
    sizes = ((100, 52), (400, 52), (100, 208))
    rows = [[*own, f"{min(recursion_seconds(own[0], 'cpu', own[1]) for _ in range(repeats)):.1f}"] for own in sizes]
    return table(["scenarios", "stages", "seconds"], rows)


def policy(repeats: int) -> str:
    """A lake on Germany's prices of 2024: values from 100 made-up years, judged in 40 others, as a whole command."""
    if not WRITER.exists():
        return f"Put the cases in {SHARED}."
    with tempfile.TemporaryDirectory() as folder:
        for seed, count in ((1, 100), (2, 40)):
            subprocess.run([sys.executable, WRITER, str(seed), str(count), folder], check=True)
        files = (f"scenarios.{key}={folder}/years_{seed}.csv" for seed, key in ((1, "file"), (2, "test_file")))
        summary = run_command(
            ROOT, f"case_file={folder}/seasons.json", *files, "scenarios.plan=policy", "policy.stage_h=168"
        )
    test, seconds = summary["test"], summary["seconds"]
    shares = (f"{own['mean'] / test['perfect_foresight']['mean']:.1%}" for own in (test, test["constant_value"]))
    columns = ["profit", "of foresight", "one value, of foresight", "the values, s", "the command, s"]
    return table(columns, [[f"{test['mean']:,.0f}", *shares, f"{seconds['values']:.1f}", f"{seconds['whole']:.0f}"]])
