"""Keeps a rolling run's checkpoint as a file for each window, so that writing one costs the same all year."""

import shutil
from dataclasses import fields
from itertools import count, takewhile
from pathlib import Path

from gspso.case.plan import HeldPlan
from gspso.case.schedule import Schedule
from gspso.errors import StorageError
from gspso.read.arrays import read_arrays
from gspso.results.windows import Window
from gspso.store.files import write_arrays

WINDOW_VERSION = 2
_HEADER = ("record", "seconds", "evaluations", "device")


class WindowFiles:
    def __init__(self, run_folder: Path) -> None:
        self.path = run_folder / "checkpoint_windows"

    def _file(self, number: int) -> Path:
        return self.path / f"{number:05}.npz"

    def write(self, window: Window, fingerprint: str) -> None:
        """Write a window, and drop those after it, which a run that has gone back has left behind.

        `fingerprint` stands for the case and the settings.
        """
        later = takewhile(Path.exists, map(self._file, count(window.record["window"] + 1)))
        for path in reversed(list(later)):
            path.unlink()
        held = {f"held_{key}": part for key, part in vars(window.held).items() if part is not None}
        header = {key: getattr(window, key) for key in _HEADER} | {"fingerprint": fingerprint}
        write_arrays(self._file(window.record["window"]), WINDOW_VERSION, header, vars(window.kept) | held)

    def read(self, fingerprint: str) -> list[Window]:
        """Return the windows that have ended, up to the first whose file is missing."""
        windows = []
        for path in map(self._file, count(1)):
            if not path.exists():
                break
            mend = "delete this file to go on from its window"
            header, arrays = read_arrays(path, WINDOW_VERSION, mend)
            if header.get("fingerprint") != fingerprint:
                raise StorageError(f"{path} belongs to another case or other settings; {mend}")
            try:
                kept = Schedule(
                    **{field.name: arrays[field.name] for field in fields(Schedule) if field.name in arrays}
                )
                held = HeldPlan(*(arrays.get(f"held_{field.name}") for field in fields(HeldPlan)))
                windows.append(Window(kept, held, *(header[key] for key in _HEADER)))
            except (KeyError, TypeError):
                raise StorageError(f"{path} is damaged; {mend}") from None
        return windows

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)
