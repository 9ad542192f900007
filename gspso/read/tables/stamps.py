"""Finds the columns that date a table's rows, and reads them as the wall clock shows them."""

import math
import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gspso.case.series import Array
from gspso.errors import InputError
from gspso.lazy import cached_property
from gspso.read.tables import dates
from gspso.read.tables.dates import DAY_S, Time
from gspso.read.tables.days import calendar_days, holds_dates, read_dates, serial_date
from gspso.read.tables.ends import says_ends
from gspso.read.tables.grid import text_of
from gspso.read.tables.headings import END_WORDS, START_WORDS, headed, heading_words, mostly, sample_of
from gspso.read.tables.numbers import number
from gspso.read.tables.options import Reference
from gspso.read.tables.table import Table
from gspso.read.tables.times import as_hours, block_times, clock_times, holds_times, numbered_times
from gspso.read.tables.zones import OFFSETS_H, column_zone, heading_zone

# Stamps of when a row was written, and not of what it is about.
_RECORD_WORDS = r"publi|creat|updat|issue|revis|modif|retriev|changed|load date|\b(run|made|as of)\b"


@dataclass(frozen=True)
class Stamps:
    """One entry a row. `day` is None in a row without a readable stamp."""

    column: int
    day: list[int | None]
    time: list[Time | None]
    marks_end: bool | None
    """None where nothing in the file says which end of its interval a stamp marks."""
    zone: str | None
    """The zone that the heading or a note names."""
    numbered_step_s: int | None = None
    """The periods' length, where the times come from period numbers."""
    others: tuple["Stamps", ...] = ()
    """Further columns of stamps, which may be on another clock."""
    far_ends: tuple["Stamps", ...] = ()
    """Columns of ends that lie too far off to close the rows. They may be these very stamps on another clock."""
    counts_from_one: bool = False
    """Whether the times come from numbers such as hours ending."""

    @property
    def wall_s(self) -> Array:
        """Seconds since 1970 on the wall clock, NaN without a stamp: [row]."""
        pairs = zip(self.day, self.time, strict=True)
        return np.array([np.nan if day is None or time is None else day * DAY_S + time.seconds for day, time in pairs])

    @property
    def offsets_s(self) -> Array:
        """From UTC, NaN where the row does not state it: [row]."""
        return np.array([np.nan if time is None or time.offset_s is None else time.offset_s for time in self.time])

    def of_rows(self, rows: list[int]) -> "Stamps":
        others, far_ends = (tuple(other.of_rows(rows) for other in own) for own in (self.others, self.far_ends))
        day, time = [self.day[row] for row in rows], [self.time[row] for row in rows]
        return replace(self, day=day, time=time, others=others, far_ends=far_ends)


def _closing_midnights(day: list[int | None], times: list[Time | None]) -> list[Time | None]:
    """A 00:00 that closes each day under that day's own date is 24:00."""
    moved = [time._replace(seconds=DAY_S) if time and not time.seconds else time for time in times]
    written, closed = (
        [d * DAY_S + t.seconds for d, t in zip(day, column, strict=True) if d is not None and t]
        for column in (times, moved)
    )
    steps = [b - a for a, b in pairwise(closed)]
    is_closed = len(steps) > 2 and min(steps) >= 0 and written != sorted(written)
    return moved if is_closed and not any(time and time.is_interval for time in times) else times


def _with_lengths(times: list[Time | None], ends: list[Time | None]) -> list[Time | None]:
    return [
        time._replace(length_s=(end.seconds - time.seconds) % DAY_S or None) if time and end else time
        for time, end in zip(times, ends, strict=True)
    ]


class _Reader:
    """Reads stamps from a table's columns `free`, of which `dated` hold dates."""

    def __init__(self, table: Table, free: list[int], dated: list[int], reference: Reference) -> None:
        self.table, self.free, self.dated, self.reference = table, free, dated, reference

    def zone(self, *columns: int) -> str | None:
        return None if self.reference.timezone else column_zone(self.table, columns, self.dated)

    @cached_property
    def clocks(self) -> list[int]:
        """The columns that hold times of day or count hours."""
        every = list(range(len(self.table.names)))
        return [column for column in every if holds_times(self.table, column)] + headed(self.table, every, "^(hour|he)")

    def is_end(self, column: int) -> bool:
        return bool(headed(self.table, [column], END_WORDS))

    def timed(self, columns: list[int], day: list[int | None], times: list[Time | None]) -> Stamps:
        times = _closing_midnights(day, times)
        ends = any(map(self.is_end, columns)) or any(time and time.seconds == DAY_S for time in times)
        intervals = mostly([time.is_interval for time in times if time])
        if not (ends or intervals or self.reference.stamp or headed(self.table, columns, START_WORDS)):
            ends = says_ends(self.table, list(dict.fromkeys([*columns[::-1], *self.dated, *self.clocks])))
        return Stamps(columns[0], day, times, False if intervals else ends or None, self.zone(*columns))

    def beside(self, used: list[int], day: list[int | None]) -> Stamps:
        """Stamps from a date and the time, hour, period or product column beside it."""
        table, others = self.table, [column for column in self.free if column not in (*used, *self.dated)]
        if clocks := sorted((column for column in others if holds_times(table, column)), key=self.is_end):
            times = clock_times(table, clocks[0])
            if self.is_end(clocks[-1]) and not self.is_end(clocks[0]):
                times = _with_lengths(times, clock_times(table, clocks[-1]))
            return self.timed([used[0], clocks[0]], day, times)
        if numbered := numbered_times(table, others, self.reference.stamp):
            hours = [column for column in headed(table, others, "hour|period|^he") if heading_zone(table.names[column])]
            return Stamps(
                used[0],
                day,
                numbered[0],
                False,
                self.zone(used[0], *hours[:1]),
                numbered[1],
                counts_from_one=numbered[2],
            )
        if blocks := block_times(table, others):
            return Stamps(used[0], day, blocks, False, self.zone(used[0]))
        known = [one for one in day if one is not None]
        if len(set(known)) == len(known):
            return Stamps(used[0], day, self.whole_days(used[0], len(known)), False, self.zone(used[0]))
        raise InputError(
            f"{table.path}: column '{table.names[used[0]]}' repeats its dates, but no column of hours was found; "
            "name both with `time_column: [DATE, HOUR]`, or choose a row a day with `where`"
        )

    def whole_days(self, column: int, count: int) -> list[Time | None]:
        """Midnights, with the offsets that the cells state. One or two dates show no longer step than a day."""
        midnights = [dates.time_of_day((dates.split(cell) or ("", ""))[1]) for cell in self.table.cells(column)]
        return [Time(0, time.offset_s if time else None, True, DAY_S if count <= 2 else None) for time in midnights]

    def days_and_times(self, column: int) -> tuple[list[int | None], list[Time | None] | None]:
        """The times are None where the column has only dates."""
        found = read_dates(self.table, column, self.reference.date_format)
        day = [pair[0] if pair else None for pair in found]
        times = dates.times_of_day([pair[1] if pair else None for pair in found])
        distinct = {time.seconds for time in times if time}
        has_own_day = len(set(day)) == len(day) and all(pair and pair[1] for pair in found)
        return day, times if len(distinct) > 1 or (has_own_day and (len(day) == 1 or distinct != {0})) else None

    def further(self, column: int) -> Stamps | None:
        """Another column of full stamps. One that cannot be read does not matter."""
        try:
            day, times = self.days_and_times(column)
            return self.timed([column], day, times) if times else None
        except InputError:
            return None

    def is_far(self, stamps: Stamps, ends: Stamps) -> bool:
        """Never for stamps that say that they are beginnings."""
        if headed(self.table, [stamps.column], START_WORDS) or stamps.marks_end is False:
            return False
        own_zone, their_zone = (heading_zone(self.table.caption(own.column)) for own in (stamps, ends))
        leads_s, steps_s = ends.wall_s - stamps.wall_s, np.diff(np.unique(stamps.wall_s))
        is_closing = (leads_s > 0) & ~(leads_s > np.nanmax([0, *steps_s]) if len(steps_s) else np.zeros(1, bool))
        return their_zone not in (None, own_zone) or not mostly(is_closing.tolist())

    def dated_by(self, column: int) -> Stamps:
        day, times = self.days_and_times(column)
        if times is None:
            return self.beside([column], day)
        stamps = self.timed([column], day, times)
        rest = [c for c in self.dated if c != column and not headed(self.table, [c], _RECORD_WORDS)]
        further = [found for other in rest if (found := self.further(other))]
        ends = [other for other in further if self.is_end(other.column) and not self.is_end(column)]
        far_ends = [other for other in ends if self.is_far(stamps, other)]
        ends = [other for other in ends if other not in far_ends and other.zone in (None, stamps.zone)]
        if len(ends) == 1:
            stamps = replace(stamps, time=_with_lengths(stamps.time, ends[0].time))
        stamps = replace(stamps, far_ends=tuple(far_ends))
        return replace(stamps, others=tuple(o for o in further if self.is_end(o.column) == self.is_end(column)))

    def preference(self, column: int) -> tuple[bool, ...]:
        """Sorts first the column that has times of day, marks beginnings, and is clearest about its zone."""
        parts = [part for text in sample_of(self.table, column) if (part := dates.split(text) or serial_date(text))]
        times = {time for part in parts if (time := dates.time_of_day(part[1]))}
        is_utc = (self.zone(column) or heading_zone(self.table.caption(column))) == "UTC"
        is_local = "local" in heading_words(self.table.names[column])
        return (
            bool(headed(self.table, [column], _RECORD_WORDS)),
            len(times) < 2,
            self.is_end(column) != (self.reference.stamp == "end"),
            all(time.offset_s is None for time in times),
            is_utc != (self.reference.timezone in (None, "UTC")),
            is_local == (self.reference.timezone in (None, "UTC")),
        )


def _offset_s(label: str) -> int | None:
    """Of a label such as CEST, +01:00 or -5."""
    if label.upper() in OFFSETS_H:
        return 3600 * OFFSETS_H[label.upper()]
    found = re.fullmatch(r"(?:UTC|GMT)? ?([-+]?)(0?\d|1[0-4])(?::?([0-5]\d))?", label, re.IGNORECASE)
    return int(f"{found[1]}1") * (3600 * int(found[2]) + 60 * int(found[3] or 0)) if found else None


def _with_zone_column(table: Table, stamps: Stamps, others: list[int]) -> Stamps:
    """A column such as `Time Zone` gives each row's offset where it changes, and the file's zone where not."""
    if heading_zone(table.caption(stamps.column)) == "UTC" or not np.isnan(stamps.offsets_s).all():
        return stamps
    for column in headed(table, others, r"time ?zone|zeitzone|\btz\b|(utc|gmt) offset"):
        labels = [text_of(cell) for cell in table.cells(column)]
        offsets = {label: _offset_s(label) for label in set(labels) - {""}}
        if len(offsets) == 1 and (named := heading_zone(min(offsets))):
            return replace(stamps, zone=stamps.zone or named)
        if offsets and None not in offsets.values():
            pairs = zip(stamps.time, labels, strict=True)
            return replace(stamps, time=[t._replace(offset_s=offsets[x]) if t and x else t for t, x in pairs])
        if offsets and not stamps.zone and not any(re.search("lo[ck]al", label, re.IGNORECASE) for label in offsets):
            raise InputError(
                f"{table.path}, column '{table.names[column]}': cannot read '{min(offsets):.40}' as the stamps' zone; "
                "add `timezone` beside `file`"
            )
    return stamps


def read_stamps(table: Table, value_columns: list[int], reference: Reference) -> Stamps | None:
    """The rows' stamps, or None for a table that has none."""
    others = [column for column in range(len(table.names)) if column not in value_columns]
    chosen = [table.column(name) for name in reference.time_columns]
    if len(chosen) > 1:
        table = as_hours(table, chosen)
    free = chosen if len(chosen) > 1 else others
    first = [column for column in chosen[:1] or others if holds_dates(table, column, reference)]
    unnamed = reference.model_copy(update={"time_column": None})
    dated = [*first, *(c for c in free if chosen and c not in chosen and holds_dates(table, c, unnamed))]
    reader = _Reader(table, free, dated, reference)
    if first:
        stamps = reader.dated_by(min(first, key=reader.preference))
    elif calendar := calendar_days(table, free):
        stamps = reader.beside(*calendar)
    else:
        _refuse_unread(table, chosen, free)
        return None
    return stamps if reference.timezone else _with_zone_column(table, stamps, others)


def _refuse_unread(table: Table, chosen: list[int], others: list[int]) -> None:
    """Stamps in an unknown form must not pass for a file that is to be read in order."""
    for column in chosen[:1] or headed(table, others, r"date|datum|time|stamp"):
        sample = sample_of(table, column)
        worded = [math.isnan(number(text, ".")) and len(re.findall(r"\d+", text)) > 2 for text in sample]
        if chosen or (mostly(list(worded)) and not holds_times(table, column)):
            raise InputError(
                f"{table.place(table.rows[0], column)}: cannot read '{table.rows[0].cell(column)}' as a date; "
                "describe it with `date_format`, such as '%d.%m.%Y %H:%M'"
            )
