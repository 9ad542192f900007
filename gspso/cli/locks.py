"""Locks that keep jobs out of each other's folders, and off each other's GPUs."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path

import filelock

from gspso.errors import StorageError


@contextlib.contextmanager
def held(path: Path) -> Iterator[bool]:
    """Whether this process has the lock on `path`. The system frees it when the process dies."""
    lock = filelock.FileLock(path, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        yield False
        return
    except NotImplementedError:
        pass  # Some network file systems have no locks; the run goes on without one.
    except OSError as failure:
        raise StorageError(f"cannot write in {path.parent}: {failure.strerror or failure}") from None
    try:
        yield True
    finally:
        lock.release()


@contextlib.contextmanager
def free_slot(sweep_folder: Path | None) -> Iterator[int]:
    """The lowest number that no running job of the sweep holds."""
    if sweep_folder is None:
        yield 0
        return
    for number in itertools.count():
        with held(sweep_folder / f".slot{number}") as is_ours:
            if is_ours:
                yield number
                return
