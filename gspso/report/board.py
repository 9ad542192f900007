"""A run's curves, pictures and settings are written as TensorBoard's events.

The `SummaryWriter`s of torch and tensorboardX would import torch, which most runs never need. TensorBoard's
`EventFileWriter` would import TensorFlow where that is installed, and its thread prints a traceback when the disk is
full. So this uses the `RecordWriter` that lies beneath it.
"""

import contextlib
import hashlib
import os
import struct
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.plugins.histogram.summary_v2 import histogram_pb
from tensorboard.plugins.hparams.summary_v2 import hparams_pb
from tensorboard.summary.writer.record_writer import RecordWriter

from gspso.batch.monitor import Frame
from gspso.errors import StorageError
from gspso.results.gaps import relative_gap
from gspso.results.result import shows_cost
from gspso.store.files import flattened
from gspso.study.study import Study

# The curve of the best result by the number of trials has so many points at most.
TRIAL_POINTS = 50


def _hparams(study: Study) -> dict[str, Any]:
    settings = study.settings.to_mapping()
    if not (study.settings.scenarios.are_wanted or study.settings.scenarios.plan or study.settings.rolling.is_wanted):
        settings["scenarios"] = None
    given = {"case": study.case.name, **dict(flattened(settings))}
    return {key: value if isinstance(value, bool | int | float | str) else str(value) for key, value in given.items()}


class Board:
    """A board writes the events of one run into its folder."""

    def __init__(self, folder: Path, study: Study, is_one_of_several_cases: bool) -> None:
        """TensorBoard draws all runs' curves of one tag in one chart. So among several cases, each has its own tags."""
        self.path = folder / f"events.out.tfevents.{time.time_ns()}.{os.getpid()}"
        self._writer, case = RecordWriter(self.path.open("wb")), study.case
        self._prefix = f"{case.name}, {len(case.thermal)} units, {case.hours:g} h/" * is_one_of_several_cases
        self._sign, self._quantity = (-1, "cost") if shows_cost(study.scenarios.values()) else (1, "profit")
        self._histogram_at, self._has_begun = 0, False
        self._swarm_figures: dict[int, tuple[float | None, float | None]] = {}
        # HParams shows the mean of all runs that share an id, and folders of different sweeps share their names.
        self._settings = hparams_pb(_hparams(study), trial_id=hashlib.sha256(bytes(folder.resolve())).hexdigest())
        self._write(file_version="brain.Event:2")
        self._write(summary=self._settings)

    def _write(self, **fields: Any) -> None:
        try:
            self._writer.write(Event(wall_time=time.time(), **fields).SerializeToString())
            self._writer.flush()
        except OSError as failure:
            raise StorageError(f"cannot write {self.path}: {failure.strerror}; free some space, then resume") from None

    def _scalars(self, step: int, scalars: Mapping[str, float | None]) -> None:
        # `scalar_pb` would write tensors, which scripts that call `EventAccumulator.Scalars` do not see.
        known = {tag: value for tag, value in scalars.items() if value is not None and np.isfinite(value)}
        values = [Summary.Value(tag=self._prefix + tag, simple_value=value) for tag, value in known.items()]
        self._write(step=step, summary=Summary(value=values))

    def _begin(self, step: int) -> None:
        """Tell TensorBoard to drop what was logged from this step on, as past the checkpoint of an interrupted run."""
        if not self._has_begun:
            self._write(step=step, session_log=SessionLog(status=SessionLog.START))
            self._write(summary=self._settings)
            self._has_begun = True

    def window(self, record: Mapping[str, Any], profit_so_far: float) -> None:
        """Log a rolling window, given its row of windows.csv."""
        self._begin(record["window"])
        scalars = {f"rolling/{key}": record[key] for key in record if key in ("gap", "seconds") or key.endswith("_mwh")}
        money = {self._quantity: record["profit"], f"{self._quantity}_so_far": profit_so_far}
        self._scalars(record["window"], scalars | {f"rolling/{key}": self._sign * own for key, own in money.items()})

    def trials(self, frame: Frame) -> None:
        """Log how the trials stand after an iteration. Their histogram comes ever more rarely."""
        (iteration, profits, bound, *_), quantity = frame, self._quantity
        self._begin(iteration)
        if frame.feasible_share is not None:
            self._swarm_figures[iteration] = frame.feasible_share, frame.diversity
        known = profits[np.isfinite(profits)]
        feasible_share, diversity = self._swarm_figures.get(iteration, (None, None))
        scalars = {"swarm/feasible_share": feasible_share, "swarm/diversity": diversity}
        scalars["swarm/feasible_trials_share"] = len(known) / max(len(profits), 1)
        if len(known):
            money = {"best": known.max(), "mean": known.mean(), "worst": known.min(), "bound": bound}
            scalars |= {f"{quantity}/{key}": self._sign * own for key, own in money.items()}
            if np.isfinite(bound):
                scalars[f"{quantity}/gap"] = relative_gap(bound, known.max())
            if np.isfinite(bound) and frame.evaluations:
                mean_gap = relative_gap(bound, known.mean())
                self._scalars(frame.evaluations, {f"{quantity}/mean_gap_by_evaluations": mean_gap})
            if iteration >= self._histogram_at:
                self._write(
                    step=iteration, summary=histogram_pb(f"{self._prefix}{quantity}/trials", self._sign * known)
                )
                self._histogram_at = iteration + 1 + iteration // 10
        self._scalars(iteration, scalars)

    def redraw(self, frames: Iterable[Frame]) -> None:
        """Replace the curves by these frames, and log the best result by the number of trials."""
        self._histogram_at, self._has_begun, best = 0, False, np.zeros(0)
        for frame in frames:
            self.trials(frame)
            best = frame.profits
        best = np.fmax.accumulate(best)
        for count in np.unique(np.linspace(1, len(best), min(len(best), TRIAL_POINTS), dtype=int)).tolist():
            self._scalars(count, {f"{self._quantity}/best_by_trials": self._sign * best[count - 1]})

    def picture(self, step: int, png: bytes) -> None:
        """Log a picture of the best schedule."""
        width, height = struct.unpack(">II", png[16:24])
        image = Summary.Image(height=height, width=width, colorspace=4, encoded_image_string=png)
        self._write(step=step, summary=Summary(value=[Summary.Value(tag=f"{self._prefix}schedule/best", image=image)]))

    def conclusion(self, summary: Mapping[str, Any]) -> None:
        """Log the results, for the HParams table."""
        results = {f"result/{self._quantity}_{key}": value for key, value in summary[self._quantity].items()}
        results |= {"result/gap": summary["gap"], "result/solve_s": summary["seconds"]["solve"]}
        self._scalars(summary["iterations"], results)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._writer.close()
