"""Locks that keep jobs out of each other's folders, and off each other's GPUs.

The system's own lock ends with its process. Where the file system has none, as on many clusters, a *lease* stands in:
a file that its holder keeps rewriting. One that stays unchanged is that of a killed run, on whichever machine.
"""

import contextlib
import itertools
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from gspso.errors import StorageError
from gspso.store.heartbeat import heartbeat

RENEW_EVERY_S, LAPSES_AFTER_S, LOOK_EVERY_S = 0.5, 5.0, 0.1


def _has_system_lock(stream: IO[str]) -> bool | None:
    """None where there are no such locks."""
    try:
        import fcntl

        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        return None
    return True


def _is_renewed(lease: Path) -> bool:
    """The machines' clocks need not agree, so it is watched."""
    with contextlib.suppress(FileNotFoundError):
        first, deadline = lease.read_bytes(), time.monotonic() + LAPSES_AFTER_S
        while time.monotonic() < deadline:
            time.sleep(LOOK_EVERY_S)
            if lease.read_bytes() != first:
                return True
        lease.unlink()
    return False


def _takes(lease: Path) -> bool:
    try:
        if _is_renewed(lease):
            return False
        lease.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


@contextlib.contextmanager
def _renewing(lease: Path) -> Iterator[None]:
    def renew() -> None:
        with contextlib.suppress(OSError):
            lease.write_text(uuid.uuid4().hex)

    try:
        with heartbeat(renew, RENEW_EVERY_S):
            yield
    finally:
        with contextlib.suppress(OSError):
            lease.unlink()


@contextlib.contextmanager
def held(path: Path) -> Iterator[bool]:
    """Whether this process has the lock on `path`."""
    with contextlib.ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            is_ours = _has_system_lock(stack.enter_context(path.open("a")))
            if is_ours is None and (is_ours := _takes(lease := path.with_name(f"{path.name}.lease"))):
                stack.enter_context(_renewing(lease))
        except OSError as failure:
            raise StorageError(f"cannot write in {path.parent}: {failure.strerror or failure}") from None
        yield bool(is_ours)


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
