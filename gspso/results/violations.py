"""A broken rule, and the comparisons that find one. Part of the validator."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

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

    @classmethod
    def of(cls, case: Case, finding: "Finding", kind: Kind) -> Self:
        """Return the violation that was found in a single schedule."""
        assert isinstance(finding, Breach)
        return cls.at(case, *finding, kind)

    def __str__(self) -> str:
        return f"{self.asset}, hour {self.hour:.10g}: {self.rule}: {self.value:.4f}, limit {self.limit:.4f}{self.date}"


class Breach(NamedTuple):
    """A violation, by its step's index."""

    asset: str
    step: int
    rule: str
    value: float
    limit: float


class Failures(NamedTuple):
    """Stands for all the breaches of one rule in a stack of schedules."""

    trials: NDArray[np.bool_]


Finding = Breach | Failures


def where(
    assets: str | list[str], rule: str, broken: NDArray[np.bool_], value: Array | float, limit: Array | float
) -> Iterator[Finding]:
    """Yield the breaches of one asset's [step], or of several as [asset, step]. A stack has trials before the steps."""
    if not broken.any():
        return
    names, broken = ([assets], broken[None]) if isinstance(assets, str) else (assets, broken)
    if broken.ndim > 2:
        yield Failures(np.asarray(broken.any((0, -1))))
        return
    values, limits = (np.broadcast_to(own, broken.shape) for own in (value, limit))
    for row, step in np.argwhere(broken):
        yield Breach(names[row], int(step), rule, float(values[row, step]), float(limits[row, step]))


def above(assets: str | list[str], rule: str, value: Array, limit: Array | float) -> Iterator[Finding]:
    # Written as a negation, so that NaN breaks every rule.
    return where(assets, rule, ~(value <= limit + TOLERANCE), value, limit)


def below(assets: str | list[str], rule: str, value: Array, limit: Array | float) -> Iterator[Finding]:
    return where(assets, rule, ~(value >= limit - TOLERANCE), value, limit)


def equal(assets: str | list[str], rule: str, value: Array, limit: Array | float) -> Iterator[Finding]:
    return where(assets, rule, ~(np.abs(value - limit) <= TOLERANCE), value, limit)
