"""Starts a linear programme of many weeks from the optima of its pieces, which are solved apart and side by side.

Few rows tie one week to the next, so the programme is a staircase. The simplex method does not know that, and each of
its iterations takes longer the longer the horizon is. Without the rows that cross from one piece into another, the
pieces' optimal bases together are dual feasible for the whole, and few iterations remain to mend those rows.
"""

import time
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from gspso.exact.matrix import DEVEX, Matrix, is_solved
from gspso.exact.running import Highs, mapped, run

# A piece is whole weeks of about so many nonzeros. Where shorter pieces meet, more is left to mend than they save.
PIECE_NONZEROS = 50_000
LEAST_PIECES = 3


def _pieces(matrix: Matrix) -> NDArray[np.int64] | None:
    """Return each column's piece, or None if the programme is too short or too small to gain from pieces.

    A cascade gains nothing either, since a change of its water runs through many weeks.
    """
    if matrix.weeks is None or matrix.is_a_network or not len(matrix.weeks):
        return None
    weeks = matrix.weeks - matrix.weeks.min()
    span = int(weeks.max()) + 1
    count = min(span, len(matrix.rows) // PIECE_NONZEROS)
    return weeks * count // span if count >= LEAST_PIECES else None


def _basis_of_pieces(matrix: Matrix, pieces: NDArray[np.int64], deadline: float) -> highspy.HighsBasis | None:
    """Join the pieces' optimal bases, in which the crossing rows are slack. Return None if a piece has no optimum."""
    of_rows = np.full(len(matrix.row_low), -1)
    of_rows[matrix.rows] = of_entries = pieces[matrix.columns]
    of_rows[matrix.rows[of_rows[matrix.rows] != of_entries]] = -1
    of_columns, statuses = np.empty(len(pieces), object), np.full(len(of_rows), highspy.HighsBasisStatus.kBasic, object)

    def is_optimal(piece: int) -> bool:
        rows, is_own = np.flatnonzero(of_rows == piece), pieces == piece
        own = matrix.with_rows(rows).with_columns(is_own, np.zeros(len(pieces)))
        ended = run(own.to_highs(relaxed=True, time_limit=max(deadline - time.monotonic(), 0), **DEVEX))
        if not (is_solved(ended) and (found := ended.getBasis()).valid):
            return False
        of_columns[is_own], statuses[rows] = found.col_status, found.row_status
        return True

    if not all(mapped(is_optimal, np.unique(pieces))):
        return None
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status, basis.alien = of_columns.tolist(), statuses.tolist(), False
    return basis


def started(matrix: Matrix, time_limit_s: float = np.inf, **options: Any) -> Highs:
    """Hand the programme's relaxation to a new HiGHS. If it has pieces, HiGHS has gone on from their basis."""
    deadline = time.monotonic() + time_limit_s

    def new_highs(**own: Any) -> Highs:
        return matrix.to_highs(relaxed=True, time_limit=max(deadline - time.monotonic(), 1e-3), **options | own)

    if (pieces := _pieces(matrix)) is not None and (basis := _basis_of_pieces(matrix, pieces, deadline)):
        (highs := new_highs(**DEVEX)).setBasis(basis)
        if is_solved(run(highs)):
            return highs
    # From a cold start HiGHS presolves, which also gets it through what is numerically hard.
    return new_highs()
