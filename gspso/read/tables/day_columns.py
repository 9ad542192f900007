"""Tables of hours whose dates stand above them: as the headings of several columns, or once in a title."""

import re
from dataclasses import replace
from pathlib import Path

from gspso.errors import InputError
from gspso.read.tables import dates
from gspso.read.tables.days import calendar_days, holds_dates
from gspso.read.tables.grid import Cell, Grid, Row, text_of
from gspso.read.tables.header import HEADER_SEARCH_ROWS, first_of_several, table_below
from gspso.read.tables.headings import HOUR_WORDS, PERIOD_WORDS, headed, heading_words, sample_of
from gspso.read.tables.options import Reference
from gspso.read.tables.table import Table, matches

# Five-minute steps on the day when the clocks go back.
MOST_PERIODS = 300
LONGEST_DAY_H = 25
HOURS = f"{HOUR_WORDS}|{PERIOD_WORDS}"


def _date(cell: Cell) -> str | None:
    """If the cell holds a date and nothing else."""
    parts = dates.split(cell)
    return parts[0] if parts and not parts[1].strip("0:") else None


def _counts_hours(table: Table, labels: list[int], reference: Reference) -> bool:
    """Whether these columns give each row a time of day, and no date."""
    has_dates = any(holds_dates(table, column, reference) for column in labels) or calendar_days(table, labels)
    return not has_dates and bool(headed(table, labels, HOURS))


def from_day_columns(path: Path, grids: list[Grid], reference: Reference) -> Table | None:
    """A long table whose last column holds the values, or None unless dates are its headings.

    `column` may name one of the days.
    """
    found = []
    for grid in grids:
        for header in grid.rows[:HEADER_SEARCH_ROWS]:
            days = [column for column, cell in enumerate(header.cells) if _date(cell)]
            chosen = [at for at in matches(header.cells, reference.column) if at in days] if reference.column else days
            if chosen and any(re.search(HOURS, heading_words(text_of(cell))) for cell in header.cells):
                table = first_of_several(table_below(path, grid, header)).where(reference.where)
                labels = [
                    column for column in range(len(table.names)) if column not in days and sample_of(table, column)
                ]
                if len(table.rows) <= MOST_PERIODS and _counts_hours(table, labels, reference):
                    found.append((table, labels, chosen))
                    break
    if not found:
        return None
    table, labels, days = found[0]
    if len(found) > 1 and not table.separator:
        raise InputError(f"{path}: several sheets have days as columns; choose one with `sheet`")
    for row in table.rows:
        table.refuse_overfull(row)
    rows = [
        Row(row.number, [_date(table.names[day]) or "", *map(row.cell, labels), row.cell(day)], table.names[day])
        for day in days
        for row in table.rows
    ]
    unit = table.units and table.units.cell(days[0])
    names = ["date", *(table.names[column] for column in labels), f"value [{unit}]" if unit else "value"]
    return replace(table, names=names, rows=rows, units=None)


def with_title_date(table: Table, column: int, reference: Reference) -> Table:
    """One day's hours get a first column with the date that opens a line above them, if there is one."""
    found = {date for row in table.notes if (date := _date(row.cells[0]))}
    labels = [other for other in range(len(table.names)) if other != column]
    is_a_day = len(found) == 1 and 1 < len(table.rows) <= LONGEST_DAY_H and not reference.time_column
    if not (is_a_day and table.has_header and _counts_hours(table, labels, reference)):
        return table
    (date,), units = found, table.units and Row(table.units.number, ["", *table.units.cells])
    rows = [Row(row.number, [date, *row.cells]) for row in table.rows]
    return replace(table, names=["date", *table.names], rows=rows, units=units)
