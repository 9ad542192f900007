"""What a little more load, reserve, water or room in a limit would cost or earn, with every on/off decision held.

These are slopes of the dispatch's least cost. Where a limit is met exactly, a little more may cost more than a little
less saves, and `slopes.py` finds the first.
"""

import time
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gspso.case import estimates
from gspso.case.limits import DAY, Limit
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.curves import Tangents
from gspso.exact.dispatch import MISS_PRICE, elastic, fix
from gspso.exact.formulation import IDLE_MW, Formulation, modes_of, offer_decisions_of
from gspso.exact.knots import Knots
from gspso.exact.matrix import Matrix, is_solved
from gspso.exact.programme import ABSENT, Columns
from gspso.exact.running import Highs, mapped, taking_turns
from gspso.exact.slopes import MET, Directions, Slopes, UnsolvedError, solve
from gspso.exact.staircase import started
from gspso.exact.warm_start import solved_from_basis, solved_from_limits_met
from gspso.results.derived import TOLERANCE, levels_mwh, limit_uses
from gspso.results.outcome import Marginals

# In price scales: costs that differ by less are the same.
SAME_PRICE = 1e-7
# In typical prices: a charge that breaks ties, and no more.
TIE_PRICE = 1e-6
# Tangents under all quadratics together, and the least and most under one. With n, a marginal cost is off by up to
# one part in 2n of its rise over the unit's range.
ALL_TANGENTS, TANGENTS, FINEST = 40_000, (8, 2_000), 1e-12
# As a share of a unit's range. In a non-convex case each output is held so near to the schedule's.
NONCONVEX_REACH = 2e-3
# For a shadow price from the relaxation, which takes some seconds at that size.
ESTIMATING_TANGENTS, ESTIMATED_UP_TO_DECISIONS = Tangents(1e-3), 6_000
# In price scales. One more start may be worth as much as thousands of MWh.
ESTIMATING_REFUSAL_PRICE = 1e6


def _settled(model: Formulation, matrix: Matrix) -> tuple[NDArray[np.bool_], Array]:
    """The columns that the fixed commitment leaves free, and the values of the others."""
    is_free, values = matrix.low < matrix.high, matrix.low.copy()
    for unit in (unit for unit in model.system.units if unit.switching):
        change = np.diff(values[unit.on], prepend=unit.unit.initial_h > 0)
        is_free[unit.switching], values[unit.start], values[unit.stop] = False, change > 0, change < 0
    for columns in (
        model.offer_decisions,
        model.modes,
        model.plants.generate_mw,
        model.plants.pump_mw,
        model.plants.level,
    ):
        is_free[columns] = True
    return is_free, values


def _water_and_trade(model: Formulation, case: Case, schedule: Schedule) -> Array:
    """Return the schedule's values for the columns of the plants, the farms and the market, and 0 for the others."""
    values, plants, rivers = np.zeros(model.programme.size), model.plants, case.rivers()
    for row in case.reservoirs.values():
        values[plants.level[row]] = levels_mwh(case, schedule, row, rivers)[0] / case.step_h - model.datum_mwh[row]
    for columns, own in (
        (plants.generate_mw, schedule.generate_mw),
        (plants.pump_mw, schedule.pump_mw),
        (plants.spill_mw, schedule.spill_mw),
        (plants.reserve_mw, schedule.storage_reserve_mw),
        (model.system.offers, schedule.offer_mw),
        (model.wind, schedule.wind_mw),
        (model.sale, schedule.net_sale_mw),
    ):
        values[columns[columns != ABSENT]] = own[columns != ABSENT]
    return values


def _each_step(*moved: tuple[ArrayLike, Columns]) -> Directions:
    """Return a direction for each step. It moves that step's row of each term by the term's factor."""
    rows = np.array([own for _, own in moved])
    shifts = np.array([np.broadcast_to(factor, rows.shape[1]) for factor, _ in moved], dtype=float)
    return Directions(np.nonzero(rows != ABSENT)[1], rows[rows != ABSENT], shifts[rows != ABSENT])


def _joined(parts: list[Directions], steps: int) -> Directions:
    """Return all the parts' directions as one, so that what they share of the programme is solved only once."""
    numbered = (own._replace(owners=own.owners + place * steps) for place, own in enumerate(parts))
    return Directions(*map(np.concatenate, zip(*numbered, strict=True)))


class _Dispatch:
    """The linear programme of a schedule's decisions. Its rows are asked for by their numbers in the `model`."""

    def __init__(self, case: Case, schedule: Schedule, deadline: float) -> None:
        tangents = int(np.clip(ALL_TANGENTS // max(schedule.on.size, 1), *TANGENTS))
        near = Knots(centre_mw=schedule.thermal_mw, reach=NONCONVEX_REACH)
        self.model = model = elastic(case, schedule.on > 0.5, Tangents(FINEST, tangents), near)
        # More inflow allows more spill, so the spill's limit must be a row that can move with the water's.
        spilling = [
            own for own in model.system.plants if own.plant.has_inflow and not own.rivers.is_in_a_cascade(own.name)
        ]
        self.spill_rows = {
            own.name: own.rows("spill", [(1, own.spill_mw)], high=own.plant.inflow_mw) for own in spilling
        }
        whole = model.programme.matrix()
        for own in spilling:
            whole.high[own.spill_mw] = np.inf
        is_free, values = _settled(model, whole)
        is_kept = whole.rows_with(is_free)
        is_kept[model.system.limit_rows] = True
        self._matrix = whole.with_columns(is_free, values).with_rows(np.flatnonzero(is_kept))
        self._column_of, self._row_of = is_free.cumsum() - 1, is_kept.cumsum() - 1
        storage_mw = schedule.generate_mw - schedule.pump_mw
        # A plant that stands still and has no minimums may go either way.
        is_made = np.ones_like(modes := modes_of(model.case, storage_mw))
        is_made[: len(storage_mw)] = (np.abs(storage_mw) > IDLE_MW) | (model.least_flow_mw[: len(storage_mw), None] > 0)
        held = self._column_of[np.append(model.offer_decisions, model.modes[is_made])]
        self._matrix.low[held] = self._matrix.high[held] = np.append(offer_decisions_of(case, schedule), modes[is_made])
        self._deadline, self._slopes = deadline, list[Slopes]()
        self._highs = self._started(case, schedule, is_free)
        self._add_slopes(storage_mw, modes, is_made)

    def _started(self, case: Case, schedule: Schedule, is_free: NDArray[np.bool_]) -> Highs:
        """Begin at the schedule where the programme is mostly water. A fleet gains more from HiGHS's presolve."""
        model, matrix, limit_s = self.model, self._matrix, max(self._deadline - time.monotonic(), 0)
        if matrix.is_a_network or not case.thermal:
            values = _water_and_trade(model, case, schedule)[is_free].clip(matrix.low, matrix.high)
            levels, sale = self._column_of[model.plants.level].ravel(), self._column_of[model.sale[is_free[model.sale]]]
            if matrix.is_a_network:
                highs = solved_from_limits_met(matrix, values, levels, limit_s)
            else:
                # Water mostly keeps its value from one step to the next, and energy has the market's.
                highs = solved_from_basis(matrix, values, np.append(levels, sale), limit_s)
            if is_solved(highs):
                return highs
        return started(matrix, self._deadline - time.monotonic())

    def _hold(self, columns: Columns, values: np.ndarray) -> None:
        fix(self._highs, own := self._column_of[columns], values)
        self._matrix.low[own] = self._matrix.high[own] = values

    def _torn(self) -> NDArray[np.bool_]:
        solve(self._highs)
        return self.model.is_torn(np.array(self._highs.getSolution().col_value)[self._column_of])

    def _charge_generating(self, price: float) -> None:
        columns = self._column_of[self.model.plants.generate_mw].ravel().astype(np.int32)
        self._highs.changeColsCost(
            len(columns), columns, (self._matrix.cost[columns] + price) / self._matrix.money_unit
        )

    def _slopes_under(self, modes: NDArray[np.bool_], is_held: NDArray[np.bool_]) -> Slopes:
        """Solve with some `modes` held. Those of plants that would gain by going both ways are added to `is_held`."""
        model, plants = self.model, len(self.model.case.storage)
        self._hold(model.modes[is_held], modes[is_held])
        if (self._torn() & ~is_held[:plants]).any():
            # Going both ways for no gain changes no slope.
            self._charge_generating(TIE_PRICE * estimates.typical_price(model.case))
            while (is_new := self._torn() & ~is_held[:plants]).any():
                is_held[:plants] |= is_new
                self._hold(model.modes[is_held], modes[is_held])
            self._charge_generating(0)
            solve(self._highs)
        # The misses only take up the schedule's rounding. No move may add to them.
        high, misses = self._matrix.high.copy(), self._column_of[model.misses]
        high[misses] = np.where(np.array(self._highs.getSolution().col_value)[misses] > MET, np.inf, 0)
        return Slopes(
            self._matrix._replace(high=high),
            self._highs,
            MISS_PRICE * estimates.price_scale(model.case),
            self._deadline,
        )

    def _add_slopes(self, storage_mw: Array, modes: NDArray[np.bool_], is_made: NDArray[np.bool_]) -> None:
        """Find the slopes with those `modes` held that the schedule has made.

        Where a plant would gain by going both ways at once, as at a negative price, each way gets its own slopes.
        """
        model, plants = self.model, len(storage_mw)
        self._slopes.append(self._slopes_under(modes, is_held := is_made.copy()))
        may_generate = ~is_made[:plants] & (model.case.rivers().shared @ (storage_mw < -IDLE_MW) == 0)
        if (may_generate & is_held[:plants]).any():
            modes[:plants] |= may_generate
            self._slopes.append(self._slopes_under(modes, is_held))

    def costs(self, directions: Directions) -> Array:
        """Return the least that a move in each direction costs, or NaN where it is impossible."""
        own = directions._replace(rows=self._row_of[directions.rows])
        return np.fmin.reduce([*mapped(taking_turns(lambda slopes: slopes.along(own)), self._slopes)])


def _gains(case: Case, limit: Limit, rows: Columns, costs: Callable[[Directions], Array]) -> Array:
    """Return what raising a limit by 1 earns in each step's span alone, and last in all its spans together."""
    rows, spans = np.unique(rows, return_inverse=True)
    each = costs(Directions(np.arange(len(rows)), rows, np.ones(len(rows))))
    shares = case.day_shares() if limit.per == DAY else np.ones(len(rows))
    together = costs(Directions(0 * rows, rows, shares / len(rows))) * len(rows) if len(rows) > 1 else each * shares
    return -np.append(each[spans], together) + 0.0


def _shadow_prices(case: Case, schedule: Schedule, dispatch: _Dispatch, deadline: float) -> tuple[Array, Array]:
    """Return the two of `Marginals`. If a limit is met and the held decisions say nothing, the relaxation estimates."""

    @cache
    def relaxation() -> tuple[Slopes, Columns]:
        matrix = (model := Formulation(case, ESTIMATING_TANGENTS)).programme.matrix()
        solve(highs := started(matrix, deadline - time.monotonic()))
        return Slopes(
            matrix, highs, ESTIMATING_REFUSAL_PRICE * estimates.price_scale(case), deadline
        ), model.system.limit_rows

    prices = np.zeros((len(case.limits), case.steps + 1))
    for row, (name, use) in enumerate(limit_uses(case, schedule).items()):
        limit = case.limits[name]
        gains = _gains(case, limit, dispatch.model.system.limit_rows[row], dispatch.costs)
        is_silent = not (np.abs(gains) > SAME_PRICE * estimates.price_scale(case)).any()
        if is_silent and case.thermal and limit.is_met(case, use, TOLERANCE).any():
            if case.decisions <= ESTIMATED_UP_TO_DECISIONS:
                slopes, rows = relaxation()
                gains = _gains(case, limit, rows[row], slopes.along)
            else:
                gains[:] = np.nan
        prices[row] = gains / limit.grain
    return prices[:, :-1], prices[:, -1:]


def marginals(case: Case, schedule: Schedule, time_limit_s: float) -> Marginals | None:
    """Return the schedule's marginal prices, or None if time runs out."""
    deadline = time.monotonic() + time_limit_s
    try:
        dispatch = _Dispatch(case, schedule, deadline)
        system, rivers = dispatch.model.system, case.rivers()
        reservoirs = [own for own in system.plants if own.machines]
        asked = [
            _each_step((1, system.balance_rows), (case.reserve.load_share, system.reserve_rows)),
            _each_step((1, system.reserve_rows)),
            *(
                _each_step((1, own.water_rows), (1, dispatch.spill_rows.get(own.name, own.absent)))
                for own in reservoirs
            ),
        ]
        load, reserve, *waters = dispatch.costs(_joined(asked, case.steps)).reshape(-1, case.steps)
        water = {own.name: costs for own, costs in zip(reservoirs, waters, strict=True)}
        shadow_prices = _shadow_prices(case, schedule, dispatch, deadline)
    except UnsolvedError:
        return None
    water_values = -np.reshape([water[rivers.reservoir_of(name)] for name in case.storage], (-1, case.steps)) + 0.0
    return Marginals(load / case.step_h, reserve / case.step_h, water_values / case.step_h, *shadow_prices)
