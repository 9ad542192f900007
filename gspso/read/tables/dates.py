"""Dates and times of day as they are written in cells."""

import re
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from dateutil import parser as dateutil_parser

from gspso.errors import InputError
from gspso.read.tables.grid import Cell, text_of
from gspso.read.tables.zones import OFFSETS_H

DAY_S = 86_400
EPOCH = datetime(1970, 1, 1)
_EXCEL_EPOCH_DAYS = 25_569
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    r"(?:[a-z]{2,9}\.?,?\s+)??"
    r"(\d{4}[-./]\d{1,2}[-./]\d{1,2}|\d{1,2}[-./] ?\d{1,2}[-./] ?(?:\d{4}|\d{2})"
    r"|(?:19|20)\d\d[01]\d[0-3]\d(?=$|[ T]|\d{4}$|\d{6}$)"
    rf"|\d{{1,2}}[-. /]*{_MONTH}[-, /]*(?:\d{{4}}|\d{{2}})|{_MONTH} \d{{1,2}},? \d{{4}})[.,]?[ T_]*(.*)",
    re.IGNORECASE | re.ASCII | re.DOTALL,
)
_TIME = re.compile(
    r"(?:HE|H|Hour)? ?(\d{1,2})(?:[:.h]?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?)?(?!\d) ?([AP])?(?(4)\.?M\.?)"
    r"(?: ?(?:UTC|GMT)?([+-])(\d\d):?(\d\d)?$| ?\(?(Z|UTC|GMT|[A-Z]{2,3}T)\b\)?)?"
    r"(\s*(?:[-\u2013/]|to\b).*)?(?:\s*(?:[*ABX]|Uhr|h))?",
    re.IGNORECASE | re.ASCII,
)


class Time(NamedTuple):
    seconds: int
    """Since midnight."""
    offset_s: int | None
    """From UTC, where the cell states it."""
    is_interval: bool
    length_s: int | None = None
    """Where the cell states the interval's end too."""


def _length_s(seconds: int, end: str | None) -> int | None:
    """From a time to the one that closes its range, which may follow a date."""
    found = re.search(r"(?<![\d:.+/])(\d\d?)(?::(\d\d)(?::\d\d)?)? ?(?:([AP])M)?(?: ?\(?[A-Z]+\)?)?$", end or "", re.I)
    if not found:
        return None
    hours = int(found[1]) % 12 + 12 * (found[3].upper() == "P") if found[3] else int(found[1])
    return (3600 * hours + 60 * int(found[2] or 0) - seconds) % DAY_S or None


@lru_cache(maxsize=4096)
def time_of_day(text: str) -> Time | None:
    """`13:15`, `1:15 PM`, `13:15+02:00`, or the start of `13:15 - 13:30`."""
    found = _TIME.fullmatch(text) if text else None
    if not found:
        return None if text else Time(0, None, False)
    hour, minute, second, half, sign, offset_h, offset_min, label, end = found.groups()
    hours = int(hour) % 12 + 12 * (half.upper() == "P") if half else int(hour)
    if hours > 25 or int(minute or 0) > 59:
        return None
    seconds = 3600 * hours + 60 * int(minute or 0) + round(float((second or "0").replace(",", ".")))
    if sign:
        offset = int(f"{sign}1") * (3600 * int(offset_h) + 60 * int(offset_min or 0))
        # `00-04` has no minutes, and no zone lies 13 hours west: both are ranges.
        if sign == "-" and (minute is None or offset < -12 * 3600):
            return _as_range(seconds, -offset)
        return Time(seconds, offset, False)
    known = OFFSETS_H.get((label or "").upper())
    return Time(seconds, None if known is None else 3600 * known, bool(end), _length_s(seconds, end))


def _as_range(seconds: int, end_s: int) -> Time:
    return Time(seconds, None, True, (end_s - seconds) % DAY_S or None)


def times_of_day(texts: list[str | None]) -> list[Time | None]:
    """A column of times. `00:00-01:00` is a range, not an offset, when the second part keeps changing."""
    times = [None if text is None else time_of_day(text) for text in texts]
    marked = {(time.seconds, time.offset_s) for time in times if time and time.offset_s is not None}
    offsets = {offset for _, offset in marked}
    are_ends = len(offsets) > 2 or all(0 < (-offset - seconds) % DAY_S <= 3600 for seconds, offset in marked)
    has_ranges = any(time and time.is_interval and time.offset_s is None for time in times)
    if offsets and max(offsets) <= 0 and (has_ranges or (len(offsets) > 1 and are_ends)):
        return [t and (t if t.offset_s is None else _as_range(t.seconds, -t.offset_s)) for t in times]
    return times


def split(cell: Cell) -> tuple[str, str] | None:
    """A stamp's date, and what follows it."""
    found = _DATE.fullmatch(" ".join(text_of(cell).split()))
    return (found[1], found[2]) if found else None


def _day(text: str, day_first: bool) -> int | None:
    year_first = bool(re.match(r"\d{4}", text))
    try:
        moment = dateutil_parser.parse(
            text.replace(". ", "."), dayfirst=day_first and not year_first, yearfirst=year_first
        )
    except (ValueError, OverflowError):
        return None
    parts = re.findall(r"\d+", text)
    # dateutil swaps day and month where the stated order fails; that must count as a failure.
    if len(parts) == 3 and moment.month != int(parts[1 if year_first or day_first else 0]):
        return None
    return (moment - EPOCH).days


def days(texts: set[str], place: str) -> dict[str, int | None]:
    """Days since 1970 for a column's dates, in the order of day and month that the column shows."""
    readings = [{text: _day(text, day_first) for text in texts} for day_first in (True, False)]
    valid = [sorted(day for day in reading.values() if day is not None) for reading in readings]
    if len(valid[0]) != len(valid[1]):
        return readings[len(valid[1]) > len(valid[0])]
    unclear = sorted(text for text in texts if readings[0][text] != readings[1][text])
    if not unclear or "." in unclear[0]:
        return readings[0]
    unbroken = [found[-1] - found[0] == len(found) - 1 for found in valid]
    if unbroken[0] != unbroken[1]:
        return readings[unbroken[1]]
    raise InputError(
        f"{place}: '{unclear[0]}' may be day first or month first; add `date_format`, such as '%d/%m/%Y' or '%m/%d/%Y'"
    )


def formatted(cell: Cell, pattern: str) -> tuple[int, str] | None:
    """The day and the rest of a stamp whose beginning follows a strptime `pattern`."""
    text = text_of(cell)
    cuts = [len(text), *(found.start() for found in re.finditer(r"\s|T|(?<=:\d\d)-", text))]
    for cut in sorted(cuts, reverse=True):
        try:
            moment = datetime.strptime(text[:cut], pattern)
        except (ValueError, re.error):
            continue
        day = (moment.replace(tzinfo=None) - EPOCH).days
        if re.search("%[HIX]", pattern):
            return day, moment.timetz().isoformat() + text[cut:]
        return day, text[cut:].lstrip(" T")
    return None


def serial(value: float) -> tuple[int, str] | None:
    """The day and time of an Excel date, or of Unix time in seconds or milliseconds."""
    if 20_000 < value < 80_000:
        minutes, label = round((value - _EXCEL_EPOCH_DAYS) * 1440), ""
    elif 1e8 < value < 5e9 or 1e11 < value < 5e12:
        minutes, label = round(value / (60 if value < 5e9 else 60_000)), "Z"
    else:
        return None
    return minutes // 1440, f"{minutes % 1440 // 60:02}:{minutes % 60:02}{label}"


def as_datetime(seconds: float) -> datetime:
    return EPOCH + timedelta(seconds=float(seconds))
