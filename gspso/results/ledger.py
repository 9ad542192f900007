"""All that a search has achieved so far. Saved, it is the checkpoint."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import numpy as np

from gspso.case.schedule import Schedule
from gspso.case.series import Array
from gspso.errors import StorageError
from gspso.results.arrays import read_arrays, write_arrays

CHECKPOINT_VERSION = 1
MOST_SAMPLES = 1000
MOST_HISTORY_VALUES = 2 * 10**7
_ARRAYS = ("profit", "evaluations", "history", "best_profit", "bound", "bound_method")
_PLAIN = ("stride", "done", "last_iteration", "wave_iteration", "seconds", "is_compiled")


@dataclass
class Ledger:
    profit: Array
    """[trial], validated; NaN where there is no feasible schedule."""
    evaluations: Array
    history: Array
    """[trial, sample]: the best profit after every `stride` iterations."""
    best_profit: Array
    """[scenario]."""
    bound: Array
    """[scenario]: inf until one is known, and -inf where no schedule exists."""
    bound_method: np.ndarray
    stride: int
    best: dict[int, Schedule] = field(default_factory=dict)
    done: int = 0
    """How many trials have ended. The next ones, the wave, have run `wave_iteration` iterations."""
    wave_iteration: int = 0
    wave_state: list[np.ndarray] = field(default_factory=list)
    last_iteration: int = 0
    seconds: dict[str, float] = field(default_factory=dict)
    is_compiled: bool = False

    @classmethod
    def blank(cls, scenarios: int, trials: int, iterations: int) -> Self:
        stride = max(1, -(-iterations // min(MOST_SAMPLES, max(1, MOST_HISTORY_VALUES // max(trials, 1)))))
        history = np.full((trials, -(-iterations // stride) + 1), np.nan)
        unknown = (np.full(scenarios, -np.inf), np.full(scenarios, np.inf), np.full(scenarios, "none", dtype="U6"))
        return cls(np.full(trials, np.nan), np.zeros(trials), history, *unknown, stride)

    def spend(self, phase: str, seconds: float) -> None:
        self.seconds[phase] = self.seconds.get(phase, 0.0) + seconds

    def tighten(self, scenario: int, bound: float, method: str) -> None:
        if bound < self.bound[scenario]:
            self.bound[scenario], self.bound_method[scenario] = bound, method


def write_checkpoint(path: Path, ledger: Ledger, fingerprint: str) -> None:
    """`fingerprint` stands for the case and the settings."""
    arrays = {name: getattr(ledger, name) for name in _ARRAYS}
    arrays |= {f"state{place}": part for place, part in enumerate(ledger.wave_state)}
    for part in fields(Schedule):
        arrays[part.name] = np.array([getattr(schedule, part.name) for schedule in ledger.best.values()])
    header = {name: getattr(ledger, name) for name in _PLAIN}
    header |= {"fingerprint": fingerprint, "best": list(ledger.best), "states": len(ledger.wave_state)}
    write_arrays(path, CHECKPOINT_VERSION, header, arrays)


def read_checkpoint(path: Path, fingerprint: str) -> Ledger:
    mend = "delete this checkpoint to run again from the start"
    header, arrays = read_arrays(path, CHECKPOINT_VERSION, mend)
    try:
        if header["fingerprint"] != fingerprint:
            raise StorageError(f"{path} belongs to another case or other settings; {mend}")
        schedules = zip(*(arrays[part.name] for part in fields(Schedule)), strict=True)
        stored: dict[str, Any] = {name: arrays[name] for name in _ARRAYS} | {name: header[name] for name in _PLAIN}
        return Ledger(
            **stored,
            best={scenario: Schedule(*parts) for scenario, parts in zip(header["best"], schedules, strict=True)},
            wave_state=[arrays[f"state{place}"] for place in range(header["states"])],
        )
    except (KeyError, TypeError, ValueError):
        raise StorageError(f"{path} is damaged; {mend}") from None
