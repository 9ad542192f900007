"""The slopes of a linear programme's least cost, as the limits of its rows move one way.

Where an optimum meets more limits than it needs to, its duals are not unique. The slope in a direction d is then the
greatest d · y over all optimal duals y, and a solver's own duals may give any value down to the slope the other way.

That greatest value is the optimum of a smaller programme, the *cone*. It has only the limits that are met, measured
from the optimum, so a step of 1 is as good as a tiny one. Rows whose dual is unique are priced and left out, which cuts
the cone into many small pieces. Each solve then answers one direction in every piece.
"""

import time
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array
from gspso.exact.matrix import DEVEX, Matrix, is_solved
from gspso.exact.presolve import presolved
from gspso.exact.running import Highs, run

Places = NDArray[np.int64]
# A value this near to its limit has met it. It is ten times HiGHS's tolerance.
MET = 1e-6
# A dual that moves by less, as a share of the others' moves, is unique.
LEAST_MOVE = 1e-12
# Each solve takes time in line with all the pieces that HiGHS has, so it gets at most so many nonzeros of several.
MOST_NONZEROS = 10_000
# A slope of this share of a refusal's cost stands for one: a move may need only a part of another to be refused.
LEAST_REFUSED_SHARE = 0.02


class UnsolvedError(Exception):
    """HiGHS has not reached an optimum, since time ran out or a signal came."""


def solve(highs: Highs) -> None:
    """Run HiGHS to its optimum, or raise `UnsolvedError`."""
    if not is_solved(run(highs)):
        raise UnsolvedError


class Directions(NamedTuple):
    """Ways to move the limits of rows, as entries: direction `owners[i]` moves `rows[i]` by `shifts[i]`."""

    owners: Places
    rows: Places
    shifts: Array


def _pieces(cone: Matrix) -> Places:
    """Label each column by the first of the columns that rows connect it with."""
    labels, ones, others = np.arange(len(cone.cost)), cone.columns, cone.columns[np.searchsorted(cone.rows, cone.rows)]
    while (is_apart := labels[ones] != labels[others]).any():
        ones, others = labels[ones[is_apart]], labels[others[is_apart]]
        np.minimum.at(labels, np.maximum(ones, others), np.minimum(ones, others))
        while (labels != labels[labels]).any():
            labels = labels[labels]
    return labels


def _eased_for_nothing(cone: Matrix, is_open: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Find the rows that never bind, since a column can ease them at no cost and tightens no other open row.

    The mode of a plant that stands still is such a column.
    """
    is_eased = np.zeros(len(is_open), dtype=bool)
    for way, limit in ((1, cone.high), (-1, cone.low)):
        limits_ahead = np.where(way * cone.factors > 0, cone.row_high[cone.rows], cone.row_low[cone.rows])
        is_stopped = np.bincount(cone.columns, is_open[cone.rows] & (limits_ahead == 0), len(limit)) > 0
        is_eased |= cone.rows_with((cone.cost == 0) & (limit != 0) & ~is_stopped)
    return is_eased


def _pulled(cone: Matrix, pieces: Places, deadline: float) -> Array:
    """Return the cone's least cost with each lever at 1 in turn. They are its last columns, with the labels `pieces`.

    The basis for many levers together mostly suits each alone, and ranging tells for which it does. While that answers
    few, fewer are pulled together, down to one in each piece, which is sure to be answered.
    """
    count, limit_s = len(pieces), max(deadline - time.monotonic(), 0)
    highs = cone.to_highs(relaxed=True, time_limit=limit_s, presolve="off", **DEVEX)

    def pull(levers: Places, value: float) -> None:
        values = np.full(len(levers), value)
        highs.changeColsBounds(len(levers), (len(cone.cost) - count + levers).astype(np.int32), values, values)

    slopes, is_waiting, share, random = np.zeros(count), np.ones(count, dtype=bool), 1.0, np.random.default_rng(0)
    while (waiting := random.permutation(np.flatnonzero(is_waiting))).size:
        firsts = waiting[np.unique(pieces[waiting], return_index=True)[1]]
        chosen = np.union1d(firsts, waiting[: int(share * len(waiting))])
        pull(chosen, 1)
        solve(highs)
        reduced_costs, is_known = np.array(highs.getSolution().col_dual[-count:]), np.zeros(count, dtype=bool)
        is_known[chosen] = np.bincount(pieces[chosen])[pieces[chosen]] == 1
        pull(chosen, 0)
        if len(chosen) > len(firsts):
            # With every lever at 0, any basis is feasible, so this one stays.
            solve(highs)
            status, ranges = highs.getRanging()
            if status == highspy.HighsStatus.kOk:
                is_known |= is_waiting & (np.array(ranges.col_bound_up.value_[-count:]) >= 1)
        slopes[is_known], is_waiting[is_known] = reduced_costs[is_known] * cone.money_unit, False
        share /= 2 if 2 * is_known.sum() < len(chosen) else 1
    return slopes


def _steepest(cone: Matrix, labels: Places, count: int, deadline: float) -> Array:
    """Return `_pulled` for the `count` levers, from a few pieces at a time. The `labels` are those of `_pieces`."""
    pieces, slopes = labels[-count:], np.zeros(count)
    every = np.unique(pieces)
    is_large = len(cone.rows) > MOST_NONZEROS and len(every) > 1
    for group in np.array_split(every, 1 + is_large):
        is_kept, is_own = np.isin(labels, group), np.isin(pieces, group)
        own = cone.restricted(is_kept, np.zeros(len(labels)))
        if is_large:
            slopes[is_own] = _steepest(own, labels[is_kept], int(is_own.sum()), deadline)
        else:
            slopes[is_own] = _pulled(own, pieces, deadline)
    return slopes


class Slopes:
    """The slopes of the programme `matrix`, which `highs` has just solved.

    A move may be refused at the `refusal_cost`, which is far above any real slope. The `deadline` is by
    `time.monotonic`.
    """

    def __init__(self, matrix: Matrix, highs: Highs, refusal_cost: float, deadline: float) -> None:
        solution, self._refusal_cost, self._deadline = highs.getSolution(), refusal_cost, deadline
        # The columns come first here, and then the rows.
        values = np.array(solution.col_value + solution.row_value)
        duals = np.array(solution.col_dual + solution.row_dual) * matrix.money_unit
        is_low = values <= np.append(matrix.low, matrix.row_low) + MET
        is_high = values >= np.append(matrix.high, matrix.row_high) - MET
        # A dual of the wrong sign is HiGHS's tolerance, and would make the cone unbounded.
        duals = duals.clip(np.where(is_high, -np.inf, 0), np.where(is_low, np.inf, 0))
        low, high, count = np.where(is_low, 0, -np.inf), np.where(is_high, 0, np.inf), len(matrix.cost)
        self._duals = duals[count:]
        self._is_open = self._open_rows(highs, is_low | is_high, count) & (is_low | is_high)[count:]
        own_duals = (self._duals * self._is_open)[matrix.rows]
        cost = duals[:count] + np.bincount(matrix.columns, matrix.factors * own_duals, count)
        cone = matrix._replace(fixed_cost=0.0, cost=cost, low=low[:count], high=high[:count], is_a_network=False)
        cone = cone._replace(row_low=low[count:], row_high=high[count:])
        self._is_open &= ~_eased_for_nothing(cone, self._is_open)
        self._cone = cone.with_rows(np.flatnonzero(self._is_open)).with_columns((low < high)[:count], np.zeros(count))
        # A limit cannot be tightened in a row that has no column to move, as that of reserve which nothing holds.
        self._is_stuck = np.array([is_low[count:], is_high[count:]]) & ~cone.rows_with((low < high)[:count])

    @staticmethod
    def _open_rows(highs: Any, is_met: NDArray[np.bool_], column_count: int) -> NDArray[np.bool_]:
        """Find the rows whose duals may not be unique: they move as the basic variables at a limit get random costs."""
        status, basic = highs.getBasicVariables()
        if status == highspy.HighsStatus.kOk:
            is_degenerate = is_met[np.where(basic < 0, column_count - 1 - basic, basic)]
            costs = is_degenerate * np.random.default_rng(0).uniform(1, 2, len(basic))
            status, moves = highs.getBasisTransposeSolve(costs)
            if status == highspy.HighsStatus.kOk:
                return np.abs(moves) > LEAST_MOVE
        return is_met[column_count:]

    def along(self, directions: Directions) -> Array:
        """Return what a move of 1 costs in each direction, or NaN where no move is possible."""
        owners, rows, shifts = directions
        slopes = np.bincount(owners, parts := shifts * self._duals[rows])
        slopes[owners[np.where(shifts > 0, *self._is_stuck[:, rows]) & (shifts != 0)]] = np.inf
        if (is_open := self._is_open[rows] & (shifts != 0) & np.isfinite(slopes)[owners]).any():
            asked, owners = np.unique(owners[is_open], return_inverse=True)
            moves = Directions(owners, (self._is_open.cumsum() - 1)[rows[is_open]], shifts[is_open])
            open_parts = np.bincount(owners, parts[is_open])
            # A refusal that is cheaper than the solver's own duals would make the cone unbounded.
            cone = self._with_levers(moves, open_parts + np.maximum(self._refusal_cost - slopes[asked], 0))
            slopes[asked] += _steepest(cone, _pieces(cone), len(asked), self._deadline) - open_parts
        return np.where(np.abs(slopes) < LEAST_REFUSED_SHARE * self._refusal_cost, slopes, np.nan)

    def _with_levers(self, moves: Directions, refusal_costs: Array) -> Matrix:
        """Return the cone with two more columns for each direction.

        One takes the move back at its refusal cost, so that there always is a solution. The other, its *lever*, makes
        the move. The levers come last.
        """
        none = np.zeros(len(refusal_costs))
        cone = self._cone.with_further_columns(refusal_costs, none + np.inf, moves.rows, moves.owners, moves.shifts)
        cone = presolved(cone.with_further_columns(none, none + np.inf, moves.rows, moves.owners, -moves.shifts))
        return cone.restricted(cone.low < cone.high, np.zeros(len(cone.cost)))
