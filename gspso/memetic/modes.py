"""The ways in which a unit can be on: freely, or capped just after a start or just before a stop.

The search treats each mode as a unit of its own. Without ramp limits a unit has one mode.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.thermal import Unit

# Hours after a start in which the search follows the ramp; later ones count as free.
MOST_RAMP_HOURS = 3
# The last axis of `Modes.of`.
RUNS_ON, STOPS_NEXT = 0, 1
# Rounding must not hold a unit on for another hour.
ROUNDING_MW, ROUNDING_H = 1e-6, 1e-9


class Modes(NamedTuple):
    """Numbered over the fleet; the number after the last means off."""

    unit: NDArray[np.int64]
    cap_mw: Array
    of: NDArray[np.int64]
    """[unit, hours on - 1 up to MOST_RAMP_HOURS, whether it stops next]."""


def _caps_mw(unit: Unit) -> Array:
    """The most output with reserve, laid out as a unit's row of `Modes.of`."""
    up = min(unit.limit("ramp_up_mw"), unit.max_mw)
    rising = min(unit.limit("start_max_mw"), unit.min_mw + up) + up * np.arange(MOST_RAMP_HOURS)
    running = np.append(rising, unit.max_mw).clip(max=unit.max_mw)
    last = min(unit.limit("stop_max_mw"), unit.min_mw + unit.limit("ramp_down_mw"))
    return np.stack([running, running.clip(max=last)], -1)


def find_modes(case: Case) -> Modes:
    owners: list[int] = []
    caps: list[float] = []
    numbers = np.zeros((len(case.thermal), MOST_RAMP_HOURS + 1, 2), dtype=np.int64)
    for index, unit in enumerate(case.thermal.values()):
        distinct, places = np.unique(_caps_mw(unit), return_inverse=True)
        numbers[index] = len(caps) + places.reshape(-1, 2)
        owners += [index] * len(distinct)
        caps += distinct.tolist()
    return Modes(np.array(owners, dtype=np.int64), np.array(caps), numbers)


def winding_down_h(unit: Unit) -> int:
    """How many first hours a unit must stay on to come down from initial_mw to where it can stop."""
    if unit.initial_h < 0 or unit.initial_mw is None:
        return 0
    excess = unit.initial_mw - min(unit.limit("stop_max_mw"), unit.min_mw + unit.limit("ramp_down_mw"))
    if excess <= ROUNDING_MW:
        return 0
    falling_h = excess / max(unit.limit("ramp_down_mw"), ROUNDING_MW)
    return max(1, math.ceil(falling_h - ROUNDING_H))
