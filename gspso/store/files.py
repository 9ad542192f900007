"""Writing files whole or not at all."""

import contextlib
import csv
import io
import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from gspso.errors import StorageError

DECIMALS = 9
_P_VALUE = re.compile(r"p_value$|^p_holm$")
_FORMULA = re.compile(r"[=+\-@\t\r']")


@contextlib.contextmanager
def replacing(path: Path, durable: bool = True) -> Iterator[IO[bytes]]:
    """A stream that takes the place of `path` once it is complete; `durable` waits for the disk."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as stream:
            yield stream
            stream.flush()
            if durable:
                os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as failure:
        raise StorageError(
            f"cannot write {path}: {failure.strerror or failure}; free some space, or check the folder"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str, durable: bool = True) -> None:
    with replacing(path, durable) as stream:
        stream.write(text.encode(errors="replace"))


def write_json(path: Path, mapping: dict[str, Any]) -> None:
    write_text(path, json.dumps(mapping, indent=2, allow_nan=False, ensure_ascii=False) + "\n")


def write_arrays(path: Path, version: int, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    """Write a file that `read_arrays` reads."""
    encoded = np.frombuffer(json.dumps({"version": version, **header}).encode(), dtype=np.uint8)
    with replacing(path) as stream:
        np.savez(stream, header=encoded, **arrays)


def flattened(mapping: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested settings by dotted key, less the empty ones."""
    for key, value in mapping.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, value


def as_text(name: str) -> str:
    """`name` so that a spreadsheet shows it, and does not run it."""
    return f"'{name}" if _FORMULA.match(name) else name


def plain_number(value: float) -> float | str:
    """One that Python would write with an exponent is written out, to DECIMALS. So rounding noise becomes 0."""
    return (
        f"{round(value, DECIMALS) + 0.0:.{DECIMALS}f}".rstrip("0").removesuffix(".") if 0 < abs(value) < 1e-4 else value
    )


def _cell(value: object) -> object:
    if isinstance(value, str):
        return as_text(value)
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, float):
        return value
    return plain_number(value) if math.isfinite(value) else ""


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(as_text, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def write_records(path: Path, records: Sequence[dict[str, Any]]) -> None:
    header = list({key: None for record in records for key in record})

    def cell(key: str, value: Any) -> Any:
        """A test's p may rightly be tiny."""
        return f"{value:.17g}" if value and _P_VALUE.search(key) and math.isfinite(value) else value

    write_text(path, csv_text(header, ([cell(key, record.get(key)) for key in header] for record in records)))
