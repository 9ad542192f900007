"""Sets up and runs the batched search that the settings name. Importing this imports torch."""

import contextlib
import time
from collections.abc import Iterator, Sequence

import numpy as np
import torch

from gspso.batch.device import Choice, choose_device, working_on
from gspso.batch.loop import SearchLoop
from gspso.batch.monitor import Monitor
from gspso.case.schema import Case
from gspso.results.gaps import spread
from gspso.results.progress import Progress, Trial
from gspso.results.validator import best_valid
from gspso.settings.algorithms import Auto, Foraging, Swarming
from gspso.settings.own import OwnFunctions
from gspso.settings.run import Settings
from gspso.swarm.baselines import baseline_schedules
from gspso.swarm.hedging import Hedge
from gspso.swarm.honours import goes_by_the_hour
from gspso.swarm.search import SwarmSearch
from gspso.swarm.start import StartingSearch

# An output that is dispatched hour by hour is as much work as so many other values.
STEPWISE_WEIGHT = 4


def device_for(case: Case, trials: int, settings: Settings, slot: int) -> Choice:
    assert isinstance(settings.algo, Swarming)
    assets = len(case.thermal) + len(case.storage) + 1
    values = trials * settings.algo.particles * assets * case.steps * (STEPWISE_WEIGHT if goes_by_the_hour(case) else 1)
    return choose_device(settings.device, values, slot)


def _add_baselines(search: SwarmSearch, trials: int, progress: Progress, monitor: Monitor) -> None:
    began, (case,) = time.perf_counter(), search.cases
    try:
        schedules = baseline_schedules(search, trials, progress.evaluations.mean(), monitor.stop_reason)
    except torch.OutOfMemoryError:
        monitor.say("The device has too little memory for the baselines, which are left out.")
        return
    for name, own in schedules.items():
        valid = filter(None, (best_valid(case, [schedule]) for schedule in own))
        progress.baselines[name] = spread([found.profit for found in valid])["mean"]
    progress.spend("baselines", time.perf_counter() - began)


@contextlib.contextmanager
def _searching(
    cases: Sequence[Case],
    settings: Settings,
    own: OwnFunctions,
    choice: Choice,
    stop_bounds: Sequence[float],
    monitor: Monitor,
    hedge: Hedge | None = None,
) -> Iterator[SwarmSearch]:
    """Yield the search that the settings name, with its device and its threads in force."""
    with working_on(choice.device, settings.threads):
        monitor.say(f"Device: {choice}")
        if isinstance(settings.algo, Auto):
            yield StartingSearch(cases, settings, choice.device, monitor.say, monitor.stop_reason, stop_bounds, hedge)
        else:
            yield SwarmSearch(cases, settings, choice.device, own, monitor.say, monitor.stop_reason, hedge)


def run_search(
    cases: Sequence[Case],
    trials: Sequence[Trial],
    settings: Settings,
    own: OwnFunctions,
    choice: Choice,
    stop_bounds: Sequence[float],
    progress: Progress,
    monitor: Monitor,
) -> str | None:
    """Return why it was cut short, if it was. The default's search may stop near its scenario's `stop_bounds`."""
    with _searching(cases, settings, own, choice, stop_bounds, monitor) as search:
        reason = SearchLoop(search, cases, trials, progress, monitor).run()
        is_one_case = not (settings.scenarios.are_wanted or settings.rolling.is_wanted)
        # Of a study in parts, the first has the baselines.
        is_first = trials[0] == Trial(0, 0, 0)
        if (
            isinstance(settings.algo, Foraging)
            and search.iterations
            and is_one_case
            and is_first
            and not (reason or settings.has_front)
        ):
            _add_baselines(search, settings.trials, progress, monitor)
        return reason


def run_hedged_search(
    cases: Sequence[Case],
    trials: Sequence[Trial],
    settings: Settings,
    own: OwnFunctions,
    hedge: Hedge,
    stop_bound: float,
    progress: Progress,
    monitor: Monitor,
) -> tuple[np.ndarray, str | None, str]:
    """Return the best trial's commitment for all `cases`, why the search was cut short if it was, and the device."""
    choice = device_for(cases[0], len(cases) * len(trials), settings, monitor.slot)
    with _searching(cases, settings, own, choice, [stop_bound], monitor, hedge) as search:
        reason = SearchLoop(search, cases[:1], trials, progress, monitor).run()
    assert search.hedging is not None
    return search.hedging.best_on, reason, str(choice.device)


def cpu_threads(settings: Settings) -> int:
    """As many as the search uses, so that a launcher's limit holds for the finish too."""
    return settings.threads or torch.get_num_threads()
