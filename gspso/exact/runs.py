"""Each unit's best runs for given hourly earnings, by a dynamic programme over its starts and stops.

It keeps minimum times. Every start costs the least of the unit's categories, so no true plan earns more. For the same
reason a unit may plan through its outages and must-run hours as it likes, and is then put right for nothing.
"""

import numpy as np
from numpy.typing import NDArray

from gspso.case.schema import Case
from gspso.case.series import Array

# The first axis of the tables: a unit's last switch, and so its state.
STOP, START = 0, 1


class RunPlanner:
    def __init__(self, case: Case) -> None:
        self.start_cost = np.array([min(entry.cost for entry in unit.start_cost) for unit in case.thermal.values()])
        self.is_out, self.was_on = case.unit_series("is_out") > 0, case.units("initial_h") > 0
        self.must_run = (case.unit_series("must_run") > 0) & ~self.is_out
        # An outage may end a run at any age.
        least_h = np.array([case.units("min_down_h"), case.units("min_up_h") * ~self.is_out.any(-1)])
        self.held_h = np.where(self.was_on, least_h[START], least_h[STOP]) - np.abs(case.units("initial_h"))
        self.least_h = least_h.clip(1).astype(int)

    def _best_switches(self, so_far: Array) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The state at the end [unit], and the hour of the best last switch up to each hour [kind, 1 + hour, unit].

        Row 0 and hour -1 stand for the time before the horizon. A start's worth leaves out what is earned `so_far`.
        """
        (rows, count), unit = so_far.shape, np.arange(so_far.shape[1])
        worth, hour_of = np.empty((2, rows, count)), np.full((2, rows, count), -1)
        worth[:, 0] = np.where([~self.was_on, self.was_on], 0, -np.inf)
        for hour in range(rows - 1):
            stopped, started = worth[[[STOP], [START]], (hour + 1 - self.least_h).clip(0), unit]
            switching = np.array([started + so_far[hour], stopped - self.start_cost - so_far[hour]])
            is_better = (switching > worth[:, hour]) & (hour >= self.held_h)
            worth[:, hour + 1] = np.where(is_better, switching, worth[:, hour])
            hour_of[:, hour + 1] = np.where(is_better, hour, hour_of[:, hour])
        return np.where(worth[START, -1] + so_far[-1] > worth[STOP, -1], START, STOP), hour_of

    def plan(self, earned: Array) -> tuple[NDArray[np.bool_], Array]:
        """`earned` is [unit, hour]. Returns where each unit is on, and its start costs there."""
        count, hours = earned.shape
        at_stake = earned * ~(self.is_out | self.must_run)
        kind, hour_of = self._best_switches(np.concatenate([np.zeros((1, count)), at_stake.T.cumsum(0)]))
        switches, unit, row = np.zeros((count, hours), dtype=int), np.arange(count), np.full(count, hours)
        while (has_switch := (hour := hour_of[kind, row, unit]) >= 0).any():
            unit, kind, hour = unit[has_switch], kind[has_switch], hour[has_switch]
            switches[unit, hour] = np.where(kind == START, 1, -1)
            kind = 1 - kind
            row = (hour + 1 - self.least_h[kind, unit]).clip(0)
        on = self.was_on[:, None] + switches.cumsum(1) > 0
        return (on | self.must_run) & ~self.is_out, (switches > 0) * self.start_cost[:, None]
