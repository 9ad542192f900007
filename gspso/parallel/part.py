"""A part runs in its own process: `python -m gspso.parallel.part FOLDER NUMBER` here, or a job of the array."""

import contextlib
import math
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from gspso.batch.monitor import Frame, Monitor
from gspso.errors import GspsoError
from gspso.exact.running import answering
from gspso.parallel.files import PartFiles, Status, Task
from gspso.results.progress import Progress
from gspso.store.checkpoint import Keeper, read_checkpoint, write_checkpoint
from gspso.store.locks import leased

REPORT_EVERY_S = 0.25
# Until the parts have ended, the run's curves are those of so many trials of the first.
SHOWN_TRIALS = 32


class PartMonitor(Monitor):
    def __init__(self, task: Task, files: PartFiles, number: int) -> None:
        super().__init__()
        self.files, self.slot, self.status = files, task.first_slot + number, Status(task.launch)
        self._keeper, self._is_first = Keeper(task.fingerprint, task.checkpoint_every_s), number == 0
        if math.isfinite(task.ends_at):
            self.deadline = time.monotonic() + task.ends_at - time.time()

    def say(self, text: str) -> None:
        self.status.lines.append(text)

    def advanced(self, share: float) -> None:
        self.status.share = share

    def frame(self, frame: Frame) -> None:
        if self._is_first:
            self.status.frames.append([frame.iteration, frame.profits[:SHOWN_TRIALS].tolist(), *frame[2:]])

    def keep(self, current: Callable[[], Progress], urgent: bool = False) -> None:
        self._keeper.keep(self.files.checkpoint, current, urgent)

    @contextlib.contextmanager
    def reporting(self, is_orphan: Callable[[], bool]) -> Iterator[None]:
        """Write the status as it changes, and raise the alarm when the run says stop or is gone."""
        written: tuple[float, int] | None = None

        def report() -> None:
            nonlocal written
            if self.files.stop.exists() or is_orphan():
                self.alarm.set()
            if written != (now := (self.status.share, len(self.status.lines))):
                written = now
                with contextlib.suppress(GspsoError):
                    self.status.write(self.files.status)

        def repeat() -> None:
            while not is_over.wait(REPORT_EVERY_S):
                report()

        report()
        is_over = threading.Event()
        (thread := threading.Thread(target=repeat, daemon=True)).start()
        try:
            yield
        finally:
            is_over.set()
            thread.join()


def _work(task: Task, files: PartFiles, number: int, is_orphan: Callable[[], bool]) -> None:
    monitor, part = PartMonitor(task, files, number), task.parts[number]
    status, is_resumed = monitor.status, files.checkpoint.exists()
    try:
        with monitor.reporting(is_orphan), answering(monitor.alarm):
            if is_resumed:
                progress = read_checkpoint(files.checkpoint, task.fingerprint, is_economic=part.is_economic)
            else:
                progress = part.blank()
            status.cut_short, status.device = part.work(progress, monitor, is_resumed)
        write_checkpoint(files.result, progress, task.fingerprint)
        status.baselines, status.highs_failures = progress.baselines, monitor.alarm.failures
    except GspsoError as failure:
        status.error = [type(failure).__name__, str(failure)]
    status.has_ended = True
    status.write(files.status)


def run_part(folder: Path, number: int, is_orphan: Callable[[], bool] = lambda: False) -> None:
    """Run a part. First wait for the same part of an earlier launch, and then take over its work."""
    files = PartFiles(folder, number)

    def is_called_off() -> bool:
        return not files.task.exists() or files.stop.exists() or is_orphan()

    if is_called_off():
        return
    with leased(files.lease, is_called_off) as is_ours:
        if is_ours and not (is_called_off() or Status.read(files.status).is_complete):
            _work(pickle.loads(files.task.read_bytes()), files, number, is_orphan)


if __name__ == "__main__":
    # The run holds the other end of stdin, for as long as it lives.
    (listener := threading.Thread(target=os.read, args=(0, 1), daemon=True)).start()
    run_part(Path(sys.argv[1]), int(sys.argv[2]), lambda: not listener.is_alive())
    sys.stdout.flush()
    # All is written. Python would wait for a HiGHS that was left behind, and take its time to unload torch.
    os._exit(0)
