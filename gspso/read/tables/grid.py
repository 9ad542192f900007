"""A file as rows of cells, whatever its format."""

from typing import NamedTuple

from gspso.read.text import plain_spaces

# A workbook's numbers stay numbers, so that nobody has to guess their decimal mark.
Cell = str | float


class Row(NamedTuple):
    number: int
    cells: list[Cell]
    heading: str = ""
    """Where hours stand as columns, the one that this row was made from."""

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


class Grid(NamedTuple):
    """The rows that are not blank. `separator` is empty for a worksheet or a Parquet file."""

    rows: list[Row]
    separator: str
    is_guessed: bool = False
    """Whether the code page is a guess, so that names may be garbled."""


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def trimmed(number: int, cells: list[Cell]) -> Row:
    while cells and cells[-1] == "":
        cells.pop()
    return Row(number, cells)


def clean(text: str) -> str:
    # ="..." is how exports stop a spreadsheet from reformatting a cell.
    text = plain_spaces(text).strip().strip("\u200b\ufeff")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
