"""TensorBoard's events, written with its own protocol buffers and no thread, so that a full disk is noticed."""

import contextlib
import os
import struct
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gspso.case.series import Array
from gspso.errors import StorageError
from gspso.results.gaps import relative_gap
from gspso.store.files import flattened

if TYPE_CHECKING:
    from tensorboard.compat.proto.summary_pb2 import Summary

HISTOGRAM_BINS = 20


class Board:
    def __init__(self, folder: Path) -> None:
        from tensorboard.compat.proto import event_pb2, summary_pb2
        from tensorboard.summary.writer.record_writer import RecordWriter

        self._event, self._summary = event_pb2, summary_pb2
        self.path = folder / f"events.out.tfevents.{time.time_ns()}.{os.getpid()}"
        self._stream = self.path.open("wb")
        self._writer, self._histogram_at = RecordWriter(self._stream), 0
        self._has_begun = False
        self._write(file_version="brain.Event:2")

    def _write(self, **fields: Any) -> None:
        try:
            self._writer.write(self._event.Event(wall_time=time.time(), **fields).SerializeToString())
            self._stream.flush()
        except OSError as failure:
            raise StorageError(f"cannot write {self.path}: {failure.strerror}; free some space, then resume") from None

    def _values(self, step: int, values: list["Summary.Value"]) -> None:
        self._write(step=step, summary=self._summary.Summary(value=values))

    def _scalars(self, scalars: Mapping[str, float | None]) -> list["Summary.Value"]:
        known = {tag: value for tag, value in scalars.items() if value is not None and np.isfinite(value)}
        return [self._summary.Summary.Value(tag=tag, simple_value=value) for tag, value in known.items()]

    def _histogram(self, profits: Array) -> "Summary.Value":
        low, high = float(profits.min()), float(profits.max())
        counts, edges = np.histogram(profits, HISTOGRAM_BINS, (low, max(high, low + 1e-6 * (1 + abs(low)))))
        moments = {"min": low, "max": high, "num": len(profits), "sum": profits.sum(), "sum_squares": profits @ profits}
        histogram = self._summary.HistogramProto(**moments, bucket_limit=edges[1:], bucket=counts)
        return self._summary.Summary.Value(tag="profit/trials", histo=histogram)

    def _begin(self, step: int) -> None:
        """Tells TensorBoard to drop what an interrupted run had logged past its checkpoint."""
        if not self._has_begun:
            self._write(step=step, session_log=self._event.SessionLog(status=self._event.SessionLog.START))
            self._has_begun = True

    def window(self, record: Mapping[str, Any], profit_so_far: float) -> None:
        """From its row of windows.csv."""
        self._begin(record["window"])
        shown = (key for key in record if key in ("profit", "gap", "seconds") or key.endswith("_mwh"))
        scalars = {f"rolling/{key}": record[key] for key in shown} | {"rolling/profit_so_far": profit_so_far}
        self._values(record["window"], self._scalars(scalars))

    def trials(
        self, iteration: int, profits: Array, bound: float, feasible_share: float | None, diversity: float | None
    ) -> None:
        self._begin(iteration)
        known = profits[np.isfinite(profits)]
        scalars = {"swarm/feasible_share": feasible_share, "swarm/diversity": diversity}
        scalars["swarm/feasible_trials_share"] = len(known) / max(len(profits), 1)
        values = []
        if len(known):
            scalars |= {"profit/best": known.max(), "profit/mean": known.mean(), "profit/worst": known.min()}
            if np.isfinite(bound):
                scalars |= {"profit/bound": bound, "profit/gap": relative_gap(bound, known.max())}
            if iteration >= self._histogram_at:
                values, self._histogram_at = [self._histogram(known)], iteration + 1 + iteration // 10
        self._values(iteration, values + self._scalars(scalars))

    def picture(self, step: int, png: bytes) -> None:
        width, height = struct.unpack(">II", png[16:24])
        image = self._summary.Summary.Image(height=height, width=width, colorspace=4, encoded_image_string=png)
        self._values(step, [self._summary.Summary.Value(tag="schedule/best", image=image)])

    def conclusion(self, summary: Mapping[str, Any]) -> None:
        """The settings and the results, for the HParams table."""
        from tensorboard.plugins.hparams.summary_v2 import hparams_pb

        settings = dict(summary["settings"])
        settings["scenarios"] = settings["scenarios"] if summary.keys() & {"scenarios", "rolling"} else None
        given = {"case": summary["case"], **dict(flattened(settings))}
        plain = {
            key: value if isinstance(value, bool | int | float | str) else str(value) for key, value in given.items()
        }
        # HParams shows the mean of all runs that share an id, and folders of different sweeps share their names.
        self._write(summary=hparams_pb(plain, trial_id=str(self.path.parent.resolve())))
        results = {f"result/profit_{key}": value for key, value in summary["profit"].items()}
        results |= {"result/gap": summary["gap"], "result/solve_s": summary["seconds"]["solve"]}
        self._values(summary["iterations"], self._scalars(results))

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._stream.close()
