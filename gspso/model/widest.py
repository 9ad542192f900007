"""A commitment with as much capacity on as the low hours allow, for the repair to fall back on."""

import numpy as np
from numpy.typing import NDArray

from gspso.case.feasibility import storage_duty_mw
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.thermal import Unit

Mask = NDArray[np.bool_]


def _longest_within(unit: Unit, fits: Mask) -> Mask:
    """Start as early and run as long as `fits` [hour] and the minimum times allow."""
    on = np.zeros_like(fits)
    was_on = unit.initial_h > 0
    free_from = 0 if not was_on else unit.min_down_h
    edges = np.flatnonzero(np.diff(np.concatenate([[False], fits, [False]])))
    for begin, end in edges.reshape(-1, 2).tolist():
        continues = was_on and begin == 0
        begin = 0 if continues else max(begin, free_from)
        if continues or end == len(fits) or end - begin >= unit.min_up_h:
            on[begin:end] = True
            free_from = end + unit.min_down_h
    return on


def _greedy(case: Case, order: NDArray[np.intp], room_mw: Array) -> Mask:
    must, may = case.commitment_limits()
    units, floors = list(case.thermal.values()), case.floor_mw
    on = must.copy()
    for index in order:
        fits = must[index] | (may[index] & (floors[index] <= room_mw + 1e-9))
        on[index] |= _longest_within(units[index], fits)
        room_mw = room_mw - floors[index] * (on[index] & ~must[index])
    return on


def widest_commitment(case: Case) -> Mask:
    """[unit, hour]. It keeps the minimum times, and is every unit wherever their minimums fit together.

    Otherwise units are added greedily, in whichever of a few orders leaves the least capacity short.
    """
    must, may = case.commitment_limits()
    if (storage_duty_mw(case, may, may)[1] >= 0).all():
        return may
    room_mw, maximum = storage_duty_mw(case, must, may)[1], case.units("max_mw")
    orders = (case.average_cost, case.floor_mw / maximum.clip(1e-9), -maximum, case.floor_mw)
    candidates = [
        _greedy(case, order.argsort(kind="stable"), room_mw + pumping)
        for pumping in (0.0, case.plants("pump_max_mw").sum() / 2)
        for order in orders
    ]

    def strain_mw(on: Mask) -> float:
        needed, room = storage_duty_mw(case, on, on)
        narrow = case.base_reserve_mw - (maximum - case.floor_mw) @ on
        beyond = np.maximum(needed - case.plants("generate_max_mw").sum(), narrow)
        return float(needed.clip(0).sum() + (-room).clip(0).sum() + 1e3 * beyond.clip(0).sum())

    return min(candidates, key=strain_mw)
