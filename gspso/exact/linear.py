"""A programme's linear relaxation on HiGHS, which can be solved again and again as its limits change.

Long minimum times make long rows, of which few ever bind. They are left out until a solution breaks them, which halves
the time in short steps.
"""

from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array
from gspso.exact.matrix import DEVEX, Matrix, is_solved, profit_bound, solution_of
from gspso.exact.running import run
from gspso.exact.staircase import started
from gspso.exact.warm_start import TOLERANCE, basis_near

LAZY_FROM_NONZEROS = 16


class Basis(NamedTuple):
    """Where a solve has ended. Another of the same shape that begins there has little left to do."""

    statuses: highspy.HighsBasis
    rows: NDArray[np.int64]
    """Those that HiGHS had, in its order."""
    shape: tuple[int, int]


class Optimum(NamedTuple):
    matrix: Matrix
    profit: float
    values: Array
    duals: Array
    """[row], in money."""
    basis: Basis


def _eager_rows(matrix: Matrix) -> NDArray[np.int64]:
    count = len(matrix.row_low)
    is_long = np.bincount(matrix.rows, minlength=count) >= LAZY_FROM_NONZEROS
    only_counts = np.bincount(matrix.rows, np.abs(matrix.factors) != 1, count) == 0
    return np.flatnonzero(~(is_long & only_counts & (matrix.row_low == -np.inf)))


class Linear:
    def __init__(
        self,
        matrix: Matrix,
        time_limit_s: float,
        basis: Basis | None = None,
        has_lazy_rows: bool = True,
        **options: Any,
    ) -> None:
        self.matrix, self._shape = matrix, (len(matrix.row_low), len(matrix.cost))
        basis = basis if basis and basis.shape == self._shape else None
        self._rows = basis.rows if basis else _eager_rows(matrix) if has_lazy_rows else np.arange(len(matrix.row_low))
        # Most columns of a presolved programme are fixed, and would only slow HiGHS.
        self._is_given = (matrix.low != matrix.high) | (not matrix.is_presolved)
        self._place, self._given = self._is_given.cumsum() - 1, matrix.with_columns(self._is_given, matrix.low)
        own, self.iterations = self._given.with_rows(self._rows), 0
        if basis:
            options |= DEVEX | {"solver": "choose"}
            self.highs = own.to_highs(relaxed=True, time_limit=max(time_limit_s, 1e-3), **options)
            self.highs.setBasis(basis.statuses)
        else:
            self.highs = started(own, time_limit_s, **options)

    def begin_near(self, values: Array, is_basic: NDArray[np.bool_]) -> None:
        """Begin at the basis that these `values` suggest, which HiGHS completes. Some are basic even at a limit."""
        own, is_given = self._given.with_rows(self._rows), self._is_given
        self.highs.setBasis(basis_near(own, values[is_given], is_basic[is_given]))

    def limit(self, columns: NDArray[np.int64], low: float, high: float) -> None:
        ones = np.ones(len(columns))
        self.highs.changeColsBounds(len(columns), self._place[columns].astype(np.int32), low * ones, high * ones)

    def solve(self, least_profit: float = -np.inf) -> Array | None:
        """Return the optimum's values, or None if there is none, if it earns too little, or if time runs out."""
        self.highs.setOptionValue("objective_bound", -least_profit / self.matrix.money_unit)
        while True:
            self.highs = run(self.highs)
            self.iterations += max(self.highs.getInfo().simplex_iteration_count, 0)
            if not is_solved(self.highs) or (found := solution_of(self.highs)) is None:
                return None
            values = self.matrix.low.copy()
            values[self._is_given] = found
            is_broken = self.matrix.broken_rows(values, TOLERANCE)
            is_broken[self._rows] = False
            if not is_broken.any():
                return values
            more = self._given.with_rows(broken := np.flatnonzero(is_broken))
            self.highs.addRows(len(broken), more.row_low, more.row_high, len(more.rows), *more.entries())
            self._rows = np.append(self._rows, broken)

    @property
    def bound(self) -> float:
        """Return the profit that the last solve has proven."""
        return profit_bound(self.highs, is_linear=True)

    def optimum(self) -> Optimum | None:
        if (values := self.solve()) is None:
            return None
        duals = np.zeros(len(self.matrix.row_low))
        duals[self._rows] = np.array(self.highs.getSolution().row_dual) * self.matrix.money_unit
        return Optimum(self.matrix, self.bound, values, duals, Basis(self.highs.getBasis(), self._rows, self._shape))
