"""A header and the rows below it, found by the name of one column."""

import glob
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path

from gspso.errors import InputError, suggest
from gspso.read.tables.grid import Cell, Grid, Row, text_of

HEADER_SEARCH_ROWS = 200
# `#2 Boiler` and `#North` are names; `# North` is a row that somebody has switched off.
_HASH_NAME = re.compile(r"#(?:[^\s#]| \d)")
_UNIT_CELL = re.compile(r"(?:^|[\[(/]|\bin )(?:[kMGT]?Wh?|m/s|km/h|mph|knots|kn|kts?|%)(?:/\w+)?[\])]?$", re.I)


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


class NoSuchColumnError(InputError):
    """A table lacks the column that was asked for."""


@dataclass(frozen=True)
class Table:
    path: Path
    names: list[str]
    rows: list[Row]
    separator: str
    notes: tuple[Row, ...] = ()
    """The rows above the header."""
    units: Row | None = None
    """A row of units right below the header."""
    comments: tuple[Row, ...] = ()
    """The rows below the header that begin with # or //."""
    is_guessed: bool = False
    """Whether the code page is a guess, so that names may be garbled."""

    def column(self, name: str) -> int:
        found = matches(list(self.names), name)
        if not found:
            raise NoSuchColumnError(f"{self.path} has no column '{name}'. {suggest(name, self.names)}")
        if len(found) > 1:
            both = " and ".join(f"'{self.names[index]}'" for index in found[:2])
            raise InputError(f"{self.path}: '{name}' fits the columns {both}; name one in full, or rename it")
        return found[0]

    def cells(self, column: int) -> list[Cell]:
        return [row.cell(column) for row in self.rows]

    def place(self, row: Row, column: int) -> str:
        return f"{self.path}, row {row.number}, column '{row.heading or self.names[column]}'"

    def caption(self, column: int) -> str:
        """The heading, with what the row of units says below it."""
        unit = text_of(self.units.cell(column)) if self.units else ""
        return f"{self.names[column]} [{unit}]" if unit else self.names[column]

    def named_by(self, column: int) -> "Table":
        """With the rows that only look like comments, since their name in `column` begins with #."""
        named = [row for row in self.comments if column == 0 and is_filled(row) and _HASH_NAME.match(str(row.cells[0]))]
        rows = sorted([*self.rows, *named], key=lambda row: row.number)
        return replace(self, rows=rows, comments=tuple(row for row in self.comments if row not in named))

    def refuse_overfull(self, row: Row) -> None:
        """Cells beyond the header mean that the row's values may have slid sideways."""
        if any(not text_of(cell).startswith("#") for cell in row.cells[len(self.names) :][:1]):
            raise InputError(
                f"{self.path}, row {row.number} has {len(row.cells)} cells under {len(self.names)} "
                "headings; put numbers that hold the separator in quotes"
            )

    def where(self, wanted: Mapping[str, str]) -> "Table":
        """The rows whose cells equal the wanted values, in which `*` stands for any text."""
        table = self
        for name, value in wanted.items():
            table = table.named_by(table.column(name))
            cells = table.cells(table.column(name))
            kept = {cell for cell in set(cells) if _same(cell, value)} or _like(set(cells), value)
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


def _like(cells: set[Cell], value: str) -> set[Cell]:
    pattern = "*".join(map(glob.escape, folded(value).split("*")))
    return {cell for cell in cells if fnmatchcase(folded(cell), pattern)}


def _is_figure(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(re.fullmatch(r"[-+]?\d[\d.,' ]*", cell))


def is_filled(row: Row) -> bool:
    """Whether a number follows the first cell, as in data and not in a remark."""
    return any(map(_is_figure, row.cells[1:]))


def _holds_units(row: Row) -> bool:
    return not any(map(_is_figure, row.cells)) and any(_UNIT_CELL.search(text_of(cell)) for cell in row.cells)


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
        if any(grid.is_guessed for grid in grids):
            hint += " The file is not UTF-8: if its headings look garbled, save it as UTF-8 or add `encoding`."
        raise NoSuchColumnError(f"{path} has no column '{name}'. {hint}")
    grid, header = found[0]
    if len(found) > 1 and not grid.separator:
        raise InputError(f"{path}: several sheets have a column '{name}'; choose one with `sheet`")
    return table_below(path, grid, header)


def table_below(path: Path, grid: Grid, header: Row) -> Table:
    below = [row for row in grid.rows if row.number > header.number and row.cells != header.cells]
    units = below.pop(0) if below and _holds_units(below[0]) else None
    rows = [row for row in below if not _is_comment(row)]
    names, separator = [text_of(cell) for cell in header.cells], grid.separator
    if len(names) == 1 and separator == ",":
        # With one column there is no separator, so a comma belongs to the number.
        rows, separator = [Row(row.number, [",".join(map(text_of, row.cells))]) for row in rows], "\n"
    notes = tuple(row for row in grid.rows[:HEADER_SEARCH_ROWS] if row.number < header.number)
    return Table(path, names, rows, separator, notes, units, tuple(filter(_is_comment, below)), grid.is_guessed)
