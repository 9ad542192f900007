"""A whole schedule from the units' outputs alone, with all else as kind to them as the rules allow."""

from dataclasses import replace

import numpy as np

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.stepping import in_steps
from gspso.nonconvex.room import room_of


def completed(case: Case, output_mw: Array) -> Schedule:
    """For a case of units only. A unit is on if it gives anything, or must run and can at 0 MW.

    The market takes what it can. Reserve is held where it pays, and then from the cheapest as far as is required.
    """
    on = 1.0 * ((output_mw != 0) | (case.commitment_limits()[0] & (case.floor_mw[:, None] == 0)))
    sale_mw = output_mw.sum(0) - case.losses.at(output_mw) - case.load_mw
    sale_mw, nothing = sale_mw.clip(-case.market.buy_max_mw, case.market.sell_max_mw), np.zeros((0, case.steps))
    schedule = Schedule(on, output_mw, 0 * on, nothing, nothing, nothing, sale_mw)
    room, rise_mw = room_of(in_steps(case), schedule), np.diff(output_mw, prepend=0)
    # The first step's ramp is in `high_mw` already.
    rise_mw[:, 0] = -np.inf
    headroom_mw = np.minimum(room.high_mw - output_mw, room.rise_mw - rise_mw)
    headroom_mw = np.minimum(headroom_mw, case.reserve_limits_mw[:, None]).clip(0)
    least_mw = (on * case.units("min_mw")[:, None] - output_mw).clip(0, headroom_mw) * case.reserve.counts_toward_min
    reserve_mw = np.where(case.reserve_price > case.units("om_cost")[:, None], headroom_mw, least_mw)
    for row in case.units("om_cost").argsort(kind="stable"):
        reserve_mw[row] = np.minimum(
            reserve_mw[row] + (case.base_reserve_mw - reserve_mw.sum(0)).clip(0), headroom_mw[row]
        )
    return replace(schedule, reserve_mw=reserve_mw)
