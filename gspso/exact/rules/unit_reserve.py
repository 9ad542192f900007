"""The reserve that a unit may hold, and the lower half of Siahkali's (2019) eq. (11).

floor · u + p + r ≥ min_mw · u      where reserve counts toward the minimum
r ≤ reserve_max_mw · u
r ≤ (ramp_up_mw + ramp_down_mw) · u     which follows from the ramps, but only for whole u

Where reserve does not pay, no unit need hold more than the whole requirement. Saying so keeps the relaxation from
holding it all on a sliver of one large unit while the market serves the load. Without a market, neither that nor the
ramps' row does more than slow HiGHS.
"""

import numpy as np

from gspso.case import features
from gspso.case.series import Array
from gspso.exact.models import UnitModel

HONOURS = {features.RESERVE_LIMITS}


def _useful_mw(model: UnitModel) -> Array:
    """[step]: more reserve than this is of no use to a best schedule."""
    case = model.case
    is_wanted = (
        (case.reserve_price > model.unit.om_cost) | case.reserve.counts_toward_min | model.is_weighed("reserve_mw")
    )
    required_mw = case.most_required_reserve_mw
    return np.where(is_wanted | (not (required_mw.any() and case.has_market)), np.inf, required_mw)


def _swing_mw(model: UnitModel) -> Array:
    """[step]: the most that the ramps leave room for, which is after the steepest fall."""
    unit = model.unit
    swing_mw = unit.limit("ramp_up_mw") + np.maximum(unit.limit("ramp_down_mw"), unit.forced_fall_mw)
    return np.where(model.floor_mw < unit.min_mw, np.inf, model.programme.first_hour(np.inf) + swing_mw)


def add(model: UnitModel) -> None:
    unit = model.unit
    if model.case.reserve.counts_toward_min:
        model.rows(
            "min_mw", [(1, model.extra_mw), (1, model.reserve_mw), (model.floor_mw - unit.min_mw, model.on)], low=0
        )
    # Under a fixed commitment, the variable's own bound says it all.
    if model.is_fixed:
        return
    span_mw = unit.max_mw - model.floor_mw
    stated_mw = np.full(model.hours, min(unit.limit("reserve_max_mw"), span_mw))
    model.most_reserve_mw = np.minimum(np.minimum(_useful_mw(model), _swing_mw(model)), stated_mw)
    most_mw = model.most_reserve_mw if model.case.has_market else stated_mw
    if (most_mw < span_mw).any():
        model.rows("reserve_max_mw", [(1, model.reserve_mw), (-most_mw, model.on)], high=0)
