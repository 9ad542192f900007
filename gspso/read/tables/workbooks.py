"""Excel's workbooks, new and old."""

import contextlib
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from gspso.errors import GspsoError, InputError
from gspso.read.tables.grid import Cell, Grid, Row, Tally, chosen_titles, trimmed, typed_cell

SHEET_ROWS = 2**20
# A sheet of such a name describes the others.
_ABOUT = re.compile(r"info|meta|read ?me|notes?\b|about|legend|hinweis|erläuterung", re.IGNORECASE)
Values = Sequence[Any]


def _cells(values: Values) -> list[Cell]:
    """Up to the last that is filled. A formatted cell may stand thousands of columns further right."""
    cells: list[Cell] = []
    left = len(values) - values.count(None)
    while left:
        left -= (value := values[len(cells)]) is not None
        cells.append(typed_cell(value))
    return cells


def _grid(title: str, rows: Iterable[Values], tally: Tally) -> Grid:
    kept: list[Row] = []
    for number, values in enumerate(rows, 1):
        if number > SHEET_ROWS:
            raise ValueError(f"a sheet has at most {SHEET_ROWS:,} rows")
        row = trimmed(number, _cells(values))
        try:
            tally.add(1, len(values), sum(len(cell) for cell in row.cells if isinstance(cell, str)))
        except InputError as failure:
            far = f". Row {number} is formatted or filled up to column {len(values):,}; clear what is not needed"
            raise InputError(f"{failure}{far * (len(values) > 2 * len(row.cells))}") from None
        kept += [row] * bool(row.cells)
    return Grid(kept, "", title=title)


def _grids(
    path: Path, titles: list[str], rows_of: Callable[[int], Iterable[Values]], sheet: str | int | None
) -> list[Grid]:
    tally, chosen = Tally(path), chosen_titles(path, titles, sheet)
    read = [place for place, title in enumerate(titles) if place in chosen or _ABOUT.match(title)]
    grids = {place: _grid(titles[place], rows_of(place), tally) for place in read}
    about = {place: grid.rows for place, grid in grids.items() if _ABOUT.match(grid.title)}
    return [
        grids[place]._replace(about=tuple(row for other, rows in about.items() if other != place for row in rows))
        for place in chosen
    ]


@contextlib.contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except GspsoError:
        raise
    except Exception as failure:  # A damaged workbook fails in as many ways as it has parts.
        raise InputError(f"{path} is not a readable {kind} workbook ({failure}); save it again") from None


def xlsx_grids(content: bytes, path: Path, sheet: str | int | None) -> list[Grid]:
    import openpyxl

    def rows_of(place: int) -> Iterable[Values]:
        pages[place].reset_dimensions()
        return pages[place].iter_rows(values_only=True)

    with _reading(path, "xlsx"):
        pages = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
        return _grids(path, [page.title for page in pages], rows_of, sheet)


def xls_grids(content: bytes, path: Path, sheet: str | int | None) -> list[Grid]:
    try:
        import xlrd
    except ImportError:
        raise InputError(f"{path} is an old xls workbook, which needs the xls extra: pip install '.[xls]'") from None

    def value_of(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows_of(place: int) -> Iterable[Values]:
        return ([*map(value_of, row)] for row in book.sheet_by_index(place).get_rows())

    with _reading(path, "xls"):
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True)
        return _grids(path, book.sheet_names(), rows_of, sheet)
