"""Piecewise-linear costs that never lie above a unit's true cost, so that bounds stay valid."""

import math
from typing import NamedTuple

import numpy as np

from gspso.case.series import Array
from gspso.case.thermal import Unit

MOST_TANGENTS = 48


class Tangents(NamedTuple):
    """How closely a quadratic is followed."""

    tolerance: float
    """They miss it by at most this times the cost at full output, unless that takes more than `most`."""
    most: int = MOST_TANGENTS


def touching_mw(unit: Unit, counts_toward_min: bool, tangents: Tangents) -> Array:
    """Where the tangents touch the unit's quadratic, evenly from floor to maximum."""
    span = unit.max_mw - unit.floor_mw(counts_toward_min)
    allowed = max(tangents.tolerance * abs(float(unit.fuel_cost(np.array(unit.max_mw)))), 1e-12)
    gaps = min(math.ceil(span / 2 * math.sqrt(unit.quadratic_cost / allowed)), tangents.most - 1)
    return np.linspace(unit.floor_mw(counts_toward_min), unit.max_mw, gaps + 1)


def under_curve(unit: Unit, counts_toward_min: bool, tangents: Tangents) -> tuple[Array, Array]:
    """Of a convex unit: outputs from floor to maximum, and the fuel cost at each."""
    knots = unit.knots_mw(counts_toward_min)
    span = knots[-1] - knots[0]
    if not unit.quadratic_cost or not span:
        return knots, unit.fuel_cost(knots)
    touching = touching_mw(unit, counts_toward_min, tangents)
    gaps = len(touching) - 1
    mw = np.concatenate([knots[:1], (touching[1:] + touching[:-1]) / 2, knots[-1:]])
    cost = unit.fuel_cost(mw)
    cost[1:-1] -= unit.quadratic_cost * (span / gaps / 2) ** 2
    return mw, cost
