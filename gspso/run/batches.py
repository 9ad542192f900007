"""The loop that runs a batched search to its end, or until it is told to stop."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.model.search import INFEASIBLE, Search, Trial
from gspso.results.ledger import Ledger
from gspso.run.device import batch_sizes
from gspso.run.judge import best_valid, enter
from gspso.run.observer import Frame, Observer
from gspso.run.wave import Wave

# Blocks of iterations shrink to about this, so that a signal is answered soon.
BLOCK_S = 2.5


@dataclass
class BatchRun:
    search: Search
    cases: Sequence[Case]
    trials: Sequence[Trial]
    ledger: Ledger
    observer: Observer

    def run(self, device: torch.device) -> str | None:
        """Returns why it was cut short, if it was."""
        ledger = self.ledger
        size, wave_size = batch_sizes(self.search, device, len(self.trials))
        while ledger.done < len(self.trials):
            count = len(ledger.wave_state[0]) if ledger.wave_state else wave_size
            began = time.perf_counter()
            wave = Wave(
                self.search, self.trials[ledger.done : ledger.done + count], size, ledger.wave_state, self.observer.say
            )
            ledger.wave_state = []
            ledger.spend("solve", time.perf_counter() - began)
            reason = self._iterate(wave)
            if reason:
                self.observer.keep(lambda: self._snapshot(wave), urgent=True)  # noqa: B023
            self._close(wave)
            if ledger.done < len(self.trials) and not reason and (reason := self.observer.stop_reason()):
                self.observer.keep(lambda: ledger, urgent=True)
            if reason:
                return reason
            size = wave.size
            # Else two waves would be in memory while the next is made.
            wave.chunks.clear()
        return None

    def _snapshot(self, wave: Wave) -> Ledger:
        return replace(self.ledger, wave_state=wave.to_host())

    def _iterate(self, wave: Wave) -> str | None:
        """At least one iteration runs, so that there is a schedule to keep and a resumed run gets further."""
        ledger, search, length = self.ledger, self.search, 1
        first = ledger.wave_iteration
        while ledger.wave_iteration <= search.iterations and not (ledger.wave_iteration and wave.is_finished()):
            if ledger.wave_iteration > first and (reason := self.observer.stop_reason()):
                return reason
            block = range(ledger.wave_iteration, min(ledger.wave_iteration + length, search.iterations + 1))
            began, compile_s = time.perf_counter(), search.compile_s
            seen = wave.advance(block)
            compile_s = search.compile_s - compile_s
            took_s = time.perf_counter() - began - compile_s
            ledger.spend("compile", compile_s)
            ledger.spend("solve", took_s)
            ledger.wave_iteration, ledger.is_compiled = block.stop, search.is_compiled
            length = int(np.clip(BLOCK_S * len(block) / max(took_s, 1e-6), 1, search.block_iterations))
            self._record(wave, block, seen)
            self.observer.keep(lambda: self._snapshot(wave))
        return None

    def _record(self, wave: Wave, block: range, seen: np.ndarray) -> None:
        ledger, began = self.ledger, time.perf_counter()
        own = slice(ledger.done, ledger.done + len(wave.trials))
        scenarios = np.array([trial.scenario for trial in wave.trials])
        revenue = {
            scenario: self.cases[scenario].energy_price @ self.cases[scenario].load_mw for scenario in set(scenarios)
        }
        profits = np.where(
            seen[..., 0] > INFEASIBLE, seen[..., 0] + [revenue[scenario] for scenario in scenarios], np.nan
        )
        ledger.evaluations[own] += seen[..., 2].sum(0)
        ledger.last_iteration = max(ledger.last_iteration, block[-1])
        for iteration, row, shares in zip(block, profits, seen[..., 1], strict=True):
            sample = -(-iteration // ledger.stride)
            ledger.history[own, sample] = row
            # Curves across all trials exist once the last wave has begun.
            if own.stop == len(self.trials) and (iteration % ledger.stride == 0 or iteration == self.search.iterations):
                diversity = wave.diversity() if iteration == block[-1] else None
                bound = float(ledger.bound[0]) if len(self.cases) == 1 else np.inf
                self.observer.frame(Frame(iteration, ledger.history[:, sample], bound, float(shares.mean()), diversity))
        self.observer.leader(block[-1], lambda: self._leader(wave, int(seen[-1, :, 0].argmax())))
        self.observer.progress(
            (own.start + len(wave.trials) * block.stop / (self.search.iterations + 1)) / len(self.trials)
        )
        ledger.spend("logging", time.perf_counter() - began)

    def _leader(self, wave: Wave, place: int) -> tuple[Case, Schedule] | None:
        case = self.cases[wave.trials[place].scenario]
        found = best_valid(case, [wave.schedule(place)])
        return (case, found[1]) if found else None

    def _close(self, wave: Wave) -> None:
        ledger = self.ledger
        for chunk, own in wave.chunks:
            began = time.perf_counter()
            schedules = chunk.schedules()
            ledger.spend("solve", (decoded := time.perf_counter()) - began)
            for place, schedule in zip(own, schedules, strict=False):
                scenario = wave.trials[place].scenario
                enter(ledger, ledger.done + place, scenario, self.cases[scenario], [schedule])
            ledger.spend("validate", time.perf_counter() - decoded)
        history = ledger.history[ledger.done : ledger.done + len(wave.trials)]
        last = -(-(ledger.wave_iteration - 1) // ledger.stride)
        history[:, last:] = history[:, last, None]
        ledger.done, ledger.wave_iteration = ledger.done + len(wave.trials), 0
