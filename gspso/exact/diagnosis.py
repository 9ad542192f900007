"""Whether a case has any schedule, and if not, in which hours it fails."""

import highspy
import numpy as np

from gspso.case.feasibility import TOLERANCE_MW, name_hours
from gspso.case.schema import Case
from gspso.exact.formulation import Formulation, Misses
from gspso.exact.milp import INFEASIBLE_STATUSES

_PHRASES = ("supply is short", "the output that must run is too much", "reserve is short")


def describe(misses: Misses) -> str:
    return "; ".join(filter(None, map(name_hours, misses, _PHRASES)))


def proof_of_infeasibility(case: Case, time_limit_s: float) -> str | None:
    """The least that any schedule misses, in words. None if one exists, or if time runs out first."""
    model = Formulation(case, 1.0, miss_cost=1.0)
    costs = np.zeros(model.programme.size)
    # Reserve gives way before load does.
    costs[model.misses] = np.array([1.01, 1.01, 1])[:, None]
    highs = model.programme.to_highs(False, costs, time_limit=time_limit_s, mip_rel_gap=0.05, mip_abs_gap=1e-4)
    highs.run()
    if highs.getModelStatus() in INFEASIBLE_STATUSES:
        return "a unit cannot keep its own ramps, minimum times and initial state together"
    info, is_solved = highs.getInfo(), highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    least = info.mip_dual_bound if case.thermal or case.storage else info.objective_function_value * is_solved
    if not least > TOLERANCE_MW:
        return None
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return f"every schedule misses balance or reserve by at least {least:.6g} MWh"
    found = describe(model.missed(np.array(highs.getSolution().col_value)))
    return f"in the schedule that comes nearest, {found}" if found else None
