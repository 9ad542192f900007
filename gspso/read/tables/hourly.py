"""A stamped column as one value an hour. Nothing is filled in: a hole is NaN, and can be explained."""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import cached_property

import numpy as np

from gspso.case.series import Array
from gspso.errors import InputError
from gspso.read.tables.clock import usual_step_s
from gspso.read.tables.grid import text_of
from gspso.read.tables.table import Table

# A run of hours this long with fewer rows than usual is another resolution, not a gap.
RESOLUTION_RUN_H = 24


def not_a_number(table: Table, row: int, column: int) -> InputError:
    cell = text_of(table.rows[row].cell(column))
    fault = f"'{cell:.40}' is not a number" if cell else "the cell is empty"
    return InputError(f"{table.place(table.rows[row], column)}: {fault}; mend it, or move the horizon")


@dataclass(frozen=True)
class Column:
    """The values [row] of one column, their beginnings in UTC seconds, and the first hour's."""

    table: Table
    column: int
    values: Array
    moments_s: Array
    origin_s: float
    zone: tzinfo | None

    @cached_property
    def step_s(self) -> int:
        return usual_step_s(self.moments_s)

    @cached_property
    def rows_by_hour(self) -> dict[int, dict[int, list[int]]]:
        """Row indices by hour of the horizon, then by second within the hour."""
        hours: dict[int, dict[int, list[int]]] = {}
        for row in np.flatnonzero(~np.isnan(self.moments_s)).tolist():
            hour, second = divmod(int(self.moments_s[row] - self.origin_s), 3600)
            hours.setdefault(hour, {}).setdefault(second, []).append(row)
        return hours

    def time(self, seconds: float) -> str:
        moment = datetime.fromtimestamp(seconds, self.zone or UTC)
        return (moment if self.zone else moment.replace(tzinfo=None)).isoformat(" ", "minutes")

    def _step_in(self, hour: int) -> int:
        count = len(self.rows_by_hour.get(hour, {}))
        if count * self.step_s == 3600 or not count or 3600 % count:
            return self.step_s
        same = 1
        for direction in (-1, 1):
            for distance in range(1, RESOLUTION_RUN_H):
                if len(self.rows_by_hour.get(hour + direction * distance, {})) != count:
                    break
                same += 1
        return 3600 // count if same >= RESOLUTION_RUN_H or count * self.step_s > 3600 else self.step_s

    def parts(self, hour: int) -> list[float]:
        """The values that make up an hour, or an InputError that says what is wrong with it."""
        found, step_s = self.rows_by_hour.get(hour, {}), self._step_in(hour)
        for second in range(0, 3600, step_s):
            if second not in found:
                raise self._gap(hour, second)
        for second, rows in found.items():
            if second % step_s:
                raise InputError(f"{self._place(rows[0])}: its stamp is off the {step_s // 60}-minute steps")
            for row in rows:
                self.table.refuse_overfull(self.table.rows[row])
                if np.isnan(self.values[row]):
                    raise not_a_number(self.table, row, self.column)
                if self.values[row] != self.values[rows[0]]:
                    raise self._repeat(rows[0], row)
        return [float(self.values[rows[0]]) for rows in found.values()]

    def _place(self, row: int) -> str:
        return self.table.place(self.table.rows[row], self.column)

    def _zone_hint(self) -> str:
        return "" if self.zone else " If the clocks change then, set `timezone`."

    def _gap(self, hour: int, second: int) -> InputError:
        moment = self.origin_s + 3600 * hour + second
        first, last = np.nanmin(self.moments_s), np.nanmax(self.moments_s)
        missing = f"no value for {self.time(moment)} (hour {hour + 1})"
        if not first < moment < last:
            return InputError(
                f"{self.table.path}, column '{self.table.names[self.column]}' has {missing}: it runs "
                f"from {self.time(first)} to {self.time(last + self.step_s)}; change start or hours"
            )
        before = int(np.nanargmax(np.where(self.moments_s < moment, self.moments_s, np.nan)))
        for row in (before + 1, before - 1):
            if 0 <= row < len(self.values) and np.isnan(self.moments_s[row]):
                return InputError(f"{self._place(row)}: the row's stamp is unreadable, which leaves {missing}")
        return InputError(f"{self._place(before)}: a gap follows this row, with {missing}.{self._zone_hint()}")

    def _repeat(self, first: int, second: int) -> InputError:
        one, other = self.table.rows[first], self.table.rows[second]
        labels = [
            f"{{{name}: {one.cell(index)}}}"
            for index, name in enumerate(self.table.names)
            if one.cell(index) != other.cell(index) and text_of(one.cell(index))[:1].isalpha()
        ]
        return InputError(
            f"{self._place(second)}: row {one.number} has another value for {self.time(self.moments_s[first])}. "
            f"In a long file, choose the rows with `where{': ' + labels[0] if labels else ''}`.{self._zone_hint()}"
        )
