"""Solves sub-MIPs: the MILP with some of its decisions free, and the rest held as a known solution has them."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gspso.auto.work import CHEAP_ITERATION_WORK, branching_work
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.branching import CHEAP_NODES, NO_HEURISTICS, Options, branch_repeatably
from gspso.exact.matrix import Matrix, linear_solution
from gspso.exact.programme import Columns
from gspso.exact.running import Stopper, limit_s
from gspso.exact.staircase import started

Decisions = NDArray[np.bool_]
"""[unit and mode, step]: whether a unit is on, and the plants' `Formulation.modes`."""

# A smaller programme is solved sooner if HiGHS does not start again on what its root node has settled.
RESTARTS_FROM_NONZEROS = 15_000
# Mending frees few decisions, and mostly ends at the root node.
MENDING_CALLBACKS = 100
# A smaller share of the profit is no gain.
ROUNDING = 1e-9


class Model(Protocol):
    """The MILP of one case, which is a `Formulation`, or of a hedged plan, which is an `Extensive`."""

    case: Case
    decisions: Columns
    sizes_mw: Array


class Point(NamedTuple):
    """A solution of the MILP: decisions with a dispatch, and their profit as the MILP prices it."""

    decisions: Decisions
    values: Array
    profit: float
    is_dispatched: bool = False
    """Whether the values are those that `Solver.dispatched` gives for the decisions."""


def best_of(*points: Point | None) -> Point | None:
    return max(filter(None, points), key=lambda point: point.profit, default=None)


class SubMip(NamedTuple):
    """What HiGHS may change, and how hard it tries."""

    decisions: Decisions
    """True where a decision is free."""
    steps: NDArray[np.bool_]
    """[step]: true where the dispatch is free."""
    most_callbacks: int
    """The limit of `branch_and_bound`: about one for each node or round of cuts."""
    options: Options = NO_HEURISTICS
    has_presolve: bool = True
    held: Columns | None = None
    """Columns that stay as they are, even within the free steps."""


class Attempt(NamedTuple):
    """What has come of a sub-MIP."""

    best: Point | None
    """The start itself, unless a better point was found."""
    bound: float
    """This holds for the sub-MIP alone."""
    is_solved: bool
    work: float


class Solver:
    """Works on one MILP. `step_of` has each column's step, or -1 for a column that is always free."""

    def __init__(self, model: Model, matrix: Matrix, step_of: NDArray[np.int64]) -> None:
        self.model, self.matrix, self.step_of = model, matrix, step_of

    def dispatched(self, decisions: Decisions, stopper: Stopper) -> Point | None:
        """Return the decisions with their best dispatch, or None if they have none or time runs out."""
        ended = linear_solution(started(self.matrix.holding(self.model.decisions, decisions), limit_s(stopper)))
        return None if ended.values is None else Point(decisions, ended.values, ended.bound, is_dispatched=True)

    def free_columns(self, sub_mip: SubMip) -> NDArray[np.bool_]:
        is_free = np.append(sub_mip.steps, True)[self.step_of]
        is_free[self.model.decisions] = sub_mip.decisions
        if sub_mip.held is not None:
            is_free[sub_mip.held] = False
        return is_free

    def attempt(self, sub_mip: SubMip, start: Point | None, gap: float, stopper: Stopper) -> Attempt:
        """Look for a better point than `start`. Only the whole MILP can be attempted without one."""
        is_free, is_whole = self.free_columns(sub_mip), sub_mip.decisions.all()
        values = np.zeros(len(is_free)) if start is None else start.values.copy()
        matrix = self.matrix.restricted(is_free, values)
        options: dict[str, Any] = {"mip_rel_gap": gap, "presolve": "choose" if sub_mip.has_presolve else "off"}
        options["mip_allow_restart"] = sub_mip.options != NO_HEURISTICS or len(matrix.rows) >= RESTARTS_FROM_NONZEROS
        options |= {} if is_whole else CHEAP_NODES
        known = None if start is None or start.profit == -np.inf else values[is_free]
        ended = branch_repeatably(matrix, known, sub_mip.most_callbacks, stopper, {**options, **sub_mip.options})
        work = branching_work(ended, 1 if is_whole else CHEAP_ITERATION_WORK)
        if ended.values is None:
            return Attempt(start, ended.bound, ended.bound == -np.inf, work)
        values[is_free] = ended.values
        is_gain = known is None or (start and ended.profit > start.profit + ROUNDING * abs(start.profit))
        best = Point(values[self.model.decisions] > 0.5, values, ended.profit) if is_gain else start
        return Attempt(best, ended.bound, ended.is_solved, work)

    def mended(
        self, free: Decisions, decisions: Decisions, start: Point | None, gap: float, stopper: Stopper
    ) -> Attempt:
        """Choose the `free` ones of the `decisions` anew. `start` is their own dispatch, where they have one."""
        values = np.zeros(len(self.matrix.cost))
        values[self.model.decisions] = decisions
        unmade = Point(decisions, values, -np.inf)
        sub_mip = SubMip(free, np.ones(self.model.case.steps, dtype=bool), MENDING_CALLBACKS)
        attempt = self.attempt(sub_mip, start or unmade, gap, stopper)
        return attempt._replace(best=None) if attempt.best is unmade else attempt
