"""A search's progress as a file."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from gspso.case.schedule import Schedule
from gspso.errors import StorageError
from gspso.results.progress import Progress
from gspso.store.arrays import read_arrays, write_arrays

# Version 2 may also hold the economic repair's particles and hourly bests, so version 1 is read as it is.
CHECKPOINT_VERSION = 2
_ARRAYS = ("profit", "evaluations", "history", "best_profit", "bound", "bound_method")
# The keys of the file's header, and the fields of Progress that they hold.
_HEADER = {key: key for key in ("stride", "done", "last_iteration", "seconds", "is_compiled")}
_HEADER["wave_iteration"] = "batch_iteration"


def write_checkpoint(path: Path, progress: Progress, fingerprint: str) -> None:
    """`fingerprint` stands for the case and the settings."""
    arrays = {name: getattr(progress, name) for name in _ARRAYS}
    arrays |= {f"state{place}": part for place, part in enumerate(progress.batch_state)}
    for part in fields(Schedule):
        arrays[part.name] = np.array([getattr(schedule, part.name) for schedule in progress.best.values()])
    header = {key: getattr(progress, name) for key, name in _HEADER.items()}
    header |= {"fingerprint": fingerprint, "best": list(progress.best), "states": len(progress.batch_state)}
    write_arrays(path, CHECKPOINT_VERSION, header, arrays)


def read_checkpoint(path: Path, fingerprint: str) -> Progress:
    mend = "delete this checkpoint to run again from the start"
    header, arrays = read_arrays(path, CHECKPOINT_VERSION, mend)
    try:
        if header["fingerprint"] != fingerprint:
            raise StorageError(f"{path} belongs to another case or other settings; {mend}")
        schedules = zip(*(arrays[part.name] for part in fields(Schedule)), strict=True)
        stored: dict[str, Any] = {name: arrays[name] for name in _ARRAYS}
        stored |= {name: header[key] for key, name in _HEADER.items()}
        return Progress(
            **stored,
            best={scenario: Schedule(*parts) for scenario, parts in zip(header["best"], schedules, strict=True)},
            batch_state=[arrays[f"state{place}"] for place in range(header["states"])],
        )
    except (KeyError, TypeError, ValueError):
        raise StorageError(f"{path} is damaged; {mend}") from None
