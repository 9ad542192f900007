"""Takes out of a programme what its fixed columns have settled, and keeps the columns' numbers.

HiGHS would do that too, but anew in every call, and it would not tell how small the programme has become.
"""

import numpy as np

from gspso.exact.matrix import Matrix

# A held commitment settles the starts and stops, and those the rest.
PASSES = 4


def _without_fixed_entries(matrix: Matrix) -> Matrix:
    is_fixed = matrix.low == matrix.high
    taken, kept = matrix.row_sums(np.where(is_fixed, matrix.low, 0)), np.flatnonzero(~is_fixed[matrix.columns])
    shifted = matrix._replace(row_low=matrix.row_low - taken, row_high=matrix.row_high - taken)
    return shifted._replace(rows=matrix.rows[kept], columns=matrix.columns[kept], factors=matrix.factors[kept])


def _with_forced_columns(matrix: Matrix, kept_rows: int) -> Matrix:
    """A row that its columns can only just keep fixes them, and one that they cannot break is dropped."""
    rows, columns, is_rising = matrix.rows, matrix.columns, matrix.factors > 0
    ends = matrix.factors * matrix.low[columns], matrix.factors * matrix.high[columns]
    least, most = (np.bincount(rows, pick(*ends), len(matrix.row_low)) for pick in (np.minimum, np.maximum))
    needs_least, needs_most = (least == matrix.row_high)[rows], (most == matrix.row_low)[rows]
    low, high = matrix.low.copy(), matrix.high.copy()
    lowered = columns[np.where(is_rising, needs_least, needs_most)]
    raised = columns[np.where(is_rising, needs_most, needs_least)]
    high[lowered], low[raised] = matrix.low[lowered], matrix.high[raised]
    may_bind = (least < matrix.row_low) | (most > matrix.row_high)
    may_bind[:kept_rows] = True
    return matrix._replace(low=low, high=high).with_rows(np.flatnonzero(may_bind))


def presolved(matrix: Matrix, kept_rows: int = 0) -> Matrix:
    """It has the same solutions. So many of the first rows keep their places."""
    for _ in range(PASSES):
        if (matrix.low > matrix.high).any():
            return matrix
        free = np.count_nonzero(matrix.low < matrix.high)
        matrix = _with_forced_columns(_without_fixed_entries(matrix), kept_rows)
        if np.count_nonzero(matrix.low < matrix.high) == free:
            break
    # HiGHS does not look at the rows of a programme without columns.
    return matrix._replace(is_presolved=bool((matrix.low < matrix.high).any()))
