"""The features that the swarms' repairs and their kernels keep. This is known before torch is imported."""

from gspso.case.features import CHANGING_DATA, CLASSIC, LOW_INITIAL_OUTPUT, MUST_RUN_HOURS, NONCONVEX, RAMPS, Method
from gspso.case.schema import Case

_BY_THE_HOUR = NONCONVEX | {RAMPS, LOW_INITIAL_OUTPUT}
REPAIRS = {
    "economic": Method("the economic repair", CLASSIC | CHANGING_DATA | _BY_THE_HOUR),
    "plain": Method("the plain repair", CLASSIC | CHANGING_DATA | _BY_THE_HOUR),
}
# A unit that cannot stop at once is made to run in its first hours.
KERNELS = Method("the C++ kernels", CLASSIC | CHANGING_DATA | _BY_THE_HOUR | {MUST_RUN_HOURS})


def goes_by_the_hour(case: Case) -> bool:
    """Whether its outputs are repaired one hour after another."""
    return not _BY_THE_HOUR.isdisjoint(case.used_features)
