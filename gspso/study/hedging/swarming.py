"""Searches for a hedged plan with a swarm, whose particle is one commitment for all scenarios."""

import math
import time
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from gspso.batch.monitor import Monitor
from gspso.results.progress import Progress, Trial
from gspso.study.hedging.reduction import representatives
from gspso.study.study import Study

if TYPE_CHECKING:
    from gspso.swarm.hedging import Hedge

# So many scenarios decide a particle's commitment. All of them price it.
DECIDING_SCENARIOS = 16


def hedging_trials(study: Study) -> list[Trial]:
    return [Trial(0, 0, repeat) for repeat in range(study.settings.trials)]


def hedge_of(study: Study) -> "Hedge":
    """Return what the study asks of a swarm. This imports torch."""
    from gspso.swarm.hedging import Hedge

    deciding = partial(representatives, list(study.scenarios.values()), count=DECIDING_SCENARIOS, needed=[])
    return Hedge(study.risk, study.settings.scenarios.miss_prices, deciding)


def searched_commitment(
    study: Study, progress: Progress, monitor: Monitor, stop_bound: float = math.inf
) -> tuple[np.ndarray, str | None, str]:
    """Return the best trial's commitment, why the search was cut short if it was, and the device."""
    began = time.perf_counter()
    from gspso.batch.searches import run_hedged_search

    progress.spend("import", time.perf_counter() - began)
    cases, settings, hedge = list(study.scenarios.values()), study.settings, hedge_of(study)
    return run_hedged_search(cases, hedging_trials(study), settings, study.own, hedge, stop_bound, progress, monitor)
