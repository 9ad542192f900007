"""Rolling windows: a year beside PyPSA, and a backtest on real forecasts."""

import subprocess
import sys
import tempfile
from collections import Counter
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

import gspso
from benchmarks.command import ROOT, case_file, run_into
from benchmarks.measure import SHARED, in_processes, peak_mb, table, timed
from benchmarks.networks import network_of, quiet, schedule_of
from gspso.case.schema import Case
from gspso.results import validator

GERMANY, RTS = SHARED / "data/germany_2024_hourly.csv", SHARED / "data/rts_gmlc_2020_forecast_actual.csv"
NO_DATA = f"Put the data in {SHARED / 'data'}."
WINDOW_H, KEEP_H, YEAR_H = 48, 24, 8784
# PyPSA would take half an hour for the year, so the two are compared on its first two weeks.
COMPARED_H = 336
FLEET = Path(__file__).parents[1] / "tests/cases/sys6_linear.yaml"
FARMS_MW = {"309_WIND_1": 148.3, "317_WIND_1": 799.1, "303_WIND_1": 847.0, "122_WIND_1": 713.5}
# Mondays, six and a half weeks apart on average.
WEEKS = [date(2020, 1, 13) + timedelta(weeks=round(6.5 * number)) for number in range(8)]
SCENARIOS = 20


def german_year(hours: int = YEAR_H) -> Case:
    def column(name: str, **options: float) -> dict[str, Any]:
        return {"file": str(GERMANY), "column": name, "time_column": "time_utc", **options}

    return gspso.load_case(
        FLEET,
        {
            "name": "germany_2024",
            "hours": hours,
            "start": "2024-01-01T00:00",
            "timezone": "Europe/Berlin",
            "load_mw": column("load_mw", peak=300),
            "energy_price": column("price_day_ahead_eur_mwh"),
            "wind.W1.available_mw": column("wind_onshore_mw", peak=40),
            "wind.W2.available_mw": column("wind_offshore_mw", peak=40),
            "market": {"sell_max_mw": 60, "buy_max_mw": 60},
        },
    )


def _pypsa_year(hours: int) -> tuple[float, float, str, float]:
    """Seconds in its rolling horizon alone, the profit, the validator's verdict, and the peak memory."""
    case = german_year(hours)
    quiet()
    network = network_of(case)
    options = {"solver_name": "highs", "solver_options": {"output_flag": False}, "include_objective_constant": False}
    seconds, _ = timed(
        lambda: network.optimize.optimize_with_rolling_horizon(horizon=WINDOW_H, overlap=WINDOW_H - KEEP_H, **options)
    )
    schedule = schedule_of(case, network)
    broken = Counter(violation.rule for violation in validator.violations(case, schedule))
    verdict = "; ".join(f"{rule} in {count} hours" for rule, count in broken.items())
    return seconds, validator.profit(case, schedule), f"no: {verdict}" if broken else "yes", peak_mb()


def _command_year(hours: int) -> tuple[float, float, str, float, float]:
    """The whole command with all that it writes, and as above, with the report's megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        file, run = case_file(german_year(hours), folder), Path(folder, "run")
        words = [f"case_file={file}", f"rolling.window_h={WINDOW_H}", f"rolling.keep_h={KEEP_H}"]
        summary = run_into(Path(folder), ROOT, *words)
        checked = subprocess.run([sys.executable, "-m", "gspso.check", run], capture_output=True)
        verdict, report_mb = "no" if checked.returncode else "yes", (run / "report.html").stat().st_size / 1e6
        return summary["seconds"]["whole"], summary["profit"]["max"], verdict, summary["peak_mb"], report_mb


def rolling_year(repeats: int) -> str:
    """Germany's 2024 in windows of 48 hours with 24 kept: our whole command, and PyPSA's rolling horizon alone."""
    if not GERMANY.exists():
        return NO_DATA
    rows = []
    for name, run, hours in (
        ("PyPSA", _pypsa_year, COMPARED_H),
        ("gspso", _command_year, COMPARED_H),
        ("gspso, the year", _command_year, YEAR_H),
    ):
        ((seconds, profit, verdict, memory_mb, *report_mb),) = in_processes(run, [(hours,)], 1, fresh=True)
        times = [hours // KEEP_H, f"{seconds:.1f}", f"{seconds * KEEP_H / hours:.2f}"]
        report = f"{report_mb[0]:.1f}" if report_mb else ""
        rows.append([name, *times, f"{profit:,.0f}", verdict, f"{memory_mb:.0f}", report])
    return table(
        ["", "windows", "seconds", "a window", "profit", "passes the validator", "peak, MB", "report, MB"], rows
    )


def _rts_series() -> dict[str, np.ndarray]:
    rows = np.genfromtxt(RTS, delimiter=",", names=True, deletechars="")
    return {name: rows[name] for name in rows.dtype.names[1:]}


def _hours_of(monday: date) -> slice:
    first = 24 * (monday - date(2020, 1, 1)).days
    return slice(first, first + 168)


def forecast_errors() -> dict[str, Any]:
    """The settings for drawn scenarios, measured in the weeks that the backtest leaves out."""
    series = _rts_series()
    errors = np.array(
        [(series[f"{farm}_actual_mw"] - series[f"{farm}_forecast_mw"]) / mw for farm, mw in FARMS_MW.items()]
    )
    for monday in WEEKS:
        errors[:, _hours_of(monday)] = np.nan
    now, then = errors[:, 1:].ravel(), errors[:, :-1].ravel()
    known = np.isfinite(now + then)
    between = np.corrcoef(errors[:, np.isfinite(errors[0])])[np.triu_indices(len(errors), 1)]
    return {
        "wind_error": round(float(np.sqrt(np.nanmean(errors**2))), 2),
        "wind_error_of": "capacity",
        "hour_correlation": round(float(np.corrcoef(now[known], then[known])[0, 1]), 2),
        "farm_correlation": round(float(between.mean()), 2),
    }


def rts_week(monday: date, wind: str) -> Case:
    """The ten units of kazarlis10 under RTS-GMLC's load and its `wind`, forecast or actual, all scaled alike."""
    series, hours = _rts_series(), _hours_of(monday)
    scale = float(gspso.load_case("kazarlis10").load_mw.max() / series["load_forecast_mw"].max())
    farms = {
        farm: {"available_mw": scale * series[f"{farm}_{wind}_mw"][hours].clip(0, mw), "capacity_mw": scale * mw}
        for farm, mw in FARMS_MW.items()
    }
    changes = {"hours": 168, "start": f"{monday}T00:00", "load_mw": scale * series["load_forecast_mw"][hours]}
    return gspso.load_case("kazarlis10", changes | {"name": "rts", "wind": farms})


def _backtest_week(monday: date, plan: str) -> dict[str, Any]:
    actual = rts_week(monday, "actual")
    case = actual if plan == "perfect foresight" else rts_week(monday, "forecast")
    hedged = {"plan": "hedged", "count": SCENARIOS, **forecast_errors()} if plan == "hedged" else {}
    rolling = {"window_h": WINDOW_H, "keep_h": KEEP_H, "actual": actual}
    result = gspso.solve(case, rolling=rolling, scenarios=hedged, threads=1)
    summary = result.summary()
    misses = sum(
        value for term, value in summary["profit_terms"].items() if term.endswith(("shortfall_cost", "surplus_cost"))
    )
    return summary["rolling"] | {"running_cost": misses - result.profit}


def backtest(repeats: int) -> str:
    """What three plans really cost in eight weeks of RTS-GMLC's 2020, with each day's commitment held."""
    if not RTS.exists():
        return NO_DATA
    plans = ("the forecast's plan", "hedged", "perfect foresight")
    found = in_processes(_backtest_week, [(monday, plan) for monday in WEEKS for plan in plans])
    weeks = [found[first : first + len(plans)] for first in range(0, len(found), len(plans))]
    rows = [
        [str(monday), *(f"{-run['profit']:,.0f}" for run in runs)] for monday, runs in zip(WEEKS, weeks, strict=True)
    ]
    totals = {
        "all": ("profit", -1),
        "of it, fuel and starts": ("running_cost", 1),
        "load unserved, MWh": ("shortfall_mwh", 1),
        "reserve short, MWh": ("reserve_shortfall_mwh", 1),
        "surplus, MWh": ("surplus_mwh", 1),
    }
    for name, (key, sign) in totals.items():
        rows.append([name, *(f"{sign * sum(run[key] for run in runs):,.0f}" for runs in zip(*weeks, strict=True))])
    return f"Scenarios: {forecast_errors()}\n\n{table(['cost in the week from', *plans], rows)}"
