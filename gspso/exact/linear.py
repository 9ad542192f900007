"""A programme's linear relaxation on HiGHS, which can be solved again and again as its limits change.

Long minimum times make long rows, of which few ever bind. They are left out until a solution breaks them, which halves
the time in short steps.
"""

from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array
from gspso.exact.matrix import Matrix, is_solved, profit_bound, solution_of
from gspso.exact.running import run

LAZY_FROM_ENTRIES = 16
# HiGHS's own tolerance for rows.
TOLERANCE = 1e-7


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
    is_long = np.bincount(matrix.rows, minlength=count) >= LAZY_FROM_ENTRIES
    only_counts = np.bincount(matrix.rows, np.abs(matrix.factors) != 1, count) == 0
    return np.flatnonzero(~(is_long & only_counts & (matrix.row_low == -np.inf)))


class Linear:
    def __init__(self, matrix: Matrix, time_limit_s: float, basis: Basis | None = None) -> None:
        self.matrix, self._shape = matrix, (len(matrix.row_low), len(matrix.cost))
        basis = basis if basis and basis.shape == self._shape else None
        self._rows = basis.rows if basis else _eager_rows(matrix)
        self.highs = matrix.with_rows(self._rows).to_highs(relaxed=True, time_limit=max(time_limit_s, 1e-3))
        self.iterations = 0
        if basis:
            # Devex weights need no setting up, which would outlast the few iterations that are left.
            self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
            self.highs.setOptionValue("solver", "choose")
            self.highs.setBasis(basis.statuses)

    def limit(self, columns: NDArray[np.int64], low: float, high: float) -> None:
        ones = np.ones(len(columns))
        self.highs.changeColsBounds(len(columns), columns.astype(np.int32), low * ones, high * ones)

    def solve(self) -> Array | None:
        """The optimum's values. None if there is none, or if time runs out."""
        while True:
            self.highs = run(self.highs)
            self.iterations += max(self.highs.getInfo().simplex_iteration_count, 0)
            if not is_solved(self.highs) or (values := solution_of(self.highs)) is None:
                return None
            is_broken = self.matrix.broken_rows(values, TOLERANCE)
            is_broken[self._rows] = False
            if not is_broken.any():
                return values
            more = self.matrix.with_rows(broken := np.flatnonzero(is_broken))
            self.highs.addRows(len(broken), more.row_low, more.row_high, len(more.rows), *more.entries())
            self._rows = np.append(self._rows, broken)

    @property
    def bound(self) -> float:
        """After a solve."""
        return profit_bound(self.highs, is_linear=True)

    def optimum(self) -> Optimum | None:
        if (values := self.solve()) is None:
            return None
        duals = np.zeros(len(self.matrix.row_low))
        duals[self._rows] = np.array(self.highs.getSolution().row_dual) * self.matrix.money_unit
        return Optimum(self.matrix, self.bound, values, duals, Basis(self.highs.getBasis(), self._rows, self._shape))
