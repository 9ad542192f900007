"""Parquet files. A few bytes may stand for millions of rows, so they are measured before they are unpacked."""

import io
from pathlib import Path
from typing import Any

from gspso.case.sizes import MAX_FILE_BYTES
from gspso.errors import GspsoError, InputError
from gspso.read.tables.grid import Cell, Grid, Row, Tally, clean, trimmed, typed_cell
from gspso.read.text import refuse_large

BATCH_ROWS = 65_536
# In this encoding a text may repeat the one before it, and so take no room.
_PREFIXED = "DELTA_BYTE_ARRAY"


def _letters(column: Any) -> int:
    """About how many bytes its values take when each is written out."""
    import pyarrow
    from pyarrow import compute

    if not pyarrow.types.is_dictionary(column.type) or pyarrow.types.is_primitive(column.type.value_type):
        return 0 if pyarrow.types.is_primitive(column.type) else int(column.nbytes)
    return compute.sum(compute.binary_length(column.dictionary).take(column.indices)).as_py() or 0


def _rows(content: bytes, path: Path) -> list[Row]:
    from pyarrow import parquet

    file, tally = parquet.ParquetFile(io.BytesIO(content)), Tally(path)
    about, leaves = file.metadata, [file.schema.column(place) for place in range(file.metadata.num_columns)]
    groups = [about.row_group(place) for place in range(about.num_row_groups)]
    chunks = [group.column(place) for group in groups for place in range(about.num_columns)]
    count = max(about.num_rows, sum(group.num_rows for group in groups))
    tally.add(count, count * len(leaves), count * sum(max(leaf.length, 0) for leaf in leaves))
    refuse_large(path, sum(chunk.total_uncompressed_size for chunk in chunks))
    prefixed = [chunk for chunk in chunks if _PREFIXED in chunk.encodings]
    longest = sum(chunk.total_uncompressed_size for chunk in prefixed)
    texts = {leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"}
    texts -= {chunk.path_in_schema for chunk in prefixed}
    # A column of lists holds no series, and could hold any number of values.
    names = [field.name for field in file.schema_arrow if not field.type.num_fields]
    file = parquet.ParquetFile(io.BytesIO(content), read_dictionary=sorted(texts.intersection(names)))
    batches = []
    for batch in file.iter_batches(min(BATCH_ROWS, MAX_FILE_BYTES // (longest or 1)), columns=names, use_threads=False):
        tally.add(0, 0, sum(map(_letters, batch.columns)))
        batches.append(batch)
    records = (record for batch in batches for record in zip(*(own.to_pylist() for own in batch.columns), strict=True))
    headings: list[Cell] = ["#" * name.startswith("__index_level_") + clean(name) for name in names]
    return [Row(0, headings), *(trimmed(n, [*map(typed_cell, record)]) for n, record in enumerate(records, 1))]


def parquet_grid(content: bytes, path: Path) -> Grid:
    try:
        return Grid([row for row in _rows(content, path) if row.cells], "")
    except ImportError:
        raise InputError(f"{path} is a Parquet file, which needs the parquet extra: pip install '.[parquet]'") from None
    except GspsoError:
        raise
    except Exception as failure:  # A damaged file fails in many ways.
        raise InputError(f"{path} is not a readable Parquet file ({failure}); write it again") from None
