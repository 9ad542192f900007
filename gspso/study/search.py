"""A batched search between its bounds, with its finish."""

import math
import time

from gspso.batch.monitor import Monitor
from gspso.exact.running import side_by_side
from gspso.results.progress import Progress, Trial
from gspso.settings.algorithms import Memetic
from gspso.study import bounds
from gspso.study.finish import run_finish
from gspso.study.study import Study


def search_and_finish(
    study: Study, wanted: list[int], trials: list[Trial], progress: Progress, monitor: Monitor, is_resumed: bool
) -> tuple[str | None, str]:
    """Returns why it was cut short, if it was, and the device."""
    settings, algo, cases = study.settings, study.settings.algo, list(study.scenarios.values())
    # HiGHS needs a core and not the interpreter, so the bound costs nothing while torch loads.
    with side_by_side(1) as beside:
        bounding = beside.submit(bounds.bound_before, cases, [] if is_resumed else wanted, settings, progress, monitor)
        if settings.threads == 1:
            bounding.result()
        began = time.perf_counter()
        from gspso.batch.searches import cpu_threads, device_for, run_search
        from gspso.swarm.velocity import refuse_faulty

        progress.spend("import", time.perf_counter() - began)
        choice = device_for(cases[0], len(trials), settings, monitor.slot)
        if study.own_rule:
            refuse_faulty(study.own_rule)
        bounding.result()
    if monitor.alarm.is_set and not is_resumed:
        # A checkpoint would lack the bounds that the search stops by, so a resumed run begins anew.
        return monitor.stop_reason(), "cpu"
    if (progress.bound[wanted] == -math.inf).all():
        return None, "cpu"

    has_finish = bounds.has_finish(cases, algo)
    if isinstance(algo, Memetic) and algo.finish and not has_finish:
        monitor.say("The case is too large for HiGHS to finish, so the search runs alone.")
    if has_finish and settings.trials > 1 and not is_resumed:
        progress.proposals = {}
    # A run that is resumed in its finish must get further, as one that is resumed in its search does.
    is_searched = progress.done == len(trials)
    stop_bounds = bounds.stop_bounds(cases, algo, progress)
    reason = run_search(cases, trials, settings, study.own_rule, choice, stop_bounds, progress, monitor)
    if has_finish and not reason:
        assert isinstance(algo, Memetic)
        reason = run_finish(cases, trials, algo, cpu_threads(settings), progress, monitor, is_searched)

    if not reason:
        bounds.bound_after(cases, wanted, settings, progress, monitor)
    elif settings.bound != "none":
        bounds.fill_with_prices(cases, list(progress.best), progress)
    return reason, str(choice.device)
