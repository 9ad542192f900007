"""The series of a case: a number, a list, or a reference to a file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, TypeAdapter, ValidationInfo

from gspso.case.horizon import Horizon
from gspso.case.keys import SeriesOf
from gspso.case.records import LARGEST_NUMBER

Array = NDArray[np.float64]
Varying = float | Array
"""A series that stays one number where it does not vary, since a large fleet has very many."""


@dataclass(frozen=True)
class SeriesContext:
    """What a series needs from its case: the horizon, and a reader of file references."""

    horizon: Horizon
    read: Callable[[Mapping[str, Any]], Array]


def horizon_of(info: ValidationInfo) -> Horizon:
    assert isinstance(info.context, SeriesContext)
    return info.context.horizon


def _number(value: Any, place: str) -> float:
    try:
        if not isinstance(value, bool) and abs(float(value)) <= LARGEST_NUMBER:
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{place}must be a finite number within ±{LARGEST_NUMBER:g}, not {value!r:.40}")


def wrong_length(count: int, horizon: Horizon, thing: str) -> str:
    """Why `count` of a `thing`, such as a value or a row, do not fit."""
    hours, fault = horizon.hours, f"has {count} {thing}s, but hours is {horizon.hours}"
    if hours % 1:
        return f"{fault} and step_minutes is {horizon.step_minutes}; give {horizon.steps}, one {thing} a step"
    if horizon.steps > hours:
        choice = f"give {horizon.steps} (one {thing} a step) or {hours} (one an hour)"
        return f"{fault} and step_minutes is {horizon.step_minutes}; {choice}"
    if count in (2 * hours, 4 * hours, 12 * hours):
        return f"{fault}; give one {thing} an hour, set hours, or set step_minutes: {60 * int(hours) // count}"
    return f"{fault}; give one {thing} an hour, or set hours"


def _is_one(value: Any) -> bool:
    return not isinstance(value, Mapping | list | tuple) and not np.ndim(value)


def _each_step(value: Any, info: ValidationInfo, are_truths: bool = False) -> Array:
    horizon = horizon_of(info)
    if isinstance(value, Mapping):
        assert isinstance(info.context, SeriesContext)
        value = info.context.read(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        values = np.full(horizon.steps, _number(value, ""))
    elif len(value) not in (horizon.steps, horizon.hours):
        raise ValueError(wrong_length(len(value), horizon, "value"))
    else:
        word = "hour" if len(value) == horizon.hours else "step"
        items = (int(item) if are_truths and isinstance(item, bool) else item for item in value)
        values = np.array([_number(item, f"{word} {place} ") for place, item in enumerate(items, 1)])
        values = values.repeat(horizon.steps // len(value))
    values.flags.writeable = False
    return values


def collapsed(values: Array) -> Varying:
    return float(values[0]) if (values == values[0]).all() else values


def at_step(values: Varying, step: int) -> float:
    return float(values[step]) if isinstance(values, np.ndarray) else values


def _series(value: Any, info: ValidationInfo) -> Array:
    return _each_step(value, info)


def _varying(value: Any, info: ValidationInfo) -> Varying:
    return _number(value, "") if _is_one(value) else collapsed(_each_step(value, info))


def _as_given(value: Any, info: ValidationInfo) -> Varying:
    return _number(value, "") if _is_one(value) else _each_step(value, info)


def _refuse(is_wrong: Any, values: Varying, rule: str, info: ValidationInfo) -> None:
    if np.any(is_wrong):
        step = int(np.argmax(is_wrong))
        place = f" in {horizon_of(info).name_of(step)}" if np.ndim(values) else ""
        raise ValueError(f"must be {rule}, but is {np.ravel(values)[step]:g}{place}")


def _not_negative(values: Varying, info: ValidationInfo) -> Varying:
    _refuse(values < 0, values, "at least 0", info)
    return values


def _truths(value: Any, info: ValidationInfo) -> bool | Array:
    if isinstance(value, bool):
        return value
    if _is_one(value):
        return TypeAdapter(bool).validate_python(value)
    values = _each_step(value, info, are_truths=True)
    _refuse((values != 0) & (values != 1), values, "0 or 1", info)
    return bool(values[0]) if (values == values[0]).all() else values


def plain(values: Varying | list[float]) -> float | list[float]:
    if not isinstance(values, np.ndarray):
        return values
    return float(values[0]) if (values == values[0]).all() else values.tolist()


Series = Annotated[Array, PlainValidator(_series), PlainSerializer(plain, Any), SeriesOf.NUMBERS]
Amounts = Annotated[Series, AfterValidator(_not_negative), SeriesOf.AMOUNTS]
VaryingNumber = Annotated[Varying, PlainValidator(_varying), PlainSerializer(plain, Any), SeriesOf.NUMBERS]
VaryingAmount = Annotated[VaryingNumber, AfterValidator(_not_negative), SeriesOf.AMOUNTS]
# A series of these stays one even where it does not vary, since it means more than the number would.
VaryingLevel = Annotated[
    Varying,
    PlainValidator(_as_given),
    AfterValidator(_not_negative),
    PlainSerializer(lambda levels: np.asarray(levels).tolist(), Any),
    SeriesOf.AMOUNTS,
]
VaryingTruth = Annotated[bool | Array, PlainValidator(_truths), PlainSerializer(plain, Any), SeriesOf.TRUTHS]


def filled(default: Any = 0.0) -> Any:
    """A field whose default goes through the validators, and so becomes one value a step."""
    return Field(default=default, validate_default=True)
