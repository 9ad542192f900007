"""Branch and bound on HiGHS."""

import math
from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.dispatch import dispatch
from gspso.exact.formulation import Formulation

INFEASIBLE_STATUSES = (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible)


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
    highs = model.programme.to_highs(relaxed=False, mip_rel_gap=gap, time_limit=limit)
    if start is not None:
        columns = np.concatenate([model.on.ravel(), model.generates.ravel()]).astype(np.int32)
        given = np.concatenate([start.on.round().ravel(), (start.generate_mw > start.pump_mw).ravel()])
        highs.setSolution(len(columns), columns, given.astype(float))
    if watch is not None:

        def listen(event: highspy.highs.HighsCallbackEvent) -> None:
            if watch(-event.data_out.mip_primal_bound, -event.data_out.mip_dual_bound):
                event.interrupt()

        highs.cbMipInterrupt.subscribe(listen)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in INFEASIBLE_STATUSES:
        return MilpOutcome([], -math.inf, True, 0)
    is_solved = status == highspy.HighsModelStatus.kOptimal
    if case.thermal or case.storage:
        bound = -info.mip_dual_bound if info.mip_node_count >= 0 else math.inf
    else:
        bound = -info.objective_function_value if is_solved else math.inf
    schedules = []
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        rough = model.schedule(np.array(highs.getSolution().col_value))
        fine = dispatch(case, rough.on > 0.5, rough.generate_mw - rough.pump_mw)
        schedules = [rough] if fine is None else [fine[0], rough]
    return MilpOutcome(schedules, bound, is_solved, max(info.mip_node_count, 0))
