"""A stamped column as one value for each step of the case. Nothing is filled in: a hole is refused and explained."""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array
from gspso.errors import InputError
from gspso.lazy import cached_property
from gspso.read.tables.clock import CALENDAR_S, Intervals, offset_s
from gspso.read.tables.dates import DAY_S
from gspso.read.tables.file_zone import standard_zone
from gspso.read.tables.grid import text_of
from gspso.read.tables.numbers import not_a_number
from gspso.read.tables.table import Table

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Column:
    """The values [row] of one column, their intervals, and the horizon's beginning in UTC seconds."""

    table: Table
    column: int
    values: Array
    intervals: Intervals
    origin_s: float
    zone: tzinfo | None
    """In which times are shown."""

    def time(self, seconds: float) -> str:
        moment = datetime.fromtimestamp(float(np.clip(seconds, *CALENDAR_S)), self.zone or UTC)
        return (moment if self.zone else moment.replace(tzinfo=None)).isoformat(" ", "minutes")

    @cached_property
    def _in_order(self) -> Rows:
        """The stamped rows, earliest first."""
        begins_s = self.intervals.begins_s
        return np.argsort(begins_s, kind="stable")[: np.count_nonzero(~np.isnan(begins_s))]

    def rows_within(self, length_s: float, case_step_s: int) -> Rows:
        """The rows that cover the horizon, each moment once, or an InputError that says what is wrong."""
        begins_s, ends_s, step_s, _ = self.intervals
        rows = self._in_order
        rows = rows[(ends_s[rows] > self.origin_s) & (begins_s[rows] < self.origin_s + length_s)]
        if 3600 % step_s and step_s % 3600:
            raise InputError(f"{self.table.path} has steps of {step_s / 60:g} minutes; they must fit into hours")
        # Such stamps may mark the middle of an interval, or a wrong zone: blending them would shift the series.
        if len(rows) and ((begins_s[rows] - self.origin_s) % min(step_s, case_step_s)).all():
            raise InputError(f"{self._place(rows[0])}: its stamp is off the case's hours; change start or `timezone`")
        covered_s = self.origin_s
        kept: list[int] = []
        for row in rows.tolist():
            if begins_s[row] > covered_s:
                raise self._gap(covered_s)
            self.table.refuse_overfull(self.table.rows[row])
            if np.isnan(self.values[row]):
                raise not_a_number(self.table, row, self.column)
            if not kept or begins_s[row] == covered_s:
                kept.append(row)
                covered_s = ends_s[row]
            elif self.values[row] != self.values[kept[-1]] or begins_s[row] != begins_s[kept[-1]]:
                raise self._repeat(kept[-1], row)
        if covered_s < self.origin_s + length_s:
            raise self._gap(covered_s)
        return np.array(kept)

    def means(self, rows: Rows, edges_s: Array, per_row: bool) -> Array:
        """The mean between each two edges, weighted by duration; NaN where a value is missing.

        With `per_row`, a value is an amount for its whole row, and the mean is that amount per hour.
        """
        begins_s, ends_s = self.intervals.begins_s[rows], self.intervals.ends_s[rows]
        values = self.values[rows] * (3600 / np.maximum(ends_s - begins_s, 1) if per_row else 1)
        cuts_s = np.unique(np.concatenate([edges_s, begins_s, ends_s]).clip(edges_s[0], edges_s[-1]))
        row = np.searchsorted(begins_s, cuts_s[:-1], side="right") - 1
        pieces = np.where((row >= 0) & (cuts_s[:-1] < ends_s[row]), values[row], np.nan)
        step = np.searchsorted(edges_s, cuts_s[:-1], side="right") - 1
        # Measured from each step's first value, so that a constant comes out exactly as it was written.
        first = pieces[np.searchsorted(cuts_s, edges_s[:-1])]
        return first + np.bincount(step, (pieces - first[step]) * np.diff(cuts_s)) / np.diff(edges_s)

    def highest_step(self, step_s: int, per_row: bool) -> float:
        """Of all the whole steps of this length in the file, inside the horizon or not."""
        begins_s, rows = self.intervals.begins_s, self._in_order
        steps = np.unique((begins_s[rows] - self.origin_s) // step_s)
        edges_s = self.origin_s + step_s * np.union1d(steps, steps + 1)
        return float(np.nanmax([-np.inf, *self.means(rows, edges_s, per_row)]))

    def _place(self, row: int) -> str:
        return self.table.place(self.table.rows[row], self.column)

    def _zone_hint(self, moment_s: float) -> str:
        if self.zone is None:
            return " If the clocks change then, set `timezone`."
        if offset_s(self.zone, moment_s - DAY_S) == offset_s(self.zone, moment_s + DAY_S):
            return ""
        return f" If the file keeps standard time all year, add `timezone: {standard_zone(self.zone, moment_s)}`."

    def _gap(self, moment_s: float) -> InputError:
        begins_s, ends_s, _, _ = self.intervals
        first_s, last_s = np.nanmin(begins_s), np.nanmax(ends_s)
        missing = f"no value for {self.time(moment_s)} (hour {int(moment_s - self.origin_s) // 3600 + 1})"
        if not first_s < moment_s < last_s:
            return InputError(
                f"{self.table.path}, column '{self.table.names[self.column]}' has {missing}: it runs "
                f"from {self.time(first_s)} to {self.time(last_s)}; change start or hours"
            )
        before = int(np.nanargmax(np.where(begins_s < moment_s, begins_s, np.nan)))
        for row in (before + 1, before - 1):
            if 0 <= row < len(self.values) and np.isnan(begins_s[row]):
                return InputError(f"{self._place(row)}: the row's stamp is unreadable, which leaves {missing}")
        return InputError(f"{self._place(before)}: a gap follows this row, with {missing}.{self._zone_hint(moment_s)}")

    def _repeat(self, first: int, second: int) -> InputError:
        one, other = self.table.rows[first], self.table.rows[second]
        moment_s = self.intervals.begins_s[second]
        labels = [
            f"{{{name}: {one.cell(index)}}}"
            for index, name in enumerate(self.table.names)
            if one.cell(index) != other.cell(index) and text_of(one.cell(index))[:1].isalpha()
        ]
        return InputError(
            f"{self._place(second)}: row {one.number} has another value for {self.time(moment_s)}. In a long file, "
            f"choose the rows with `where{': ' + labels[0] if labels else ''}`.{self._zone_hint(moment_s)}"
        )
