"""A user's scenarios from a long table: a row for each scenario and step, and a column for each series."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from gspso.case.horizon import HOUR_ROUNDING
from gspso.case.records import LARGEST_NUMBER
from gspso.case.scenarios import Key, series_keys
from gspso.case.schema import Case
from gspso.case.series import Array, wrong_length
from gspso.errors import InputError, suggest
from gspso.read.code_pages import check_guessed_names
from gspso.read.tables.formats import read_grids
from gspso.read.tables.grid import text_of
from gspso.read.tables.measures import conversion
from gspso.read.tables.numbers import decimal_mark, not_a_number, number
from gspso.read.tables.table import Table, find_table, folded

# Thirds may be written 0.333.
PROBABILITY_ROUNDING = 1.5e-3


def _columns(table: Table, keys: Sequence[Key]) -> dict[Key, int]:
    """An asset's columns may leave out its kind, as `wind.`, and a farm's available power `.available_mw` too."""
    spellings = {".".join(key): key for key in keys}
    spellings |= {".".join(key[1:]): key for key in keys if len(key) == 3}
    spellings = {key[1]: key for key in keys if key[::2] == ("wind", "available_mw")} | spellings
    known = {folded(spelling): key for spelling, key in spellings.items()} | spellings
    columns: dict[Key, int] = {}
    for column, name in enumerate(table.names):
        if folded(name) in ("scenario", "hour", "time", "probability", ""):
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


def _probabilities(table: Table, rows: Mapping[str, list[int]], decimal: str) -> Array:
    """Each stands in all of its scenario's rows, or in some with the others empty."""
    column = table.column("probability")
    found: list[float] = []
    cells = table.cells(column)
    for label, own in rows.items():
        stated = {number(cells[row], decimal): row for row in own if cells[row] != ""}
        for value, row in stated.items():
            if not 0 <= value <= 1:
                hint = "; write a share, not a percentage" * (value > 1)
                raise InputError(
                    f"{table.place(table.rows[row], column)}: must be from 0 to 1, not '{cells[row]}'{hint}"
                )
        if len(stated) != 1:
            raise InputError(f"{table.path}: scenario '{label}' has {len(stated)} probabilities; give it one")
        found += stated
    if abs(sum(found) - 1) > PROBABILITY_ROUNDING:
        raise InputError(f"{table.path}: the probabilities sum to {sum(found):.6g}; make them sum to 1")
    return np.array(found) / sum(found)


def read_scenario_table(path: Path, case: Case) -> tuple[dict[str, dict[Key, Array]], Array | None]:
    """The series of each scenario by its label, and their probabilities. Rows are in order, or carry an `hour`."""
    keys = series_keys(case)
    table = find_table(path, read_grids(path, words=[key[1] for key in keys if len(key) == 3]), "scenario")
    table = table.named_by(table.column("scenario"))
    columns, label_column = _columns(table, keys), table.column("scenario")
    chance_columns = [table.column("probability")] if "probability" in map(folded, table.names) else []
    decimal = decimal_mark(table, [*columns.values(), *chance_columns], None)
    values = {key: _values(table, column, decimal, key[0].endswith("price")) for key, column in columns.items()}
    for key, column in columns.items():
        values[key] *= conversion(table, column, ".".join(key), "convert the column, and put its unit in brackets")[0]
        for row in np.flatnonzero(~np.isin(values[key], (0, 1)) & (key[-1] == "must_run"))[:1]:
            raise InputError(f"{table.place(table.rows[row], column)}: must be 0 or 1, not {values[key][row]:g}")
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
        if len(own) not in (case.hours, case.steps):
            raise InputError(f"{path}: scenario '{label}' {wrong_length(len(own), case, 'row')}")
        if hour is not None:
            own.sort(key=hour.__getitem__)
            # Steps are numbered by the hour at their end, or else counted.
            rises = np.diff(hour[own])
            if not any(np.allclose(rises, rise, atol=HOUR_ROUNDING) for rise in (1, case.hours / len(own))):
                first = f"{case.hours / len(own):.4g}"
                raise InputError(
                    f"{path}: scenario '{label}' repeats or skips an hour; number them {first} to {case.hours}"
                )
    series_by_label = {
        label: {key: series[own].repeat(case.steps // len(own)) for key, series in values.items()}
        for label, own in rows.items()
    }
    return series_by_label, _probabilities(table, rows, decimal) if chance_columns else None
