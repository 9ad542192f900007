"""Typed records for what users write, and pydantic's findings put in plain words."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from gspso.errors import InputError, suggest

# Far above any power or price, and far enough below overflow for products and sums.
LARGEST_NUMBER = 1e12


def _not_a_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def _as_list(given: Any) -> Any:
    if hasattr(given, "__array__"):
        given = np.asarray(given).tolist()
    if not isinstance(given, list | tuple):
        raise ValueError(f"must be a list in brackets, not {given!r:.60}")
    return given


def whole_if_it_is(hours: float) -> float:
    """Return a whole number of hours as an int, so that it is written without a decimal point."""
    return int(hours) if hours == int(hours) else hours


def by_name(given: Any) -> Any:
    """A mapping's entries by text. One that is null is left out, so that an override can remove it."""
    return {str(key): own for key, own in given.items() if own is not None} if isinstance(given, Mapping) else given


Number = Annotated[
    float,
    Field(allow_inf_nan=False, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER),
    BeforeValidator(_not_a_truth_value),
]
Amount = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Whole = Annotated[int, Field(ge=-(10**9), le=10**9), BeforeValidator(_not_a_truth_value)]
Count = Annotated[Whole, Field(ge=1)]
# Tuples, since a list in a record is a list of records.
Numbers = Annotated[tuple[Number, ...], BeforeValidator(_as_list)]
NumberRows = Annotated[tuple[Numbers, ...], BeforeValidator(_as_list)]


class Record(BaseModel):
    """An immutable mapping with fixed keys. A key left empty takes its default."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, coerce_numbers_to_str=True, defer_build=True)

    other_keys: ClassVar[tuple[str, ...]] = ()
    """Those that it converts before this check, for its hints."""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        known = [*(field.alias or key for key, field in cls.model_fields.items()), *cls.other_keys]
        for key in given:
            if key not in known:
                raise ValueError(f"unknown key '{key}'. {suggest(str(key), known)}")
        return {key: value for key, value in given.items() if value is not None}


RecordType = TypeVar("RecordType", bound=Record)


def checked(kind: type[RecordType], given: Any, prefix: str = "", context: Any = None) -> RecordType:
    """`given` as a `kind`, or an InputError that names the first wrong key after `prefix`."""
    try:
        return kind.model_validate(given, context=context)
    except ValidationError as failure:
        first = failure.errors()[0]
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"])
    if first["type"] == "value_error":
        reason = str(first["ctx"]["error"])
    elif first["type"] == "missing":
        reason = "is required; add it"
    elif first["type"] in ("model_type", "dict_type"):
        reason = f"must be a mapping of keys to values, not {first['input']!r:.60}"
    else:
        reason = f"{first['msg'].replace('Input should', 'must')}, not {first['input']!r:.60}"
    key = (prefix + key).strip(".")
    raise InputError(f"{key}: {reason}" if key else reason)
