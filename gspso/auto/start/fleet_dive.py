"""A large fleet's first schedule, by a dive that fixes many units at a time, and fewer where that loses much.

The decisions on which the relaxation leaves no doubt are held from the beginning, which keeps the programme small.
"""

from dataclasses import dataclass

import numpy as np

from gspso.auto.diving import Diver, is_open, leaves_none_open, merits_of, point_of
from gspso.auto.heuristic import Call, Found, Heuristic, Memory, found_by
from gspso.auto.improve.crossover import crossed
from gspso.auto.neighbourhoods import doubt_of, near_switches, widened
from gspso.auto.problem import Problem
from gspso.auto.solver import Decisions, Point, best_of
from gspso.case.series import Array
from gspso.exact.decomposition import tying_rows
from gspso.exact.formulation import Formulation
from gspso.exact.linear import Linear
from gspso.exact.matrix import Matrix
from gspso.exact.presolve import presolved
from gspso.exact.programme import Columns
from gspso.exact.running import Stopper, limit_s

# Steps that are further apart hardly bear on each other. So a long horizon is cut into spans of so many hours, and a
# unit counts once in each.
SPAN_H = 48
# At most this share of the units in doubt is fixed at a time.
FIXED_SHARE = 0.4
# Fixing them may lose this share of the money. If it would lose more, it is tried with so many times fewer units.
MOST_LOSS, FEWER_BY = 2e-4, 3
# Each unit that is turned on may only turn another partly off, hundreds of times. So once few are in doubt, and have
# not become fewer for so many solves, all that is on stays on.
FEW_UNITS, PATIENCE = 12, 12
# At a dead end, the decisions so near to the open ones are made anew, to this gap. Later rounds improve on that.
MENDED_REACH_H, MENDED_GAP = 24, 1e-3


class _ManyUnitsDiver(Diver):
    def __init__(self, model: Formulation, linear: Linear, running_cost: float, stopper: Stopper) -> None:
        super().__init__(linear, stopper)
        self._model, self._running_cost, self._count = model, running_cost, model.decisions.size
        self._is_free, self._units_in_doubt = (linear.matrix.low < linear.matrix.high)[model.on], list[int]()

    def is_whole(self, values: Array) -> bool:
        return leaves_none_open(self._model, values)

    def _by_span(self, by_row: np.ndarray) -> np.ndarray:
        """Reshape to [decision and span, step of the span]. The last span is filled up with zeros."""
        steps = min(SPAN_H * self._model.case.stretch, by_row.shape[1])
        return np.pad(by_row, ((0, 0), (0, -by_row.shape[1] % steps))).reshape(-1, steps)

    def _fixed_the_better_way(self, columns: Columns, least_profit: float) -> Array | None:
        """Turn one unit on or off, whichever loses less."""
        off = self.fixed(columns, 0)
        if off is not None and self.linear.bound >= least_profit:
            return off
        on = self.fixed(columns, 1, -np.inf if off is None else self.linear.bound)
        return self.fixed(columns, 0) if on is None else on

    def _turned_on(self, merits: Array, least_profit: float) -> Array | None:
        """Turn the best units on in all of their fullest steps. Twice as many are tried the next time."""
        by_row, decisions = merits.max(1), self._by_span(self._model.decisions)
        while True:
            rows = np.argsort(-by_row, kind="stable")[: self._count]
            columns = decisions[rows][np.isclose(merits[rows], by_row[rows, None])]
            if (values := self.fixed(columns, 1, least_profit)) is not None:
                self._count *= 2
                return values
            if self._count == 1:
                return self._fixed_the_better_way(columns, least_profit)
            self._count = max(self._count // FEWER_BY, 1)

    def fix_more(self, values: Array) -> Array | None:
        model, linear, counts = self._model, self.linear, self._units_in_doubt
        least_profit = linear.bound - MOST_LOSS * max(abs(linear.bound), self._running_cost)
        merits = self._by_span(merits_of(model, shares := model.shares(values)))
        counts.append(int(merits.any(1).sum()))
        if counts[-1] < FEW_UNITS and len(counts) - np.argmin(counts) > PATIENCE:
            is_on = (values[model.on] > 0.5) & ~is_open(model, shares)[: len(model.on)]
            linear.limit(model.on[self._is_free & is_on], 1, 1)
        self._count = min(self._count, int(np.ceil(FIXED_SHARE * counts[-1])))
        return self._turned_on(merits, least_profit)


def restricted(model: Formulation, matrix: Matrix, decisions: Decisions, is_free: Decisions) -> Matrix:
    """Return the programme in which the `decisions` are held unless they are free. The `tying_rows` come first."""
    ties = tying_rows(model)
    ordered = matrix.with_rows(np.append(ties, np.setdiff1d(np.arange(len(matrix.row_low)), ties)))
    return presolved(ordered.holding(model.decisions[~is_free], decisions[~is_free]), len(ties))


def from_scratch(matrix: Matrix, stopper: Stopper) -> Linear:
    """Set up a programme that has no basis. HiGHS's own presolve and steepest edges then halve the time."""
    return Linear(matrix, limit_s(stopper), presolve="on", simplex_dual_edge_weight_strategy=-1)


def rounded(model: Formulation, relaxed_on: Array) -> Decisions:
    """Return the decisions that lie nearest to a relaxation's commitment."""
    decisions = np.zeros(model.decisions.shape, dtype=bool)
    decisions[: len(relaxed_on)] = relaxed_on > 0.5
    return decisions


def _mended(problem: Problem, shares: Array) -> tuple[Point | None, float]:
    """Find a way out of a dead end, as where a pump's minimum flow can no longer meet the last level.

    What is open is freed in the hours about it, with the others' starts and stops there. If that is not enough, it is
    freed in all hours, and the others wholly in those. The work is returned too.
    """
    case, decisions, work = problem.case, shares > 0.5, 0.0
    near = widened(is_open(problem.formulation, shares), MENDED_REACH_H * case.stretch)
    steps, rows = near.sum(0) > 0, near.sum(1, keepdims=True) > 0
    for free in (near | (steps & near_switches(case, decisions)), rows | steps):
        if problem.stopper.stop_reason():
            break
        attempt = problem.solver.mended(free, decisions, None, MENDED_GAP, problem.stopper)
        work += attempt.work
        if attempt.best:
            return attempt.best, work
    return None, work


def dived(problem: Problem, linear: Linear) -> tuple[Point | None, float]:
    """Dive on this relaxation of the problem, and return the point and the work."""
    model = problem.formulation
    diver = _ManyUnitsDiver(model, linear, problem.aim.running_cost, problem.stopper)
    if (values := diver.dive()) is not None:
        found = point_of(model, linear.matrix, values)
        # Any further columns of the relaxation are at 0.
        return found._replace(values=found.values[: len(problem.solver.matrix.cost)]), diver.work
    mended, work = (None, 0.0) if diver.last_values is None else _mended(problem, model.shares(diver.last_values))
    return mended, diver.work + work


def dived_near(problem: Problem, decisions: Decisions) -> tuple[Point | None, float]:
    """Dive with the `decisions` held wherever they are not in doubt, and return the point and the work."""
    in_doubt = doubt_of(problem.case, decisions, problem.relaxation().on)
    matrix = restricted(problem.formulation, problem.solver.matrix, decisions, in_doubt)
    return dived(problem, from_scratch(matrix, problem.stopper))


@dataclass
class FleetDive(Heuristic):
    """Builds a schedule by diving from the relaxation's rounded commitment, and crosses it with the incumbent.

    It runs even after a search, since the two err in different places, and their crossover often beats both.
    """

    name = "dive"

    class State(Memory):
        has_run: bool = False

    def is_due(self, call: Call) -> bool:
        return not self.state.has_run and self.problem.relaxation().on is not None

    def run(self, call: Call) -> Found:
        relaxed_on, self.state.has_run = self.problem.relaxation().on, True
        assert relaxed_on is not None
        found, work = dived_near(self.problem, rounded(self.problem.formulation, relaxed_on))
        best = best_of(call.incumbent, found)
        if not (found and call.incumbent) or self.problem.is_enough(best, call.bound):
            return Found(best, work)
        return found_by(crossed(self.problem, found.decisions, call.incumbent.decisions, best, call.stopper), work)
