"""Takes a study's trials through their stages: a first bound, a search, the strategy's improvers, and a last bound.

The paper's swarms have only the search between the bounds. The default algorithm has what its strategy names.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from gspso.auto.strategy import Strategy, strategy_for
from gspso.batch.monitor import Monitor
from gspso.exact.running import side_by_side
from gspso.results.progress import Progress, Trial
from gspso.results.stopwatch import Stopwatch
from gspso.settings.algorithms import EVOX, ParticleSwarm
from gspso.study import bounds
from gspso.study.improving import improve
from gspso.study.judging import highs_threads
from gspso.study.study import Study
from gspso.swarm.honours import DEFAULT_SEARCH


class Searched(NamedTuple):
    cut_short: str | None
    device: str
    threads: int
    """How many the improvers may use after it."""


Searching = Callable[[list[float]], Searched]
"""Runs the trials, each of which may stop near its scenario's bound."""


def prepared_search(study: Study, trials: list[Trial], progress: Progress, monitor: Monitor) -> Searching:
    """Load torch, and choose the device by the size of the whole study."""
    settings, cases = study.settings, list(study.scenarios.values())
    began = time.perf_counter()
    from gspso.batch.searches import cpu_threads, device_for, run_search
    from gspso.swarm.evox_chunk import kind_named
    from gspso.swarm.velocity import refuse_faulty

    if isinstance(algo := settings.algo, ParticleSwarm) and algo.propose == EVOX and not study.own.propose:
        for point in algo.own_points():
            kind_named(point.get("name"))
    progress.spend("import", time.perf_counter() - began)
    choice = device_for(cases[0], study.trial_count, settings, monitor.slot)
    if study.own.velocity:
        refuse_faulty(study.own.velocity)

    def search(stop_bounds: list[float]) -> Searched:
        reason = run_search(cases, trials, settings, study.own, choice, stop_bounds, progress, monitor)
        return Searched(reason, str(choice.device), cpu_threads(settings))

    return search


@dataclass
class Stages:
    """The `trials` of the `wanted` scenarios, which go on from the `progress`."""

    study: Study
    wanted: list[int]
    trials: list[Trial]
    progress: Progress
    monitor: Monitor
    is_resumed: bool

    def __post_init__(self) -> None:
        self.settings, self.cases = self.study.settings, list(self.study.scenarios.values())
        self.strategy = strategy_for(self.cases[0], self.settings)

    @property
    def _may_have_a_schedule(self) -> bool:
        return bool((self.progress.bound[self.wanted] > -math.inf).any())

    def _prepared_search(self) -> Searching:
        return prepared_search(self.study, self.trials, self.progress, self.monitor)

    def _bound_and_prepare(self, search: Searching | None) -> Searching:
        """Find the first bound while torch loads, which costs nothing since HiGHS leaves the interpreter free."""
        unbounded = [] if self.is_resumed else self.wanted
        with Stopwatch(self.progress.seconds).phase("bound"), side_by_side(1) as beside:
            bounding = beside.submit(
                bounds.bound_before, self.cases, unbounded, self.settings, self.progress, self.monitor
            )
            if self.settings.threads == 1:
                bounding.result()
            search = search or self._prepared_search()
            bounding.result()
        return search

    def _improve(self, strategy: Strategy, threads: int, must_advance: bool) -> str | None:
        study, first = self.study, self.wanted[0]
        return improve(study, strategy, first, self.trials, self.progress, self.monitor, threads, must_advance)

    def _with_a_search(self, search: Searching) -> tuple[str | None, str]:
        # A search always makes one iteration. So a run that is resumed after it must make one round.
        was_searched = self.progress.done == len(self.trials)
        reason, device, threads = search(bounds.stop_bounds(self.cases, self.settings, self.progress))
        if self.strategy and not reason:
            reason = self._improve(self.strategy, threads, must_advance=was_searched)
        return reason, device

    def _without_a_search(self, strategy: Strategy) -> tuple[str | None, str]:
        progress, monitor = self.progress, self.monitor
        if (objection := DEFAULT_SEARCH.objection(self.cases[0])) and strategy.wants_search:
            monitor.say(f"{objection}, so HiGHS works alone.")
        monitor.say("Device: cpu (HiGHS)")
        # A case that is large enough to want a search may take minutes for its first round, so it keeps to the limit.
        must_advance = progress.done == len(self.trials) or not strategy.wants_search
        progress.done = len(self.trials)
        reason = self._improve(strategy, highs_threads(self.settings), must_advance)
        progress.history[:] = progress.profit[:, None]
        if reason or objection or progress.best or not self._may_have_a_schedule:
            return reason, "cpu"
        monitor.say("HiGHS has found no schedule, so the search tries.")
        progress.done = 0
        return self._prepared_search()([math.inf] * len(self.cases))[:2]

    def run(self, search: Searching | None = None) -> tuple[str | None, str]:
        """Return why it was cut short, if it was, and the device. A `search` may be given that runs elsewhere."""
        strategy, progress, monitor = self.strategy, self.progress, self.monitor
        if strategy and strategy.heuristics and self.settings.trials > 1 and not self.is_resumed:
            progress.proposals = {}
        if strategy and not strategy.searches:
            reason, device = self._without_a_search(strategy)
        else:
            search = self._bound_and_prepare(search)
            if monitor.alarm.is_set and not self.is_resumed:
                # A checkpoint would lack the bounds that the search stops by, so a resumed run begins anew.
                return monitor.stop_reason(), "cpu"
            if not self._may_have_a_schedule:
                return None, "cpu"
            reason, device = self._with_a_search(search)
        if not reason:
            bounds.bound_after(self.cases, self.wanted, self.settings, progress, monitor)
        elif self.settings.bound != "none":
            bounds.fill_with_prices(self.cases, list(progress.best), progress)
        return reason, device
