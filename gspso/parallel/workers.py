"""The run's side: starts the parts that are missing, follows them, and reads what they have found."""

import contextlib
import pickle
import sys
import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cloudpickle
import numpy as np

from gspso import errors
from gspso.batch.monitor import Ended, Frame, Monitor, Part
from gspso.errors import GspsoError, InputError, listed
from gspso.parallel.backends import Backend, JobArray, Processes
from gspso.parallel.files import PartFiles, Status, Task
from gspso.read.own_functions import MODULE_PREFIX
from gspso.settings.parallel import Parallel
from gspso.store.checkpoint import Keeper, read_checkpoint
from gspso.store.files import replacing, write_text
from gspso.store.folder import RunFolder

LOOK_EVERY_S, LOOK_PER_PART_S = 0.05, 0.002
MOST_LISTED = 8


def _pickled(task: Task) -> bytes:
    # A rule that was read from a file has no module that a part could import.
    for name in [name for name in sys.modules if name.startswith(MODULE_PREFIX)]:
        cloudpickle.register_pickle_by_value(sys.modules[name])
    try:
        return cloudpickle.dumps(task)
    except (pickle.PicklingError, TypeError) as failure:
        raise InputError(f"parallel: your velocity rule cannot be sent to another process ({failure})") from None


@dataclass
class Workers:
    folder: RunFolder
    parallel: Parallel
    keeper: Keeper
    monitor: Monitor

    def run(self, name: str, parts: Sequence[Part]) -> list[Ended]:
        """`Monitor.run_parts`."""
        home, launch = self.folder.parts_folder.absolute() / name, uuid.uuid4().hex
        files = [PartFiles(home, number) for number in range(len(parts))]
        for own in files:
            if not own.result.exists():
                own.status.unlink(missing_ok=True)
        missing = [number for number, own in enumerate(files) if not Status.read(own.status).is_complete]
        lost: dict[int, Path] = {}
        if missing and not self.monitor.alarm.is_set:
            ends_at, first_slot = time.time() + self.monitor.seconds_left(), self.monitor.slot * len(parts)
            task = Task(launch, list(parts), self.keeper.fingerprint, self.keeper.every_s, ends_at, first_slot)
            lost = self._launch(task, home, missing)
        statuses = [Status.read(own.status) for own in files]
        statuses = [
            own if own.is_complete or (own.has_ended and own.launch == launch) else Status() for own in statuses
        ]
        for kind, message in filter(None, (status.error for status in statuses)):
            raise getattr(errors, kind, GspsoError)(message)
        if lost and not self.monitor.alarm.is_set:
            raise self._loss(lost, len(parts))
        return [self._ended(*own) for own in zip(parts, files, statuses, strict=True)]

    def _loss(self, lost: dict[int, Path], count: int) -> GspsoError:
        numbers, log = listed((str(number + 1) for number in sorted(lost)), MOST_LISTED), lost[min(lost)]
        last_words = log.read_text(errors="replace").strip().rpartition("\n")[2] if log.exists() else ""
        text = f"part {numbers} of {count} died ({last_words or 'killed, perhaps for want of memory':.200})"
        # `gspso.solve` keeps no folder.
        if self.folder.settings_file.exists():
            text += f"; its log is {log}. The others' work is kept, and resume={self.folder.path} does the rest"
        return GspsoError(text)

    def _ended(self, part: Part, files: PartFiles, status: Status) -> Ended:
        if not status.has_ended:
            return Ended(part.blank(), self.monitor.stop_reason() or "time_limit_s")
        progress = read_checkpoint(files.result, self.keeper.fingerprint)
        progress.baselines = status.baselines
        self.monitor.alarm.failures += status.highs_failures
        cut_short = status.cut_short and (self.monitor.stop_reason() or status.cut_short)
        return Ended(progress, cut_short, status.device)

    def _launch(self, task: Task, home: Path, missing: list[int]) -> dict[int, Path]:
        """Returns the parts that have died, with their logs."""
        shared, has_begun = PartFiles(home, 0), any(home.glob("*.npz"))
        shared.stop.unlink(missing_ok=True)
        with replacing(shared.task) as stream:
            stream.write(_pickled(task))
        with contextlib.ExitStack() as stack:
            stack.callback(shared.task.unlink, missing_ok=True)
            backend: Backend
            if self.parallel.backend == "slurm":
                backend = JobArray(home, missing, self.folder.path / ".submitit", self.parallel.slurm)
            else:
                backend = Processes(home, missing)
            # By then, `missing` has only those that have not ended.
            stack.callback(backend.end, missing)
            count = len(task.parts)
            which = f"{count} parts" if len(missing) == count else f"{len(missing)} of the {count} parts"
            self.monitor.say(f"{'Resuming with' if has_begun else 'Running'} {which} {backend.description}.")
            return self._follow(task, home, missing, backend)

    def _follow(self, task: Task, home: Path, waiting: list[int], backend: Backend) -> dict[int, Path]:
        """Takes each part out of `waiting` when it ends. A run that must stop does not wait for those in a queue."""
        files = {number: PartFiles(home, number) for number in waiting}
        shares, said, lost = dict.fromkeys(waiting, 0.0), set[str](), {}
        stop, shown, drawn, has_failed = PartFiles(home, 0).stop, 0.0, 0, False
        while waiting:
            time.sleep(LOOK_EVERY_S + LOOK_PER_PART_S * len(waiting))
            if (self.monitor.alarm.is_set or has_failed) and not stop.exists():
                write_text(stop, "")
            gone, is_any_running = backend.gone(), False
            for number in [*waiting]:
                status = Status.read(files[number].status)
                is_ours = status.launch == task.launch or status.is_complete
                for line in status.lines if is_ours else ():
                    if line not in said:
                        said.add(line)
                        self.monitor.say(line)
                for iteration, profits, *figures in status.frames[drawn:] if is_ours else ():
                    self.monitor.frame(Frame(iteration, np.array(profits), *figures))
                    drawn += 1
                if is_ours and status.has_ended:
                    shares[number], has_failed = 1.0, has_failed or bool(status.error)
                    waiting.remove(number)
                elif number in gone:
                    lost[number] = gone[number]
                    waiting.remove(number)
                else:
                    shares[number] = status.share if is_ours else 0.0
                    is_any_running |= is_ours or self.parallel.backend == "local"
            # A part's share begins anew with its finish, and the bar does not go back.
            shown = max(shown, 1 - (len(shares) - sum(shares.values())) / len(task.parts))
            self.monitor.advanced(shown)
            if (self.monitor.stop_reason() or has_failed) and not is_any_running:
                break
        return lost
