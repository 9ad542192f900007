"""Starts a linear programme from a point that is at or near its optimum, which saves most of the simplex iterations."""

import highspy
import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array
from gspso.exact.matrix import DEVEX, Matrix, is_solved
from gspso.exact.programme import Columns
from gspso.exact.running import Highs, run

# HiGHS's own tolerance for rows.
TOLERANCE = 1e-7
_STATUSES = np.array([getattr(highspy.HighsBasisStatus, name) for name in ("kLower", "kBasic", "kUpper")], dtype=object)
_AT_LOW, _BASIC, _AT_HIGH = range(3)


def _statuses(values: Array, low: Array, high: Array) -> NDArray[np.int64]:
    """Return whether each value is at a limit or between them, as a place in _STATUSES."""
    is_low = (values <= low + TOLERANCE) | (low == high)
    return np.where(is_low, _AT_LOW, np.where(values >= high - TOLERANCE, _AT_HIGH, _BASIC))


def basis_near(matrix: Matrix, values: Array, is_basic: NDArray[np.bool_]) -> highspy.HighsBasis:
    """Return the basis that these `values` suggest, for HiGHS to complete. Some columns are basic even at a limit."""
    of_columns = np.where(is_basic, _BASIC, _statuses(values, matrix.low, matrix.high))
    of_rows = _statuses(matrix.row_sums(values), matrix.row_low, matrix.row_high)
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status = _STATUSES[of_columns].tolist(), _STATUSES[of_rows].tolist()
    basis.alien = True
    return basis


def solved_from_basis(matrix: Matrix, values: Array, basic: Columns, time_limit_s: float) -> Highs:
    """Run the dual simplex method from the basis that the `values` suggest, in which the `basic` columns stand."""
    highs = matrix.to_highs(relaxed=True, time_limit=time_limit_s, **DEVEX)
    highs.setBasis(basis_near(matrix, values, np.isin(np.arange(len(values)), basic)))
    return run(highs)


def solved_from_limits_met(matrix: Matrix, values: Array, levels: Columns, time_limit_s: float) -> Highs:
    """Solve first without those limits of the `levels` that the `values` do not meet, and then with them.

    HiGHS's presolve can so merge all steps between two times at which a reservoir is full or empty. This suits a
    cascade, on which the dual simplex method loses its way from a guessed basis.
    """
    low, high, statuses = matrix.low.copy(), matrix.high.copy(), _statuses(values, matrix.low, matrix.high)
    # A level that has a price could otherwise grow without end.
    levels = levels[(low < high)[levels] & (matrix.cost[levels] == 0)]
    low[levels[statuses[levels] != _AT_LOW]], high[levels[statuses[levels] != _AT_HIGH]] = -np.inf, np.inf
    looser = matrix._replace(low=low, high=high)
    if not is_solved(highs := run(looser.to_highs(relaxed=True, time_limit=time_limit_s, solver="choose", **DEVEX))):
        return highs
    highs.changeColsBounds(len(levels), levels.astype(np.int32), matrix.low[levels], matrix.high[levels])
    return run(highs)
