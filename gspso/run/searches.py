"""Sets up the batched search that the settings name. Importing this imports torch."""

from collections.abc import Sequence
from typing import Any

from gspso.case.schema import Case
from gspso.exact.dispatch import dispatch
from gspso.memetic.search import MemeticSearch
from gspso.model.search import Search, Trial
from gspso.results.ledger import Ledger
from gspso.results.validator import profit
from gspso.run.batches import BatchRun
from gspso.run.device import choose_device, describe, working_on
from gspso.run.observer import Observer
from gspso.run.rules import find_rule
from gspso.settings import Memetic, ParticleSwarm, Settings
from gspso.swarm.search import SwarmSearch


class Searcher:
    """Refuses a missing device or a faulty rule when it is made, before any time is spent."""

    def __init__(self, settings: Settings, rule: Any, slot: int) -> None:
        self.settings, self.device = settings, choose_device(settings.device, slot)
        self.rule = find_rule(rule or settings.algo.velocity) if isinstance(settings.algo, ParticleSwarm) else None

    def run(
        self, cases: Sequence[Case], trials: Sequence[tuple[int, int, int]], ledger: Ledger, observer: Observer
    ) -> str | None:
        with working_on(self.device, self.settings.threads):
            observer.say(f"Device: {describe(self.device)}")
            search: Search
            if isinstance(self.settings.algo, Memetic):
                search = MemeticSearch(cases, self.settings, self.device, ledger.bound.tolist(), dispatch, profit)
            else:
                search = SwarmSearch(cases, self.settings, self.device, self.rule, observer.say)
            return BatchRun(search, cases, [Trial(*trial) for trial in trials], ledger, observer).run(self.device)
