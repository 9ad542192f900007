"""Files whose cells have types: xlsx workbooks and Parquet."""

import io
import math
import warnings
import zipfile
from datetime import date, time, timedelta
from decimal import Decimal
from pathlib import Path

from gspso.errors import GspsoError, InputError, suggest
from gspso.read.tables.grid import Cell, Grid, Row, clean, trimmed
from gspso.read.text import refuse_large

# What a cell takes once it is unpacked, at the least.
CELL_BYTES = 8


def typed_cell(value: object) -> Cell:
    if isinstance(value, timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return float(value) if math.isfinite(value) else ""
    return "" if value is None else clean(str(value))


def workbook_grids(content: bytes, path: Path, sheet: str | int | None) -> list[Grid]:
    import openpyxl

    try:
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if not any(part.filename.startswith("xl/") for part in parts):
            raise InputError(f"{path} is a zip archive, and no xlsx workbook; unpack it, or save it as xlsx or CSV")
        refuse_large(path, sum(part.file_size for part in parts))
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
                rows = [trimmed(n, [typed_cell(value) for value in row]) for n, row in numbered]
                grids.append(Grid([row for row in rows if row.cells], ""))
            return grids
    except GspsoError:
        raise
    except Exception as failure:  # A damaged workbook fails in as many ways as it has parts.
        raise InputError(f"{path} is not a readable xlsx workbook ({failure}); save it again") from None


def parquet_grid(content: bytes, path: Path) -> Grid:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(f"{path} is a Parquet file, which needs the parquet extra: pip install '.[parquet]'") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        refuse_large(path, CELL_BYTES * file.metadata.num_rows * file.metadata.num_columns)
        table = file.read(use_threads=False)
        records = zip(*(column.to_pylist() for column in table.columns), strict=True)
        rows = [trimmed(n, [typed_cell(value) for value in record]) for n, record in enumerate(records, 1)]
    except GspsoError:
        raise
    except Exception as failure:  # As for a workbook.
        raise InputError(f"{path} is not a readable Parquet file ({failure}); write it again") from None
    names: list[Cell] = ["#" * name.startswith("__index_level_") + clean(name) for name in table.column_names]
    return Grid([row for row in (Row(0, names), *rows) if row.cells], "")
