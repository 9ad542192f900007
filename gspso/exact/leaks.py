"""Keeps a unit that counts as off from giving anything.

HiGHS takes a millionth for 0, and a millionth of a large rating is enough to serve a sliver of the load without the
unit's costs and minimum. Such a solution *leaks*. A finer tolerance is no cure, since HiGHS holds its rows to the same
one, and then proves false bounds. So a programme that has leaked is solved again with *gears*: for a whole column u,

    z = RATIO · u           with z whole too, and so on for z if the rating is large enough

A millionth of z is a far smaller share of u.
"""

import numpy as np

from gspso.case.feasibility import TOLERANCE_MW
from gspso.case.series import Array
from gspso.exact.matrix import Matrix

# HiGHS's own.
WHOLE_TOLERANCE = 1e-6
# One turn of a gear must move its column by well over that tolerance.
RATIO = 1e4
# Two leaks in one step must still pass the validator.
HARMLESS_MW = TOLERANCE_MW / 2
# Presolve would take the gears out again.
GEARED_OPTIONS = {"presolve": "off"}


def leaks(matrix: Matrix, values: Array | None) -> bool:
    """Return whether HiGHS's solution breaks a row once its whole columns are rounded."""
    if values is None:
        return False
    return bool(matrix.broken_rows(np.where(matrix.is_whole, values.round(), values), HARMLESS_MW).any())


def geared(matrix: Matrix) -> Matrix:
    """Return the same programme with gears on each whole column that could leak. They are its last columns."""
    leak_mw = np.zeros(len(matrix.cost))
    np.maximum.at(leak_mw, matrix.columns, WHOLE_TOLERANCE * np.abs(matrix.factors) * matrix.is_whole[matrix.columns])
    columns = np.arange(len(leak_mw))
    while (may_leak := leak_mw > HARMLESS_MW / 10).any():
        columns, count = columns[may_leak], np.count_nonzero(may_leak)
        gears, rows, zeros = (
            len(matrix.cost) + np.arange(count),
            len(matrix.row_low) + np.arange(count),
            np.zeros(count),
        )
        matrix = matrix._replace(
            cost=np.append(matrix.cost, zeros),
            low=np.append(matrix.low, RATIO * matrix.low[columns]),
            high=np.append(matrix.high, RATIO * matrix.high[columns]),
            is_whole=np.append(matrix.is_whole, np.ones(count, dtype=bool)),
            row_low=np.append(matrix.row_low, zeros),
            row_high=np.append(matrix.row_high, zeros),
            rows=np.append(matrix.rows, rows.repeat(2)),
            columns=np.append(matrix.columns, np.column_stack([columns, gears])),
            factors=np.append(matrix.factors, np.tile([RATIO, -1], count)),
            weeks=None,
        )
        columns, leak_mw = gears, leak_mw[may_leak] / RATIO
    return matrix
