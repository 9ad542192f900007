"""One MILP as the heuristics see it: with its relaxation, its aim, and all else that they share."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.auto.aim import Aim
from gspso.auto.solver import Decisions, Point, Solver
from gspso.case import estimates
from gspso.exact.blocks import Decomposition
from gspso.exact.formulation import Formulation
from gspso.exact.linear import Linear, Optimum
from gspso.exact.relaxation import Relaxed
from gspso.exact.running import Map, Stopper, limit_s
from gspso.lazy import cached_property
from gspso.results.gaps import is_within

# A round's work is that of each of so many workers, however many cores there are.
WORKERS = 2
# A limit that sums the dispatch over more than so many hours is wide.
WIDE_FROM_H = 48


class Stopping(NamedTuple):
    """How soon a loop is content."""

    least_work_share: float
    """The share of `algo.finish_work` that is spent however little is left to gain."""
    tangent_error_share: float
    """The share of the tangents' tolerance that the schedule is expected to lose when it is priced exactly."""


@dataclass(eq=False)
class Problem:
    solver: Solver
    aim: Aim
    relaxation: Callable[[], Relaxed]
    """Solves the relaxation when it is first called."""
    stopping: Stopping
    stopper: Stopper
    pool: Executor | None = None
    """With a pool, the workers run side by side."""
    is_in_a_batch: bool = False
    difficulty: int = 1
    """One nonzero of this MILP is as hard as so many usual ones."""

    def __post_init__(self) -> None:
        self.case = self.solver.model.case
        self.nonzeros = max(len(self.solver.matrix.rows), 1) * self.difficulty
        self.enough_gap = self.aim.gap_less(self.stopping.tangent_error_share)
        self.each: Map = self.pool.map if self.pool else map
        self.last_dispatched: Point | None = None

    @property
    def formulation(self) -> Formulation:
        """Return the model, for a heuristic that takes only a single case."""
        assert isinstance(self.solver.model, Formulation)
        return self.solver.model

    def dispatched(self, decisions: Decisions | None) -> Point | None:
        """Return the decisions with their best dispatch, if they have one. The last answer is kept."""
        if decisions is None:
            return None
        if self.last_dispatched is None or (self.last_dispatched.decisions != decisions).any():
            self.last_dispatched = self.solver.dispatched(decisions, self.stopper)
        return self.last_dispatched

    def is_enough(self, point: Point | None, bound: float) -> bool:
        """Say whether the bound proves the point to be within the gap."""
        return point is not None and is_within(bound, point.profit, self.enough_gap, estimates.least_money(self.case))

    @cached_property
    def optimum(self) -> Optimum | None:
        """Return the optimum of this MILP's linear relaxation. The first relaxation may have had wider tangents."""
        known, matrix = self.relaxation().optimum, self.solver.matrix
        if known is None or np.array_equal(known.matrix.cost, matrix.cost):
            return known
        return Linear(matrix, limit_s(self.stopper)).optimum()

    @cached_property
    def decomposition(self) -> Decomposition:
        assert self.optimum is not None
        return Decomposition(self.solver.matrix, self.solver.step_of, self.optimum)

    @cached_property
    def wide_rows(self) -> NDArray[np.int64]:
        """Return the rows of the limits over the horizon."""
        if not (self.case.limits and self.optimum):
            return np.zeros(0, dtype=np.int64)
        return self.decomposition.wide_rows(WIDE_FROM_H * self.case.stretch)

    @cached_property
    def without_wide_rows(self) -> Solver:
        """Return a solver that only pays the wide rows' duals. As rows, they make HiGHS's cuts dense and slow."""
        if not (rows := self.wide_rows).size:
            return self.solver
        priced = self.solver.matrix.priced(rows, self.decomposition.optimum.duals[rows])
        return Solver(self.solver.model, priced, self.solver.step_of)
