"""`python -m gspso.compare`: runs and sweeps side by side, case by case."""

import argparse
import contextlib
import math
from datetime import datetime
from pathlib import Path

from gspso.cli.exit_status import run_and_exit
from gspso.errors import InputError, suggest

MOST_PRINTED_TESTS = 28
TOLERANCE = 1e-4


def _compare(
    folders: list[Path], out: Path, formats: list[str], best_known: dict[str, float], tolerance: float
) -> None:
    # SciPy and matplotlib take a while, and --help needs neither.
    from gspso.report.comparison import write_comparison
    from gspso.report.comparison_tables import Comparison, latex_table
    from gspso.report.numbers import aligned
    from gspso.report.ranking import ranking_of
    from gspso.report.what_if import what_ifs
    from gspso.store.files import write_records, write_text
    from gspso.store.gathering import gather

    cases, troubled = gather(folders)
    for case in (case for case in best_known if case not in cases):
        raise InputError(f"--best-known: no run is of the case '{case}'. {suggest(case, cases)}")
    questions = what_ifs(cases)
    first_of = {run.path: own.runs[0] for own in questions for run in own.runs}
    comparisons = [
        Comparison(case, runs, best_known.get(case), tolerance, first_of.get(runs[0].path, runs[0]))
        for case, runs in cases.items()
    ]
    records, tests, latex, lines = [], [], [], []
    for one in comparisons:
        records += one.records()
        tests += [{"case": one.case, **contrast._asdict()} for contrast in one.contrasts]
        latex.append(latex_table(f"{one.case}: {one.quantity}. {one.success_text}", one.table(), 1))
        lines += [f"{one.case}: {one.quantity}", aligned(one.table()), one.success_text, ""]
        if table := one.frontier_table():
            lines += [aligned(table), ""]
        if one.contrasts:
            latex.append(latex_table(f"{one.case}: Mann-Whitney U tests", one.test_table(), 2))
            lines += [aligned(one.test_table()[: MOST_PRINTED_TESTS + 1], 2)]
            lines += ["tests.csv has the other pairs."] * (len(one.contrasts) > MOST_PRINTED_TESTS) + [""]
    for own in questions:
        lines.append(f"{own.title}: the first run, and each other's difference from it")
        tables = (own.input_table(), own.term_table(), own.asset_table())
        lines += ["\n\n".join(aligned(table) for table in tables if table), *own.notes(), ""]
    if ranking := ranking_of(comparisons):
        lines += [aligned(ranking.table()), ranking.text, ""]
        latex.append(latex_table(f"Mean ranks. {ranking.text}", ranking.table(), 1))
        latex.append(latex_table("Post-hoc tests of the mean ranks", ranking.test_table(), 2))
        write_records(out / "ranks.csv", ranking.records())
        write_records(out / "rank_tests.csv", ranking.test_records())
    if troubled:
        lines += ["Failed or unfinished:", *(f"  {run.path}: {run.trouble}" for run in troubled), ""]
    records += [{"status": run.trouble, "folder": str(run.path)} for run in troubled if not len(run.profits)]
    write_records(out / "comparison.csv", records)
    if frontier := [record for one in comparisons for record in one.frontier()]:
        write_records(out / "frontier.csv", frontier)
    if tests:
        write_records(out / "tests.csv", tests)
    write_text(out / "comparison.tex", "\n".join(latex))
    write_comparison(out, questions, comparisons, ranking, troubled, formats)
    print("\n".join([*lines, f"Results: {out}"]))


def _case_and_value(text: str) -> tuple[str, float]:
    case, _, value = text.rpartition("=")
    with contextlib.suppress(ValueError):
        if case and math.isfinite(float(value)):
            return case, float(value)
    raise argparse.ArgumentTypeError(f"'{text}' is not like valve40=121412.54")


def _share(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= float(text) <= 1:
            return float(text)
    raise argparse.ArgumentTypeError(f"'{text}' is no share from 0 to 1")


def main() -> None:
    parser = argparse.ArgumentParser("python -m gspso.compare", description="Compare runs, case by case.")
    parser.add_argument("folders", metavar="DIR", nargs="+", type=Path, help="a run's folder, or any folder above runs")
    parser.add_argument("--out", type=Path, help="where to write; by default a new folder under outputs/")
    parser.add_argument("--figure-formats", nargs="*", choices=("svg", "pdf", "png"), default=["svg", "pdf"])
    words = "a profit or cost from elsewhere, as the case shows it; once for each case"
    parser.add_argument(
        "--best-known", metavar="CASE=VALUE", type=_case_and_value, action="append", default=[], help=words
    )
    words = "a trial succeeds within this share of the best known; by default %(default)g"
    parser.add_argument("--tolerance", metavar="SHARE", type=_share, default=TOLERANCE, help=words)
    given = parser.parse_args()
    out = given.out or Path("outputs", f"comparison_{datetime.now():%Y-%m-%d_%H-%M-%S_%f}")
    _compare(given.folders, out, given.figure_formats, dict(given.best_known), given.tolerance)


if __name__ == "__main__":
    run_and_exit(main)
