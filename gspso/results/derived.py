"""What follows from a schedule's decisions: starts and stops, reservoir levels and losses. Part of the validator."""

from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from gspso.case.horizon import STEP_ROUNDING
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.thermal import Unit

TOLERANCE = 1e-3


def switches(case: Case, unit: Unit, on: Array) -> Iterator[tuple[int, bool, float]]:
    """Each change of state: the step's index, whether it is a start, and for how many hours the old state held."""
    since_h = -abs(unit.initial_h)
    states = np.concatenate([[unit.initial_h > 0], on > 0.5])
    for step in np.flatnonzero(states[1:] != states[:-1]).tolist():
        yield step, bool(states[step + 1]), step * case.step_h - since_h
        since_h = step * case.step_h


def has_lasted(case: Case, held_h: float, duration_h: float) -> bool:
    return held_h >= duration_h - STEP_ROUNDING * case.step_h


def levels_mwh(case: Case, schedule: Schedule, row: int) -> tuple[Array, Array | None]:
    """A plant's upper and lower level at each step's end, eqs. (12) and (13); no lower one unless it is stated."""
    plant = list(case.storage.values())[row]
    moved_mw = plant.efficiency * schedule.pump_mw[row] - schedule.generate_mw[row] / plant.generate_efficiency
    inflow_mw = np.broadcast_to(plant.inflow_mw, case.steps)[: len(moved_mw)]
    stored_mw = moved_mw + (inflow_mw - schedule.spill_mw[row])
    if plant.loss_per_h:
        kept = (1 - plant.loss_per_h) ** case.step_h
        levels = accumulate(
            stored_mw * case.step_h, lambda last, more: kept * last + more, initial=plant.upper_initial_mwh
        )
        return np.array(list(levels)[1:]), None
    gained = np.cumsum(stored_mw) * case.step_h
    lower = None if plant.lower_initial_mwh is None else plant.lower_initial_mwh - gained
    return plant.upper_initial_mwh + gained, lower


def losses_mw(case: Case, schedule: Schedule) -> Array:
    """[step]."""
    losses, mw = case.losses, schedule.thermal_mw
    lost_mw = np.full(mw.shape[-1], losses.constant_mw)
    if losses.linear:
        lost_mw += np.array(losses.linear) @ mw
    if losses.quadratic:
        lost_mw += np.einsum("is,ij,js->s", mw, np.array(losses.quadratic), mw)
    return lost_mw


def delivered_mw(case: Case, schedule: Schedule) -> Array:
    """[step]: what is left for the load and the market."""
    storage_mw = (schedule.generate_mw - schedule.pump_mw).sum(0)
    return schedule.thermal_mw.sum(0) + schedule.wind_mw.sum(0) + storage_mw - losses_mw(case, schedule)
