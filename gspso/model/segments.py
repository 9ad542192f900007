"""The units' ranges cut into pieces on which the marginal cost is a straight line."""

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from gspso.case.schema import Case
from gspso.case.series import Array

Values = TypeVar("Values")


class Segments(NamedTuple, Generic[Values]):
    """Each [segment]."""

    unit: Values
    start_mw: Values
    size_mw: Values
    low_price: Values
    high_price: Values
    above_min: Values
    """0 below min_mw, where output only takes the place of reserve that must be held anyway."""


def segments(case: Case) -> Segments[Array]:
    pieces = []
    for index, unit in enumerate(case.thermal.values()):
        knots = unit.knots_mw(case.reserve.counts_toward_min)
        sizes = np.diff(knots)
        # Rounding must not make a convex curve's slopes fall.
        slopes = np.maximum.accumulate(np.diff(unit.fuel_cost(knots)) / sizes)
        for start, size, slope in zip(knots, sizes, slopes, strict=False):
            bend = unit.quadratic_cost * size
            pieces.append((index, start, size, slope - bend, slope + bend, start >= unit.min_mw))
    return Segments(*np.reshape(np.array(pieces, dtype=float), (-1, 6)).T)


def between(pieces: Segments[Any], low_mw: Any, high_mw: Any) -> Segments[Any]:
    """What lies of each piece between these outputs. They broadcast against it, as arrays or as tensors."""
    begin_mw, end_mw = ((edge - pieces.start_mw).clip(min=0).clip(max=pieces.size_mw) for edge in (low_mw, high_mw))
    slope = (pieces.high_price - pieces.low_price) / pieces.size_mw
    return pieces._replace(
        start_mw=pieces.start_mw + begin_mw,
        size_mw=end_mw - begin_mw,
        low_price=pieces.low_price + slope * begin_mw,
        high_price=pieces.low_price + slope * end_mw,
    )
