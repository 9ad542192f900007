"""`python -m gspso.compare`: runs and sweeps side by side, case by case."""

import argparse
from datetime import datetime
from pathlib import Path

from gspso.cli.exit_status import run_and_exit

MOST_PRINTED_TESTS = 28


def _compare(folders: list[Path], out: Path, formats: list[str]) -> None:
    # SciPy and matplotlib take a while, and --help needs neither.
    from gspso.report.comparison import write_comparison
    from gspso.report.comparison_tables import Comparison, latex_table
    from gspso.report.console import aligned
    from gspso.store.files import write_records, write_text
    from gspso.store.gathering import gather

    cases, troubled = gather(folders)
    comparisons = [Comparison(case, runs) for case, runs in cases.items()]
    records, tests, latex, lines = [], [], [], []
    for one in comparisons:
        records += one.records()
        tests += [{"case": one.case, **contrast._asdict()} for contrast in one.contrasts]
        latex.append(latex_table(f"{one.case}: {one.quantity}", one.table(), 1))
        lines += [f"{one.case}: {one.quantity}", aligned(one.table()), ""]
        if table := one.frontier_table():
            lines += [aligned(table), ""]
        if one.contrasts:
            latex.append(latex_table(f"{one.case}: Mann-Whitney U tests", one.test_table(), 2))
            lines += [aligned(one.test_table()[: MOST_PRINTED_TESTS + 1], 2)]
            lines += ["tests.csv has the other pairs."] * (len(one.contrasts) > MOST_PRINTED_TESTS) + [""]
    if troubled:
        lines += ["Failed or unfinished:", *(f"  {run.path}: {run.trouble}" for run in troubled), ""]
    records += [{"status": run.trouble, "folder": str(run.path)} for run in troubled if not len(run.profits)]
    write_records(out / "comparison.csv", records)
    if frontier := [record for one in comparisons for record in one.frontier()]:
        write_records(out / "frontier.csv", frontier)
    if tests:
        write_records(out / "tests.csv", tests)
    write_text(out / "comparison.tex", "\n".join(latex))
    write_comparison(out, comparisons, troubled, formats)
    print("\n".join([*lines, f"Results: {out}"]))


def main() -> None:
    parser = argparse.ArgumentParser("python -m gspso.compare", description="Compare runs, case by case.")
    parser.add_argument("folders", metavar="DIR", nargs="+", type=Path, help="a run's folder, or any folder above runs")
    parser.add_argument("--out", type=Path, help="where to write; by default a new folder under outputs/")
    parser.add_argument("--figure-formats", nargs="*", choices=("svg", "pdf", "png"), default=["svg", "pdf"])
    given = parser.parse_args()
    out = given.out or Path("outputs", f"comparison_{datetime.now():%Y-%m-%d_%H-%M-%S_%f}")
    _compare(given.folders, out, given.figure_formats)


if __name__ == "__main__":
    run_and_exit(main)
