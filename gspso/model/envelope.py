"""The reservoir levels that can be reached from the start and can still reach the end level."""

import numpy as np
from numpy.typing import NDArray

from gspso.case.feasibility import storage_duty
from gspso.case.schema import Case
from gspso.case.series import Array

Envelope = tuple[Array, Array, Array, Array]


def _ceiling(start: Array, end: Array, limit: Array, least: Array, most: Array) -> Array:
    """The highest path [plant, hour] under `limit` whose hourly changes lie from `least` to `most`."""
    risen, fallen = most.cumsum(-1), least.cumsum(-1)
    forward = risen + np.minimum(start, np.minimum.accumulate(limit - risen, axis=-1))
    forward[:, -1:] = np.minimum(forward[:, -1:], end)
    return fallen + np.minimum.accumulate((forward - fallen)[:, ::-1], axis=-1)[:, ::-1]


def _envelope(case: Case, least_net_mw: Array, most_net_mw: Array) -> Envelope:
    start, end, low, high, efficiency = (
        case.plants(key)[:, None]
        for key in ("upper_initial_mwh", "final_mwh", "lowest_mwh", "highest_mwh", "efficiency")
    )
    least, most = (np.where(net > 0, -net, -efficiency * net) for net in (most_net_mw, least_net_mw))
    return least, most, -_ceiling(-start, -end, -low, -most, -least), _ceiling(start, end, high, least, most)


def level_envelope(case: Case, widest: NDArray[np.bool_]) -> Envelope:
    """The least and most inflow, then the least and most level: four of [plant, hour], in MWh.

    Each plant takes its share, by rating, of what the system needs or cannot take with the `widest`
    commitment on. Where no path can do that, only the plants' own limits count.
    """
    generate, pump = (case.plant_series(key) for key in ("generate_max_mw", "pump_max_mw"))

    def shared(net_mw: Array) -> Array:
        shares = (rating / rating.sum(0).clip(1e-9) for rating in (generate, pump))
        return np.clip(net_mw * np.where(net_mw > 0, *shares), -pump, generate)

    *_, needed, room = storage_duty(case, widest, widest)
    envelope = _envelope(case, shared(np.minimum(needed, room)), shared(room))
    if (envelope[2] <= envelope[3] + 1e-9).all():
        return envelope
    return _envelope(case, -pump, generate)
