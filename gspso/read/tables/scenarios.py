"""A user's scenarios from a long table: a row for each scenario and hour, and a column for each series."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gspso.case.records import LARGEST_NUMBER
from gspso.case.series import Array
from gspso.errors import InputError, suggest
from gspso.read.code_pages import check_guessed_names
from gspso.read.tables.formats import read_grids
from gspso.read.tables.grid import text_of
from gspso.read.tables.measures import conversion
from gspso.read.tables.numbers import decimal_mark, not_a_number, number
from gspso.read.tables.table import Table, find_table, folded

Key = tuple[str, ...]


def _columns(table: Table, keys: Sequence[Key]) -> dict[Key, int]:
    """A farm's columns may leave out `wind.`, and its available power `.available_mw` too."""
    spellings = {".".join(key): key for key in keys}
    spellings |= {".".join(key[1:]): key for key in keys if key[0] == "wind"}
    spellings = {key[1]: key for key in keys if key[-1] == "available_mw"} | spellings
    known = {folded(spelling): key for spelling, key in spellings.items()} | spellings
    columns: dict[Key, int] = {}
    for column, name in enumerate(table.names):
        if folded(name) in ("scenario", "hour", "time", ""):
            continue
        key = known.get(name) or known.get(folded(name)) or known.get(folded(re.split(r"[\[(]", name)[0]))
        if key is None and name.startswith(("#", "Unnamed: ")):
            continue
        if key is None:
            raise InputError(f"{table.path}: unknown column '{name}'. {suggest(name, spellings)}")
        if columns.setdefault(key, column) != column:
            raise InputError(f"{table.path}: two columns give {'.'.join(key)}; remove one")
    if not columns:
        raise InputError(f"{table.path} needs a column for a series, such as energy_price")
    return columns


def _values(table: Table, column: int, decimal: str, may_be_negative: bool) -> Array:
    values = np.array([number(cell, decimal) for cell in table.cells(column)])
    for row in np.flatnonzero(~(np.abs(values) <= LARGEST_NUMBER))[:1]:
        raise not_a_number(table, int(row), column)
    for row in np.flatnonzero((values < 0) & (not may_be_negative))[:1]:
        raise InputError(f"{table.place(table.rows[row], column)}: must be at least 0, not {values[row]:g}")
    return values


def read_scenario_table(path: Path, keys: Sequence[Key], hours: int) -> dict[str, dict[Key, Array]]:
    """The series of each scenario, by its label. Rows are in order, or carry an `hour`."""
    table = find_table(path, read_grids(path, words=[key[1] for key in keys if key[0] == "wind"]), "scenario")
    table = table.named_by(table.column("scenario"))
    columns, label_column = _columns(table, keys), table.column("scenario")
    decimal = decimal_mark(table, list(columns.values()), None)
    values = {key: _values(table, column, decimal, key[0].endswith("price")) for key, column in columns.items()}
    for key, column in columns.items():
        values[key] *= conversion(table, column, ".".join(key), "convert the column, and put its unit in brackets")[0]
    has_hours = "hour" in map(folded, table.names)
    hour = _values(table, table.column("hour"), decimal, False) if has_hours else None
    rows: dict[str, list[int]] = {}
    for index, row in enumerate(table.rows):
        table.refuse_overfull(row)
        if not (label := text_of(row.cell(label_column))):
            raise InputError(f"{table.place(row, label_column)}: the scenario's name is missing")
        rows.setdefault(label, []).append(index)
    if not rows:
        raise InputError(f"{path} has no rows below its header")
    if table.is_guessed:
        check_guessed_names(path, rows)
    for label, own in rows.items():
        if len(own) != hours:
            raise InputError(
                f"{path}: scenario '{label}' has {len(own)} rows, but hours is {hours}; give a row an hour"
            )
        if hour is not None:
            own.sort(key=hour.__getitem__)
            if (np.diff(hour[own]) != 1).any():
                raise InputError(f"{path}: scenario '{label}' repeats or skips an hour; number them 1 to {hours}")
    return {label: {key: series[own] for key, series in values.items()} for label, own in rows.items()}
