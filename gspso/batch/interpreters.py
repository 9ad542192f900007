"""Further Python processes, for work that is mostly Python and so gains little from threads.

They only ever save time: whatever one of them does not bring back is done in this process instead. The standard
library's pools would not do, since they run the user's script again, or fork a process that has threads.
"""

import contextlib
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection, Pipe
from typing import NamedTuple, TypeVar

from gspso.batch.monitor import Monitor
from gspso.exact.running import LOOK_EVERY_S, answering

Found = TypeVar("Found")


class _Interpreter(NamedTuple):
    process: subprocess.Popen
    connection: Connection


def environment_for(threads: int) -> dict[str, str]:
    """Of a process that is to import what this one does."""
    return os.environ | {"OMP_NUM_THREADS": str(threads), "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}


def _started() -> _Interpreter:
    ours, theirs = Pipe()
    with theirs:
        # In a session of its own, it leaves Ctrl-C to the run.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=theirs.fileno(),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=environment_for(1),
            start_new_session=True,
        )
    return _Interpreter(process, ours)


class Interpreters:
    """Any number of threads may share them. Nobody waits for one that is still starting."""

    def __init__(self, started: list[_Interpreter], sample: object, monitor: Monitor) -> None:
        self._idle, self._monitor = queue.SimpleQueue[_Interpreter](), monitor
        for own in started:
            threading.Thread(target=self._prepare, args=(own, sample), daemon=True).start()

    def _prepare(self, own: _Interpreter, sample: object) -> None:
        with contextlib.suppress(Exception):
            own.connection.send(sample)
            own.connection.recv()
            self._idle.put(own)

    def run(self, elsewhere: Callable[[Monitor], Found], here: Callable[[], Found]) -> Found:
        """Both do the same work. The first is pickled for an interpreter, if one is idle, and is given up at a stop."""
        try:
            own = self._idle.get_nowait()
        except queue.Empty:
            return here()
        # A fault of the work itself shows again here, with its own traceback.
        with contextlib.suppress(Exception):
            own.connection.send(elsewhere)
            while not self._monitor.stop_reason():
                if own.connection.poll(LOOK_EVERY_S):
                    found, failures = own.connection.recv()
                    self._monitor.alarm.failures += failures
                    self._idle.put(own)
                    return found
        own.process.kill()
        return here()


@contextlib.contextmanager
def interpreters(count: int, sample: object, monitor: Monitor) -> Iterator[Interpreters]:
    """Fewer, if the system allows no more. Each first unpickles the `sample`, and so imports what its work needs."""
    started: list[_Interpreter] = []
    try:
        with contextlib.suppress(OSError):
            while len(started) < count:
                started.append(_started())
        yield Interpreters(started, sample, monitor)
    finally:
        for own in started:
            own.process.kill()
            own.process.wait()


def _serve(connection: Connection) -> None:
    """It ends by an error once the run has gone."""
    connection.recv()
    connection.send("ready")
    while True:
        work, monitor = connection.recv(), Monitor()
        with answering(monitor.alarm):
            connection.send((work(monitor), monitor.alarm.failures))


if __name__ == "__main__":
    _serve(Connection(sys.stdin.fileno()))
