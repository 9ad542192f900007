"""How a search talks to whoever started it."""

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.running import Alarm
from gspso.results.progress import Progress
from gspso.results.windows import Window


class Frame(NamedTuple):
    """The trials after one iteration."""

    iteration: int
    profits: Array
    """Each trial's best so far; NaN while it has no feasible schedule."""
    bound: float
    feasible_share: float | None = None
    diversity: float | None = None
    evaluations: int | None = None
    """How many a trial has made so far."""


class Part(NamedTuple):
    """A share of a solve, which another process can do."""

    work: Callable[[Progress, "Monitor", bool], tuple[str | None, str]]
    """Goes on from a progress, told whether that is resumed. Returns why it was cut short, if it was, and where."""
    blank: Callable[[], Progress]
    is_economic: bool = False
    """Whether it runs a swarm with the economic repair, which its checkpoint does not say."""


class Ended(NamedTuple):
    """What has come of a part."""

    progress: Progress
    cut_short: str | None
    device: str | None = None
    """None if it has not run."""


class Monitor:
    """Keeps the time limit and nothing else. The command's own adds signals, checkpoints and displays."""

    slot = 0
    """This job's number among those that run side by side."""
    _has_ended_a_scenario = False
    """Until it has, a run that dispatches scenarios goes on beyond its time limit, so that each resuming gains one."""
    run_parts: Callable[[str, Sequence[Part]], list[Ended]]
    """Runs the parts of the solve of this name side by side. Whoever starts a study in parts supplies it."""

    def __init__(self, time_limit_s: float | None = None) -> None:
        self.deadline = time.monotonic() + (time_limit_s or float("inf"))
        self.alarm = Alarm()

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @contextlib.contextmanager
    def sooner(self, share: float) -> Iterator[None]:
        """Within, the time limit comes so soon that this `share` of the time is left afterwards."""
        deadline = self.deadline
        if math.isfinite(deadline):
            self.deadline -= share * max(self.seconds_left(), 0)
        try:
            yield
        finally:
            self.deadline = deadline

    def stop_reason(self) -> str | None:
        if self.alarm.is_set:
            return "an interruption"
        return "time_limit_s" if self.seconds_left() <= 0 else None

    def scenario_ended(self, share: float) -> None:
        """Note that one more scenario is dispatched, and with it this `share` of all."""
        self._has_ended_a_scenario = True
        self.advanced(share)

    def gives_up_scenarios(self) -> bool:
        """Say whether the scenarios under way are to be left unfinished."""
        return self.alarm.is_set or (self._has_ended_a_scenario and self.stop_reason() is not None)

    def say(self, text: str) -> None:
        """A line for the user."""

    def advanced(self, share: float) -> None:
        """How much of the present solve is done."""

    def frame(self, frame: Frame) -> None:
        """Adds to the curves."""

    def redraw(self, frames: Iterable[Frame]) -> None:
        """Replaces the curves, as when they have more trials now."""

    def leader(self, step: int, find: Callable[[], tuple[Case, Schedule] | None]) -> None:
        """Offers the best schedule so far, which takes some time to `find`."""

    def restore(self, name: str) -> Progress | None:
        """The checkpoint of the solve that begins now. A study that solves twice has two, by `name`."""
        return None

    def keep(self, current: Callable[[], Progress], urgent: bool = False) -> None:
        """Offers a checkpoint."""

    def restore_windows(self) -> list[Window]:
        """Those that a rolling run has ended before."""
        return []

    def window_ended(self, windows: Sequence[Window], count: int) -> None:
        """The last of the `windows` is new, and `count` are needed in all."""
        self.advanced(len(windows) / count)


class Quiet(Monitor):
    """Stops when the `run` does, and shows and keeps nothing. What `must_end` has no time limit."""

    def __init__(self, run: Monitor, must_end: bool = False) -> None:
        self.deadline, self.alarm, self.slot = math.inf if must_end else run.deadline, run.alarm, run.slot
