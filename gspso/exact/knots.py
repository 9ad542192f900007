"""Piecewise-linear costs that never lie above a non-convex one, and that meet it at chosen outputs, the knots.

A MILP on them bounds the true profit. Further knots where its solution lies make it ever closer there, as in Pedroso,
Kubo and Viana (2014).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array
from gspso.case.thermal import Unit
from gspso.exact.curves import Tangents, touching_mw

# Knots that lie nearer than this are one. It is far below the validator's tolerance.
SAME_MW = 1e-6
# As a share of the unit's steepest slope. A smaller fall of the slope is rounding.
SAME_SLOPE = 1e-9
# Chords across the range around an output.
NEAR_CHORDS = 4


class Knots(NamedTuple):
    """Where a non-convex case's programme is exact, beyond its units' own corners. NaN stands for none."""

    chords: int = 1
    """Under each arch between two valve points. One gives their convex hull, with no whole variables."""
    outputs_mw: Array | None = None
    """[knot, unit, step]."""
    loss_touches: Array | None = None
    """[knot, square, step]: where tangents touch the squares of `rules/losses.py` from below."""
    loss_corners: Array | None = None
    """The same for the chords above them."""
    centre_mw: Array | None = None
    """[unit, step]. With it, each output stays within `reach` of it, and on its side of every zone."""
    reach: float = 0.0
    """As a share of the unit's range."""


class Polyline(NamedTuple):
    """[point, step], rising. A step with fewer points repeats its last."""

    mw: Array
    cost: Array
    is_zone: NDArray[np.bool_]
    """[piece, step]."""

    @property
    def is_concave(self) -> NDArray[np.bool_]:
        """[piece - 1, step]: where the slope falls from a piece to the next."""
        size_mw = np.diff(self.mw, axis=0)
        slopes = np.diff(self.cost, axis=0) / np.where(size_mw > 0, size_mw, 1)
        falls = np.diff(slopes, axis=0) < -SAME_SLOPE * np.abs(slopes).max(initial=0)
        return falls & (size_mw[1:] > 0)


def distinct(points: Array, apart: float = SAME_MW) -> Array:
    """[point, step], rising, without NaN and near repeats. A step with fewer points repeats its last."""
    points = np.sort(points, axis=0)
    points[1:][~(np.diff(points, axis=0) > apart)] = np.nan
    points = np.sort(points, axis=0)
    return np.fmax.accumulate(points[: np.isfinite(points).sum(0).max()], axis=0)


def _near_mw(allowed_mw: Array, centre_mw: Array, reach: float) -> tuple[Array, Array]:
    """The ends of the range around each step's centre."""
    inside_mw = centre_mw[:, None].clip(*allowed_mw.T)
    low_mw, high_mw = allowed_mw[np.abs(inside_mw - centre_mw[:, None]).argmin(1)].T
    centre_mw, reach_mw = centre_mw.clip(low_mw, high_mw), reach * np.ptp(allowed_mw)
    return np.maximum(centre_mw - reach_mw, low_mw), np.minimum(centre_mw + reach_mw, high_mw)


def _steady_knots_mw(unit: Unit, counts_toward_min: bool, tangents: Tangents, chords: int) -> Array:
    corners_mw = unit.knots_mw(counts_toward_min)
    if not unit.has_valves:
        return np.append(corners_mw, touching_mw(unit, counts_toward_min, tangents))
    apart_mw = np.pi / unit.valve_frequency
    points_mw = unit.valve_points_mw(corners_mw[0] - apart_mw)
    return np.append(corners_mw, points_mw[:, None] + apart_mw * np.arange(chords) / chords)


def _sag(unit: Unit, low_mw: Array, high_mw: Array) -> Array:
    """The least k for which the cost keeps above its chord less k · (P − low) · (high − P), between two knots.

    The quadratic sags by its coefficient. The ripple's arch bulges, and least at one of the two ends.
    """
    size_mw, bulge = np.maximum(high_mw - low_mw, SAME_MW), np.zeros_like(low_mw)
    if unit.has_valves:
        first, last = (unit.valve_frequency * (mw - unit.min_mw) for mw in (low_mw, high_mw))
        steepest = unit.valve_cost * unit.valve_frequency * np.sign(np.sin((first + last) / 2))
        chord = (unit.ripple_cost(high_mw) - unit.ripple_cost(low_mw)) / size_mw
        bulge = np.minimum(steepest * np.cos(first) - chord, chord - steepest * np.cos(last)).clip(0) / size_mw
    return (unit.quadratic_cost - bulge).clip(0)


def _in_a_zone(unit: Unit, mw: Array) -> NDArray[np.bool_]:
    low_mw, high_mw = np.reshape(unit.zones, (-1, 2)).T
    return ((mw[..., None] > low_mw) & (mw[..., None] < high_mw)).any(-1)


def polyline(unit: Unit, row: int, counts_toward_min: bool, steps: int, tangents: Tangents, knots: Knots) -> Polyline:
    """Of the unit in this `row`. Where its cost sags between two knots, the line follows the tangents at both."""
    allowed_mw = unit.allowed_mw(counts_toward_min)
    low_mw, high_mw = np.full(steps, allowed_mw[0, 0]), np.full(steps, allowed_mw[-1, 1])
    if knots.centre_mw is None:
        steady_mw = _steady_knots_mw(unit, counts_toward_min, tangents, knots.chords)
        further_mw = np.zeros((0, steps)) if knots.outputs_mw is None else knots.outputs_mw[:, row]
    else:
        low_mw, high_mw = _near_mw(allowed_mw, knots.centre_mw[row], knots.reach)
        steady_mw = unit.knots_mw(counts_toward_min)
        further_mw = np.linspace(low_mw, high_mw, 1 + (NEAR_CHORDS if unit.quadratic_cost else 1))
    mw = np.concatenate([np.tile(steady_mw[:, None], steps), further_mw])
    mw = distinct(np.where(_in_a_zone(unit, mw), np.nan, mw).clip(low_mw, high_mw))

    cost, middle_mw, size_mw = unit.fuel_cost(mw), (mw[:-1] + mw[1:]) / 2, np.diff(mw, axis=0)
    below = _sag(unit, mw[:-1], mw[1:]) * size_mw**2 / 2
    has_middle = (below > 0) & ~_in_a_zone(unit, middle_mw)
    is_new = np.insert(size_mw > 0, 0, True, axis=0)
    mw = np.concatenate([np.where(is_new, mw, np.nan), np.where(has_middle, middle_mw, np.nan)])
    cost = np.concatenate([cost, (cost[:-1] + cost[1:]) / 2 - below])
    counts = np.isfinite(mw).sum(0)
    order = np.take_along_axis(mw.argsort(0), np.minimum(np.arange(counts.max())[:, None], counts - 1), 0)
    mw, cost = np.take_along_axis(mw, order, 0), np.take_along_axis(cost, order, 0)
    return Polyline(mw, cost, _in_a_zone(unit, (mw[:-1] + mw[1:]) / 2))
