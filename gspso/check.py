"""`python -m gspso.check`: validate and price a run's schedule, or any other."""

import argparse
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gspso.case.following import followed, with_forced_falls
from gspso.case.plan import COMMITMENT, OFFERS, SALE, STORAGE, HeldPlan, MissPrices
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.cli.exit_status import run_and_exit
from gspso.errors import InputError
from gspso.nonconvex.completion import completed
from gspso.read.dispatch import is_bare, read_outputs_mw, typed_outputs_mw
from gspso.read.load import load_case
from gspso.report.numbers import money
from gspso.results import settlement, validator
from gspso.results.violations import Kind, Violation
from gspso.results.water_misses import with_water_as_kept
from gspso.store.folder import RunFolder
from gspso.store.schedule_file import read_plan, read_schedule, schedule_columns

MOST_LISTED = 50
WITH_MISSES = "valid with its misses priced"
_NUMBERS = re.compile(r"\s*\d[-+.,;eE\d\s]*")


class _Checked(NamedTuple):
    """A schedule's file, and what it is judged against."""

    case: Case
    path: Path
    plan: HeldPlan | None = None
    """Under a plan, load and reserve may be missed, at these `prices`."""
    prices: MissPrices = MissPrices(0, 0, 0)
    remark: str = ""
    """On what its price leaves out."""
    verdict: str = "feasible"
    """What it is called if it breaks no rule."""
    may_miss_water: bool = False


def _faults(checked: _Checked) -> tuple[list[str], float]:
    case, path, plan, prices, *_ = checked
    schedule, levels = read_schedule(case, path)
    case, missed_mwh = with_water_as_kept(case, schedule) if checked.may_miss_water else (case, 0.0)
    if plan is None:
        found, profit = validator.violations(case, schedule), validator.profit(case, schedule)
    else:
        found, profit = (
            settlement.violations(case, plan, schedule),
            settlement.priced(case, plan, prices, schedule).profit,
        )
    true_levels = schedule_columns(case, schedule)
    for column, stated in levels.items():
        name, _, key = column.rpartition(".")
        if key.startswith("upper") or case.storage[name].lower_initial_mwh is not None:
            for step in np.flatnonzero(np.abs(stated - true_levels[column]) > 10 * validator.TOLERANCE)[:1]:
                rule = f"{key} does not follow from the flows"
                found.append(
                    Violation.at(case, name, step, rule, stated[step], true_levels[column][step], Kind.STORAGE)
                )
    return [str(violation) for violation in found], profit - prices.shortfall * missed_mwh


def _schedules(folder: RunFolder) -> list[_Checked]:
    if not folder.case_file.exists():
        raise InputError(f"{folder.path} is not a run's folder; give one, or a case file and a schedule")
    if folder.settings_file.exists() and (settings := folder.read_settings()[0]).rolling.is_wanted:
        case, prices = folder.read_scheduled_case(), settings.scenarios.miss_prices
        plan = read_plan(case, folder.plan_file) if settings.is_settled else None
        rolled = (folder.read_summary() or {}).get("rolling", {})
        remark = f", in the first {case.hours} hours only" * (rolled.get("hours_done") != rolled.get("hours"))
        return [_Checked(case, folder.schedule_file, plan, prices, remark)]
    case = folder.read_case()
    # That would be the user's code, which a check does not run.
    remark = ", before algo.extra_cost" * (folder.settings_file.exists() and folder.read_settings()[0].has_extra_cost)
    # Where a whole schedule was stressed, that is what is checked.
    if folder.schedule_file.exists() or not (folder.path / "schedules").is_dir():
        return [_Checked(case, folder.schedule_file, remark=remark)]
    return _scenario_schedules(folder, case, remark)


def _scenario_schedules(folder: RunFolder, case: Case, remark: str) -> list[_Checked]:
    """Return the schedules of the scenarios that have one, each with the plan that it must keep."""
    asked, cases = folder.read_settings()[0].scenarios, list(folder.read_scenarios(case)[0].values())
    records = folder.read_scenario_records()
    plans: list[HeldPlan | None] = [None if row["feasible"] == "true" else HeldPlan() for row in records]
    if asked.is_hedged:
        plan = read_plan(case, folder.plan_file)
        exist = {COMMITMENT: case.thermal, STORAGE: case.storage, SALE: True, OFFERS: True}
        if lacking := [part for part in asked.hold if exist[part] and part not in plan.hold]:
            raise InputError(f"{folder.plan_file} has no columns for the {lacking[0]}, which the run holds")
        # Hedged bids and offers are within the limits of every scenario as they stand.
        is_curve = plan.bid_curve is not None
        plans = [
            replace(plan, on=own.on, bid_mw=own.bid_mw if is_curve else plan.bid_mw) for own in followed(cases, plan)
        ]
    elif asked.is_policy:
        cases, plans = with_forced_falls(case, cases), [HeldPlan()] * len(cases)
    elif asked.plan:
        cases = with_forced_falls(case, cases)
        kept = zip(followed(cases, read_plan(case, folder.plan_file)), records, strict=True)
        # A note says that the flows were chosen again.
        plans = [replace(own, storage_mw=None) if row.get("note") else own for own, row in kept]
    every = [
        _Checked(
            own, folder.scenario_schedule_file(number), held, asked.miss_prices, remark, may_miss_water=asked.is_policy
        )
        for number, (own, held) in enumerate(zip(cases, plans, strict=True), 1)
    ]
    every = [own._replace(verdict=WITH_MISSES) if own.plan and not asked.plan else own for own in every]
    every = [
        own._replace(verdict=WITH_MISSES) if asked.is_policy and row.get("note") else own
        for own, row in zip(every, records, strict=True)
    ]
    return [own for own in every if asked.is_hedged or own.path.exists()]


def _tell(
    label: object, case: Case, faults: list[str], profit: float, remark: str = "", verdict: str = "feasible"
) -> int:
    worth = (f"profit {money(profit)}" if case.has_prices else f"cost {money(-profit)}") + remark
    print(f"{label}: INFEASIBLE, with {len(faults)} violations:" if faults else f"{label}: {verdict}, {worth}")
    for fault in faults[:MOST_LISTED]:
        print(f"  {fault}")
    if faults:
        print(f"As it stands, it has the {worth}.")
    return int(bool(faults))


def _check_outputs(label: object, case: Case, output_mw: Array) -> int:
    schedule = completed(case, output_mw)
    return _tell(label, case, [*map(str, validator.violations(case, schedule))], validator.profit(case, schedule))


def _check_files(every: list[_Checked]) -> int:
    return max([_tell(own.path, own.case, *_faults(own), own.remark, own.verdict) for own in every], default=0)


def main() -> int:
    parser = argparse.ArgumentParser("python -m gspso.check", description="Validate and price a schedule.")
    parser.add_argument("source", metavar="RUN_DIR | CASE_FILE", help="a run's folder, a case file or a shipped case")
    words = "a file like schedule.csv, a table of the units' outputs, or those outputs in MW"
    parser.add_argument("schedule", metavar="SCHEDULE_CSV | MW", nargs="*", help=words)
    given = parser.parse_args()
    if not given.schedule:
        return _check_files(_schedules(RunFolder(Path(given.source))))
    case, (first, *others) = load_case(given.source), given.schedule
    if others or (_NUMBERS.fullmatch(first) and first not in {own.name for own in Path().iterdir()}):
        return _check_outputs("these outputs", case, typed_outputs_mw(case, given.schedule))
    if is_bare(case, path := Path(first)):
        return _check_outputs(path, case, read_outputs_mw(case, path))
    return _check_files([_Checked(case, path)])


if __name__ == "__main__":
    run_and_exit(main)
