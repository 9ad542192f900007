"""A broken rule, and the comparisons that find one. Part of the validator."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Self

import numpy as np

from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.results.derived import TOLERANCE


class Kind(Enum):
    """Which decisions break a rule."""

    COMMITMENT = auto()
    """When the units are on."""
    STORAGE = auto()
    """What the plants do."""
    DISPATCH = auto()
    """The outputs, the reserves and the sale."""


@dataclass(frozen=True)
class Violation:
    asset: str
    hour: float
    """At the step's end."""
    rule: str
    value: float
    limit: float
    kind: Kind
    date: str
    """`Horizon.date_of` the step."""

    @classmethod
    def at(cls, case: Case, asset: str, step: int, rule: str, value: float, limit: float, kind: Kind) -> Self:
        return cls(asset, case.hour_at(step), rule, value, limit, kind, case.date_of(step))

    def __str__(self) -> str:
        return f"{self.asset}, hour {self.hour:.10g}: {self.rule}: {self.value:.4f}, limit {self.limit:.4f}{self.date}"


class Breach(NamedTuple):
    """A violation, by its step's index."""

    asset: str
    step: int
    rule: str
    value: float
    limit: float


def above(assets: str | list[str], rule: str, value: Array, limit: Array | float, sign: int = 1) -> Iterator[Breach]:
    """For one asset's [step], or for several as [asset, step]."""
    # Written as a negation, so that NaN breaks every rule.
    broken = ~(sign * (value - limit) <= TOLERANCE)
    if broken.any():
        names = [assets] if isinstance(assets, str) else assets
        value, limit = np.broadcast_arrays(np.atleast_2d(value), limit)
        for row, step in np.argwhere(np.atleast_2d(broken)):
            yield Breach(names[row], int(step), rule, float(value[row, step]), float(limit[row, step]))


def below(asset: str | list[str], rule: str, value: Array, limit: Array | float) -> Iterator[Breach]:
    return above(asset, rule, value, limit, sign=-1)


def equal(asset: str | list[str], rule: str, value: Array, limit: Array | float) -> Iterator[Breach]:
    yield from above(asset, rule, value, limit)
    yield from (v for v in below(asset, rule, value, limit) if not np.isnan(v.value))
