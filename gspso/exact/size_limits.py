"""How large a case its programmes can take."""

from gspso.case.schema import Case
from gspso.exact.lagrangian import LAGRANGIAN_BOUND

# In steps of units and plants. The linear relaxation takes half a minute at this size.
LINEAR_UP_TO_DECISIONS = 12_000
# A week of a thousand units. A larger programme would take gigabytes.
FINISHED_UP_TO_DECISIONS = 200_000


def is_linear_in_reach(case: Case) -> bool:
    return case.decisions <= FINISHED_UP_TO_DECISIONS


def is_relaxed_linearly(case: Case) -> bool:
    """Whether it is small enough for the linear relaxation to be the usual one."""
    return case.decisions <= LINEAR_UP_TO_DECISIONS


def is_relaxed_by_dual(case: Case) -> bool:
    """Whether it is too large for that, and the Lagrangian relaxation knows its rules."""
    return not is_relaxed_linearly(case) and LAGRANGIAN_BOUND.takes(case)
