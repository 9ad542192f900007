"""Writes a search's progress to a file, and reads it back."""

import time
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import numpy as np

from gspso.case.schedule import Schedule
from gspso.errors import StorageError
from gspso.read.arrays import read_arrays
from gspso.results.finishing import Finishing, SavedLoop
from gspso.results.progress import Progress
from gspso.store.files import write_arrays
from gspso.store.migrations.checkpoint import migrated_checkpoint

CHECKPOINT_VERSION = 10
# A large checkpoint is written less often than asked, so that writing takes at most this share of the time.
MOST_CHECKPOINT_SHARE = 0.25
_ARRAYS = ("profit", "evaluations", "history", "best_profit", "bound", "bound_method")
_HEADER = ("stride", "done", "last_iteration", "batch_iteration", "seconds", "is_compiled")


def _schedule_arrays(schedules: Mapping[int, Schedule], prefix: str) -> dict[str, np.ndarray]:
    names = (part.name for part in fields(Schedule))
    return {prefix + name: np.array([getattr(schedule, name) for schedule in schedules.values()]) for name in names}


def _schedules(keys: list[int], arrays: Mapping[str, np.ndarray], prefix: str) -> dict[int, Schedule]:
    stored = [part for part in fields(Schedule) if part.default_factory is MISSING or prefix + part.name in arrays]
    rows = zip(*(arrays[prefix + part.name] for part in stored), strict=True)
    return {key: Schedule(*parts) for key, parts in zip(keys, rows, strict=True)}


def _add_finishing(finishing: Finishing, header: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    arrays |= {"search_profit": finishing.search_profit, "finish_bound": finishing.bound}
    header["finished"] = finishing.done
    if finishing.loop:
        header["loop"] = finishing.loop._asdict()
        if (decisions := header["loop"].pop("decisions")) is not None:
            arrays["decisions"] = decisions


def _finishing(header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Finishing:
    stored = header.get("loop")
    loop = SavedLoop(arrays.get("decisions"), **stored) if stored else None
    return Finishing(arrays["search_profit"], arrays["finish_bound"], header["finished"], loop)


def write_checkpoint(path: Path, progress: Progress, fingerprint: str) -> None:
    """Write the progress, with the `fingerprint` that stands for the case and the settings."""
    arrays = {name: getattr(progress, name) for name in _ARRAYS} | _schedule_arrays(progress.best, "")
    arrays |= {f"state{place}": part for place, part in enumerate(progress.batch_state)}
    header = {name: getattr(progress, name) for name in _HEADER}
    header |= {"fingerprint": fingerprint, "best": list(progress.best), "states": len(progress.batch_state)}
    if progress.proposals is not None:
        header["proposals"] = list(progress.proposals)
        arrays |= _schedule_arrays(progress.proposals, "proposed_")
    if progress.finishing:
        _add_finishing(progress.finishing, header, arrays)
    write_arrays(path, CHECKPOINT_VERSION, header, arrays)


def read_checkpoint(path: Path, fingerprint: str, is_economic: bool = False) -> Progress:
    """Read a checkpoint, and refuse one with another `fingerprint`. `migrated_checkpoint` explains the rest."""
    mend = "delete this checkpoint to run again from the start"
    header, arrays = read_arrays(path, CHECKPOINT_VERSION, mend)
    try:
        if header["fingerprint"] != fingerprint:
            raise StorageError(f"{path} belongs to another case or other settings; {mend}")
        header, arrays = migrated_checkpoint(header, arrays, is_economic)
        stored: dict[str, Any] = {name: arrays[name] for name in _ARRAYS}
        stored |= {name: header[name] for name in _HEADER}
        state = [arrays[f"state{place}"] for place in range(header["states"])]
        return Progress(
            **stored,
            best=_schedules(header["best"], arrays, ""),
            batch_state=state,
            begins_again=header.get("begins_again", False),
            proposals=_schedules(header["proposals"], arrays, "proposed_") if "proposals" in header else None,
            finishing=_finishing(header, arrays) if "finished" in header else None,
        )
    except (KeyError, TypeError, ValueError):
        raise StorageError(f"{path} is damaged; {mend}") from None


class Keeper:
    """Writes checkpoints when they are due."""

    def __init__(self, fingerprint: str, every_s: float) -> None:
        self.fingerprint, self.every_s, self._due_at = fingerprint, every_s, time.monotonic() + every_s

    def keep(self, path: Path, current: Callable[[], Progress], urgent: bool) -> None:
        if urgent or time.monotonic() >= self._due_at:
            began = time.monotonic()
            write_checkpoint(path, current(), self.fingerprint)
            self._due_at = began + max(self.every_s, (time.monotonic() - began) / MOST_CHECKPOINT_SHARE)
