"""Numbers with either decimal mark and any usual thousands mark."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from gspso.case.series import Array
from gspso.errors import InputError
from gspso.read.tables.grid import Cell, text_of
from gspso.read.tables.table import Table

_SPELLING = str.maketrans({"\u2212": "-", "\u2013": "-"} | dict.fromkeys("€$£¥"))
_GROUP_SPACE = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    decimal: re.compile(
        rf"[-+]?(([1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}}|\d+)(\{decimal}\d*)?|\{decimal}\d+)"
        r"([eE][-+]?\d+)?",
        re.ASCII,
    )
    for decimal, group in (".,", ",.")
}


def _tidy(text: str) -> str:
    text = _GROUP_SPACE.sub("", text.translate(_SPELLING).strip().lstrip("'"))
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1].strip()
    return "-" + text[:-1] if text.endswith("-") else re.sub(r"^-\s+", "-", text)


def number(cell: Cell, decimal: str) -> float:
    """The cell's value, or NaN where it holds no finite number."""
    if isinstance(cell, float):
        return cell
    text = cell if _FORMS[decimal].fullmatch(cell) else _tidy(cell)
    if not _FORMS[decimal].fullmatch(text):
        return math.nan
    value = float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
    return value if math.isfinite(value) else math.nan


def numbers(cells: Sequence[Cell], decimal: str) -> Array:
    """Return each cell's `number`. Most values of a long column recur, and each is read only once."""
    known = {cell: number(cell, decimal) for cell in set(cells)}
    return np.fromiter(map(known.__getitem__, cells), float, len(cells))


def not_a_number(table: Table, row: int, column: int) -> InputError:
    cell = text_of(table.rows[row].cell(column))
    fault = f"'{cell:.40}' is not a number" if cell else "the cell is empty"
    return InputError(f"{table.place(table.rows[row], column)}: {fault}; mend it, or move the horizon")


def _evidence(cells: Iterable[Cell]) -> str | None:
    """The mark shown by the cells that can be read in only one way."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if isinstance(cell, str):
            text = _tidy(cell)
            readings = [decimal for decimal, form in _FORMS.items() if form.fullmatch(text)]
            if len(readings) == 1:
                votes[readings[0]] += 1
            elif _GROUP_SPACE.search(cell):
                votes.update(mark for mark in ".," if readings and mark in text)
    return votes.most_common(1)[0][0] if votes else None


def decimal_mark(table: Table, columns: Sequence[int], given: str | None, has_option: bool = True) -> str:
    """Return the decimal mark of `columns`: as given, as they show it, or as the rest of the table does."""
    own = [cell for column in columns for cell in table.cells(column)]
    mark = given or _evidence(set(own))
    if mark:
        return mark
    unclear = next((c for c in own if isinstance(c, str) and _EITHER.fullmatch(_tidy(c))), None)
    if unclear is None or (table.separator == "," and "." in unclear):
        return "."
    mark = _evidence({cell for row in table.rows[:2000] for cell in row.cells})
    if mark:
        return mark
    row, column = next((r, c) for c in columns for r in table.rows if r.cell(c) == unclear)
    cure = "add `decimal: '.'` or `decimal: ','` beside `file`"
    if not has_option:
        digits = _tidy(unclear)
        cure = f"write this one as {digits}0 if it is the first, or as {digits}{',' if '.' in digits else '.'}0 if not"
    raise InputError(f"{table.place(row, column)}: '{unclear}' may hold a decimal mark or a thousands mark; {cure}")
