"""The command's monitor: signals, checkpoints, the progress bar and TensorBoard."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import FrameType
from typing import TYPE_CHECKING

from gspso.batch.monitor import Frame
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.cli.job import Job
from gspso.parallel.workers import Workers
from gspso.report.bar import BarMonitor
from gspso.results.progress import Progress
from gspso.results.windows import Window
from gspso.store.checkpoint import Keeper, read_checkpoint

if TYPE_CHECKING:
    from gspso.report.board import Board

PICTURE_EVERY_S = 30.0
PROGRESS_LINES = 10
MOST_PICTURE_SHARE = 1 / 30


class JobMonitor(BarMonitor):
    def __init__(self, job: Job, slot: int, began: float) -> None:
        super().__init__(job.study.settings.time_limit_s)
        # The time limit counts the start too, since whoever set it waits for the whole command.
        self.deadline -= time.monotonic() - began
        self.job, self.slot = job, slot
        self.board: Board | None = None
        self.signal: signal.Signals | None = None
        self._fingerprint = job.folder.checkpoint_fingerprint(job.study)
        # A study's further solves have named checkpoints, and stay off TensorBoard.
        self._checkpoint_name = ""
        self._keeper = Keeper(self._fingerprint, job.outputs.checkpoint_every_s)
        self.run_parts = Workers(job.folder, job.study.settings.parallel, self._keeper, self).run
        self._picture_at = time.monotonic() + PICTURE_EVERY_S

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """The first signal ends the search in good order, and a second Ctrl-C at once.

        A launcher that handles SIGTERM itself, to queue the job again, keeps it.
        """

        def note(number: int, _: FrameType | None) -> None:
            if self.signal and number == signal.SIGINT:
                raise KeyboardInterrupt
            self.signal = signal.Signals(number)
            self.alarm.set()

        before = {}
        if threading.current_thread() is threading.main_thread():
            ours = [signal.SIGINT, *[signal.SIGTERM] * (signal.getsignal(signal.SIGTERM) == signal.SIG_DFL)]
            before = {number: signal.signal(number, note) for number in ours}
        try:
            yield
        finally:
            self.end_bar()
            for number, handler in before.items():
                signal.signal(number, handler)

    def stop_reason(self) -> str | None:
        # A signal may come between these two lines, so it is asked for last.
        reason = super().stop_reason()
        return self.signal.name if self.signal else reason

    def frame(self, frame: Frame) -> None:
        if self.board and not self._checkpoint_name:
            self.board.trials(frame)

    def redraw(self, frames: Iterable[Frame]) -> None:
        if self.board and not self._checkpoint_name:
            self.board.redraw(frames)

    def leader(self, step: int, find: Callable[[], tuple[Case, Schedule] | None]) -> None:
        if self.board and not self._checkpoint_name and (began := time.monotonic()) >= self._picture_at:
            if found := find():
                self.picture(step, *found)
            self._picture_at = time.monotonic() + max(PICTURE_EVERY_S, (time.monotonic() - began) / MOST_PICTURE_SHARE)

    def picture(self, step: int, case: Case, schedule: Schedule) -> None:
        if self.board:
            from gspso.report.schedule import dispatch_picture

            self.board.picture(step, dispatch_picture(case, schedule))

    def restore(self, name: str) -> Progress | None:
        self._checkpoint_name, path = name, self.job.folder.checkpoint_file(name)
        self.end_bar()
        if not path.exists():
            return None
        settings = self.job.study.settings
        progress = read_checkpoint(path, self._fingerprint, settings.has_economic_repair)
        if progress.begins_again and not (name or settings.scenarios.plan):
            self.job.folder.keep_reported(self.job.study, progress)
        searched = f"{progress.done} trials and {progress.batch_iteration} iterations of the next"
        finished = progress.finishing and f"the finish of {progress.finishing.done} of {progress.done} trials"
        self.say(
            f"Resuming from {path.name}." if settings.scenarios.is_policy else f"Resuming after {finished or searched}."
        )
        return progress

    def keep(self, current: Callable[[], Progress], urgent: bool = False) -> None:
        self._keeper.keep(self.job.folder.checkpoint_file(self._checkpoint_name), current, urgent)

    def restore_windows(self) -> list[Window]:
        windows = self.job.folder.windows.read(self._fingerprint)
        if windows:
            self.say(f"Resuming at window {len(windows) + 1}.")
        return windows

    def window_ended(self, windows: Sequence[Window], count: int) -> None:
        done, record = len(windows), windows[-1].record
        self.job.folder.windows.write(windows[-1], self._fingerprint)
        if self.board:
            self.board.window(record, sum(window.record["profit"] for window in windows))
        self.advanced(done / count)
        # A log has no bar.
        if done * PROGRESS_LINES // count > (done - 1) * PROGRESS_LINES // count:
            self.say(f"Window {done} of {count}: {record['last_kept_hour']} hours are kept.")
