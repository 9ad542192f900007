"""What a little more load, reserve, water or room in a limit would cost or earn, with every on/off decision held.

These are the duals of the dispatch. Where a limit is met exactly, a dual may be anything between the cost of a little
less and that of a little more, so such steps are solved again with a little more.
"""

from functools import cache

import highspy
import numpy as np
from numpy.typing import NDArray

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.curves import Tangents
from gspso.exact.dispatch import MISS_PRICE, elastic, fix
from gspso.exact.formulation import IDLE_MW, Formulation, lowering_of, modes_of
from gspso.exact.knots import Knots
from gspso.exact.matrix import Matrix, is_solved
from gspso.exact.programme import ABSENT, Columns
from gspso.exact.running import Highs, run
from gspso.results.derived import TOLERANCE, limit_uses
from gspso.results.outcome import Marginals

# Far above HiGHS's tolerance of 1e-7, and far below any rating.
NUDGE_MW = 1e-4
# In price scales: duals that differ by less are the same.
SAME_PRICE = 1e-7
# Tangents under all quadratics together, and the least and most under one. With n, a marginal cost is off by up to
# one part in 2n of its rise over the unit's range.
ALL_TANGENTS, TANGENTS, FINEST = 40_000, (8, 2_000), 1e-12
# Entries of the programme in all the solves of single steps. Beyond that, the steps are nudged together.
MOST_SINGLE_ENTRIES = 1.5e7
# A price that holds this share of a miss stands for one: more load may lack only the little reserve that it calls for.
LEAST_MISS_SHARE = 0.005
# As a share of a unit's range. In a non-convex case each output is held so near to the schedule's.
NONCONVEX_REACH = 2e-3
# For a shadow price from the relaxation, which takes some seconds at that size.
ESTIMATING_TANGENTS, ESTIMATED_UP_TO_DECISIONS = Tangents(1e-3), 6_000
# Rows of what is priced; each reservoir's water follows.
LOAD, RESERVE, WATER = 0, 1, 2


class _NoDispatchError(Exception):
    """Time ran out, or a signal came."""


def _settled(model: Formulation, matrix: Matrix) -> tuple[NDArray[np.bool_], Array]:
    """The columns that the fixed commitment leaves free, and the values of the others."""
    is_free, values = matrix.low < matrix.high, matrix.low.copy()
    for unit in (unit for unit in model.system.units if unit.switching):
        change = np.diff(values[unit.on], prepend=unit.unit.initial_h > 0)
        is_free[unit.switching], values[unit.start], values[unit.stop] = False, change > 0, change < 0
    for columns in (model.lowering, model.modes, model.plants.generate_mw, model.plants.pump_mw, model.plants.level):
        is_free[columns] = True
    return is_free, values


def _solved(highs: Highs) -> highspy.HighsSolution:
    if not is_solved(ended := run(highs)):
        raise _NoDispatchError
    return ended.getSolution()


def _gains_of_loosening(highs: Highs, matrix: Matrix, rows: NDArray[np.integer]) -> Array:
    """The duals of these rows as profits, once all of them are a little wider."""

    def widen(by: float) -> None:
        for row in np.unique(rows).tolist():
            highs.changeRowBounds(row, matrix.row_low[row] - by, matrix.row_high[row] + by)

    widen(NUDGE_MW)
    duals = np.array(_solved(highs).row_dual)[rows] * matrix.money_unit
    widen(0)
    return -duals + 0.0


class _Dispatch:
    """The linear programme of a schedule's decisions."""

    def __init__(self, case: Case, schedule: Schedule, time_limit_s: float) -> None:
        tangents = int(np.clip(ALL_TANGENTS // max(schedule.on.size, 1), *TANGENTS))
        near = Knots(centre_mw=schedule.thermal_mw, reach=NONCONVEX_REACH)
        self.model = model = elastic(case, schedule.on > 0.5, Tangents(FINEST, tangents), near)
        self.miss_price = MISS_PRICE * model.case.price_scale
        whole, self.load_share = model.programme.matrix(), case.reserve.load_share
        # There may be hundreds of solves, and each costs in line with the programme's size.
        is_free, values = _settled(model, whole)
        self.matrix, self._column_of = whole.restricted(is_free, values), is_free.cumsum() - 1
        self.highs = self.matrix.to_highs(relaxed=True, time_limit=time_limit_s)
        water_rows = model.plants.water_rows[list(case.reservoirs.values())]
        rows = np.concatenate([[model.system.balance_rows, model.system.reserve_rows], water_rows])
        has_free, limit_rows = whole.rows_with(is_free), model.system.limit_rows
        row_of = np.where(has_free, has_free.cumsum() - 1, ABSENT).astype(np.int32)
        self.rows, self.limit_rows = row_of[rows], row_of[limit_rows]
        self._more = np.zeros(self.rows.shape)
        # Water that cannot be stored overflows at the price of a miss.
        water_rows = self.rows[WATER:].ravel()
        for sign in (1, -1):
            count, ones = len(water_rows), np.ones(len(water_rows))
            places = np.arange(count, dtype=np.int32)
            self.highs.addCols(
                count,
                self.miss_price / self.matrix.money_unit * ones,
                0 * ones,
                np.inf * ones,
                count,
                places,
                water_rows,
                sign * ones,
            )
        fix(self.highs, self._column_of[model.lowering], lowering_of(case, schedule))
        self._hold_modes(schedule.generate_mw - schedule.pump_mw)

    def _hold_modes(self, storage_mw: Array) -> None:
        """A plant that stands still and has no minimums may go either way, though not both ways at once."""
        model, modes = self.model, modes_of(self.model.case, storage_mw)
        is_held = np.ones_like(modes)
        is_held[: len(storage_mw)] = (np.abs(storage_mw) > IDLE_MW) | (model.least_flow_mw[: len(storage_mw), None] > 0)
        while True:
            fix(self.highs, self._column_of[model.modes[is_held]], modes[is_held])
            values = np.array(_solved(self.highs).col_value)[self._column_of]
            is_torn = model.is_torn(values)
            if not (is_torn & ~is_held[: len(storage_mw)]).any():
                return
            is_held[: len(storage_mw)] |= is_torn

    def gains_of_loosening(self, rows: NDArray[np.int32]) -> Array:
        """0 for a row that the held decisions have made ABSENT."""
        gains, is_there = np.zeros(len(rows)), rows != ABSENT
        gains[is_there] = _gains_of_loosening(self.highs, self.matrix, rows[is_there])
        return gains

    def costs(self, nudge: Array) -> Array:
        """The marginal cost of each of LOAD, RESERVE and WATER after a `nudge` of them: both [kind, step]."""
        more = NUDGE_MW * nudge
        more[RESERVE] += self.load_share * more[LOAD]
        is_new, self._more = more != self._more, more
        for row, shift in zip(self.rows[is_new].tolist(), more[is_new], strict=True):
            self.highs.changeRowBounds(row, self.matrix.row_low[row] + shift, self.matrix.row_high[row] + shift)
        duals = np.array(_solved(self.highs).row_dual)[self.rows] * self.matrix.money_unit
        duals[LOAD] += self.load_share * duals[RESERVE]
        return duals


def _costs_of_more(dispatch: _Dispatch) -> Array:
    """[kind, step]."""
    # Duals that stay the same under a nudge in no special direction, and under its opposite, are the only ones.
    direction = np.random.default_rng(0).uniform(-1, 1, dispatch.rows.shape)
    costs, others = dispatch.costs(direction), dispatch.costs(-direction)
    is_open = np.abs(costs - others) > SAME_PRICE * dispatch.model.case.price_scale
    one_by_one = is_open.sum() * len(dispatch.matrix.rows) <= MOST_SINGLE_ENTRIES
    for kind, own in enumerate(is_open):
        for steps in np.flatnonzero(own) if one_by_one else [own] * bool(own.any()):
            nudge = np.zeros(costs.shape)
            nudge[kind, steps] = 1
            costs[kind, steps] = dispatch.costs(nudge)[kind, steps]
    return costs


def _shadow_prices(case: Case, schedule: Schedule, dispatch: _Dispatch, time_limit_s: float) -> Array:
    """[limit, step]. Where a limit is met and the held decisions leave nothing to gain, the relaxation estimates it."""

    @cache
    def relaxation() -> tuple[Highs, Matrix, Columns]:
        matrix = (model := Formulation(case, ESTIMATING_TANGENTS)).programme.matrix()
        return matrix.to_highs(relaxed=True, time_limit=time_limit_s), matrix, model.system.limit_rows

    prices = np.zeros(dispatch.limit_rows.shape)
    for row, (name, use) in enumerate(limit_uses(case, schedule).items()):
        limit, gains = case.limits[name], dispatch.gains_of_loosening(dispatch.limit_rows[row])
        if not gains.any() and case.thermal and limit.is_met(case, use, TOLERANCE).any():
            if case.decisions <= ESTIMATED_UP_TO_DECISIONS:
                highs, matrix, rows = relaxation()
                gains = _gains_of_loosening(highs, matrix, rows[row])
            else:
                gains[:] = np.nan
        prices[row] = gains / limit.grain
    return prices


def marginals(case: Case, schedule: Schedule, time_limit_s: float) -> Marginals | None:
    """None if time runs out."""
    try:
        dispatch = _Dispatch(case, schedule, time_limit_s)
        shadow_prices, costs = _shadow_prices(case, schedule, dispatch, time_limit_s), _costs_of_more(dispatch)
    except _NoDispatchError:
        return None
    # More inflow can always be spilt.
    rivers, reservoirs = case.rivers(), {name: place for place, name in enumerate(case.reservoirs)}
    spills = np.array([case.storage[name].has_inflow or rivers.is_in_a_cascade(name) for name in reservoirs], bool)
    costs[WATER:] = np.where(spills[:, None], costs[WATER:].clip(max=0), costs[WATER:])
    costs = np.where(np.abs(costs) < LEAST_MISS_SHARE * dispatch.miss_price, costs, np.nan) / case.step_h
    return Marginals(
        costs[LOAD],
        costs[RESERVE],
        -costs[WATER:][[reservoirs[rivers.reservoir_of(name)] for name in case.storage]] + 0.0,
        shadow_prices,
    )
