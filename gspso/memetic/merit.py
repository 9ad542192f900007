"""Supply and cost of every mode at the merit order's breakpoints.

Both are linear in the commitment, so one matrix product gives a fleet's curves. The order depends on the
reserve price wherever that is below a unit's om_cost, so there is a table for each of a few such prices.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.memetic.modes import Modes
from gspso.model.segments import Segments, segments

MOST_INTERVALS = 256
MOST_LEVELS = 4


class MeritTables(NamedTuple):
    levels: Array
    """[level] rising reserve prices."""
    supply_mw: Array
    """[level, point, mode]."""
    cost: Array
    """Fuel and upkeep, less what all headroom earns at the level's price, less that price for each MW made."""
    low_price: Array
    """[level, point]: the marginal cost, less the level, from this point to the next."""
    high_price: Array
    bend: Array
    """How far the marginal cost rises in that interval; 0 where intervals were merged, which leaves a chord."""


def _levels(cases: Sequence[Case]) -> Array:
    case, lowest = cases[0], min(float(scenario.reserve_price.min()) for scenario in cases)
    costs = np.append(case.units("om_cost"), [lowest] * (case.reserve.counts_toward_min or not case.thermal))
    distinct = np.unique(costs.clip(min=lowest))
    if len(distinct) <= MOST_LEVELS:
        return distinct
    return np.unique(np.quantile(distinct, np.linspace(0, 1, MOST_LEVELS), method="nearest"))


def _table(case: Case, modes: Modes, pieces: Segments[Array], level: float) -> list[Array]:
    owner, om = pieces.unit.astype(int), case.units("om_cost")
    shift = (om[owner] - level).clip(0) * pieces.above_min
    low, high = pieces.low_price + shift, pieces.high_price + shift
    # Each price counts twice: just before the flat pieces at it fill, and just after.
    prices = np.unique(np.concatenate([low, high, [0.0][len(low) :]])).repeat(2)
    after = np.arange(len(prices)) % 2 == 1
    filling = np.searchsorted(np.sort(low), prices, "right") > np.searchsorted(np.sort(high), prices, "right")
    kept = np.flatnonzero(np.where(after, filling, np.isin(prices, low[high == low])))
    kept = kept if kept.size else np.zeros(1, dtype=int)
    first = np.unique(np.linspace(0, len(kept), min(len(kept), MOST_INTERVALS) + 1).round().astype(int))
    begins, ends = kept[first[:-1]], kept[first[1:] - 1] + 1
    points = np.append(begins, ends[-1])

    price = prices[points, None]
    flat = (price > low) | ((price == low) & after[points, None])
    filled = pieces.size_mw * np.where(high > low, ((price - low) / np.maximum(high - low, 1e-300)).clip(0, 1), flat)
    output = np.tile(case.floor_mw, (len(points), 1))
    np.add.at(output.T, owner, filled.T)
    supply = np.minimum(output[:, modes.unit], modes.cap_mw)
    cost, units = np.zeros_like(supply), list(case.thermal.values())
    for mode, index in enumerate(modes.unit):
        unit, mw = units[index], supply[:, mode]
        held = np.maximum(mw, unit.min_mw) if unit.om_cost > level else modes.cap_mw[mode]
        cost[:, mode] = unit.fuel_cost(mw) + (unit.om_cost - level) * held
    low, high = np.append(prices[begins], prices[ends[-1]]), np.append(prices[ends], prices[ends[-1]])
    return [supply, cost, low, high, (high - low) * np.append(ends == begins + 1, False)]


def merit_tables(cases: Sequence[Case], modes: Modes) -> MeritTables:
    """Padded to a power of two of intervals, for the binary search."""
    levels, pieces = _levels(cases), segments(cases[0])
    tables = [_table(cases[0], modes, pieces, level) for level in levels]
    points = 2 ** (max(len(table[0]) for table in tables) - 2).bit_length() + 1
    padded = ([part[np.arange(points).clip(max=len(part) - 1)] for part in table] for table in tables)
    return MeritTables(levels, *map(np.stack, zip(*padded, strict=True)))
