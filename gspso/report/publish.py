"""Writes a result into its run's folder, for the command and for `Solved.save`."""

import time
from collections.abc import Callable
from functools import cache
from typing import Any

from gspso.batch.monitor import Monitor
from gspso.exact.running import answering, side_by_side
from gspso.results.result import Result
from gspso.settings.run import Outputs
from gspso.store.folder import RunFolder
from gspso.study.prices import add_marginals


def publish(
    folder: RunFolder, result: Result, outputs: Outputs, monitor: Monitor, meanwhile: Callable[[], None] = lambda: None
) -> dict[str, Any]:
    """Returns the summary, which is written last and marks the run as ended.

    `meanwhile` is called, and the report is begun, while HiGHS finds the marginal prices.
    """
    folder.write_results(result)
    with answering(monitor.alarm), side_by_side(1) as beside:
        pricing = beside.submit(add_marginals, result, monitor)
        if result.settings.threads == 1:
            pricing.result()
        meanwhile()

        @cache
        def write_prices() -> None:
            pricing.result()
            if whole := result.whole:
                folder.write_prices(whole.case, whole.marginals)

        if outputs.report and result.shown():
            began = time.perf_counter()
            # matplotlib takes a second to load.
            from gspso.report.run import write_report

            write_report(folder.path, result, outputs.figure_formats, write_prices)
            result.seconds["report"] = time.perf_counter() - began
        write_prices()
    summary = result.summary()
    folder.write_summary(summary)
    return summary
