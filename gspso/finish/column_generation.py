"""The linear relaxation of a large fleet, with most of its decisions held.

At the prices that it finds, each unit plans alone. That proves a bound, and where a plan differs from a held decision,
that is freed. The prices may only move within a box, as in Marsten, Hogan and Blankenship (1975): with too few units
free they would soar, and free the whole fleet.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from gspso.case.series import Array
from gspso.exact.decomposition import plans_at, tying_rows
from gspso.exact.formulation import IDLE_MW, Formulation
from gspso.exact.linear import Linear
from gspso.exact.matrix import Matrix
from gspso.exact.presolve import presolved
from gspso.exact.running import Stopper
from gspso.finish.diving import LINEAR_ITERATION_WORK
from gspso.finish.neighbourhoods import disagreement_of
from gspso.finish.solver import CALL_WORK, Decisions, limit_s

# The box reaches so many typical costs of a MWh to each side at first. It grows whenever the prices meet its edge.
FIRST_REACH, REACH_GROWTH = 0.2, 1.5
# A relaxation that is this near the bound is widened no more, since its dive will lose as much.
NEAR_ENOUGH = 1e-3
MOST_RELAXATIONS = 5
# An iteration in one unit's programme.
PLANNING_ITERATION_WORK = 0.02


class Generated(NamedTuple):
    linear: Linear | None
    """The last relaxation, ready for a dive. None if it has no solution, or if time has run out."""
    bound: float
    work: float


def restricted(model: Formulation, matrix: Matrix, decisions: Decisions, is_free: Decisions) -> Matrix:
    """With the other `decisions` held. The `tying_rows` come first."""
    ties = tying_rows(model)
    ordered = matrix.with_rows(np.append(ties, np.setdiff1d(np.arange(len(matrix.row_low)), ties)))
    return presolved(ordered.holding(model.decisions[~is_free], decisions[~is_free]), len(ties))


def from_scratch(matrix: Matrix, stopper: Stopper) -> Linear:
    """With no basis to begin from, HiGHS's own presolve and steepest edges take less than half the time."""
    return Linear(matrix, limit_s(stopper), presolve="on", simplex_dual_edge_weight_strategy=-1)


def generated(
    model: Formulation,
    matrix: Matrix,
    decisions: Decisions,
    is_free: Decisions,
    prices: Array,
    stopper: Stopper,
    each: Callable[..., Iterable[Any]],
) -> Generated:
    """From the `decisions` that are held unless they are free, and from `prices` for the `tying_rows`."""
    ties, reach = np.arange(len(prices)), FIRST_REACH * model.case.typical_cost
    leeway = len(matrix.cost) + np.arange(2 * len(ties))
    plans = plans_at(model, matrix, prices, stopper, each)
    linear, bound, work = None, plans.bound, CALL_WORK + PLANNING_ITERATION_WORK * plans.iterations
    for _ in range(MOST_RELAXATIONS if bound < np.inf else 0):
        is_free = is_free | disagreement_of(decisions, plans.values[model.on])
        boxed = restricted(model, matrix, decisions, is_free).with_leeway(ties, reach)
        boxed.cost[leeway] += np.append(-prices, prices)
        linear = from_scratch(boxed, stopper)
        if (optimum := linear.optimum()) is None:
            return Generated(None, bound, work + LINEAR_ITERATION_WORK * linear.iterations)
        plans = plans_at(model, matrix, optimum.duals[ties], stopper, each)
        if plans.bound < bound:
            bound, prices = plans.bound, optimum.duals[ties]
        if optimum.values[leeway].max() > IDLE_MW:
            reach *= REACH_GROWTH
        linear.limit(leeway, 0, 0)
        least = bound - NEAR_ENOUGH * abs(bound)
        is_near = optimum.profit >= least and linear.solve() is not None and linear.bound >= least
        work += PLANNING_ITERATION_WORK * plans.iterations + LINEAR_ITERATION_WORK * linear.iterations
        linear.iterations = 0
        if is_near or plans.bound == np.inf:
            break
    return Generated(linear, bound, work)
