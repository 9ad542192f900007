"""`python -m gspso.compare`: runs and sweeps side by side, case by case."""

import argparse
import contextlib
import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from gspso.cli.exit_status import run_and_exit
from gspso.errors import InputError, suggest

if TYPE_CHECKING:
    from gspso.store.gathering import Run

MOST_PRINTED_TESTS = 28
TOLERANCE = 1e-4


def _rename(cases: Mapping[str, Sequence["Run"]], names: Mapping[str, str]) -> None:
    """Give the runs with these labels their new ones."""
    labels = list(dict.fromkeys(run.label for runs in cases.values() for run in runs))
    for label in (label for label in names if label not in labels):
        raise InputError(f"--name: no run has the label '{label}'. {suggest(label, labels)}")
    for case, runs in cases.items():
        for run in runs:
            run.label = names.get(run.label, run.label)
        if len({run.label for run in runs}) < len(runs):
            raise InputError(f"--name: two runs of {case} would have the same name")


def _compare(
    folders: list[Path],
    out: Path,
    formats: list[str],
    best_known: dict[str, float],
    tolerance: float,
    names: dict[str, str],
    against: str | None,
) -> None:
    # SciPy and matplotlib take a while, and --help needs neither.
    from gspso.report.comparison import write_comparison
    from gspso.report.comparison_tables import Comparison, latex_table
    from gspso.report.front_table import front_table
    from gspso.report.numbers import aligned
    from gspso.report.overview import Overview
    from gspso.report.ranking import ranking_of
    from gspso.report.what_if import what_ifs
    from gspso.store.files import write_records, write_text
    from gspso.store.gathering import gather

    cases, troubled = gather(folders)
    for case in (case for case in best_known if case not in cases):
        raise InputError(f"--best-known: no run is of the case '{case}'. {suggest(case, cases)}")
    _rename(cases, names)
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
        if one.fronts:
            lines += [aligned(table := front_table(one.fronts, one.sign)), ""]
            latex.append(latex_table(f"{one.case}: fronts", table, 1))
        if one.contrasts:
            latex.append(latex_table(f"{one.case}: Mann-Whitney U tests", one.test_table(), 2))
            lines += [aligned(one.test_table()[: MOST_PRINTED_TESTS + 1], 2)]
            lines += ["tests.csv has the other pairs."] * (len(one.contrasts) > MOST_PRINTED_TESTS) + [""]
    for own in questions:
        lines.append(f"{own.title}: the first run, and each other's difference from it")
        tables = (own.input_table(), own.term_table(), own.asset_table())
        lines += ["\n\n".join(aligned(table) for table in tables if table), *own.notes(), ""]
    ranking, over_the_cases = ranking_of(comparisons), None
    if against and against not in (labels := ranking.labels if ranking else []):
        hint = suggest(against, labels) if labels else "It needs two runs or more on each of two cases or more."
        raise InputError(f"--against: no run with the label '{against}' is ranked over the cases. {hint}")
    if ranking:
        labels = [ranking.labels[place] for place in ranking.order]
        over_the_cases = ranking, (overview := Overview(comparisons, labels, against or labels[0]))
        latex.append(latex_table(overview.text, overview.table(), 1))
        lines += [aligned(overview.table()), overview.text, "", aligned(ranking.table()), ranking.text, ""]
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
    write_comparison(out, questions, comparisons, over_the_cases, troubled, formats)
    print("\n".join([*lines, f"Results: {out}"]))


def _case_and_value(text: str) -> tuple[str, float]:
    case, _, value = text.rpartition("=")
    with contextlib.suppress(ValueError):
        if case and math.isfinite(float(value)):
            return case, float(value)
    raise argparse.ArgumentTypeError(f"'{text}' is not like valve40=121412.54")


def _label_and_name(text: str) -> tuple[str, str]:
    label, _, name = text.rpartition("=")
    if not (label and name):
        raise argparse.ArgumentTypeError(f"'{text}' is not like 'bfo12 c1=0.5=Slow'")
    return label, name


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
    words = "another name for the runs that have this label; once for each"
    parser.add_argument("--name", metavar="LABEL=NAME", type=_label_and_name, action="append", default=[], help=words)
    words = "the run against which the table over all cases tests the others; by default the best ranked"
    parser.add_argument("--against", metavar="NAME", help=words)
    given = parser.parse_args()
    out = given.out or Path("outputs", f"comparison_{datetime.now():%Y-%m-%d_%H-%M-%S_%f}")
    _compare(
        given.folders,
        out,
        given.figure_formats,
        dict(given.best_known),
        given.tolerance,
        dict(given.name),
        given.against,
    )


if __name__ == "__main__":
    run_and_exit(main)
