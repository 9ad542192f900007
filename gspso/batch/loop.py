"""The loop that runs a batched search to its end, or until it is told to stop."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gspso.batch.chunks import Batch
from gspso.batch.device import batch_sizes
from gspso.batch.monitor import Frame, Monitor
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.model.search import INFEASIBLE, Search
from gspso.results.progress import Progress, Trial
from gspso.results.validator import best_valid

# Blocks of iterations shrink to about this, so that a signal is answered soon.
BLOCK_S = 2.5


@dataclass
class SearchLoop:
    search: Search
    cases: Sequence[Case]
    trials: Sequence[Trial]
    progress: Progress
    monitor: Monitor

    def run(self) -> str | None:
        """Returns why it was cut short, if it was."""
        progress = self.progress
        size, batch_size = batch_sizes(self.search, self.search.device, len(self.trials))
        while progress.done < len(self.trials):
            count = len(progress.batch_state[0]) if progress.batch_state else batch_size
            began = time.perf_counter()
            batch = Batch(
                self.search,
                self.trials[progress.done : progress.done + count],
                size,
                progress.batch_state,
                self.monitor.say,
            )
            progress.batch_state = []
            progress.spend("solve", time.perf_counter() - began)
            reason = self._iterate(batch)
            if reason:
                self.monitor.keep(lambda: self._snapshot(batch), urgent=True)  # noqa: B023
            self._close(batch)
            if progress.done < len(self.trials) and not reason and (reason := self.monitor.stop_reason()):
                self.monitor.keep(lambda: progress, urgent=True)
            if reason:
                return reason
            size = batch.size
            # Else two batches would be in memory while the next is made.
            batch.chunks.clear()
        return None

    def _snapshot(self, batch: Batch) -> Progress:
        return replace(self.progress, batch_state=batch.to_host())

    def _iterate(self, batch: Batch) -> str | None:
        """At least one iteration runs, so that there is a schedule to keep and a resumed run gets further."""
        progress, search, length = self.progress, self.search, 1
        first = progress.batch_iteration
        while progress.batch_iteration <= search.iterations and not (progress.batch_iteration and batch.is_finished()):
            if progress.batch_iteration > first and (reason := self.monitor.stop_reason()):
                return reason
            block = range(progress.batch_iteration, min(progress.batch_iteration + length, search.iterations + 1))
            began, compile_s = time.perf_counter(), search.compile_s
            seen = batch.advance(block)
            compile_s = search.compile_s - compile_s
            took_s = time.perf_counter() - began - compile_s
            progress.spend("compile", compile_s)
            progress.spend("solve", took_s)
            progress.batch_iteration, progress.is_compiled = block.stop, search.is_compiled
            length = int(np.clip(BLOCK_S * len(block) / max(took_s, 1e-6), 1, search.block_iterations))
            self._record(batch, block, seen)
            self.monitor.keep(lambda: self._snapshot(batch))
        return None

    def _record(self, batch: Batch, block: range, seen: np.ndarray) -> None:
        progress, began = self.progress, time.perf_counter()
        own = slice(progress.done, progress.done + len(batch.trials))
        scenarios = np.array([trial.scenario for trial in batch.trials])
        revenue = {
            scenario: self.cases[scenario].energy_price @ self.cases[scenario].load_mw for scenario in set(scenarios)
        }
        profits = np.where(
            seen[..., 0] > INFEASIBLE, seen[..., 0] + [revenue[scenario] for scenario in scenarios], np.nan
        )
        progress.evaluations[own] += seen[..., 2].sum(0)
        progress.last_iteration = max(progress.last_iteration, block[-1])
        for iteration, row, shares in zip(block, profits, seen[..., 1], strict=True):
            sample = progress.sample_of(iteration)
            progress.history[own, sample] = row
            # Curves across all trials exist once the last batch has begun.
            if own.stop == len(self.trials) and (
                iteration % progress.stride == 0 or iteration == self.search.iterations
            ):
                diversity = batch.diversity() if iteration == block[-1] else None
                bound = float(progress.bound[0]) if len(self.cases) == 1 else np.inf
                self.monitor.frame(
                    Frame(iteration, progress.history[:, sample], bound, float(shares.mean()), diversity)
                )
        self.monitor.leader(block[-1], lambda: self._leader(batch, int(seen[-1, :, 0].argmax())))
        self.monitor.advanced(
            (own.start + len(batch.trials) * block.stop / (self.search.iterations + 1)) / len(self.trials)
        )
        progress.spend("logging", time.perf_counter() - began)

    def _leader(self, batch: Batch, place: int) -> tuple[Case, Schedule] | None:
        case = self.cases[batch.trials[place].scenario]
        found = best_valid(case, [batch.schedule(place)])
        return (case, found.schedule) if found else None

    def _close(self, batch: Batch) -> None:
        progress = self.progress
        for chunk, own in batch.chunks:
            began = time.perf_counter()
            schedules = chunk.schedules()
            progress.spend("solve", (decoded := time.perf_counter()) - began)
            for place, schedule in zip(own, schedules, strict=False):
                scenario = batch.trials[place].scenario
                progress.record(progress.done + place, scenario, self.cases[scenario], [schedule])
            progress.spend("validate", time.perf_counter() - decoded)
        history = progress.history[progress.done : progress.done + len(batch.trials)]
        last = progress.sample_of(progress.batch_iteration - 1)
        history[:, last:] = history[:, last, None]
        progress.done, progress.batch_iteration = progress.done + len(batch.trials), 0
