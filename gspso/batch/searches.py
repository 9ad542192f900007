"""Sets up and runs the batched search that the settings name. Importing this imports torch."""

from collections.abc import Sequence

import torch

from gspso.batch.device import describe, working_on
from gspso.batch.loop import SearchLoop
from gspso.batch.monitor import Monitor
from gspso.case.schema import Case
from gspso.memetic.search import MemeticSearch
from gspso.model.search import Search
from gspso.results.progress import Progress, Trial
from gspso.settings.algorithms import Memetic
from gspso.settings.run import Settings
from gspso.swarm.search import SwarmSearch
from gspso.swarm.velocity import Rule


def run_search(
    cases: Sequence[Case],
    trials: Sequence[Trial],
    settings: Settings,
    own_rule: Rule | None,
    device: torch.device,
    progress: Progress,
    monitor: Monitor,
) -> str | None:
    """Returns why it was cut short, if it was."""
    with working_on(device, settings.threads):
        monitor.say(f"Device: {describe(device)}")
        search: Search
        if isinstance(settings.algo, Memetic):
            search = MemeticSearch(cases, settings, device, progress.bound.tolist())
        else:
            search = SwarmSearch(cases, settings, device, own_rule, monitor.say)
        return SearchLoop(search, cases, trials, progress, monitor).run()
