"""Says which cases a policy takes."""

from gspso.case import features
from gspso.case.features import CHANGING_DATA, CLASSIC, OPERATING_RULES, RAMPING, Method
from gspso.case.schema import Case
from gspso.errors import InputError

_OF_WATER = {features.STANDING_LOSS, features.VARYING_LEVELS, features.WATER_CURVE}
_OF_WATER |= {features.SHARED_RESERVOIR, features.LEAST_RELEASE}
# The recursion relaxes the on/off rules of units and machines. The operation afterwards keeps them all.
POLICY = Method(
    "a policy", (CLASSIC | CHANGING_DATA | OPERATING_RULES | RAMPING | _OF_WATER) - {features.PLANT_RESERVE}
)


def refuse_unless_taken(case: Case) -> None:
    """Raise an InputError that names the first key which a policy does not take."""
    if not case.storage:
        raise InputError("scenarios.plan=policy values a reservoir's water, but the case has no storage; add a plant")
    if case.hours % 1:
        raise InputError(f"hours: a policy takes whole hours, and not {case.hours:g}; lengthen the case")
    first, *others = case.reservoirs
    if others:
        raise InputError(
            f"storage.{others[0]}: a policy takes one reservoir, and this is a second beside {first}. Remove one, "
            f"or if they share their water, make this a machine with `reservoir: {first}`"
        )
    POLICY.refuse(case, "leave that out here, and give the policy's run to the full case as `water_value: {run: ...}`")
