"""pandas objects in a case. They are told by what they can do, so that pandas need not be imported."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from gspso.errors import InputError
from gspso.read.tables.grid import Grid, Row
from gspso.read.tables.typed import typed_cell

HEADINGS = TIME, VALUE = "time", "value"


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "iloc")


def has_stamps(value: Any) -> bool:
    return hasattr(value, "iloc") and type(value.index).__name__ in ("DatetimeIndex", "PeriodIndex")


def grid_of(series: Any) -> Grid:
    """A Series that `has_stamps`, as the file that it could be saved to."""
    index = series.index.to_timestamp() if hasattr(series.index, "to_timestamp") else series.index
    values = (float(value) if isinstance(value, bool) else value for value in series.tolist())
    cells = ([stamp.isoformat(), typed_cell(value)] for stamp, value in zip(index, values, strict=True))
    return Grid([Row(0, [*HEADINGS]), *(Row(number, own) for number, own in enumerate(cells, 1))], "")


def _assets(frame: Any, kind: str) -> dict[str, Any]:
    """A row for each, named by the column `name` or else by the index. Farms may also be columns of available power."""
    if kind == "wind" and has_stamps(frame):
        return {str(name): {"available_mw": column} for name, column in frame.items()}
    if "name" in frame.columns:
        frame = frame.set_index("name")
    elif type(frame.index).__name__ == "RangeIndex" and len(frame):
        raise InputError(f"{kind}: the table has no names; put them in its index, or in a column 'name'")
    for labels, what in ((frame.index, "name"), (frame.columns, "column")):
        if labels.has_duplicates:
            raise InputError(f"{kind}: the table has the {what} '{labels[labels.duplicated()][0]}' twice")
    if frame.index.hasnans:
        raise InputError(f"{kind}: a name is missing in the table")
    rows = zip(frame.index, frame.to_dict("records"), frame.isna().to_numpy(), strict=True)
    return {
        str(name): {
            key: value.item() if isinstance(value, np.generic) else value
            for (key, value), is_empty in zip(row.items(), gaps, strict=True)
            if not is_empty
        }
        for name, row, gaps in rows
    }


def without_frames(stated: Mapping[str, Any], kinds: Collection[str]) -> dict[str, Any]:
    """Each DataFrame of one of these `kinds` of asset becomes a mapping."""
    return {key: _assets(value, key) if key in kinds and is_frame(value) else value for key, value in stated.items()}
