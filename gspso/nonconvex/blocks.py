"""A bound for a horizon that is too long for one proof: blocks of steps are solved apart.

This is a Lagrangian relaxation. The rows that tie two blocks together, such as ramps, are dropped, and priced at their
duals in the linear relaxation. Any prices give a bound, and these give one that is no worse than that relaxation.
"""

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from gspso.case.schema import Case
from gspso.exact.branching import NO_HEURISTICS, REPEATABLE, branch_and_bound
from gspso.exact.formulation import Formulation
from gspso.exact.knots import Knots
from gspso.exact.matrix import Matrix, is_solved
from gspso.exact.milp import milp_tangents
from gspso.exact.running import run

# A block of this size takes HiGHS a second or two. More chords under an arch cost far more than they prove.
BLOCK_UNIT_STEPS, CHORDS = 30, 2
_OPTIONS = REPEATABLE | NO_HEURISTICS | {"mip_allow_restart": False}


def _untied(matrix: Matrix, block_of: np.ndarray) -> Matrix | None:
    """Without the rows that span blocks, whose worth is in the costs instead. None if the relaxation is not solved."""
    if not is_solved(highs := run(matrix.to_highs(relaxed=True))):
        return None
    first, last = np.full(len(matrix.row_low), block_of.max()), np.zeros(len(matrix.row_low), dtype=int)
    np.minimum.at(first, matrix.rows, block_of[matrix.columns])
    np.maximum.at(last, matrix.rows, block_of[matrix.columns])
    is_tie, duals = first < last, np.array(highs.getSolution().row_dual) * matrix.money_unit
    side = np.where(duals > 0, matrix.row_low, matrix.row_high)
    is_priced = is_tie & np.isfinite(side)
    worth = np.bincount(matrix.columns, (is_priced * duals)[matrix.rows] * matrix.factors, len(matrix.cost))
    is_kept = ~is_tie[matrix.rows]
    return matrix._replace(
        fixed_cost=matrix.fixed_cost + float(duals[is_priced] @ side[is_priced]),
        cost=matrix.cost - worth,
        rows=matrix.rows[is_kept],
        columns=matrix.columns[is_kept],
        factors=matrix.factors[is_kept],
    )


def block_bound(
    case: Case, gap: float, most_nodes: int, must_stop: Callable[[], object], pool: Executor
) -> Callable[[], float]:
    """Begins in the `pool`, and returns what waits for it. The blocks share `most_nodes`."""
    model = Formulation(case, milp_tangents(gap), knots=Knots(CHORDS))
    block_of = model.programme.column_steps // max(BLOCK_UNIT_STEPS // len(case.thermal), 1)
    if (untied := _untied(model.programme.matrix(), block_of)) is None:
        return lambda: np.inf
    blocks = range(block_of.max() + 1)

    def bound_of(block: int) -> float:
        if must_stop():
            return np.inf
        own = untied.restricted(block_of == block, np.zeros(len(block_of)))._replace(fixed_cost=0.0)
        nodes = max(most_nodes // len(blocks), 1)
        return branch_and_bound(
            own, gap, None, None, lambda *_: bool(must_stop()), 1, mip_max_nodes=nodes, **_OPTIONS
        ).bound

    bounds = pool.map(bound_of, blocks)
    # inf and -inf together are NaN, which tightens nothing.
    return lambda: sum(bounds) - untied.fixed_cost
