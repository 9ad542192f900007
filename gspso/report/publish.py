"""Writes a result into its run's folder, for the command and for `Solved.save`."""

from collections.abc import Callable
from functools import cache
from typing import Any

from gspso.batch.monitor import Monitor
from gspso.case.schema import Case
from gspso.exact.running import answering, side_by_side
from gspso.results.result import Result
from gspso.results.stopwatch import Stopwatch
from gspso.settings.run import Outputs
from gspso.store import result_files
from gspso.store.folder import RunFolder
from gspso.study.prices import add_marginals

# Writing the results, with their marginal prices and the report, takes about a second for so many decisions.
DECISIONS_PER_S = 12_000
# The solving keeps the rest of a time limit, however long the writing takes.
MOST_WRITING_SHARE = 1 / 3


def writing_share(case: Case, monitor: Monitor) -> float:
    """Return the share of the time that is left which the solving must leave for `publish`."""
    writing_s, left_s = case.decisions / DECISIONS_PER_S, monitor.seconds_left()
    return writing_s / left_s if writing_s < MOST_WRITING_SHARE * left_s else MOST_WRITING_SHARE


def publish(
    folder: RunFolder, result: Result, outputs: Outputs, monitor: Monitor, log: Callable[[], None] = lambda: None
) -> dict[str, Any]:
    """Return the summary, which is written last and marks the run as ended.

    The results are written, `log` is called and the report is begun while HiGHS finds the marginal prices. Only the
    wait for those counts as their time.
    """
    watch = Stopwatch(result.seconds)
    with answering(monitor.alarm), side_by_side(1) as beside:
        pricing = beside.submit(add_marginals, result, monitor)

        @cache
        def write_prices() -> None:
            with watch.phase("prices"):
                pricing.result()
                if whole := result.whole:
                    result_files.write_prices(folder, whole.case, whole.marginals)

        with watch.phase("writing"):
            result_files.write_results(folder, result)
        if result.settings.threads == 1:
            write_prices()
        with watch.phase("logging"):
            log()
        if outputs.report and result.shown():
            with watch.phase("report"):
                # matplotlib takes a second to load.
                from gspso.report.run import write_report

                write_report(folder.path, result, outputs.figure_formats, write_prices)
        write_prices()
    summary = result.summary()
    folder.write_summary(summary)
    return summary
