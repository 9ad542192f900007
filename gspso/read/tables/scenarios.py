"""A user's scenarios from a long table: a row for each scenario and step, and a column for each series."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gspso.case.features import Place
from gspso.case.horizon import HOUR_ROUNDING
from gspso.case.keys import SeriesOf
from gspso.case.records import LARGEST_NUMBER
from gspso.case.scenarios import variable_keys, water_series
from gspso.case.schema import Case, declared_at
from gspso.case.series import Array, wrong_length
from gspso.errors import InputError
from gspso.read.tables.formats import read_grids
from gspso.read.tables.grid import text_of
from gspso.read.tables.header import HEADER_SEARCH_ROWS, find_table
from gspso.read.tables.numbers import decimal_mark, not_a_number, number, numbers
from gspso.read.tables.options import Reference
from gspso.read.tables.stamps import read_stamps
from gspso.read.tables.table import Table, folded, without_unit
from gspso.read.tables.units.refusals import Source
from gspso.read.tables.units.sizing import HOUR_S, Given, Sizing, sizing
from gspso.read.tables.unread import is_remarks, left_unread
from gspso.read.text import refuse_ambiguous_names

# Thirds may be written 0.333.
PROBABILITY_ROUNDING = 1.5e-3
TIME_HEADINGS = ("time", "timestamp", "datetime", "date")
_OTHER_HEADINGS = ("scenario", "hour", *TIME_HEADINGS, "probability")


class ScenarioTable(NamedTuple):
    series: dict[str, dict[Place, Array]]
    """Each scenario's, by its label."""
    probabilities: Array | None
    notes: list[str]
    """A line for everything that was not read just as it stands."""


def stated_keys(case: Case) -> list[Place]:
    """The series that a table may give."""
    return [*variable_keys(case), *water_series(case)]


def key_spellings(keys: Sequence[Place]) -> dict[str, Place]:
    """An asset's columns may leave out its kind, as `wind.`, and a farm's available power `.available_mw` too."""
    spellings = {".".join(key): key for key in keys}
    spellings |= {".".join(key[1:]): key for key in keys if len(key) == 3}
    return {key[1]: key for key in keys if key[::2] == ("wind", "available_mw")} | spellings


def _key_named(name: str, spellings: Mapping[str, Place]) -> Place | None:
    """`spellings` has each as it is, and folded."""
    return spellings.get(name) or spellings.get(folded(name)) or spellings.get(folded(without_unit(name)))


def _with_folded(spellings: Mapping[str, Place]) -> dict[str, Place]:
    return {folded(spelling): key for spelling, key in spellings.items()} | dict(spellings)


def _columns(table: Table, keys: Sequence[Place]) -> tuple[dict[Place, int], list[str]]:
    """Return the column of each series, and the headings of the columns of remarks."""
    spellings = key_spellings(keys)
    known = _with_folded(spellings)
    columns: dict[Place, int] = {}
    unread = []
    for column, name in enumerate(table.names):
        if folded(name) in (*_OTHER_HEADINGS, ""):
            continue
        if key := _key_named(name, known):
            if columns.setdefault(key, column) != column:
                raise InputError(f"{table.path}: two columns give {'.'.join(key)}; remove one")
        elif not name.startswith(("#", "Unnamed: ")):
            if not is_remarks(table, column, [*spellings, *_OTHER_HEADINGS]):
                hint = table.suggest(name, spellings)
                raise InputError(f"{table.path}: unknown column '{name}'. {hint} One that begins with # is skipped.")
            unread.append(name)
    if not columns:
        raise InputError(f"{table.path} needs a column for a series, such as energy_price")
    return columns, unread


def _values(table: Table, column: int, decimal: str, may_be_negative: bool) -> Array:
    values = numbers(table.cells(column), decimal)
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


def _moments_s(table: Table) -> Array:
    """Return the time of each row, or NaN. Stamps only confirm the rows' order, so unreadable ones do no harm."""
    dated = [column for column, name in enumerate(table.names) if folded(name) in TIME_HEADINGS]
    others = [column for column in range(len(table.names)) if column not in dated]
    # All scenarios tend to have the same stamps, so each is read only once.
    written = list(zip(*map(table.cells, dated), strict=True))
    distinct = dict(zip(written, table.rows, strict=False))
    once = replace(table, rows=list(distinct.values()))
    with contextlib.suppress(InputError):
        if distinct and (stamps := read_stamps(once, others, Reference(file=str(table.path), where={}))):
            moments_s = dict(zip(distinct, stamps.wall_s - np.nan_to_num(stamps.offsets_s), strict=True))
            return np.array([moments_s[stamp] for stamp in written])
    return np.full(len(table.rows), np.nan)


class _Series:
    """A table's columns of series, from which each scenario takes its own rows."""

    def __init__(self, table: Table, columns: Mapping[Place, int], decimal: str, case: Case) -> None:
        self.table, self.columns, self.case = table, columns, case
        self.values = {key: self._checked(key, decimal) for key in columns}
        has_hours = "hour" in map(folded, table.names)
        self.hour = _values(table, table.column("hour"), decimal, False) if has_hours else None
        self.moments_s = None if has_hours else _moments_s(table)
        self.sizings: dict[tuple[Place, int], Sizing] = {}

    def _checked(self, key: Place, decimal: str) -> Array:
        table, column, kind = self.table, self.columns[key], declared_at(key).series
        values = _values(table, column, decimal, kind is SeriesOf.NUMBERS)
        for row in np.flatnonzero(~np.isin(values, (0, 1)) & (kind is SeriesOf.TRUTHS))[:1]:
            raise InputError(f"{table.place(table.rows[row], column)}: must be 0 or 1, not {values[row]:g}")
        return values

    def _factor(self, key: Place, rows_per_hour: int) -> float:
        if (key, rows_per_hour) not in self.sizings:
            self.sizings[key, rows_per_hour] = sizing(
                self.table, self.columns[key], ".".join(key), Source.SCENARIOS, Given(), HOUR_S // rows_per_hour
            )
        sized = self.sizings[key, rows_per_hour]
        return sized.factor * (rows_per_hour if sized.per_row else 1)

    def _in_order(self, rows: list[int], subject: str) -> list[int]:
        if self.hour is not None:
            rows, hours = sorted(rows, key=self.hour.__getitem__), self.case.hours
            # Steps are numbered by the hour at their end, or else counted.
            rises = np.diff(self.hour[rows])
            if not any(np.allclose(rises, rise, atol=HOUR_ROUNDING) for rise in (1, hours / len(rows))):
                raise InputError(f"{subject} repeats or skips an hour; number them {hours / len(rows):.4g} to {hours}")
        if self.moments_s is not None:
            # When the clocks go back, the stamps fall by less than an hour.
            moments_s = self.moments_s[rows]
            for late in np.flatnonzero(np.fmax.accumulate(moments_s) - moments_s >= HOUR_S)[:1]:
                raise InputError(
                    f"{subject} goes back in time at row {self.table.rows[rows[late]].number}; "
                    "sort its rows by time, or number them in a column `hour`"
                )
        return rows

    def of_rows(self, rows: list[int], subject: str) -> dict[Place, Array]:
        """Return one scenario's series, each in its key's own unit and with a value for each step."""
        case = self.case
        if len(rows) not in (case.hours, case.steps):
            raise InputError(f"{subject} {wrong_length(len(rows), case, 'row')}")
        by_step = np.repeat(self._in_order(rows, subject), case.steps // len(rows))
        return {
            key: own[by_step] * self._factor(key, round(len(rows) / case.hours)) for key, own in self.values.items()
        }

    def conversions(self) -> list[str]:
        """Return a line for each column that has been converted."""
        notes = {self.table.names[self.columns[key]]: sized.note for (key, _), sized in self.sizings.items()}
        return [f"'{heading}' is{note}" for heading, note in notes.items() if note]


def read_scenario_table(path: Path, case: Case) -> ScenarioTable:
    """Read each scenario's series and probability. Rows are in order, or carry an `hour`."""
    table = find_table(path, read_grids(path), "scenario")
    table = table.named_by(label_column := table.column("scenario"))
    columns, unread = _columns(table, stated_keys(case))
    chance_columns = [table.column("probability")] if "probability" in map(folded, table.names) else []
    decimal = decimal_mark(table, [*columns.values(), *chance_columns], None, has_option=False)
    series = _Series(table, columns, decimal, case)
    twins = {key: own for key, own in water_series(case).items() if key in columns}
    for twin, _ in twins.values():
        if twin in columns:
            raise InputError(f"{path}: two columns give {'.'.join(twin)}, in different units; remove one")
    rows: dict[str, list[int]] = {}
    for index, row in enumerate(table.rows):
        table.refuse_overfull(row)
        if not (label := text_of(row.cell(label_column))):
            raise InputError(f"{table.place(row, label_column)}: the scenario's name is missing")
        rows.setdefault(label, []).append(index)
    if not rows:
        raise InputError(f"{path} has no rows below its header")
    if table.is_guessed:
        refuse_ambiguous_names(path, rows)
    by_label = {label: series.of_rows(own, f"{path}: scenario '{label}'") for label, own in rows.items()}
    for own in by_label.values():
        own |= {twin: factor * own.pop(key) for key, (twin, factor) in twins.items()}
    probabilities = _probabilities(table, rows, decimal) if chance_columns else None
    return ScenarioTable(by_label, probabilities, [*series.conversions(), *left_unread(unread)])


def read_actual_table(path: Path, case: Case) -> tuple[Mapping[Place, Array | dict[str, str]], list[str]]:
    """Return one scenario, which needs no name, and the notes on it.

    With stamps here and in the case, each series is a file reference.
    """
    grids, known = read_grids(path), _with_folded(key_spellings(stated_keys(case)))
    cells = (text_of(cell) for grid in grids for row in grid.rows[:HEADER_SEARCH_ROWS] for cell in row.cells)
    if (heading := next((cell for cell in cells if _key_named(cell, known)), None)) is None:
        raise InputError(
            f"{path} has no column that names a series, such as load_mw, energy_price or a farm. "
            "For other headings, give a YAML file of references"
        )
    table = find_table(path, grids, heading)
    (columns, unread), headings = _columns(table, stated_keys(case)), [*map(folded, table.names)]
    if "scenario" in headings and len(labels := set(table.cells(table.column("scenario"))) - {""}) > 1:
        raise InputError(f"{path} has {len(labels)} scenarios, but only one thing can have happened; keep one")
    if case.start and set(TIME_HEADINGS).intersection(headings):
        references = {key: {"file": str(path), "column": table.names[column]} for key, column in columns.items()}
        return references, left_unread(unread)
    for row in table.rows:
        table.refuse_overfull(row)
    series = _Series(table, columns, decimal_mark(table, list(columns.values()), None, has_option=False), case)
    values = series.of_rows(list(range(len(table.rows))), str(path))
    return values, [*series.conversions(), *left_unread(unread)]
