"""A header and the rows below it, found by the name of one column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from gspso.errors import InputError, suggest
from gspso.read.tables.grid import Cell, Grid, Row, text_of

HEADER_SEARCH_ROWS = 200


def folded(cell: Cell) -> str:
    """A name without its case, spacing and underscores."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", text_of(cell)).casefold())


def _bare(cell: Cell) -> str:
    return re.sub(r"\W", "", folded(cell))


def matches(cells: list[Cell], name: str) -> list[int]:
    """The cells that bear `name`: as written, folded, without punctuation, or before a bracketed unit."""
    for form, wanted in (
        (text_of, name),
        (folded, folded(name)),
        (_bare, _bare(name)),
        (lambda cell: _bare(re.split(r"[\[(]", text_of(cell))[0]), _bare(name)),
    ):
        found = [index for index, cell in enumerate(cells) if wanted and form(cell) == wanted]
        if found:
            return found
    return []


@dataclass(frozen=True)
class Table:
    path: Path
    names: list[str]
    rows: list[Row]
    separator: str

    def column(self, name: str) -> int:
        found = matches(list(self.names), name)
        if not found:
            raise InputError(f"{self.path} has no column '{name}'. {suggest(name, self.names)}")
        if len(found) > 1:
            both = " and ".join(f"'{self.names[index]}'" for index in found[:2])
            raise InputError(f"{self.path}: '{name}' fits the columns {both}; name one in full, or rename it")
        return found[0]

    def cells(self, column: int) -> list[Cell]:
        return [row.cell(column) for row in self.rows]

    def place(self, row: Row, column: int) -> str:
        return f"{self.path}, row {row.number}, column '{self.names[column]}'"

    def refuse_overfull(self, row: Row) -> None:
        """Cells beyond the header mean that the row's values may have slid sideways."""
        if any(not text_of(cell).startswith("#") for cell in row.cells[len(self.names) :][:1]):
            raise InputError(
                f"{self.path}, row {row.number} has {len(row.cells)} cells under {len(self.names)} "
                "headings; put numbers that hold the separator in quotes"
            )

    def where(self, wanted: Mapping[str, str]) -> "Table":
        """The rows whose cells equal the wanted values."""
        table = self
        for name, value in wanted.items():
            cells = table.cells(table.column(name))
            kept = {cell for cell in set(cells) if _same(cell, value)}
            if not kept:
                hint = suggest(value, sorted({text_of(cell) for cell in cells}))
                raise InputError(f"{self.path}: where: no row has '{value}' in column '{name}'. {hint}")
            table = replace(table, rows=[r for r, c in zip(table.rows, cells, strict=True) if c in kept])
        return table


def _same(cell: Cell, value: str) -> bool:
    try:
        return float(cell) == float(value)
    except ValueError:
        return folded(cell) == folded(value)


def _is_comment(row: Row) -> bool:
    # A spreadsheet's #N/A is a missing value, and must not vanish as a comment would.
    first = text_of(row.cells[0])
    return first.startswith(("#", "//")) and not re.fullmatch(r"#(N/?[AV]|[A-Z/0]+[!?]|#{2,})", first)


def _header(grid: Grid, name: str) -> Row | None:
    """The first row with `name` that is as wide as the data, which titles and notes are not."""
    widths = Counter(len(row.cells) for row in grid.rows[-1000:])
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    found = [row for row in grid.rows[:HEADER_SEARCH_ROWS] if matches(row.cells, name)]
    return max(found, key=lambda row: (not _is_comment(row), min(len(row.cells), usual)), default=None)


def find_table(path: Path, grids: list[Grid], name: str) -> Table:
    """The table that has a column called `name`."""
    found = [(grid, header) for grid in grids if (header := _header(grid, name))]
    if not found:
        tops = [row for grid in grids[:1] for row in grid.rows[:30]]
        worded = [[c for c in row.cells if isinstance(c, str) and re.search(r"[^\W\dTZ]", c)] for row in tops]
        names = max(worded, key=len, default=[])
        hint = suggest(name, names) if names else "It needs a header row above the data."
        raise InputError(f"{path} has no column '{name}'. {hint}")
    grid, header = found[0]
    if len(found) > 1 and not grid.separator:
        raise InputError(f"{path}: several sheets have a column '{name}'; choose one with `sheet`")
    below = [row for row in grid.rows if row.number > header.number and row.cells != header.cells]
    rows = [row for row in below if not _is_comment(row)]
    names = [text_of(cell) for cell in header.cells]
    if len(names) == 1 and grid.separator == ",":
        # With one column there is no separator, so a comma belongs to the number.
        return Table(path, names, [Row(r.number, [",".join(map(text_of, r.cells))]) for r in rows], "\n")
    return Table(path, names, rows, grid.separator)
