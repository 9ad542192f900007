"""A bound for a horizon that is too long for one proof: blocks of steps are solved apart.

This is a Lagrangian relaxation in time. The rows that tie two blocks together, such as ramps and the water balance, are
priced at their duals in the linear relaxation. Each block then proves how much whole decisions lose against that
relaxation, and the losses add up. Branch and bound on the whole would have to try the blocks' choices in all mixtures.
"""

import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array
from gspso.exact.linear import Optimum
from gspso.exact.matrix import Matrix

# A row that is missed by more is broken.
ROW_TOLERANCE = 1e-5


class Decomposition:
    """Cuts a MILP into blocks. `step_of` has each column's step, and `optimum` is that of the `matrix`'s relaxation."""

    def __init__(self, matrix: Matrix, step_of: NDArray[np.int64], optimum: Optimum) -> None:
        self.matrix, self.step_of, self.optimum = matrix, step_of, optimum
        self._first, self._last = np.full(len(matrix.row_low), step_of.max()), np.zeros(len(matrix.row_low), dtype=int)
        np.minimum.at(self._first, matrix.rows, step_of[matrix.columns])
        np.maximum.at(self._last, matrix.rows, step_of[matrix.columns])

    def wide_rows(self, steps: int) -> NDArray[np.int64]:
        """Return the rows that sum a dispatch over more than so many steps."""
        has_dispatch = self.matrix.rows_with(self.matrix.high > 1)
        return np.flatnonzero((self._last - self._first >= steps) & has_dispatch)

    def columns(self, steps: range) -> NDArray[np.bool_]:
        return (self.step_of >= steps.start) & (self.step_of < steps.stop)

    def block(self, steps: range) -> Matrix:
        """Return a block's MILP, whose cost is the loss against the relaxation.

        A tie stays, as loose as the rest allow.
        """
        matrix, is_own = self.matrix, self.columns(steps)
        is_touched = (self._first < steps.stop) & (self._last >= steps.start)
        is_tie = is_touched & ((self._first < steps.start) | (self._last >= steps.stop))
        ties = np.flatnonzero(is_tie[matrix.rows])
        rows, columns, factors = matrix.rows[ties], matrix.columns[ties], matrix.factors[ties]
        cost = matrix.cost - np.bincount(columns, factors * self.optimum.duals[rows], len(is_own))
        reach = np.where(is_own[columns], 0, [factors * matrix.low[columns], factors * matrix.high[columns]])
        least, most = (np.bincount(rows, own, len(is_tie)) for own in (reach.min(0), reach.max(0)))
        # An infinite limit less an infinite reach is no limit.
        with np.errstate(invalid="ignore"):
            row_low, row_high = np.fmax(matrix.row_low - most, -np.inf), np.fmin(matrix.row_high - least, np.inf)
        loose = matrix._replace(cost=cost, row_low=row_low, row_high=row_high)
        own = loose.restricted(is_own, np.zeros(len(is_own)))
        return own._replace(fixed_cost=-own.cost_of(self.optimum.values[is_own]))

    def loss(self, steps: range, values: Array) -> float:
        """Return what a whole programme's `values` cost in the `block`."""
        block = self.block(steps)
        return block.fixed_cost + block.cost_of(values[self.columns(steps)])

    def misfits(
        self, values: Array, edges: NDArray[np.int64], ignored: NDArray[np.int64]
    ) -> tuple[NDArray[np.bool_], Array]:
        """Return for each of the `edges` between blocks whether `values` break a tie, and what their slack costs."""
        matrix, duals = self.matrix, self.optimum.duals
        is_broken = matrix.broken_rows(values, ROW_TOLERANCE)
        slack_cost = np.abs(duals * matrix.row_sums(values - self.optimum.values))
        is_broken[ignored], slack_cost[ignored] = False, 0
        crossing = [(self._first < edge) & (self._last >= edge) for edge in edges]
        return np.array([is_broken[own].any() for own in crossing]), np.array(
            [slack_cost[own].sum() for own in crossing]
        )
