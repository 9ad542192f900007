"""A file as rows of cells, whatever its encoding, separator or workbook format."""

import csv
import io
import re
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

from gspso.errors import GspsoError, InputError, suggest
from gspso.read.text import decode, read_bytes, refuse_large

# A workbook's numbers stay numbers, so that nobody has to guess their decimal mark.
Cell = str | float


class Row(NamedTuple):
    number: int
    cells: list[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


class Grid(NamedTuple):
    """The rows that are not blank. `separator` is empty for a worksheet."""

    rows: list[Row]
    separator: str


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _trimmed(number: int, cells: list[Cell]) -> Row:
    while cells and cells[-1] == "":
        cells.pop()
    return Row(number, cells)


def _clean(text: str) -> str:
    # ="..." is how exports stop a spreadsheet from reformatting a cell.
    text = text.strip().strip("\u200b\ufeff")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _separator(lines: list[str]) -> str:
    """The mark that most data lines hold. A comma comes late, as it may be a decimal mark."""
    sample = [re.sub(r'"[^"]*"', "", line) for line in lines[:2000] if line.strip()]
    sample = [line for line in sample if not line.lstrip().startswith("#")]
    sample = sample[len(sample) // 2 :]
    for mark in ";\t|,":
        if sum(mark in line.strip() for line in sample) * 2 >= max(len(sample), 1):
            return mark
    counts = {mark: sum(mark in line for line in sample) for mark in ",;\t|"}
    return max(counts, key=lambda mark: counts[mark])


def _text_grids(text: str, path: Path) -> list[Grid]:
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE)
    separator = declared[1] if declared else _separator(lines)
    # A stray quote in a comment would swallow the lines below it.
    safe = [line.replace('"', "") if line.startswith("#") else line for line in lines]
    reader = csv.reader((line + "\n" for line in safe), delimiter=separator, skipinitialspace=True)
    try:
        rows = [_trimmed(reader.line_num, [_clean(cell) for cell in cells]) for cells in reader]
    except csv.Error as failure:
        raise InputError(f"{path}, row {reader.line_num}: not valid CSV ({failure})") from None
    grids = [Grid([row for row in rows if row.cells], separator)]
    if all(len(row.cells) == 1 for row in grids[0].rows[-50:]):
        spaced = [Row(row.number, re.split(r" +(?![\d:]*:|[AP]M)", text_of(row.cells[0]))) for row in grids[0].rows]
        grids.append(Grid(spaced, " "))
    return grids


def _workbook_cell(value: object) -> Cell:
    if isinstance(value, timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else _clean(str(value))


def _workbook_grids(content: bytes, path: Path, sheet: str | int | None) -> list[Grid]:
    import openpyxl

    try:
        refuse_large(path, sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()))
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = book.worksheets
            if sheet is not None:
                sheets = [s for s in sheets if s.title.strip().casefold() == str(sheet).strip().casefold()]
                if not sheets and isinstance(sheet, int) and sheet > 0:
                    sheets = book.worksheets[sheet - 1 : sheet]
            if not sheets:
                raise InputError(f"{path} has no sheet '{sheet}'. {suggest(str(sheet), book.sheetnames)}")
            grids = []
            for page in sheets:
                page.reset_dimensions()
                numbered = enumerate(page.iter_rows(values_only=True), 1)
                rows = [_trimmed(n, [_workbook_cell(value) for value in row]) for n, row in numbered]
                grids.append(Grid([row for row in rows if row.cells], ""))
            return grids
    except GspsoError:
        raise
    except Exception as failure:  # A damaged workbook fails in as many ways as it has parts.
        raise InputError(f"{path} is not a readable xlsx workbook ({failure}); save it again") from None


def read_grids(path: Path, sheet: str | int | None, encoding: str | None) -> list[Grid]:
    """The grids in which a header may stand: a workbook's sheets, or the ways to split a text."""
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return _workbook_grids(content, path, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old xls workbook; save it as xlsx or CSV")
    return _text_grids(decode(content, path, encoding), path)
