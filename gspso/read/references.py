"""Series from files, lined up on the case's steps."""

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gspso.case.horizon import Horizon, in_year, iso_stamp, zone
from gspso.case.records import checked
from gspso.case.scenarios import is_a_market_price
from gspso.case.series import Array, wrong_length
from gspso.errors import InputError
from gspso.read import frames
from gspso.read.auction_blocks import RowBlocks
from gspso.read.tables import clock
from gspso.read.tables.day_columns import from_day_columns, with_title_date
from gspso.read.tables.file_zone import has_two_clocks, on_known_clock, refuse_standard_time
from gspso.read.tables.formats import read_grids
from gspso.read.tables.grid import Grid
from gspso.read.tables.header import find_table, first_of_several
from gspso.read.tables.headings import HOUR_WORDS, PERIOD_WORDS, headed
from gspso.read.tables.numbers import decimal_mark, not_a_number, numbers
from gspso.read.tables.options import Reference
from gspso.read.tables.stamps import Stamps, read_stamps
from gspso.read.tables.steps import Column
from gspso.read.tables.table import Table
from gspso.read.tables.units.refusals import Source
from gspso.read.tables.units.sizing import Given, Sizing, sizing
from gspso.read.tables.wide import from_hour_columns, hour_columns
from gspso.read.text import user_path


class _Keyed(dict[str, Any]):
    """A file reference that knows where in the case it stands."""

    key = ""
    series: Any = None
    """The pandas Series that it stands for, if it is no file."""


class _Reading(NamedTuple):
    values: Array
    """[step], before `sizing` is applied."""
    sizing: Sizing
    highest: Callable[[], float]
    period: str


class _Parsed(NamedTuple):
    """A reference's column of values, and if it has stamps, where they lie and in which zone."""

    table: Table
    column: int
    values: Array
    placed: tuple[Column, tzinfo | None] | None


class FileReferences:
    """Reads one case's references. `notes` gets a line for each: source, period, min, mean and max."""

    def __init__(self, folder: Path, horizon: Horizon) -> None:
        self.folder, self.horizon = folder, horizon
        self.notes: list[str] = []
        self.blocks: dict[str, RowBlocks] = {}
        self._grids: dict[tuple[Any, ...], list[Grid]] = {}
        self._first: Column | None = None
        self._series: list[_Keyed] = []
        self._columns: dict[str, _Parsed] = {}
        self._year: int | None = None
        self._lag_days: int | None = None
        self.stamped: set[str] = set()
        """The keys whose files have stamps."""
        self.lagged: set[str] = set()
        """The keys that state `lag_days`."""
        self.years = range(0)
        """The years that the files with `years` cover together, from the earliest to the latest."""

    def again(self, year: int | None = None, lag_days: int | None = None) -> "FileReferences":
        """Return a reader that takes this year of each history, or the market prices of so many days earlier.

        It parses no file that this one, or another that it has made, has parsed.
        """
        files = FileReferences(self.folder, self.horizon)
        files._grids, files._columns, files._year, files._lag_days = self._grids, self._columns, year, lag_days
        return files

    def named(self, node: Any, key: str = "", depth: int = 0) -> Any:
        """`node` with every file reference told its key. A pandas Series with stamps becomes one too."""
        if frames.is_frame(node):
            if len(node.columns) != 1:
                raise InputError(f"{key[1:]}: is a table of {len(node.columns)} columns; give one of them")
            node = node.iloc[:, 0]
        if frames.has_stamps(node):
            reference = _Keyed(file="the Series", column=frames.VALUE, time_column=frames.TIME, stamp="start")
            reference.key, reference.series = key[1:], node
            self._series.append(reference)
            return reference
        if not isinstance(node, Mapping) or depth > 3:
            return node
        if isinstance(node.get("file"), str):
            reference = _Keyed(node)
            reference.key = key[1:]
            return reference
        return {name: self.named(child, f"{key}.{name}", depth + 1) for name, child in node.items()}

    def _parsed(self, given: Mapping[str, Any], reference: Reference) -> _Parsed:
        if (in_memory := getattr(given, "series", None)) is None:
            table, column = self._table(reference)
        else:
            table = find_table(Path(reference.file), [frames.grid_of(in_memory)], frames.VALUE)
            column = len(table.names) - 1
            if not table.rows:
                raise InputError("the Series is empty")
        values = numbers(table.cells(column), decimal_mark(table, [column], reference.decimal))
        stamps = read_stamps(table, [column, *hour_columns(list(table.names))], reference)
        if (reference.years or reference.lag_days) and not (stamps and self.horizon.start):
            option = "years" if reference.years else "lag_days"
            raise InputError(f"`{option}` needs stamps in the file, and a `start` in the case; add them")
        return _Parsed(
            table, column, values, self._placed(table, column, values, stamps, reference) if stamps else None
        )

    def _moved(self, column: Column, reference: Reference, lag_days: int) -> Column:
        """Return a column from the case's day in one of its `years`, and so many days earlier.

        A short history's years repeat in turn.
        """
        moment = self.horizon.beginning()
        assert moment is not None
        if reference.years:
            first, last = reference.years
            known = [*self.years[:1], *self.years[-1:], first, last]
            self.years = range(min(known), max(known) + 1)
            moment = in_year(moment, last if self._year is None else first + (self._year - first) % (last - first + 1))
        moment = moment.replace(tzinfo=moment.tzinfo or column.zone or UTC) - timedelta(days=lag_days)
        return replace(column, origin_s=moment.timestamp())

    def series(self, given: Mapping[str, Any]) -> Array:
        reference, key = checked(Reference, given), getattr(given, "key", "series")
        if key not in self._columns or not isinstance(given, _Keyed):
            self._columns[key] = self._parsed(given, reference)
        table, column, values, placed = self._columns[key]
        is_lagged = self._lag_days and self.horizon.start and is_a_market_price(key.split("."))
        lag_days = self._lag_days or 0 if is_lagged else reference.lag_days
        if reference.lag_days:
            self.lagged.add(key)
        if placed and (reference.years or lag_days):
            reading = self._by_stamp(self._moved(placed[0], reference, lag_days), placed[1], table, reference, key)
        elif placed:
            self._agree(placed[0], "timezone" if self.horizon.start else "start")
            reading = self._by_stamp(*placed, table, reference, key)
        else:
            reading = self._in_order(table, column, values, reference, key)
        self.stamped |= {key} if placed else set()
        factor = reading.sizing.factor
        if reference.peak is not None:
            if (top := reading.highest()) <= 0:
                raise InputError(f"peak cannot rescale '{table.names[column]}', whose maximum is {top:g}")
            factor = reference.scale * reference.peak / top
        with np.errstate(all="ignore"):  # The case refuses what is too large.
            series = reading.values * factor
            self.notes.append(
                f"{key}: {table.path.name}, '{table.names[column]}'{reading.sizing.note}, {reading.period}: "
                f"min {series.min():.6g}, mean {series.mean():.6g}, max {series.max():.6g}"
            )
        return series

    def start_of_series(self) -> dict[str, str]:
        """The keys that put a case without a start where its pandas Series begin. Ask before any series is read."""
        if self.horizon.start or not self._series:
            return {}
        named = next(filter(None, (frames.zone_of(own.series) for own in self._series)), None)
        keys = {"timezone": named} if named and not self.horizon.timezone else {}
        probe = FileReferences(self.folder, self.horizon)
        # What is wrong with it is said when it is read under its key.
        with contextlib.suppress(InputError):
            probe.series(self._series[0])
        return {"start": iso_stamp(probe._first.time(probe._first.origin_s)), **keys} if probe._first else {}

    def _table(self, reference: Reference) -> tuple[Table, int]:
        """The chosen rows, and the column of values."""
        path = self.folder / user_path(reference.file)
        source = (path, reference.sheet, reference.encoding)
        if source not in self._grids:
            self._grids[source] = read_grids(*source)
        beginning = self.horizon.beginning()
        grids, first_day = self._grids[source], beginning and beginning.date()
        if table := from_day_columns(path, grids, reference) or from_hour_columns(path, grids, reference, first_day):
            column = len(table.names) - 1
        else:
            table = first_of_several(find_table(path, grids, str(reference.column))).where(reference.where)
            table = with_title_date(table, table.column(str(reference.column)), reference) if beginning else table
            column = table.column(str(reference.column))
        if not table.rows:
            raise InputError(f"{path} has no rows below its header")
        return table, column

    def _in_order(self, table: Table, column: int, values: Array, reference: Reference, key: str) -> _Reading:
        _refuse_an_hour_as_the_column(table, column, None)
        hours, steps = self.horizon.hours, self.horizon.steps
        # Without stamps, only their number tells whether rows are hours or steps.
        if steps > hours and len(values) not in (hours, steps):
            raise InputError(f"{table.path} {wrong_length(len(values), self.horizon, 'row')}, or add stamps")
        if len(values) < hours:
            raise InputError(f"{table.path} has {len(values)} rows, but hours is {hours}; lower hours")
        count = min(len(values), steps)
        for row in range(count):
            table.refuse_overfull(table.rows[row])
            if math.isnan(values[row]):
                raise not_a_number(table, row, column)
        period = f"rows {table.rows[0].number} to {table.rows[count - 1].number} in order"
        sized = _sizing(table, column, key, reference, round(3600 * hours / count))
        values = values * (round(count / hours) if sized.per_row else 1)
        return _Reading(values[:count].repeat(steps // count), sized, lambda: float(np.nanmax(values)), period)

    def _by_stamp(self, column: Column, local: tzinfo | None, table: Table, reference: Reference, key: str) -> _Reading:
        index = column.column
        step_s = column.intervals.step_s
        _refuse_an_hour_as_the_column(table, index, step_s)
        case_step_s = 60 * self.horizon.step_minutes
        edges_s = column.origin_s + case_step_s * np.arange(self.horizon.steps + 1, dtype=np.float64)
        rows = column.rows_within(edges_s[-1] - edges_s[0], case_step_s)
        lengths_s = (column.intervals.ends_s - column.intervals.begins_s)[rows]
        sized = _sizing(table, index, key, reference, 3600 if (lengths_s == 3600).all() else int(lengths_s.min()))
        period = f"{column.time(edges_s[0])} to {column.time(edges_s[-1])}"
        period += f", {step_s // 60}-minute steps" * (step_s < 3600) + f", {step_s // 3600}-hour blocks" * (
            step_s > 3600
        )
        period += f", stamped at the {column.mark}" * (column.mark != "start")
        period += f", stamped in {local}" * (local not in (None, column.zone))
        if step_s > case_step_s:
            begins = np.isin(edges_s[:-1], column.intervals.begins_s[rows])
            self.blocks[key] = RowBlocks(table.path, step_s / 3600, begins)
        means = column.means(rows, edges_s, sized.per_row)
        return _Reading(means, sized, lambda: column.highest_step(case_step_s, sized.per_row), period)

    def _placed(
        self, table: Table, index: int, values: Array, stamps: Stamps, reference: Reference
    ) -> tuple[Column, tzinfo | None]:
        """The column on the true time axis, and the zone of its stamps."""
        beginning = self.horizon.beginning()
        if beginning and reference.years:
            beginning = in_year(beginning, reference.years[-1])
        home = zone(self.horizon.timezone) if self.horizon.timezone else beginning.tzinfo if beginning else None
        is_naive = beginning is not None and beginning.tzinfo is None
        stamps, local = on_known_clock(table, stamps, reference, home)
        wall_s = clock.snapped(stamps.wall_s)
        if np.isnan(wall_s).all():
            raise InputError(f"{table.place(table.rows[0], stamps.column)}: unreadable stamps; add `date_format`")
        rows = clock.rows_in_use(wall_s, ~np.isnan(values))
        table, stamps = replace(table, rows=[table.rows[row] for row in rows]), stamps.of_rows(rows)
        values, wall_s = values[rows], wall_s[rows]
        wall_s = clock.with_repeats_on_their_step(wall_s, local) if local else wall_s
        in_middle = clock.are_middles(stamps, wall_s, reference.stamp, local, home)
        wall_s = clock.beginnings_of_middles_s(wall_s) if in_middle else wall_s
        at_end = not in_middle and clock.are_ends(stamps, wall_s, reference.stamp)
        intervals = clock.intervals(stamps, wall_s, local or UTC, at_end, values)
        if np.isnan(intervals.begins_s).all():
            raise not_a_number(table, 0, index)
        offsets = {time.offset_s for time in stamps.time if time} - {None}
        own_offset_s = np.nan_to_num(wall_s - (intervals.ends_s if at_end else intervals.begins_s))[
            np.nanargmin(intervals.begins_s)
        ]
        origin_s = partial(_origin_s, beginning, intervals.begins_s, own_offset_s, home)
        if local and not offsets and not reference.timezone:
            begins_s = wall_s - at_end * intervals.step_s
            horizon_s = (origin_s(local), origin_s(local) + 3600 * (self.horizon.hours - 1))
            filled, days = ~np.isnan(begins_s + values), np.array(stamps.day, float)
            are_labels = at_end or bool(stamps.numbered_step_s)
            refuse_standard_time(table, begins_s[filled], days[filled], local, horizon_s, are_labels)
        if offsets == {0} and (local is None or not beginning or is_naive):
            local, offsets = zone("UTC"), set()
        if is_naive and (offsets or (not reference.time_column and has_two_clocks(table, stamps))):
            raise InputError(f"{table.path} states its zone, but the case's start has none; set `timezone`")
        shown_in = (beginning and beginning.tzinfo) or local or (UTC if offsets else None)
        mark = "end" if at_end else "middle" if in_middle else "start"
        column = Column(table, index, values, intervals, origin_s(local), shown_in, mark)
        return column, None if offsets else local

    def _agree(self, column: Column, mend: str) -> None:
        first = self._first = self._first or column
        if first.origin_s != column.origin_s:
            raise InputError(
                f"{column.table.path} would begin at {column.time(column.origin_s)}, but {first.table.path} at "
                f"{first.time(first.origin_s)}; set the case's `{mend}` to line them up"
            )


def _sizing(table: Table, column: int, key: str, reference: Reference, row_s: int) -> Sizing:
    scale = reference.scale if "scale" in reference.model_fields_set else None
    return sizing(table, column, key, Source.SERIES, Given(reference.unit, scale, reference.peak is not None), row_s)


def _origin_s(
    beginning: datetime | None, begins_s: Array, own_offset_s: float, home: tzinfo | None, local: tzinfo | None
) -> float:
    """When the horizon begins: at the case's start, or else with the file's first whole hour.

    That may be on the file's own clock, or on the case's, its `home`.
    """
    if beginning:
        return beginning.replace(tzinfo=beginning.tzinfo or local or UTC).timestamp()
    first_s = float(np.nanmin(begins_s))
    offsets_s = [own_offset_s, *([clock.offset_s(home, first_s)] if home else [])]
    is_on_the_hour = any(((begins_s + offset_s) % 3600 == 0).sum() * 2 >= len(begins_s) for offset_s in offsets_s)
    return first_s + (0 if is_on_the_hour or len(begins_s) < 2 else -(first_s + offsets_s[-1]) % 3600)


def _refuse_an_hour_as_the_column(table: Table, column: int, step_s: int | None) -> None:
    """Where the headings are hours and the rows have none, reading down a column would mix places or days."""
    hours = hour_columns(list(table.names))
    labels = [other for other in range(len(table.names)) if other not in hours]
    rows_have_hours = headed(table, labels, f"{HOUR_WORDS}|{PERIOD_WORDS}") if step_s is None else step_s <= 3600
    if column in hours and not rows_have_hours:
        raise InputError(
            f"{table.path} has the hours as columns; leave out `column`, and choose the rows with `where`. "
            "If the headings are no hours, add a column `hour` that numbers the rows"
        )
