"""A batched search between its bounds, with its finish."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from highspy import HighsBasis

from gspso.batch.monitor import Monitor
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.relaxation import Relaxed
from gspso.exact.running import side_by_side
from gspso.finish.proposal import ScheduleProposal
from gspso.memetic.honours import MEMETIC_SEARCH
from gspso.results.finishing import Finishing
from gspso.results.progress import Progress, Trial
from gspso.settings.algorithms import Foraging, Memetic
from gspso.study import bounds
from gspso.study.finish import Finish
from gspso.study.judging import highs_threads
from gspso.study.study import Study
from gspso.swarm.native.nvrtc import begin_building
from gspso.swarm.native.sources import variant_of


class Searched(NamedTuple):
    cut_short: str | None
    device: str
    threads: int
    """For the finish."""


# Runs the trials, each of which may stop near its scenario's bound.
Searching = Callable[[list[float]], Searched]


@dataclass
class _Scenario:
    """As the finish's `Subject`."""

    case: Case
    number: int
    gap: float
    progress: Progress
    monitor: Monitor
    is_complete = True

    def _searched(self, trial: int) -> Schedule | None:
        if self.progress.proposals is None:
            return self.progress.best.get(self.number)
        return self.progress.proposals.get(trial)

    def relaxation(self, basis: HighsBasis | None = None) -> Relaxed:
        return bounds.relaxation(self.case, self.monitor, basis)

    def proposal(self, trial: int) -> ScheduleProposal:
        return ScheduleProposal(self.case, self._searched(trial), self.gap)

    def record(self, trial: int, candidates: Sequence[Schedule]) -> None:
        self.progress.record(trial, self.number, self.case, [self._searched(trial), *candidates])


def _finish(study: Study, first: int, trials: list[Trial], progress: Progress, monitor: Monitor) -> Finish:
    algo, cases = study.settings.algo, list(study.scenarios.values())
    assert isinstance(algo, Memetic)
    if progress.finishing is None:
        bound = progress.bound.copy() if bounds.is_quick(cases) else np.full(len(cases), np.nan)
        progress.finishing = Finishing(progress.best_profit.copy(), bound)
    subjects = [_Scenario(case, number, algo.target_gap or 0, progress, monitor) for number, case in enumerate(cases)]
    return Finish(subjects, trials, algo, progress, monitor, first_scenario=first)


def objection_to_search(study: Study) -> str | None:
    return MEMETIC_SEARCH.objection(study.first_scenario) if isinstance(study.settings.algo, Memetic) else None


def prepared_search(study: Study, trials: list[Trial], progress: Progress, monitor: Monitor) -> Searching:
    """Loads torch and chooses the device, by the size of the whole study."""
    settings, algo, cases = study.settings, study.settings.algo, list(study.scenarios.values())
    if isinstance(algo, Foraging) and settings.device != "cpu" and settings.compile != "false":
        begin_building(settings.device, monitor.slot, variant_of(cases[0], algo.repair))
    began = time.perf_counter()
    from gspso.batch.searches import cpu_threads, device_for, run_search
    from gspso.swarm.velocity import refuse_faulty

    progress.spend("import", time.perf_counter() - began)
    choice = device_for(cases[0], study.trial_count, settings, monitor.slot)
    if study.own.velocity:
        refuse_faulty(study.own.velocity)

    def search(stop_bounds: list[float]) -> Searched:
        reason = run_search(cases, trials, settings, study.own, choice, stop_bounds, progress, monitor)
        return Searched(reason, str(choice.device), cpu_threads(settings))

    return search


def search_and_finish(
    study: Study,
    wanted: list[int],
    trials: list[Trial],
    progress: Progress,
    monitor: Monitor,
    is_resumed: bool,
    search: Searching | None = None,
) -> tuple[str | None, str]:
    """Returns why it was cut short, if it was, and the device. Unless a `search` is given, it runs in this process."""
    settings, algo, cases = study.settings, study.settings.algo, list(study.scenarios.values())
    objection = objection_to_search(study)
    # HiGHS needs a core and not the interpreter, so the bound costs nothing while torch loads.
    with side_by_side(1) as beside:
        bounding = beside.submit(bounds.bound_before, cases, [] if is_resumed else wanted, settings, progress, monitor)
        if settings.threads == 1:
            bounding.result()
        if not (search or objection):
            search = prepared_search(study, trials, progress, monitor)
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
    if search:
        reason, device, threads = search(bounds.stop_bounds(cases, algo, progress))
    else:
        monitor.say(f"{objection}, so HiGHS works alone.")
        progress.done, reason, device, threads = len(trials), None, "cpu", highs_threads(settings)
    if has_finish and not reason:
        reason = _finish(study, wanted[0], trials, progress, monitor).run(threads, must_advance=is_searched)

    if not reason:
        bounds.bound_after(cases, wanted, settings, progress, monitor)
    elif settings.bound != "none":
        bounds.fill_with_prices(cases, list(progress.best), progress)
    return reason, device
