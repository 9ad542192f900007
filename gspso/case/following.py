"""How a plan is followed when outages or limits come that it did not know."""

import numpy as np
from numpy.typing import NDArray

from gspso.case.features import CHANGING_DATA, CLASSIC, OPERATING_RULES, RAMPS, Method, Scope
from gspso.case.plan import HeldPlan
from gspso.case.schema import Case

FOLLOWING = Method("following a plan", CLASSIC | CHANGING_DATA | OPERATING_RULES | {RAMPS}, never_reads=Scope.PLANT)


def _kept_commitment(case: Case, planned: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """[unit, step]. A unit does as planned as soon as its outages, must_run and minimum times let it."""
    if not (case.has_varying_units and FOLLOWING.takes(case)):
        return planned
    must, may = case.commitment_limits()
    on, is_out = (planned | must) & may, case.unit_series("is_out") > 0
    units = list(case.thermal.values())
    for row in np.flatnonzero((on != planned).any(-1)):
        unit = units[row]
        was_on, age = unit.initial_h > 0, case.whole_steps(abs(unit.initial_h))
        for step in range(case.steps):
            if age < case.whole_steps(unit.min_up_h if was_on else unit.min_down_h):
                on[row, step] = was_on and not is_out[row, step]
            was_on, age = on[row, step], age + 1 if on[row, step] == was_on else 1
    return on


def followed(case: Case, plan: HeldPlan) -> HeldPlan:
    """A plan that was not made for this scenario, as it can be kept there."""
    on = None if plan.on is None else _kept_commitment(case, plan.on > 0.5).astype(float)
    bid_mw = None if plan.bid_mw is None else plan.bid_mw.clip(-case.market.buy_max_mw, case.market.sell_max_mw)
    return HeldPlan(on, plan.storage_mw, bid_mw)
