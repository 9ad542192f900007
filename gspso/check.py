"""`python -m gspso.check`: validate and price a run's schedule, or any other."""

import argparse
from pathlib import Path

import numpy as np

from gspso.case.schema import Case
from gspso.cli.exit_status import run_and_exit
from gspso.errors import InputError
from gspso.read.load import load_case
from gspso.report.console import money
from gspso.results import validator
from gspso.store.folder import RunFolder
from gspso.store.schedule_file import read_schedule, schedule_columns

MOST_LISTED = 50


def _faults(case: Case, path: Path) -> tuple[list[str], float]:
    schedule, levels = read_schedule(case, path)
    found = validator.violations(case, schedule)
    true_levels = schedule_columns(case, schedule)
    for column, stated in levels.items():
        name, _, key = column.rpartition(".")
        if key == "upper_mwh" or case.storage[name].lower_initial_mwh is not None:
            for step in np.flatnonzero(np.abs(stated - true_levels[column]) > 10 * validator.TOLERANCE)[:1]:
                rule = f"{key} does not follow from the flows"
                found.append(
                    validator.Violation(name, case.hour_at(step), rule, stated[step], true_levels[column][step])
                )
    return [str(violation) for violation in found], validator.profit(case, schedule)


def _schedules(folder: RunFolder) -> list[tuple[Case, Path]]:
    if not folder.case_file.exists():
        raise InputError(f"{folder.path} is not a run's folder; give one, or a case file and a schedule")
    case = folder.read_case()
    pairs = [(case, folder.schedule_file)]
    # A stressed plan's scenarios miss load or reserve on purpose; the plan itself is what can be checked.
    if (folder.path / "schedules").is_dir() and not folder.schedule_file.exists():
        scenarios = enumerate(folder.read_scenarios(case).values(), 1)
        pairs = [(scenario, folder.scenario_schedule_file(number)) for number, scenario in scenarios]
        pairs = [pair for pair in pairs if pair[1].exists()]
    return pairs


def main() -> int:
    parser = argparse.ArgumentParser("python -m gspso.check", description="Validate and price a schedule.")
    parser.add_argument("source", metavar="RUN_DIR | CASE_FILE", help="a run's folder, a case file or a shipped case")
    parser.add_argument("schedule", metavar="SCHEDULE_CSV", nargs="?", type=Path)
    given = parser.parse_args()
    pairs = [(load_case(given.source), given.schedule)] if given.schedule else _schedules(RunFolder(Path(given.source)))
    status = 0
    for case, path in pairs:
        faults, profit = _faults(case, path)
        worth = f"profit {money(profit)}" if case.has_prices else f"cost {money(-profit)}"
        print(f"{path}: INFEASIBLE, with {len(faults)} violations:" if faults else f"{path}: feasible, {worth}")
        for fault in faults[:MOST_LISTED]:
            print(f"  {fault}")
        status = status or int(bool(faults))
    return status


if __name__ == "__main__":
    run_and_exit(main)
