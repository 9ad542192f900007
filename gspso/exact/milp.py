"""Branch and bound on HiGHS."""

import math
from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.dispatch import with_finer_dispatch
from gspso.exact.formulation import Formulation, decisions_of
from gspso.exact.matrix import is_solved, profit_bound, solution_of


class MilpOutcome(NamedTuple):
    schedules: list[Schedule]
    """Candidates for the validator: the solver's own, and the same commitment dispatched more finely."""
    bound: float
    """inf when none was reached, and -inf when no schedule exists."""
    is_solved: bool
    nodes: int


def solve_milp(
    case: Case,
    gap: float,
    time_limit_s: float | None,
    start: Schedule | None = None,
    watch: Callable[[float, float], bool] | None = None,
) -> MilpOutcome:
    """`watch` hears the best profit and the bound as they move, and stops the search by returning True."""
    model = Formulation(case, tolerance=min(gap, 1e-3))
    limit = math.inf if time_limit_s is None else max(time_limit_s, 1e-3)
    highs = model.programme.matrix().to_highs(relaxed=False, mip_rel_gap=gap, time_limit=limit)
    if start is not None:
        columns = model.decisions.ravel().astype(np.int32)
        highs.setSolution(len(columns), columns, decisions_of(start).ravel().astype(float))
    if watch is not None:

        def listen(event: highspy.highs.HighsCallbackEvent) -> None:
            if watch(-event.data_out.mip_primal_bound, -event.data_out.mip_dual_bound):
                event.interrupt()

        highs.cbMipInterrupt.subscribe(listen)
    highs.run()
    bound = profit_bound(highs, is_linear=not model.decisions.size)
    schedules = [] if (values := solution_of(highs)) is None else with_finer_dispatch(case, model.schedule(values))
    return MilpOutcome(schedules, bound, is_solved(highs) or bound == -math.inf, max(highs.getInfo().mip_node_count, 0))
