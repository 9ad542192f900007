"""Writes a run's results into its folder, as tables."""

from typing import Any

from gspso.case.plan import HeldPlan
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.read.policy_run import POLICY_FILE, POLICY_VERSION, policy_header
from gspso.results.contracts import limit_records
from gspso.results.front import Front
from gspso.results.months import months
from gspso.results.operated import VALUE_COLUMNS, Operated
from gspso.results.outcome import Marginals, Outcome
from gspso.results.position import trade_records
from gspso.results.result import Result
from gspso.store.bids_file import BIDS_FILE, bids_text
from gspso.store.files import csv_text, write_arrays, write_records, write_text
from gspso.store.folder import RunFolder
from gspso.store.schedule_file import plan_text, prices_text, schedule_text


def _write_front(folder: RunFolder, case: Case, front: Front) -> None:
    # A run that was cut short may have left the schedules of other trials.
    for path in folder.path.glob("front/trial_*.csv"):
        path.unlink()
    records = [point._asdict() | {"schedule": f"front/trial_{point.trial:04}.csv"} for point in front.points]
    for point, record in zip(front.points, records, strict=True):
        write_text(folder.path / record["schedule"], schedule_text(case, point.schedule), False)
    write_records(folder.path / "front.csv", records)


def _write_outcomes(
    folder: RunFolder,
    name: str,
    home: str,
    outcomes: list[Outcome],
    records: list[dict[str, Any]],
    chances: Array | None,
) -> None:
    """Write a table with a row for each scenario, and their schedules into the folder `home`."""
    for number, (outcome, record) in enumerate(zip(outcomes, records, strict=True), 1):
        record["schedule"] = None
        if outcome.schedule is not None:
            path = folder.scenario_schedule_file(number, home)
            write_text(path, schedule_text(outcome.case, outcome.schedule), False)
            record["schedule"] = path.relative_to(folder.path).as_posix()
        record |= {} if chances is None else {"probability": float(chances[number - 1])}
    write_records(folder.path / name, records)


def _write_policy(folder: RunFolder, case: Case, policy: Operated) -> None:
    write_text(folder.path / "water_values.csv", csv_text(VALUE_COLUMNS, policy.value_rows(case)))
    write_arrays(folder.path / POLICY_FILE, POLICY_VERSION, policy_header(case, policy.values), policy.values._asdict())


def _write_plan(folder: RunFolder, case: Case, plan: HeldPlan) -> None:
    write_text(folder.plan_file, plan_text(case, plan))
    if plan.bid_curve is not None:
        write_text(folder.path / BIDS_FILE, bids_text(case, plan.bid_curve))


def write_results(folder: RunFolder, result: Result) -> None:
    """Write all results but summary.json, which marks the run as ended and so comes last."""
    write_records(folder.path / "trials.csv", result.trials or [dict.fromkeys(("trial", "profit", "feasible"))])
    curves = result.convergence()
    samples = zip(*(values.tolist() for values in curves.values()), strict=True)
    write_records(folder.path / "convergence.csv", [dict(zip(curves, sample, strict=True)) for sample in samples])
    if len(result.settings.grid_points()) > 1:
        write_records(folder.path / "grid.csv", result.grid())
    if result.front:
        _write_front(folder, result.case, result.front)
    if (whole := result.whole) and whole.schedule:
        write_text(folder.schedule_file, schedule_text(whole.case, whole.schedule))
        if trades := trade_records(whole.case, whole.schedule):
            write_records(folder.path / "trades.csv", trades)
    if result.run_records:
        write_records(folder.path / "unit_runs.csv", result.run_records)
    if result.asset_records:
        write_records(folder.assets_file, result.asset_records)
    if whole and whole.case.limits:
        write_records(folder.path / "limits.csv", limit_records(whole))
    if result.rolled and whole:
        write_records(folder.path / "windows.csv", result.rolled.records)
        write_records(folder.path / "months.csv", [month._asdict() for month in months(whole)])
        if result.held:
            _write_plan(folder, whole.case, result.held)
    if not result.has_scenarios:
        return
    records = result.policy.own.records() if result.policy else [own.record() for own in result.scenarios]
    _write_outcomes(folder, "scenarios.csv", "schedules", result.scenarios, records, result.probabilities)
    if test := result.test:
        _write_outcomes(folder, "test.csv", "test", test.outcomes, test.records(), test.risk.probabilities)
    if result.policy:
        _write_policy(folder, result.case, result.policy)
    if result.held and not result.plan:
        _write_plan(folder, result.case, result.held)
    if shortfall := result.shortfall():
        write_records(folder.path / "shortfall.csv", shortfall)


def write_prices(folder: RunFolder, case: Case, marginals: Marginals | None) -> None:
    """Write prices.csv. Without `marginals`, remove the one from before the run was resumed."""
    if marginals is None:
        (folder.path / "prices.csv").unlink(missing_ok=True)
    else:
        write_text(folder.path / "prices.csv", prices_text(case, marginals))
