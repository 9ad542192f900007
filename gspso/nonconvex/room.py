"""What the units' outputs may be while all else in a schedule stays: commitment, reserve, offers and the rest."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.results.derived import offered_by_asset


class Room(NamedTuple):
    """[unit, step]."""

    low_mw: Array
    high_mw: Array
    rise_mw: Array
    """From the step before. The first step's limits are in the other two."""
    fall_mw: Array


def room_of(case: Case, schedule: Schedule, is_loose: NDArray[np.bool_] | bool = False) -> Room:
    """The case is `in_steps`. A unit that `is_loose` [unit] will hold whatever reserve its minimum then needs."""

    def limit(key: str) -> Array:
        return np.array([[unit.limit(key)] for unit in case.thermal.values()])

    on, reserve_mw, min_mw = schedule.on > 0.5, schedule.reserve_mw, case.units("min_mw")[:, None]
    offered = offered_by_asset(case, schedule)
    up_mw, down_mw = np.reshape([offered[name][:2] for name in case.thermal], (-1, 2, case.steps)).swapaxes(0, 1)
    is_out, was_on = case.unit_series("is_out") > 0, np.insert(on[:, :-1], 0, case.units("initial_h") > 0, axis=1)
    starts, stops_next = on & ~was_on, np.insert((was_on & ~on & ~is_out)[:, 1:], case.steps - 1, False, axis=1)
    cap_mw = np.minimum(case.unit_series("cap_mw"), np.where(starts, limit("start_max_mw"), np.inf))
    high_mw = on * (np.minimum(cap_mw, np.where(stops_next, limit("stop_max_mw"), np.inf)) - reserve_mw - up_mw)
    low_mw = (
        1.0 * on * np.maximum(case.floor_mw[:, None], np.where(np.reshape(is_loose, (-1, 1)), 0, min_mw - reserve_mw))
    )
    low_mw = np.where(down_mw > 0, min_mw + down_mw, low_mw)

    # Ramps count the output above the minimum, and none holds into an outage.
    switched_mw, free_mw = min_mw * (1.0 * on - was_on), np.where(is_out, np.inf, 0)
    rise_mw = limit("ramp_up_mw") - reserve_mw - up_mw + switched_mw + free_mw
    fall_mw = np.maximum(limit("ramp_down_mw"), case.unit_series("forced_fall_mw")) - switched_mw + free_mw
    initial_mw = np.where(was_on[:, 0], case.units("initial_mw"), 0)
    high_mw[:, 0] = np.fmin(high_mw[:, 0], initial_mw + rise_mw[:, 0])
    low_mw[:, 0] = np.fmax(low_mw[:, 0], initial_mw - fall_mw[:, 0])
    return Room(low_mw, high_mw, rise_mw, fall_mw)
