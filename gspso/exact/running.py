"""Runs HiGHS on a thread of its own, so that a signal is answered whatever HiGHS is doing.

HiGHS asks whether to stop only between its phases, and presolve or a factorisation may take a minute. Its own thread
also lets every run have its own number of helpers, which HiGHS fixes at a thread's first run.
"""

import contextlib
import ctypes
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

import highspy

# After an alarm a run may go on so long, which is mostly enough to dispatch the best schedule. Then its clock is run
# out, and at last it is left behind.
WIND_UP_S, LEAVE_S = 0.8, 1.3
LOOK_EVERY_S = 0.05
# HiGHS gets so much longer than the run, so that it never stops by its own clock first.
GRACE_S = 0.05
_THREAD_NAME = "HiGHS"
Status = highspy.HighsModelStatus
Found = TypeVar("Found")
Map = Callable[..., Iterable[Any]]
"""The built-in `map`, or that of a pool."""
FAILURES = (
    *(Status.kNotset, Status.kLoadError, Status.kModelError, Status.kPresolveError, Status.kSolveError),
    *(Status.kPostsolveError, Status.kUnbounded, Status.kUnknown, Status.kMemoryLimit),
)


class Highs(highspy.Highs):
    money_unit = 1.0
    """Its objective and its duals are in this unit."""
    is_refused = False
    """Whether it has not taken its programme."""


class Stopper(Protocol):
    def seconds_left(self) -> float: ...

    def stop_reason(self) -> str | None: ...


def limit_s(stopper: Stopper) -> float:
    """Return the time limit that HiGHS gets now."""
    return max(stopper.seconds_left(), 0) + GRACE_S


class Alarm:
    """Raised by a signal. It takes no lock, so a signal handler may raise it.

    One that is `within` another is raised with that, and may also be raised alone.
    """

    def __init__(self, within: "Alarm | None" = None) -> None:
        self._raised_at, self._within = math.inf, within
        self.failures: list[str] = within.failures if within else []
        """Why runs of HiGHS that answer it have failed, in HiGHS's words."""

    @property
    def raised_at(self) -> float:
        return min(self._raised_at, self._within.raised_at) if self._within else self._raised_at

    @property
    def is_set(self) -> bool:
        return self.raised_at < math.inf

    def set(self) -> None:
        self._raised_at = min(self._raised_at, time.monotonic())


class UntilAlarmed:
    """A `Stopper` with no time limit, for work that knows no monitor."""

    def __init__(self) -> None:
        self._alarm = _alarm.get() or Alarm()

    def seconds_left(self) -> float:
        return math.inf

    def stop_reason(self) -> str | None:
        return "an interruption" if self._alarm.is_set else None


_alarm: ContextVar[Alarm | None] = ContextVar("alarm", default=None)
_threads: ContextVar[int] = ContextVar("threads", default=1)
_turn: "ContextVar[threading.Lock | None]" = ContextVar("turn", default=None)


@contextlib.contextmanager
def answering(alarm: Alarm) -> Iterator[None]:
    """Every run within answers `alarm`, also those of `side_by_side`."""
    token = _alarm.set(alarm)
    try:
        yield
    finally:
        _alarm.reset(token)


@contextlib.contextmanager
def side_by_side(threads: int) -> Iterator[Executor]:
    """Make a pool for work with HiGHS. What it has left to do at the end is stopped, and a failure raises the alarm."""
    own = Alarm(alarm := _alarm.get() or Alarm())
    pool = ThreadPoolExecutor(threads, initializer=_alarm.set, initargs=(own,))
    try:
        yield pool
    except (Exception, KeyboardInterrupt):
        # Not so GeneratorExit, by which a reader of results only says that it has had enough.
        alarm.set()
        raise
    finally:
        own.set()
        pool.shutdown(wait=False, cancel_futures=True)


@contextlib.contextmanager
def using_threads(threads: int) -> Iterator[None]:
    """Let `mapped` use so many threads within. Work that is `side_by_side` already has one."""
    token = _threads.set(threads)
    try:
        yield
    finally:
        _threads.reset(token)


def mapped(work: Callable[[Any], Found], items: Iterable[Any]) -> Iterator[Found]:
    """Yield what `map` would, from as many threads as the caller is `using_threads`."""
    if (threads := _threads.get()) == 1:
        yield from map(work, items)
        return
    with side_by_side(threads) as pool:
        yield from pool.map(work, items)


def taking_turns(work: Callable[..., Found]) -> Callable[..., Found]:
    """For many short runs `side_by_side`: only HiGHS overlaps, and the Python around it goes one call at a time.

    Threads that hand the interpreter back and forth at each of NumPy's calls take longer than one alone.
    """
    turn = threading.Lock()

    def in_turn(*arguments: object) -> Found:
        with turn:
            token = _turn.set(turn)
            try:
                return work(*arguments)
            finally:
                _turn.reset(token)

    return in_turn


@contextlib.contextmanager
def _out_of_turn() -> Iterator[None]:
    if turn := _turn.get():
        turn.release()
    try:
        yield
    finally:
        if turn:
            turn.acquire()


def _started(highs: Highs) -> Future[Highs]:
    ended: Future[Highs] = Future()

    def work() -> None:
        try:
            highs.run()
            ended.set_result(highs)
        except BaseException as failure:
            ended.set_exception(failure)

    threading.Thread(target=work, name=_THREAD_NAME).start()
    return ended


@_out_of_turn()
def run(highs: Highs) -> Highs:
    """`highs` after its run. If that broke off or was left behind, an empty one, with no solution and no bound."""
    began, alarm, ended = time.monotonic(), _alarm.get() or Alarm(), _started(highs)
    try:
        while not wait([ended], LOOK_EVERY_S).done:
            alarmed_s = time.monotonic() - max(alarm.raised_at, began)
            if alarmed_s > LEAVE_S:
                return Highs()
            if alarmed_s > WIND_UP_S:
                highs.setOptionValue("time_limit", 0.0)
    except BaseException:
        highs.setOptionValue("time_limit", 0.0)
        raise
    try:
        status = Status.kModelError if ended.result().is_refused else highs.getModelStatus()
    except (RuntimeError, ValueError, IndexError) as failure:
        alarm.failures.append(str(failure))
        return Highs()
    # A further run begins at the basis that this one has left.
    highs.setOptionValue("solver", "choose")
    if status in FAILURES and not alarm.is_set:
        alarm.failures.append(highs.modelStatusToString(status))
    return highs


def trim_freed_memory() -> None:
    """Hands it back to the system. glibc keeps a heap for each thread, and a run cannot use what others have freed."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def is_alarmed() -> bool:
    return (alarm := _alarm.get()) is not None and alarm.is_set


def is_running() -> bool:
    """Whether a run is under way, for which Python would wait at its exit."""
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())


def launcher_threads() -> int | None:
    """The limit that a launcher has set for this process."""
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return int(allowed) if allowed.isdecimal() else None


def allowed_threads() -> int:
    """A launcher's limit, or else the cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return launcher_threads() or cores
