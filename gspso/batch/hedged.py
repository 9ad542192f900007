"""Runs the hedged search to its end, or until it is told to stop. Importing this imports torch."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch

from gspso.batch.device import working_on
from gspso.batch.monitor import Frame, Monitor
from gspso.batch.searches import device_for
from gspso.case.plan import STORAGE
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.hedge.parts import build_parts
from gspso.hedge.search import HedgedSearch, Swarm
from gspso.memetic.renewal import NOTABLE_GAIN
from gspso.results.progress import Progress
from gspso.results.risk import Risk
from gspso.settings.algorithms import Memetic
from gspso.settings.run import Settings


def _has_stalled(progress: Progress, algo: Memetic) -> bool:
    now, then = (progress.sample_of(progress.batch_iteration - 1 - back) for back in (0, algo.stall))
    best = progress.history[0]
    return progress.batch_iteration > algo.stall and best[now] - best[then] <= NOTABLE_GAIN * abs(best[now])


def searched_commitment(
    cases: Sequence[Case],
    risk: Risk,
    settings: Settings,
    relaxed_on: Array | None,
    enough: float,
    progress: Progress,
    monitor: Monitor,
) -> tuple[np.ndarray, str | None, str]:
    """With why it was cut short, if it was, and the device. It stops early at an objective that is `enough`."""
    algo = settings.algo
    assert isinstance(algo, Memetic)
    choice, began = device_for(cases[0], len(cases), settings, monitor.slot), time.perf_counter()
    with working_on(choice.device, settings.threads):
        monitor.say(f"Device: {choice}")
        parts = build_parts(cases, settings.scenarios.miss_prices, relaxed_on, algo.particles, choice.device)
        search = HedgedSearch(cases, parts, risk, STORAGE in settings.scenarios.hold, algo, settings.seed)
        if progress.batch_state:
            search.swarm = Swarm(*(torch.tensor(part, device=choice.device) for part in progress.batch_state))

        def snapshot() -> Progress:
            return replace(progress, batch_state=[part.cpu().numpy() for part in search.swarm])

        reason, first = None, progress.batch_iteration
        for iteration in range(first, algo.iterations + 1):
            best = progress.history[0, progress.sample_of(iteration - 1)] if iteration else -np.inf
            if iteration and (best >= enough or _has_stalled(progress, algo)):
                break
            if iteration > first and (reason := monitor.stop_reason()):
                monitor.keep(snapshot, urgent=True)
                break
            progress.history[0, progress.sample_of(iteration)] = best = search.advance(iteration)
            progress.batch_iteration, progress.last_iteration = iteration + 1, iteration
            progress.evaluations += algo.particles * len(cases)
            progress.spend("solve", time.perf_counter() - began)
            began = time.perf_counter()
            monitor.frame(Frame(iteration, np.array([best]), float(progress.bound[0])))
            monitor.advanced((iteration + 1) / (algo.iterations + 1))
            monitor.keep(snapshot)
        return search.best_commitment(), reason, str(choice.device)
