"""The loop that runs a batched search to its end, or until it is told to stop."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import torch

from gspso.batch.chunks import Batch
from gspso.batch.curves import frame_of, frames_of
from gspso.batch.device import batch_sizes, halved
from gspso.batch.monitor import Monitor
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.compiler.sources import CompilerError
from gspso.model.search import INFEASIBLE
from gspso.results.progress import Progress, Trial
from gspso.results.validator import best_valid
from gspso.swarm.search import SwarmSearch

# Blocks of iterations shrink to about this, so that a signal is answered soon.
BLOCK_S = 2.5
# The curves grow with the first batch. Later ones join them so often, in at most this share of the time.
REDRAW_EVERY_S, MOST_REDRAWING_SHARE = 3.0, 0.02


@dataclass
class SearchLoop:
    search: SwarmSearch
    cases: Sequence[Case]
    trials: Sequence[Trial]
    progress: Progress
    monitor: Monitor

    def run(self) -> str | None:
        """Returns why it was cut short, if it was."""
        progress = self.progress
        sizes, self._redraw_at = batch_sizes(self.search, len(self.trials)), 0.0
        if progress.done < len(self.trials):
            self._redraw()
        while progress.done < len(self.trials):
            # A resumed batch keeps the size that it had.
            count = len(progress.batch_state[0]) if progress.batch_state else sizes.batch
            trials = self.trials[progress.done : progress.done + count]
            # A `propose` gets one value for each of its settings, and the shape of its memory may depend on them.
            trials = list(next(groupby(trials, self.search.own_point))[1])
            try:
                reason = self._run_batch(trials, sizes.chunk)
            except CompilerError as failure:
                self.search.compiler.give_up(str(failure))
                progress.batch_iteration = 0
                self._keep_only(0)
                continue
            except torch.OutOfMemoryError:
                sizes = halved(sizes._replace(batch=len(trials)))
                self._keep_only(sizes.batch)
                self.monitor.say(
                    f"Out of device memory; going on with {sizes.batch} trials at a time, in smaller steps."
                )
                continue
            if progress.done < len(self.trials) and not reason and (reason := self.monitor.stop_reason()):
                self.monitor.keep(lambda: progress, urgent=True)
            if reason:
                return reason
        return None

    def _run_batch(self, trials: Sequence[Trial], chunk_trials: int) -> str | None:
        """If memory runs out, `progress` is left with the state to go on from."""
        with self._timed():
            batch = Batch(self.search, trials, chunk_trials, self.progress.batch_state)
        self.progress.batch_state, first, monitor = [], self.progress.batch_iteration, self.monitor
        reason: str | None = None

        def must_stop() -> str | None:
            """Say why the last dispatch is cut short. A run that was resumed only for that has no time limit."""
            nonlocal reason
            may_stop = self.progress.batch_iteration > first or monitor.alarm.is_set
            if not reason and may_stop and (reason := monitor.stop_reason()):
                monitor.keep(lambda: self._snapshot(batch), urgent=True)
            return reason

        try:
            reason = self._iterate(batch)
            if reason:
                monitor.keep(lambda: self._snapshot(batch), urgent=True)
            self._close(batch, must_stop)
        except torch.OutOfMemoryError:
            # Kernels write over their state, which may so be torn. These trials begin again, and end alike.
            if self.search.is_compiled:
                self.progress.batch_iteration = 0
            else:
                self.progress.batch_state = batch.to_host()
            raise
        return reason

    def _keep_only(self, count: int) -> None:
        """The batch's other trials begin again in a later one, and so end as they would have."""
        progress = self.progress
        progress.batch_state = [part[:count] for part in progress.batch_state]
        dropped = slice(progress.done + (len(progress.batch_state[0]) if progress.batch_state else 0), None)
        progress.evaluations[dropped], progress.history[dropped] = 0, np.nan

    @contextlib.contextmanager
    def _timed(self) -> Iterator[None]:
        """Counts the time as solving, less what was compiling."""
        began, compile_before_s = time.perf_counter(), self.search.compile_s
        yield
        compile_s = self.search.compile_s - compile_before_s
        self.progress.spend("compile", compile_s)
        self.progress.spend("solve", time.perf_counter() - began - compile_s)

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
            solve_before_s = progress.seconds["solve"]
            with self._timed():
                seen = batch.advance(block)
            took_s = progress.seconds["solve"] - solve_before_s
            progress.batch_iteration, progress.is_compiled = block.stop, search.is_compiled
            length = int(np.clip(BLOCK_S * len(block) / max(took_s, 1e-6), 1, search.block_iterations))
            self._record(batch, block, seen)
            self.monitor.keep(lambda: self._snapshot(batch))
        return None

    def _record(self, batch: Batch, block: range, seen: np.ndarray) -> None:
        progress, began = self.progress, time.perf_counter()
        own = slice(progress.done, progress.done + len(batch.trials))
        scenarios = np.array([trial.scenario for trial in batch.trials])
        revenue = {scenario: self.cases[scenario].load_revenue for scenario in set(scenarios)}
        profits = np.where(
            seen[..., 0] > INFEASIBLE, seen[..., 0] + [revenue[scenario] for scenario in scenarios], np.nan
        )
        progress.evaluations[own] += seen[..., 2].sum(0)
        progress.last_iteration = max(progress.last_iteration, block[-1])
        for iteration, row, shares in zip(block, profits, seen[..., 1], strict=True):
            progress.history[own, progress.sample_of(iteration)] = row
            if own.start == 0 and (iteration % progress.stride == 0 or iteration == self.search.iterations):
                diversity = batch.diversity() if iteration == block[-1] else None
                frame = frame_of(progress, own, iteration, block.stop)
                self.monitor.frame(frame._replace(feasible_share=float(shares.mean()), diversity=diversity))
        self.monitor.leader(block[-1], lambda: self._leader(batch, int(seen[-1, :, 0].argmax())))
        self.monitor.advanced(
            (own.start + len(batch.trials) * block.stop / (self.search.iterations + 1)) / len(self.trials)
        )
        progress.spend("logging", time.perf_counter() - began)

    def _leader(self, batch: Batch, place: int) -> tuple[Case, Schedule] | None:
        case = self.cases[batch.trials[place].scenario]
        found = best_valid(case, [batch.schedule(place)])
        return (case, found.schedule) if found else None

    def _close(self, batch: Batch, must_stop: Callable[[], object]) -> None:
        progress = self.progress
        results = batch.results(must_stop)
        while True:
            with self._timed():
                stack = next(results, None)
            if stack is None:
                break
            began, case = time.perf_counter(), self.cases[stack.scenario]
            progress.record_stack(progress.done + stack.trials, stack.rows, stack.scenario, case, stack.schedules)
            progress.spend("validate", time.perf_counter() - began)
        history = progress.history[progress.done : progress.done + len(batch.trials)]
        last = progress.sample_of(progress.batch_iteration - 1)
        history[:, last:] = history[:, last, None]
        progress.done, progress.batch_iteration = progress.done + len(batch.trials), 0
        is_due = time.monotonic() >= self._redraw_at or progress.done == len(self.trials)
        if progress.done > len(batch.trials) and is_due:
            self._redraw()

    def _redraw(self) -> None:
        """Draw the curves anew, with all trials that have ended, or else with the first batch as far as it has come."""
        progress, began = self.progress, time.monotonic()
        if progress.done:
            self.monitor.redraw(frames_of(progress, slice(progress.done), progress.last_iteration + 1))
        elif progress.batch_state:
            self.monitor.redraw(frames_of(progress, slice(len(progress.batch_state[0])), progress.batch_iteration))
        progress.spend("logging", took_s := time.monotonic() - began)
        self._redraw_at = began + max(REDRAW_EVERY_S, took_s / MOST_REDRAWING_SHARE)
