"""Finds the columns that date a table's rows, and reads them as the wall clock shows them."""

import math
import re
from dataclasses import dataclass, replace
from datetime import datetime

from gspso.errors import InputError
from gspso.read.tables import dates
from gspso.read.tables.dates import DAY_S, Time
from gspso.read.tables.grid import text_of
from gspso.read.tables.numbers import number
from gspso.read.tables.options import Reference
from gspso.read.tables.table import Table

_TIME_WORDS = "date|time|stamp|datum|zeit|fecha|hour|utc|day|epoch|start|begin"
_END_WORDS = r"\b(end|ending|ende|bis|to|until|fin|he|hasta)\b|end(time|date|ing)|(time|hour|interval)end"
_HOUR_WORDS = r"hour|\b(hr|he|h|stunde|heure|hora|ora|uur)\b"
_PERIOD_WORDS = r"period|interval|\b(sp|isp|ptu|mtu|quarter|slot|block|time|uhrzeit)\b"
_CALENDAR_WORDS = ("year|yr|jahr|année|año|ano", "month|mo|monat|mois|mes", "day|dy|tag|jour|día|dia")
_HEADING_ZONES = {
    r"\b(utc|gmt)\b": "UTC",
    r"\b(cet|cest|mez|mesz)\b": "Europe/Berlin",
    r"\b(eet|eest)\b": "Europe/Helsinki",
    r"\bept\b": "America/New_York",
}


@dataclass(frozen=True)
class Stamps:
    """One entry a row. `day` is None in a row without a readable stamp."""

    column: int
    day: list[int | None]
    time: list[Time | None]
    marks_end: bool | None
    """None where nothing in the file says which end of its interval a stamp marks."""
    zone: str | None
    """The zone that the heading names."""
    numbered_step_s: int | None = None
    """The periods' length, where the times come from period numbers."""
    has_other_clock: bool = False


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).casefold()


def _heading_zone(name: str) -> str | None:
    if fixed := re.search(r"(?:UTC|GMT) ?[+-]\d{1,2}(?::?\d\d)?", name, re.IGNORECASE):
        return fixed[0].upper()
    return next((zone for words, zone in _HEADING_ZONES.items() if re.search(words, _words(name))), None)


def _sample(table: Table, column: int) -> list[str]:
    rows = table.rows[:: max(1, len(table.rows) // 40)]
    return [text for row in rows if (text := text_of(row.cell(column)))]


def _mostly(found: list[object]) -> bool:
    return 2 * sum(map(bool, found)) > len(found)


def _serial(text: str) -> tuple[int, str] | None:
    return dates.serial(number(text.replace(",", "."), "."))


def _holds_dates(table: Table, column: int, reference: Reference) -> bool:
    sample = _sample(table, column)
    if reference.date_format and _mostly([dates.formatted(t, reference.date_format) for t in sample]):
        return True
    named = reference.time_column or re.search(_TIME_WORDS, _words(table.names[column]))
    if not named or re.search(r"mw|kw|ahead", _words(table.names[column])):
        return _mostly([dates.split(text) for text in sample])
    return _mostly([dates.split(text) or _serial(text) for text in sample])


def _read_dates(table: Table, column: int, pattern: str | None) -> list[tuple[int, str] | None]:
    cells = table.cells(column)
    if pattern and _mostly([dates.formatted(text, pattern) for text in _sample(table, column)]):
        return [dates.formatted(cell, pattern) for cell in cells]
    if pattern and table.separator:
        raise InputError(f"{table.place(table.rows[0], column)}: '{cells[0]}' does not fit date_format '{pattern}'")
    parts = [dates.split(cell) for cell in cells]
    day = dates.days({part[0] for part in parts if part}, f"{table.path}, column '{table.names[column]}'")
    found = [(day[part[0]], part[1]) if part else _serial(text_of(c)) for part, c in zip(parts, cells, strict=True)]
    return [(pair[0], pair[1]) if pair and pair[0] is not None else None for pair in found]


def _named(table: Table, columns: list[int], words: str) -> list[int]:
    return [column for column in columns if re.search(words, _words(table.names[column]))]


def _calendar(table: Table, columns: list[int]) -> tuple[list[int], list[int | None]] | None:
    """The columns of year, month and day, and the days that they give."""
    found = [_named(table, columns, rf"^(\w+ )?({words})$") for words in _CALENDAR_WORDS]
    if not all(found):
        return None
    day: list[int | None] = []
    for row in table.rows:
        try:
            year, month, of_month = (int(number(row.cell(hits[0]), ".")) for hits in found)
            day.append((datetime(year, month, of_month) - dates.EPOCH).days)
        except (ValueError, OverflowError):
            day.append(None)
    return [hits[0] for hits in found], day


def _labels(table: Table, column: int) -> list[int | None]:
    found = (re.fullmatch(r"(?:HE|H)? ?([0-9]{1,3})(?:\.0+)? ?[*ABX]?", text_of(c), re.I) for c in table.cells(column))
    return [int(label[1]) if label else None for label in found]


def _numbered(table: Table, columns: list[int], stamp: str | None) -> tuple[list[Time | None], int] | None:
    """Times from hour or period numbers, with an interval or minute column beside them if there is one."""
    candidates = _named(table, columns, _HOUR_WORDS) + _named(table, columns, _PERIOD_WORDS)
    counted = [c for c in dict.fromkeys(candidates) if _mostly([x is not None for x in _labels(table, c)])]
    if not counted:
        return None
    labels = _labels(table, counted[0])
    seen = {label for label in labels if label is not None}
    step_s = next((DAY_S // n for n in (24, 48, 96, 144, 288) if max(seen) <= n + n // 24), None)
    if step_s is None or (step_s < 3600 and _named(table, counted[:1], r"^hours?$")):
        return None
    first = 0 if 0 in seen else 1
    if first and step_s == 3600 and max(seen) < 24:
        if stamp is None and min(seen) > 1 and not _named(table, counted[:1], _END_WORDS):
            raise InputError(
                f"{table.path}, column '{table.names[counted[0]]}': the hours may run from 0 to 23 or "
                "from 1 to 24; add `stamp: start` or `stamp: end`"
            )
        first = int(stamp != "start")
    within: list[int | None] = [0] * len(labels)
    if minutes := _named(table, columns, r"^min(ute)?s?$"):
        within = [None if x is None else 60 * x for x in _labels(table, minutes[0])]
    elif len(counted) > 1 and step_s == 3600 and (parts := _labels(table, counted[1])) != labels:
        known = {part for part in parts if part is not None}
        if max(known) <= 12:
            low = min(*known, 1)
            within = [None if x is None else (x - low) * 3600 // (max(known) - low + 1) for x in parts]
    times = [
        None if label is None or part is None else Time((label - first) * step_s + part, None, True)
        for label, part in zip(labels, within, strict=True)
    ]
    return times, step_s


def _clock_text(text: str) -> str | None:
    """A time of day as text; a spreadsheet writes it as a share of a day."""
    if re.fullmatch(r"0([.,]\d+)?", text):
        minutes = round(float(text.replace(",", ".")) * 1440)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    return text or None


def _holds_times(table: Table, column: int) -> bool:
    sample = _sample(table, column)
    if _mostly([re.search(r"\d:\d|\d ?[-\u2013] ?\d|\d ?[AP]M", t, re.I) and dates.time_of_day(t) for t in sample]):
        return True
    shares = [0 < number(text.replace(",", "."), ".") < 1 for text in sample]
    return bool(_named(table, [column], r"^(time|uhrzeit|hour)$")) and _mostly(list(shares))


def _with_times(table: Table, column: int, day: list[int | None], times: list[Time | None], heading: str) -> Stamps:
    ends = bool(re.search(_END_WORDS, _words(heading))) or any(t and t.seconds == DAY_S for t in times)
    intervals = _mostly([time.is_interval for time in times if time])
    return Stamps(column, day, times, False if intervals else ends or None, _heading_zone(heading))


def _beside(table: Table, used: list[int], day: list[int | None], others: list[int], reference: Reference) -> Stamps:
    """Stamps from a date and the time, hour or period column beside it."""
    clocks = [column for column in others if _holds_times(table, column)]
    if clocks:
        column = min(clocks, key=lambda c: bool(_named(table, [c], _END_WORDS)))
        times = dates.times_of_day([_clock_text(text_of(cell)) for cell in table.cells(column)])
        return _with_times(table, used[0], day, times, f"{table.names[used[0]]} {table.names[column]}")
    if numbered := _numbered(table, others, reference.stamp):
        return Stamps(used[0], day, numbered[0], False, _heading_zone(table.names[used[0]]), numbered[1])
    if len(table.rows) == 1:
        return Stamps(used[0], day, [Time(0, None, False)], False, None)
    raise InputError(
        f"{table.path}: column '{table.names[used[0]]}' has dates, but no column of hours was found; "
        "name both with `time_column: [DATE, HOUR]`"
    )


def _preference(table: Table, column: int, reference: Reference) -> tuple[bool, ...]:
    """Sorts first the column that has times of day, marks beginnings, and is clearest about its zone."""
    parts = [part for text in _sample(table, column) if (part := dates.split(text) or _serial(text))]
    times = {time for part in parts if (time := dates.time_of_day(part[1]))}
    is_utc = _heading_zone(table.names[column]) == "UTC"
    return (
        len(times) < 2,
        bool(_named(table, [column], _END_WORDS)) != (reference.stamp == "end"),
        all(time.offset_s is None for time in times),
        is_utc != (reference.timezone in (None, "UTC")),
    )


def read_stamps(table: Table, value_column: int, reference: Reference) -> Stamps | None:
    """The rows' stamps, or None for a table that has none."""
    others = [column for column in range(len(table.names)) if column != value_column]
    given = reference.time_column
    chosen = [table.column(name) for name in ([given] if isinstance(given, str) else given or [])]
    if len(chosen) > 1:
        others = chosen
        table = _as_hours(table, chosen)
    dated = [column for column in chosen[:1] or others if _holds_dates(table, column, reference)]
    if not dated and (calendar := _calendar(table, others)):
        return _beside(table, *calendar, [c for c in others if c not in calendar[0]], reference)
    if not dated:
        _refuse_unread(table, chosen, others)
        return None
    column = min(dated, key=lambda c: _preference(table, c, reference))
    found = _read_dates(table, column, reference.date_format)
    day = [pair[0] if pair else None for pair in found]
    times = dates.times_of_day([pair[1] if pair else None for pair in found])
    if len({time for time in times if time}) < 2 and not (len(day) == 1 and found[0] and found[0][1]):
        return _beside(table, [column], day, [c for c in others if c not in dated], reference)
    stamps = _with_times(table, column, day, times, table.names[column])
    other_clock = len({_heading_zone(table.names[c]) for c in dated}) > 1
    return replace(stamps, has_other_clock=other_clock)


def _as_hours(table: Table, chosen: list[int]) -> Table:
    """Columns that the user names after the date count hours or periods, whatever their headings."""
    known = "|".join([_HOUR_WORDS, _PERIOD_WORDS, "^min", *_CALENDAR_WORDS])
    plain = set(chosen[1:]) - set(_named(table, chosen, known))
    names = [f"{name} period" if column in plain else name for column, name in enumerate(table.names)]
    return Table(table.path, names, table.rows, table.separator)


def _refuse_unread(table: Table, chosen: list[int], others: list[int]) -> None:
    """Stamps in an unknown form must not pass for a file that is to be read in order."""
    for column in chosen[:1] or _named(table, others, r"date|datum|time|stamp"):
        sample = _sample(table, column)
        worded = [math.isnan(number(text, ".")) and len(re.findall(r"\d+", text)) > 2 for text in sample]
        if chosen or (_mostly(list(worded)) and not _holds_times(table, column)):
            raise InputError(
                f"{table.place(table.rows[0], column)}: cannot read '{table.rows[0].cell(column)}' as a date; "
                "describe it with `date_format`, such as '%d.%m.%Y %H:%M'"
            )
