"""The time of a swarm's iteration on a card and on the CPU, apart from setting up and decoding."""

import statistics
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import torch

import gspso
from benchmarks.measure import timed
from benchmarks.speed import BYTES_PER_GENE
from gspso.batch.chunks import Batch
from gspso.batch.device import batch_sizes, working_on
from gspso.read.presets import preset
from gspso.results.progress import Trial
from gspso.settings.own import OwnFunctions
from gspso.store.named_files import new_study
from gspso.study.hedging.swarming import hedge_of
from gspso.swarm.search import SwarmSearch

COPY_BYTES, COPIES = 2**30, 20
# A run's own blocks of iterations are as long. The first two warm up, and the rest are timed until the time is spent.
BLOCK_ITERATIONS, WARM_UP_ITERATIONS, ENOUGH_S = 10, 2, 1.0
# They make `sys15` a case with ramps.
RAMPS = {f"thermal.G{unit}.ramp_{way}_mw": 120 for unit in range(1, 16) for way in ("up", "down")}


class Work(NamedTuple):
    """So many trials of an algorithm on a shipped case."""

    case: str
    trials: int
    particles: int = 10
    algo: str = "bfo12"
    repair: str = "economic"
    changes: Mapping[str, Any] = {}
    scenarios: int = 0
    """Each trial plans for so many drawn scenarios, unless this is 0."""


class Timed(NamedTuple):
    """What an iteration of all trials takes."""

    seconds: float
    state_bytes: int
    """To read and write position, velocity and best position once."""


def seconds_of(work: Callable[[], object], device: str) -> float:
    """Time some work by the card's own events, or on the CPU by the clock."""
    if device != "cuda":
        return timed(work)[0]
    began, ended = (torch.cuda.Event(enable_timing=True) for _ in range(2))
    began.record()
    work()
    ended.record()
    ended.synchronize()
    return began.elapsed_time(ended) / 1e3


def copy_bytes_per_s(device: str) -> float:
    """Measure the bandwidth that a program can have, as the bytes that a plain copy reads and writes."""
    source, target = torch.ones(2, COPY_BYTES // 4, device=device)
    target.copy_(source)
    return 2 * COPY_BYTES * COPIES / seconds_of(lambda: [target.copy_(source) for _ in range(COPIES)], device)


def _search(work: Work, device: str, is_compiled: bool) -> SwarmSearch:
    algo = preset("algo", work.algo) | {"particles": work.particles, "repair": work.repair}
    scenarios = {"count": work.scenarios, "wind_error": 0.3, "plan": "hedged"} if work.scenarios else {}
    stated = {"algo": algo, "trials": work.trials, "compile": is_compiled, "scenarios": scenarios}
    study = new_study(gspso.load_case(work.case, work.changes), stated)
    cases, hedge = [*study.scenarios.values()], hedge_of(study) if work.scenarios else None
    return SwarmSearch(cases, study.settings, torch.device(device), OwnFunctions(), print, hedge=hedge)


def iteration(work: Work, device: str, is_compiled: bool) -> Timed:
    """Time the blocks of iterations that a run makes, and give the median.

    Each block ends with its records on the host, so the time covers the card's work, the launches and the foraging.
    Where a run has several batches, the first stands for all.
    """
    seconds: list[float] = []
    with working_on(torch.device(device), None):
        sizes = batch_sizes(search := _search(work, device, is_compiled), work.trials)
        trials = [Trial(0, 0, repeat) for repeat in range(min(sizes.batch, work.trials))]
        batch = Batch(search, trials, sizes.chunk, [])
        batch.advance(range(WARM_UP_ITERATIONS))
        for first in range(WARM_UP_ITERATIONS, search.iterations - BLOCK_ITERATIONS, BLOCK_ITERATIONS):
            seconds.append(seconds_of(partial(batch.advance, range(first, first + BLOCK_ITERATIONS)), device))
            if sum(seconds) > ENOUGH_S:
                break
    genes, batches = work.trials * work.particles * search.places.numel(), work.trials / len(trials)
    return Timed(batches * statistics.median(seconds) / BLOCK_ITERATIONS, genes * BYTES_PER_GENE)
