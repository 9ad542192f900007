"""`python -m gspso.check`: validate and price a run's schedule, or any other."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gspso.case.following import followed
from gspso.case.plan import COMMITMENT, SALE, STORAGE, HeldPlan, MissPrices
from gspso.case.schema import Case
from gspso.cli.exit_status import run_and_exit
from gspso.errors import InputError
from gspso.read.load import load_case
from gspso.report.console import money
from gspso.results import settlement, validator
from gspso.store.folder import RunFolder
from gspso.store.schedule_file import read_plan, read_schedule, schedule_columns

MOST_LISTED = 50


class _Checked(NamedTuple):
    """A schedule's file, and what it is judged against."""

    case: Case
    path: Path
    plan: HeldPlan | None = None
    """Under a plan, load and reserve may be missed, at these `prices`."""
    prices: MissPrices = MissPrices(0, 0, 0)
    is_part: bool = False


def _faults(checked: _Checked) -> tuple[list[str], float]:
    case, path, plan, prices, _ = checked
    schedule, levels = read_schedule(case, path)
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
        if key == "upper_mwh" or case.storage[name].lower_initial_mwh is not None:
            for step in np.flatnonzero(np.abs(stated - true_levels[column]) > 10 * validator.TOLERANCE)[:1]:
                rule = f"{key} does not follow from the flows"
                found.append(
                    validator.Violation.at(
                        case, name, step, rule, stated[step], true_levels[column][step], validator.Kind.STORAGE
                    )
                )
    return [str(violation) for violation in found], profit


def _schedules(folder: RunFolder) -> list[_Checked]:
    if not folder.case_file.exists():
        raise InputError(f"{folder.path} is not a run's folder; give one, or a case file and a schedule")
    if folder.settings_file.exists() and (settings := folder.read_settings()[0]).rolling.is_wanted:
        case, prices = folder.read_scheduled_case(), settings.scenarios.miss_prices
        plan = read_plan(case, folder.plan_file) if settings.is_settled else None
        rolled = (folder.read_summary() or {}).get("rolling", {})
        return [_Checked(case, folder.schedule_file, plan, prices, rolled.get("hours_done") != rolled.get("hours"))]
    case = folder.read_case()
    # Where a whole schedule was stressed, that is what is checked.
    if folder.schedule_file.exists() or not (folder.path / "schedules").is_dir():
        return [_Checked(case, folder.schedule_file)]
    scenarios, _ = folder.read_scenarios(case)
    every = [_Checked(own, folder.scenario_schedule_file(number)) for number, own in enumerate(scenarios.values(), 1)]
    asked = folder.read_settings()[0].scenarios
    if asked.plan:
        plan = read_plan(case, folder.plan_file)
        exist = {COMMITMENT: case.thermal, STORAGE: case.storage, SALE: True}
        if asked.is_hedged and (lacking := [part for part in asked.hold if exist[part] and part not in plan.hold]):
            raise InputError(f"{folder.plan_file} has no columns for the {lacking[0]}, which the run holds")
        plans = followed([own.case for own in every], plan)
        # A hedged bid is within the limits of every scenario as it stands.
        plans = [replace(own, bid_mw=plan.bid_mw) if asked.is_hedged else own for own in plans]
        every = [own._replace(plan=held, prices=asked.miss_prices) for own, held in zip(every, plans, strict=True)]
    return [own for own in every if asked.is_hedged or own.path.exists()]


def main() -> int:
    parser = argparse.ArgumentParser("python -m gspso.check", description="Validate and price a schedule.")
    parser.add_argument("source", metavar="RUN_DIR | CASE_FILE", help="a run's folder, a case file or a shipped case")
    parser.add_argument("schedule", metavar="SCHEDULE_CSV", nargs="?", type=Path)
    given = parser.parse_args()
    every = (
        [_Checked(load_case(given.source), given.schedule)]
        if given.schedule
        else _schedules(RunFolder(Path(given.source)))
    )
    status = 0
    for checked in every:
        (faults, profit), case, path = _faults(checked), checked.case, checked.path
        worth = f"profit {money(profit)}" if case.has_prices else f"cost {money(-profit)}"
        worth += f", in the first {case.hours} hours only" * checked.is_part
        print(f"{path}: INFEASIBLE, with {len(faults)} violations:" if faults else f"{path}: feasible, {worth}")
        for fault in faults[:MOST_LISTED]:
            print(f"  {fault}")
        status = status or int(bool(faults))
    return status


if __name__ == "__main__":
    run_and_exit(main)
