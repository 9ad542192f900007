"""pandas objects in a case. They are told by what they can do, so that pandas need not be imported."""

from collections import Counter
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any
from zoneinfo import available_timezones

import numpy as np

from gspso.errors import InputError
from gspso.read.tables import dates
from gspso.read.tables.grid import Grid, Row, typed_cell
from gspso.read.tables.headings import SAMPLE_ROWS

HEADINGS = TIME, VALUE = "time", "value"


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "iloc")


def _moment(label: Any) -> Any:
    """A period or an interval by its beginning."""
    return getattr(label, "start_time", getattr(label, "left", label))


def _stamp_levels(index: Any) -> list[int]:
    """Whatever their type: pandas' own, pyarrow's, Python's, or text. The one that varies most comes first."""
    levels = [index.get_level_values(place) for place in range(index.nlevels)]
    found = []
    for place, level in enumerate(levels):
        first = _moment(next(iter(level[:SAMPLE_ROWS].dropna()), None))
        is_typed = type(level).__name__ in ("DatetimeIndex", "PeriodIndex") or isinstance(first, date | np.datetime64)
        found += [place] * bool(is_typed or (isinstance(first, str) and dates.split(first)))
    return sorted(found, key=lambda place: -levels[place].nunique())


def has_stamps(value: Any) -> bool:
    return hasattr(value, "iloc") and bool(_stamp_levels(value.index))


def _stamps(series: Any) -> Any:
    return series.index.get_level_values(_stamp_levels(series.index)[0])


def zone_of(series: Any) -> str | None:
    """Of a Series that `has_stamps`, as a case's `timezone` takes it."""
    moments = [own for label in _stamps(series).dropna() if getattr(own := _moment(label), "tzinfo", None)]
    if moments and str(moments[0].tzinfo) in available_timezones():
        return str(moments[0].tzinfo)
    offsets = {moment.strftime("%z") for moment in moments}
    return f"UTC{min(offsets)[:3]}:{min(offsets)[3:5]}" if len(offsets) == 1 else None


def grid_of(series: Any) -> Grid:
    """A Series that `has_stamps`, as the file that it could be saved to. A further level may give the hours."""
    index, stamped = series.index, _stamp_levels(series.index)
    labels = [place for place in range(index.nlevels) if place not in stamped]
    values = (float(value) if isinstance(value, bool) else value for value in series.tolist())
    columns = [map(_moment, _stamps(series)), *map(index.get_level_values, labels), values]
    rows = (Row(number, [*map(typed_cell, own)]) for number, own in enumerate(zip(*columns, strict=True), 1))
    return Grid([Row(0, [TIME, *(f"{index.names[place]} (index)" for place in labels), VALUE]), *rows], "")


def _plain_labels(labels: Any, what: str, place: str) -> list[str]:
    """Levels that are the same throughout say nothing."""
    levels = [labels.get_level_values(level) for level in range(labels.nlevels)]
    varying = [level for level in levels if level.nunique(dropna=False) > 1] or levels[-1:]
    if len(varying) > 1:
        raise InputError(f"{place}the table's {what}s have {len(varying)} levels; keep one, as with droplevel")
    if varying[0].hasnans:
        raise InputError(f"{place}a {what} is missing in the table")
    names = [str(label) for label in varying[0]]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{place}the table has the {what} '{twice[0]}' twice")
    return names


def with_plain_columns(frame: Any, place: str = "") -> Any:
    """Each with a text of its own as its name. `place` opens a refusal."""
    return frame.set_axis(_plain_labels(frame.columns, "column", place), axis=1)


def _assets(frame: Any, kind: str) -> dict[str, Any]:
    """A row for each, named by the column `name` or else by the index. Farms may also be columns of available power."""
    frame = with_plain_columns(frame, f"{kind}: ")
    if kind == "wind" and has_stamps(frame):
        return {name: {"available_mw": column} for name, column in frame.items()}
    if "name" in frame.columns:
        frame = frame.set_index("name")
    elif type(frame.index).__name__ == "RangeIndex" and len(frame):
        raise InputError(f"{kind}: the table has no names; put them in its index, or in a column 'name'")
    rows = zip(
        _plain_labels(frame.index, "name", f"{kind}: "), frame.to_dict("records"), frame.isna().to_numpy(), strict=True
    )
    return {
        name: {
            key: value.item() if isinstance(value, np.generic) else value
            for (key, value), is_empty in zip(row.items(), gaps, strict=True)
            if not is_empty
        }
        for name, row, gaps in rows
    }


def without_frames(stated: Mapping[str, Any], kinds: Collection[str]) -> dict[str, Any]:
    """Each DataFrame of one of these `kinds` of asset becomes a mapping."""
    return {key: _assets(value, key) if key in kinds and is_frame(value) else value for key, value in stated.items()}
