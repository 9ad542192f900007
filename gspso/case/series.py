"""The hourly series of a case: a number, a list, or a reference to a file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, ValidationInfo

from gspso.case.records import LARGEST_NUMBER

Array = NDArray[np.float64]


@dataclass(frozen=True)
class SeriesContext:
    """What a series needs from its case: the horizon's length, and a reader of file references."""

    hours: int
    read: Callable[[Mapping[str, Any]], Array]


def _number(value: Any, place: str) -> float:
    try:
        if not isinstance(value, bool) and abs(float(value)) <= LARGEST_NUMBER:
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{place}must be a finite number within ±{LARGEST_NUMBER:g}, not {value!r:.40}")


def _hourly(value: Any, info: ValidationInfo) -> Array:
    assert isinstance(info.context, SeriesContext)
    hours = info.context.hours
    if isinstance(value, Mapping):
        value = info.context.read(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        values = np.full(hours, _number(value, ""))
    elif len(value) != hours:
        raise ValueError(f"has {len(value)} values, but hours is {hours}; give one value an hour, or set hours")
    else:
        values = np.array([_number(item, f"hour {hour} ") for hour, item in enumerate(value, 1)])
    values.flags.writeable = False
    return values


def _not_negative(values: Array) -> Array:
    if (values < 0).any():
        hour = int(np.argmax(values < 0))
        raise ValueError(f"must be at least 0, but is {values[hour]:g} in hour {hour + 1}")
    return values


def _plain(values: Array) -> float | list[float]:
    return float(values[0]) if (values == values[0]).all() else values.tolist()


Series = Annotated[Array, PlainValidator(_hourly), PlainSerializer(_plain)]
Amounts = Annotated[Series, AfterValidator(_not_negative)]


def filled(default: Any = 0.0) -> Any:
    """A field whose default goes through the validators, and so becomes one value an hour."""
    return Field(default=default, validate_default=True)
