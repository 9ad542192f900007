"""The linear relaxation's bound on the profit."""

import math

import highspy

from gspso.case.schema import Case
from gspso.exact.formulation import Formulation
from gspso.exact.milp import INFEASIBLE_STATUSES

# Finer tangents cost more time than they take off the relaxation's own gap.
TOLERANCE = 3e-4


def relaxation_bound(case: Case, time_limit_s: float) -> float:
    """inf if time runs out, and -inf if not even the relaxation has a solution."""
    highs = Formulation(case, TOLERANCE).programme.to_highs(relaxed=True, time_limit=max(time_limit_s, 1e-3))
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        return -highs.getInfo().objective_function_value
    return -math.inf if highs.getModelStatus() in INFEASIBLE_STATUSES else math.inf
