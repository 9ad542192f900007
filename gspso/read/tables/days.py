"""Each row's day, from a column of dates or from columns of year, month and day."""

import re
from datetime import datetime

from gspso.errors import InputError
from gspso.read.tables import dates
from gspso.read.tables.grid import text_of
from gspso.read.tables.headings import CALENDAR_WORDS, TIME_WORDS, headed, heading_words, mostly, sample_of
from gspso.read.tables.numbers import number
from gspso.read.tables.options import Reference
from gspso.read.tables.table import Table
from gspso.read.tables.times import holds_times


def serial_date(text: str) -> tuple[int, str] | None:
    return dates.serial(number(text.replace(",", "."), "."))


def holds_dates(table: Table, column: int, reference: Reference) -> bool:
    sample = sample_of(table, column)
    if holds_times(table, column) and not mostly([dates.split(t) and not re.search("1899|190[04]", t) for t in sample]):
        return False
    if reference.date_format and mostly([dates.formatted(t, reference.date_format) for t in sample]):
        return True
    named = reference.time_column or re.search(TIME_WORDS, heading_words(table.names[column]))
    if not named or re.search(r"mw|kw|ahead", heading_words(table.names[column])):
        return mostly([dates.split(text) for text in sample])
    return mostly([dates.split(text) or serial_date(text) for text in sample])


def read_dates(table: Table, column: int, pattern: str | None) -> list[tuple[int, str] | None]:
    """Each row's days since 1970, and the text that follows the date."""
    cells = table.cells(column)
    if pattern and mostly([dates.formatted(text, pattern) for text in sample_of(table, column)]):
        return [dates.formatted(cell, pattern) for cell in cells]
    if pattern and table.separator:
        raise InputError(f"{table.place(table.rows[0], column)}: '{cells[0]}' does not fit date_format '{pattern}'")
    parts = [dates.split(cell) for cell in cells]
    day = dates.days({part[0] for part in parts if part}, f"{table.path}, column '{table.names[column]}'")
    found = [(day[part[0]], part[1]) if part else serial_date(text_of(c)) for part, c in zip(parts, cells, strict=True)]
    return [(pair[0], pair[1]) if pair and pair[0] is not None else None for pair in found]


def calendar_days(table: Table, columns: list[int]) -> tuple[list[int], list[int | None]] | None:
    """The columns of year, month and day, and the days that they give."""
    found = [headed(table, columns, rf"^(\w+ )?({words})$") for words in CALENDAR_WORDS]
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
