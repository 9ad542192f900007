"""Tells a table's format from its first bytes."""

from collections.abc import Sequence
from pathlib import Path

from gspso.errors import InputError
from gspso.read.tables.delimited import text_grids
from gspso.read.tables.grid import Grid
from gspso.read.tables.typed import parquet_grid, workbook_grids
from gspso.read.text import decode, read_bytes


def read_grids(
    path: Path, sheet: str | int | None = None, encoding: str | None = None, words: Sequence[str] = ()
) -> list[Grid]:
    """The grids in which a header may stand: a workbook's sheets, or the ways to split a text.

    `words` are expected in the file, and tell one legacy code page from another.
    """
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return workbook_grids(content, path, sheet)
    if content.startswith(b"PAR1") and b"\x00" in content:
        return [parquet_grid(content, path)]
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old xls workbook; save it as xlsx or CSV")
    return text_grids(decode(content, path, encoding, words), path)
