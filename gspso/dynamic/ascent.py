"""Finds the multipliers that give the tightest bound, by a subgradient method.

Each multiplier moves by its row's recent excess over that excess's usual size, in steps that shrink. So every day of a
week settles at its own pace, and no unit of power matters.
"""

import os
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.dynamic.fleet import States
from gspso.dynamic.kernels import taut_string
from gspso.dynamic.lagrangian import Lagrangian, Path
from gspso.exact.running import Stopper

E = lambda k, d: float(os.environ.get(k, d))
# The newest excess's weight in its trend, and its least weight in the excess's usual size.
TREND_WEIGHT, SIZE_WEIGHT = E("TW", 0.5), E("SW", 0.1)
# A step for the water, at a plant's full rating; and for a row of whole decisions, for each MW that they move.
WATER_STEP_FACTOR, WHOLE_STEP_FACTOR = E("WW",.7), E("WS",0.5)
# A row that is missed by less is kept.
TOLERANCE = 1e-6
# Between two surveys of all combinations, only so many switches are free in each step: those that regret least.
FREE_SWITCHES, SURVEY_EVERY = int(E("FS", 7)), int(E("SE", 12))


class Stage(NamedTuple):
    """The steps are in typical prices, and shrink geometrically."""

    iterations: int
    first_step: float
    last_step: float


class Ascent(NamedTuple):
    multipliers: Array
    path: Path
    """At those multipliers, and with its regrets."""
    late_paths: NDArray[np.uint8]
    """[iteration, step, switch], of the last third."""


def first_stage(gap: float) -> Stage:
    iterations = int(np.clip(E("IT", 1) / np.sqrt(gap or 1e-9), 5, 100))
    return Stage(iterations, E("F", 0.2), E("L", 0.1) / iterations)


WARM_STAGE = Stage(int(E("WI", 7)), E("WF", 0.1), E("WL", 0.015))


def closer_stage(gap: float) -> Stage:
    return Stage(int(E("CI", 3) * first_stage(gap).iterations), 0.03, 5e-4)


def _price(case: Case) -> float:
    """Of a MWh, where it is traded or made."""
    return max(case.typical_price, float(np.abs(case.energy_price).mean()))


def first_multipliers(lagrangian: Lagrangian) -> Array:
    """Water is worth a typical price, and no other row binds."""
    multipliers = np.zeros(len(lagrangian.priced.row_low))
    multipliers[lagrangian.water_rows] = -_price(lagrangian.model.case)
    return multipliers


def _moved_mw(lagrangian: Lagrangian) -> Array:
    """[row]: for one of whole decisions alone, such as a minimum time, the most that they move; else 0."""
    model, priced = lagrangian.model, lagrangian.priced
    by_column, by_row = np.zeros(len(priced.cost)), np.zeros(len(priced.row_low))
    by_column[model.decisions] = model.sizes_mw[:, None]
    for unit in model.system.units:
        by_column[unit.switching] = unit.unit.max_mw
    np.maximum.at(by_row, priced.rows, by_column[priced.columns])
    return by_row * ~priced.rows_with(by_column == 0)


def _doubtful(path: Path) -> tuple[States, States]:
    assert path.regrets is not None
    ranks = path.regrets.argsort(kind="stable").argsort(kind="stable")
    is_free = (ranks < FREE_SWITCHES) & (path.regrets < np.inf)
    return path.on * ~is_free, path.on | is_free


def _freed(lagrangian: Lagrangian, within: tuple[States, States], rows: NDArray[np.bool_]) -> tuple[States, States]:
    """With a choice for the switches in these `rows`. Where a path cannot mend a row, its multiplier runs away."""
    fleet = lagrangian.fleet
    is_free = lagrangian.rows.taken_off(np.zeros(len(lagrangian.priced.cost)), rows * 1.0)[fleet.columns] != 0
    return np.where(is_free, fleet.low, within[0]), np.where(is_free, fleet.high, within[1])


def _water_step(lagrangian: Lagrangian, plant: int, multipliers: Array, gained_mw: Array, per_mw: Array) -> Array:
    """[step]: a plant's next multipliers, by a proximal step that moves each so far for a MW of excess.

    The value of water may only change where the reservoir is full or empty. A plain step would break that everywhere,
    since the levels jump between their limits. This one keeps it, and is the taut string of Davies and Kovac (2001).
    """
    level, priced = lagrangian.model.plants.level[plant], lagrangian.priced
    heights = np.cumsum(multipliers / per_mw + gained_mw)
    return taut_string(1 / per_mw, heights - priced.high[level], heights - priced.low[level], priced.cost[level[-1]])


def ascend(lagrangian: Lagrangian, multipliers: Array, stage: Stage, stopper: Stopper) -> Ascent:
    """From these `multipliers`. If it must stop, it has a true bound all the same."""
    priced, moved_mw, price = lagrangian.priced, _moved_mw(lagrangian), _price(lagrangian.model.case)
    is_whole, scales = moved_mw > 0, np.where(moved_mw, WHOLE_STEP_FACTOR * moved_mw, 1)
    least, most = np.where(priced.row_high < np.inf, -np.inf, 0), np.where(priced.row_low > -np.inf, np.inf, 0)
    trend, size, paths = np.zeros(len(scales)), np.zeros(len(scales)), []
    plants = lagrangian.model.plants
    rating = np.maximum(priced.high[plants.generate_mw], priced.high[plants.pump_mw]).max(-1, initial=1e-9)
    wsize, WSW = np.full(plants.level.shape, 1.0) * (E("W0",.3)*rating[:, None]) ** 2, E("WSW", 0.3)
    for iteration, step in enumerate(price * np.geomspace(stage.first_step, stage.last_step, stage.iterations)):
        if iteration % SURVEY_EVERY == 0:
            path = lagrangian.path(multipliers)
            within, best, best_bound = _doubtful(path), multipliers, path.bound
        elif (path := lagrangian.path(multipliers, within)).bound < best_bound:
            best, best_bound = multipliers, path.bound
        paths.append(path.on)
        if stopper.stop_reason():
            break
        path.values[lagrangian.model.plants.level] = 0
        sums = lagrangian.rows.sums(path.values)
        allowed = sums.clip(priced.row_low, priced.row_high)
        if (is_broken := is_whole & (np.abs(allowed - sums) > TOLERANCE)).any():
            within = _freed(lagrangian, within, is_broken)
        excess = lagrangian.binding_limits(multipliers, allowed) - sums
        excess *= np.abs(excess) > TOLERANCE
        trend += (TREND_WEIGHT if iteration else 1) * (excess - trend)
        size += max(SIZE_WEIGHT, 1 / (iteration + 1)) * (excess**2 - size)
        moved = (multipliers + step * scales * trend / (np.sqrt(size) + TOLERANCE)).clip(least, most)
        for plant, rows in enumerate(lagrangian.water_rows):
            per_mw = WATER_STEP_FACTOR * step / (np.sqrt(wsize[plant]) + E("WE", 0.05) * rating[plant])
            moved[rows] = _water_step(lagrangian, plant, multipliers[rows], trend[rows], per_mw)
            wsize[plant] += max(WSW, 1 / (iteration + 2)) * (((moved[rows] - multipliers[rows]) / per_mw) ** 2 - wsize[plant])
        multipliers = moved
    path = lagrangian.path(best)
    return Ascent(best, path, np.array(paths[-max(int(len(paths) *E("LATE",.5)), 1) :]))
