"""The units' reserve, once their outputs are known."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.nonconvex.room import room_of


def without_reserve(schedule: Schedule, units: NDArray[np.bool_]) -> Schedule:
    return replace(schedule, reserve_mw=np.where(units[:, None], 0.0, schedule.reserve_mw))


def headroom_mw(case: Case, schedule: Schedule) -> Array:
    """[unit, step]: how much more reserve each could hold. The case is `in_steps`."""
    room, output_mw = room_of(case, schedule), schedule.thermal_mw
    more_mw = np.minimum(room.high_mw - output_mw, case.reserve_limits_mw[:, None] - schedule.reserve_mw)
    more_mw[:, 1:] = np.minimum(more_mw[:, 1:], room.rise_mw[:, 1:] - np.diff(output_mw))
    return more_mw.clip(0)


def with_best_reserve(case: Case, schedule: Schedule, units: NDArray[np.bool_], least_mw: Array) -> Schedule:
    """These `units` hold reserve where it pays, and then the cheapest first, up to `least_mw` [step] together."""
    bare, om_cost = without_reserve(schedule, units), case.units("om_cost")
    most_mw = units[:, None] * headroom_mw(case, bare)
    needed_mw = (schedule.on * case.units("min_mw")[:, None] - schedule.thermal_mw) * case.reserve.counts_toward_min
    reserve_mw = np.where(case.reserve_price > om_cost[:, None], most_mw, needed_mw.clip(0, most_mw))
    for row in om_cost.argsort(kind="stable"):
        reserve_mw[row] = np.minimum(reserve_mw[row] + (least_mw - reserve_mw.sum(0)).clip(0), most_mw[row])
    return replace(schedule, reserve_mw=bare.reserve_mw + reserve_mw)
