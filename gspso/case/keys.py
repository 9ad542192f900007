"""Declares each key of a case once.

It stands in the key's annotation, as in `inflow_mw: Annotated[VaryingAmount, Key(POWER, "...", INFLOW)] = 0.0`. The
type says whether the key may be a series. From the two follow the scaling to steps, the cutting of windows, the columns
of scenario files, the units that a table may state, and the tables in docs/cases.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from typing import Any, NamedTuple, get_args

import numpy as np

from gspso.case.features import FRACTIONAL_TIMES, Feature, Place, Use
from gspso.case.records import Record


class Quantity(Enum):
    """What a key measures, and in which unit."""

    PLAIN = ""
    SHARE = "share"
    POWER = "MW"
    RAMP = "MW/h"
    ENERGY = "MWh"
    TIME = "h"
    SPEED = "m/s"
    MONEY = "money"
    MONEY_PER_H = "per h"
    PRICE = "per MWh"
    QUADRATIC_PRICE = "per MW²h"
    PRICE_PER_TONNE = "per t"
    EMISSION_RATE = "t/MWh"
    SHARE_PER_H = "share/h"
    PER_POWER = "per MW"
    FLOW = "m³/s"
    VOLUME = "hm³"


PLAIN, SHARE, POWER, RAMP, ENERGY = Quantity.PLAIN, Quantity.SHARE, Quantity.POWER, Quantity.RAMP, Quantity.ENERGY
TIME, SPEED, MONEY, PRICE = Quantity.TIME, Quantity.SPEED, Quantity.MONEY, Quantity.PRICE


class SeriesOf(Enum):
    """Marks the types that may have a value for each step."""

    NUMBERS = auto()
    AMOUNTS = auto()
    """None below 0."""
    TRUTHS = auto()


STAYS = object()


@dataclass(frozen=True)
class Key:
    quantity: Quantity
    meaning: str
    feature: Feature | None = None
    """The feature is in use wherever the key is not at its default."""
    default: str = ""
    """This says the default in words, where its value would not."""
    as_series: Feature | None = None
    """This further feature is in use where the key is a series."""
    as_record: Feature | None = None
    """This one is in use where it is a record in place of a number."""
    is_known_ahead: bool = False
    """Whether a rolling window may see this series beyond its end, as it sees planned outages."""
    lifted: Any = STAYS
    """Where it only forbids, the value at which it forbids nothing. An infeasible case is explained by these keys."""


class Declared(NamedTuple):
    """A key, with what its field says of it."""

    name: str
    key: Key
    series: SeriesOf | None
    default: Any
    is_required: bool

    @property
    def default_text(self) -> str:
        if self.key.default or self.is_required:
            return self.key.default or "required"
        return f"{self.default:g}" if type(self.default) is float else str(self.default).lower()


def _marks(annotation: Any) -> Iterator[Any]:
    """Yield all that is written in an annotation, from the inside out."""
    yield annotation
    for inner in get_args(annotation):
        yield from _marks(inner)


@cache
def declared(kind: type[Record]) -> dict[str, Declared]:
    """Return a record's keys by name. Those that only hold further records, such as `thermal`, are not declared."""
    found = {}
    for name, field in kind.model_fields.items():
        marks = [*_marks(field.annotation), *field.metadata]
        series = [None, *(mark for mark in marks if isinstance(mark, SeriesOf))][-1]
        for key in (mark for mark in marks if isinstance(mark, Key)):
            default = field.get_default(call_default_factory=True)
            found[name] = Declared(name, key, series, default, field.is_required())
    return found


@cache
def _telling(kind: type[Record]) -> list[Declared]:
    """Return the keys that can bring in a feature."""
    return [own for own in declared(kind).values() if own.key.feature or own.key.as_series or own.key.quantity is TIME]


def _has_a_fraction(value: Any) -> bool:
    """Say whether a time, or any time in a list of records, is no whole number of hours."""
    if not isinstance(value, list):
        return bool(value % 1)
    entries: list[Record] = value
    return any(
        getattr(entry, name) % 1
        for entry in entries
        for name, own in declared(type(entry)).items()
        if own.key.quantity is TIME
    )


def uses_of(record: Record, place: Place) -> Iterator[Use]:
    """Yield the features that a record's keys bring in.

    A series counts even where all its values are the default, since another scenario's may not be.
    """
    values = vars(record)
    for name, key, _, default, _ in _telling(type(record)):
        value = values[name]
        is_series = isinstance(value, np.ndarray)
        if not is_series and value == default:
            continue
        if key.feature:
            yield Use((*place, name), key.feature)
        if is_series and key.as_series:
            yield Use((*place, name), key.as_series)
        if key.as_record and isinstance(value, Record):
            yield Use((*place, name), key.as_record)
        if (key.quantity is TIME or isinstance(value, list)) and _has_a_fraction(value):
            yield Use((*place, name), FRACTIONAL_TIMES)
