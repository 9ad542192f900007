"""The command's observer: signals, checkpoints, the progress bar and TensorBoard."""

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from tqdm import tqdm

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.results.board import Board
from gspso.results.folder import fingerprint
from gspso.results.ledger import Ledger, read_checkpoint, write_checkpoint
from gspso.run.observer import Frame, Observer
from gspso.run.request import Request

PICTURE_EVERY_S = 30.0
# A large checkpoint is written less often than asked, so that writing takes at most this share of the time.
MOST_CHECKPOINT_SHARE = 0.25


class Monitor(Observer):
    def __init__(self, request: Request, slot: int, board: Board | None) -> None:
        super().__init__(request.settings.time_limit_s)
        self.request, self.slot, self.board = request, slot, board
        self.signal: signal.Signals | None = None
        self._fingerprint = fingerprint(request.settings, request.scenarios)
        self._stage = ""
        self._bar: Any = None
        self._checkpoint_at = time.monotonic() + request.outputs.checkpoint_every_s
        self._picture_at = time.monotonic() + PICTURE_EVERY_S

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """The first signal ends the search in good order, and a second Ctrl-C at once.

        A launcher that handles SIGTERM itself, to queue the job again, keeps it.
        """

        def note(number: int, _: Any) -> None:
            if self.signal and number == signal.SIGINT:
                raise KeyboardInterrupt
            self.signal = signal.Signals(number)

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
        return self.signal.name if self.signal else super().stop_reason()

    def say(self, text: str) -> None:
        # A closed pipe must not cost the run its results.
        with contextlib.suppress(OSError):
            tqdm.write(text)
            sys.stdout.flush()

    def progress(self, share: float) -> None:
        if self._bar is None:
            layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
            self._bar = tqdm(total=1.0, bar_format=layout, leave=False, disable=None)
        self._bar.update(min(share, 1.0) - self._bar.n)

    def end_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None

    def frame(self, frame: Frame) -> None:
        if self.board and not self._stage:
            self.board.trials(*frame)

    def leader(self, step: int, find: Callable[[], tuple[Case, Schedule] | None]) -> None:
        if self.board and not self._stage and (began := time.monotonic()) >= self._picture_at:
            if found := find():
                self.picture(step, *found)
            self._picture_at = time.monotonic() + max(PICTURE_EVERY_S, 30 * (time.monotonic() - began))

    def picture(self, step: int, case: Case, schedule: Schedule) -> None:
        if self.board:
            from gspso.report.schedule import dispatch_picture

            self.board.picture(step, dispatch_picture(case, schedule))

    def restore(self, stage: str) -> Ledger | None:
        self._stage, path = stage, self.request.folder.checkpoint_file(stage)
        self.end_bar()
        if not path.exists():
            return None
        ledger = read_checkpoint(path, self._fingerprint)
        self.say(f"Resuming after {ledger.done} finished trials and {ledger.wave_iteration} iterations of the next.")
        return ledger

    def keep(self, current: Callable[[], Ledger], urgent: bool = False) -> None:
        if urgent or time.monotonic() >= self._checkpoint_at:
            began = time.monotonic()
            write_checkpoint(self.request.folder.checkpoint_file(self._stage), current(), self._fingerprint)
            pause_s = (time.monotonic() - began) / MOST_CHECKPOINT_SHARE
            self._checkpoint_at = began + max(self.request.outputs.checkpoint_every_s, pause_s)
