"""The features that the swarms' repairs keep. This is known before torch is imported."""

from collections.abc import Sequence

import numpy as np

from gspso.case.features import (
    CHANGING_DATA,
    CLASSIC,
    LOW_INITIAL_OUTPUT,
    NONCONVEX,
    OPERATING_RULES,
    PLANT_RESERVE,
    RAMPS,
    STANDING_LOSS,
    Method,
)
from gspso.case.schema import Case

_BY_THE_HOUR = NONCONVEX | {RAMPS, LOW_INITIAL_OUTPUT}
_OF_BOTH = CLASSIC | CHANGING_DATA | _BY_THE_HOUR
REPAIRS = {
    "economic": Method("the economic repair", _OF_BOTH | OPERATING_RULES | {STANDING_LOSS}),
    "plain": Method("the plain repair", _OF_BOTH),
}
# The default algorithm has a better method for non-convex cases.
DEFAULT_SEARCH = Method("the search", frozenset(REPAIRS["economic"].honours) - NONCONVEX)


def has_choices(cases: Sequence[Case]) -> np.ndarray:
    """Say for each unit whether it is free to be on or off, in any hour of any scenario."""
    varying = cases if cases[0].has_varying_units else cases[:1]
    return np.any([np.not_equal(*case.commitment_limits()).any(-1) for case in varying], axis=0)


def goes_by_the_hour(case: Case) -> bool:
    """Say whether its outputs are repaired one hour after another."""
    return not _BY_THE_HOUR.isdisjoint(case.used_features)


def is_dispatched_by_highs(case: Case) -> bool:
    """Say whether the economic repair leaves a trial's last dispatch to a linear programme."""
    return not case.is_nonconvex and (goes_by_the_hour(case) or PLANT_RESERVE in case.used_features)
