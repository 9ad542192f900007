"""Whether a case has any schedule, and if not, in which hours it fails."""

import numpy as np

from gspso.case.feasibility import TOLERANCE_MW, name_hours
from gspso.case.schema import Case
from gspso.exact.formulation import Formulation, Misses
from gspso.exact.matrix import profit_bound, solution_of
from gspso.exact.running import run

_PHRASES = ("supply is short", "the output that must run is too much", "reserve is short")


def describe(misses: Misses) -> str:
    return "; ".join(filter(None, map(name_hours, misses, _PHRASES)))


def proof_of_infeasibility(case: Case, time_limit_s: float) -> str | None:
    """The least that any schedule misses, in words. None if one exists, or if time runs out first."""
    model = Formulation(case, 1.0, miss_cost=1.0)
    costs = np.zeros(model.programme.size)
    # Reserve gives way before load does.
    costs[model.misses] = np.array([1.01, 1.01, 1])[:, None]
    matrix = model.programme.matrix()._replace(fixed_cost=0.0, cost=costs)
    highs = run(matrix.to_highs(False, time_limit=time_limit_s, mip_rel_gap=0.05, mip_abs_gap=1e-4))
    least_mwh = -profit_bound(highs, not matrix.is_whole.any())
    if least_mwh == np.inf:
        return "a unit cannot keep its own ramps, minimum times and initial state together"
    if not least_mwh > TOLERANCE_MW:
        return None
    if (values := solution_of(highs)) is None:
        return f"every schedule misses balance or reserve by at least {least_mwh:.6g} MWh"
    found = describe(model.missed(values))
    return f"in the schedule that comes nearest, {found}" if found else None
