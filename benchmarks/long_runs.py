"""Long horizons of a battery and of a river, and runs that a time limit ends, as whole commands."""

import tempfile

import gspso
from benchmarks.command import ROOT, case_file, run_command
from benchmarks.every_study import CASES, WRITING
from benchmarks.generator import random_case
from benchmarks.measure import table
from benchmarks.rolling import GERMANY, NO_DATA, YEAR_H
from gspso.case.schema import Case


def _battery(hours: int, step_minutes: int) -> Case:
    price = {"file": str(GERMANY), "column": "price_day_ahead_eur_mwh", "time_column": "time_utc"}
    plant = {
        "generate_max_mw": 50,
        "pump_max_mw": 50,
        "efficiency": 0.88,
        "upper_max_mwh": 100,
        "upper_initial_mwh": 50,
    }
    stated: dict[str, object] = {
        "hours": hours,
        "step_minutes": step_minutes,
        "start": "2024-01-01T00:00",
        "timezone": "Europe/Berlin",
    }
    stated |= {"energy_price": price, "market": {"sell_max_mw": 50, "buy_max_mw": 50}, "storage": {"Battery": plant}}
    return gspso.load_case(stated)


def long_runs(repeats: int) -> str:
    """A battery on Germany's prices of 2024, generated fleets, and a generated river."""
    if not GERMANY.exists():
        return NO_DATA
    runs: dict[str, tuple[Case, *tuple[str, ...]]] = {
        "a battery's year in hours": (_battery(YEAR_H, 60),),
        "in quarter hours": (_battery(YEAR_H, 15),),
        "its January in windows of 48 hours, in hours": (_battery(744, 60), "rolling.window_h=48"),
        "the same in quarter hours": (_battery(744, 15), "rolling.window_h=48"),
        "170 units for three days, `time_limit_s=3`": (random_case(77, 72, 170, ramps=True), "time_limit_s=3"),
        "a river of 8 stations in windows, 20 days": (CASES["river"](480), "rolling.window_h=36"),
        "the same for 200 days": (CASES["river"](4800), "rolling.window_h=36"),
        "5 units in windows, 20 days": (CASES["5 units"](480), "rolling.window_h=36"),
        "5 units in windows, 200 days": (CASES["5 units"](4800), "rolling.window_h=36"),
        "20 units with ramps for 30 days, `time_limit_s=30`": (random_case(1, 720, 20, ramps=True), "time_limit_s=30"),
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, (case, *words) in runs.items():
            summary = run_command(ROOT, f"case_file={case_file(case, folder)}", *words, cache=f"{folder}/cache")
            seconds = summary["seconds"]
            figures = (seconds["whole"], sum(seconds.get(phase, 0) for phase in WRITING), seconds["rest"])
            rows.append([name, *(f"{own:.1f}" for own in figures), f"{summary['gap']:.3%}"])
    return table(["", "command, s", "writing, s", "in no phase, s", "proven gap"], rows)
