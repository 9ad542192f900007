"""Simulated annealing on a valid schedule, by exchanges of output among a few units over many steps at once.

In a best dispatch nearly every unit stands at a *corner*: a valve point, a zone's edge, a limit, or a full ramp from
its output next to it. So in each step all of the few but one are tried at their corners, and that one, the slack unit,
keeps the balance. A dynamic programme then finds the cheapest path through these dispatches that keeps the ramps.

A unit with no limit on its reserve or its ramp up is *loose*: its reserve gives way to its output.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from gspso.case.columns import LOST, Column
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.stepping import in_steps
from gspso.nonconvex.reserve import with_best_reserve, without_reserve
from gspso.nonconvex.room import room_of
from gspso.results.validator import profit

Rows = NDArray[np.int64]
# For so many units in an exchange, the outputs that each is tried at.
TRIED_OUTPUTS = {2: 17, 3: 9, 4: 5}
UNITS_AT_ONCE = (3, 4)
KEPT_DISPATCHES, LEAST_STEPS, MOST_STEPS = 40, 3, 24
# As shares of a typical unit's cost in a step: the noise on a dispatch's cost at the first exchange, and at the last.
FIRST_HEAT, LAST_HEAT = 0.02, 0.001
# How much sooner an output is tried if it is a corner of the cost, and how much later for each whole range away.
CORNER_MERIT, DISTANCE_MERIT = 2.0, 4.0
ROUNDING_MW = 1e-6


@cache
def _combinations(count: int, outputs: int) -> tuple[Rows, Rows]:
    """Each dispatch's slack unit, and [dispatch, unit] which output each has. 0 is its present one, as in the first."""
    others = list(product(range(outputs), repeat=count - 1))
    choices = [np.insert(others, slack, 0, axis=1) for slack in range(count)]
    return np.repeat(range(count), len(others)), np.concatenate(choices)


def _is_weighed(case: Case, field: str) -> NDArray[np.bool_]:
    """[unit]: whether a limit has that column of it. The losses depend on every output."""
    columns = [column for weights in case.weighed().values() for column in weights]
    has_losses = field == "thermal_mw" and Column(LOST) in columns
    return np.isin(range(len(case.thermal)), [own.row for own in columns if own.field == field]) | has_losses


class Exchanges:
    """All but the units' outputs and the loose reserve stays as in `schedule`.

    So does what the units deliver, and all that a limit weighs.
    """

    def __init__(self, case: Case, schedule: Schedule, random: np.random.Generator) -> None:
        self.case = case = in_steps(case)
        self.schedule, self.output_mw, self.random = schedule, schedule.thermal_mw.copy(), random
        self.units = list(case.thermal.values())
        self.is_loose = np.array(
            [own.ramp_up_mw is None and own.reserve_max_mw is None for own in self.units], dtype=bool
        ) & ~_is_weighed(case, "reserve_mw")
        bare = without_reserve(schedule, self.is_loose)
        self.room = room_of(case, bare, self.is_loose)
        required_mw = case.base_reserve_mw + case.reserve.wind_share * schedule.wind_mw.sum(0)
        required_mw -= bare.reserve_mw.sum(0) + schedule.storage_reserve_mw.sum(0)
        self.loose_reserve_mw = np.minimum(required_mw, self.is_loose @ schedule.reserve_mw)
        """[step]: what the loose units must hold together."""
        has_room = (self.room.high_mw > self.room.low_mw + ROUNDING_MW).any(1)
        self.movable = np.flatnonzero(has_room & ~_is_weighed(case, "thermal_mw"))
        self.corners_mw = [unit.knots_mw(case.reserve.counts_toward_min) for unit in self.units]
        self.fuel_price = case.unit_series("fuel_price") * schedule.on
        om_cost = case.units("om_cost")[:, None]
        self.beside_fuel = om_cost + case.carbon_cost + self.is_loose[:, None] * (case.reserve_price - om_cost).clip(0)
        self.loss_matrix, self.loss_vector = case.losses.matrix(len(self.units)), case.losses.vector(len(self.units))

    def _cost(self, row: int, steps: slice, output_mw: Array) -> Array:
        """[step, any]; inf where the output is not allowed."""
        unit, at = self.units[row], (row, steps, None)
        is_out = (output_mw < self.room.low_mw[at] - ROUNDING_MW) | (output_mw > self.room.high_mw[at] + ROUNDING_MW)
        for low_mw, high_mw in unit.zones:
            is_inside = (output_mw > low_mw + ROUNDING_MW) & (output_mw < high_mw - ROUNDING_MW)
            is_out |= is_inside & (self.schedule.on[at] > 0.5)
        cost = self.fuel_price[at] * unit.fuel_cost(output_mw) + self.beside_fuel[at] * output_mw
        return np.where(is_out, np.inf, cost)

    def _tried_mw(self, row: int, steps: slice, count: int) -> Array:
        """[step, output], of which the first is the present one."""
        now_mw, (low_mw, high_mw, rise_mw, fall_mw) = self.output_mw[row], (part[row] for part in self.room)
        before_mw, after_mw, next_rise_mw, next_fall_mw = (
            np.roll(own, shift) for own, shift in ((now_mw, 1), (now_mw, -1), (rise_mw, -1), (fall_mw, -1))
        )
        own_mw = [low_mw, high_mw, before_mw + rise_mw, before_mw - fall_mw]
        own_mw += [after_mw - next_rise_mw, after_mw + next_fall_mw]
        corners_mw, ramps_mw = self.corners_mw[row], (rise_mw[steps, None], -fall_mw[steps, None])
        pool_mw = np.concatenate(
            [
                corners_mw + np.zeros_like(ramps_mw[0]),
                np.transpose(own_mw)[steps],
                *(corners_mw + mw for mw in ramps_mw),
            ],
            axis=1,
        ).clip(low_mw[steps, None], high_mw[steps, None])
        apart = np.abs(pool_mw - now_mw[steps, None]) / np.ptp(corners_mw)
        # The same draw serves all steps, so that a unit can move to a corner and stay there.
        merit = self.random.gumbel(size=pool_mw.shape[1]) - DISTANCE_MERIT * apart
        merit[:, : len(corners_mw)] += CORNER_MERIT
        is_at_a_limit = (pool_mw == low_mw[steps, None]) | (pool_mw == high_mw[steps, None])
        is_at_a_limit[:, len(corners_mw) : len(corners_mw) + 2] = False
        merit[is_at_a_limit | (apart < ROUNDING_MW)] = -np.inf
        return np.hstack([now_mw[steps, None], np.take_along_axis(pool_mw, (-merit).argsort(1)[:, : count - 1], 1)])

    def _slack_change_mw(self, rows: Rows, steps: slice, change_mw: Array, slack: Rows) -> Array:
        """[step, dispatch]: what makes up for the others' `change_mw` [unit, step, dispatch], and for their losses."""
        if not self.case.has_losses:
            return -change_mw.sum(0)
        matrix = self.loss_matrix[np.ix_(rows, rows)]
        yields = 1 - 2 * self.loss_matrix[rows] @ self.output_mw[:, steps] - self.loss_vector[rows, None]
        lost = np.tensordot(matrix, change_mw, 1)
        surplus_mw = ((yields[..., None] - lost) * change_mw).sum(0)
        slope = (yields[..., None] - 2 * lost)[slack, :, np.arange(len(slack))].T
        return -2 * surplus_mw / (slope + np.sqrt(slope**2 + 4 * matrix[slack, slack] * surplus_mw))

    def _dispatches(self, rows: Rows, steps: slice, heat: float) -> tuple[Array, Array]:
        """The cheapest outputs [unit, step, dispatch] that balance, and their costs with noise [step, dispatch]."""
        tried_mw = [self._tried_mw(row, steps, TRIED_OUTPUTS[len(rows)]) for row in rows]
        slack, choices = _combinations(len(rows), min(own.shape[1] for own in tried_mw))
        output_mw = np.array([own[:, choice] for own, choice in zip(tried_mw, choices.T, strict=True)])
        change_mw = self._slack_change_mw(rows, steps, output_mw - self.output_mw[rows, steps, None], slack)
        cost = np.zeros(output_mw.shape[1:])
        for place, row in enumerate(rows):
            own_cost, is_slack = self._cost(row, steps, tried_mw[place])[:, choices[:, place]], slack == place
            output_mw[place][:, is_slack] += change_mw[:, is_slack]
            own_cost[:, is_slack] = self._cost(row, steps, output_mw[place][:, is_slack])
            cost += own_cost
        spare_mw = (
            self.is_loose @ (self.room.high_mw[:, steps] - self.output_mw[:, steps]) - self.loose_reserve_mw[steps]
        )
        taken_mw = np.tensordot(self.is_loose[rows], output_mw - self.output_mw[rows, steps, None], 1)
        cost[np.isnan(cost) | (taken_mw > spare_mw[:, None].clip(0) + ROUNDING_MW)] = np.inf
        cost -= heat * self.random.gumbel(size=cost.shape)
        # The present dispatch stays among them, so that there is always a path.
        kept = np.insert(cost[:, 1:].argsort(1)[:, : KEPT_DISPATCHES - 1] + 1, 0, 0, axis=1)
        return np.take_along_axis(output_mw, kept[None], 2), np.take_along_axis(cost, kept, 1)

    def _breaks_a_ramp(self, rows: Rows, steps: slice, change_mw: Array) -> NDArray[np.bool_]:
        """For changes [unit, step, ...] into these `steps`."""
        at = (rows, steps, *[None] * (change_mw.ndim - 2))
        rise_mw, fall_mw = self.room.rise_mw[at] + ROUNDING_MW, self.room.fall_mw[at] + ROUNDING_MW
        return np.logical_or.reduce((change_mw > rise_mw) | (change_mw < -fall_mw))

    def _exchange(self, rows: Rows, first: int, end: int, heat: float) -> None:
        output_mw, cost = self._dispatches(rows, slice(first, end), heat)
        if first:
            entering_mw = output_mw[:, :1] - self.output_mw[rows, first - 1, None, None]
            cost[:1][self._breaks_a_ramp(rows, slice(first, first + 1), entering_mw)] = np.inf
        if end < self.case.steps:
            leaving_mw = self.output_mw[rows, end, None, None] - output_mw[:, -1:]
            cost[-1:][self._breaks_a_ramp(rows, slice(end, end + 1), leaving_mw)] = np.inf
        changes_mw = output_mw[:, 1:, :, None] - output_mw[:, :-1, None, :]
        barred = np.where(self._breaks_a_ramp(rows, slice(first + 1, end), changes_mw), np.inf, 0)
        for step, own in enumerate(barred):
            cost[step + 1] += (own + cost[step]).min(1)
        if cost[-1].min() == np.inf:
            return
        path = [cost[-1].argmin()]
        for own, before in zip(barred[::-1], cost[-2::-1], strict=False):
            path.append((own[path[-1]] + before).argmin())
        self.output_mw[rows, first:end] = output_mw[:, np.arange(end - first), path[::-1]]

    def _whole_cost(self, row: int) -> float:
        output_mw = self.output_mw[row]
        return float(self.fuel_price[row] @ self.units[row].fuel_cost(output_mw) + self.beside_fuel[row] @ output_mw)

    @property
    def size(self) -> int:
        """The unit-steps that can move. A single step counts as a few, since its exchanges are quick."""
        return len(self.movable) * max(self.case.steps, LEAST_STEPS)

    def annealed(self, count: int, must_stop: Callable[[], object]) -> Schedule:
        """The best schedule on the way through so many exchanges."""
        if len(self.movable) < 2:
            return self.schedule
        steps, costs = self.case.steps, np.array([*map(self._whole_cost, range(len(self.units)))])
        record, best_mw = costs.sum(), self.output_mw.copy()
        for heat in np.abs(costs[self.movable]).mean() / steps * np.geomspace(FIRST_HEAT, LAST_HEAT, count):
            if must_stop():
                break
            rows = self.random.permutation(self.movable)[: self.random.choice(UNITS_AT_ONCE)]
            first = int(self.random.integers(-MOST_STEPS // 2, steps - MOST_STEPS // 2)) if steps > MOST_STEPS else 0
            with np.errstate(invalid="ignore"):
                self._exchange(rows, max(first, 0), min(first + MOST_STEPS, steps), heat)
            costs[rows] = [*map(self._whole_cost, rows)]
            if costs.sum() < record:
                record, best_mw = costs.sum(), self.output_mw.copy()
        # The costs above leave out what it costs to hold reserve that does not pay.
        return max(self.schedule, self.schedule_at(best_mw), key=lambda own: profit(self.case, own))

    def schedule_at(self, output_mw: Array) -> Schedule:
        moved = replace(self.schedule, thermal_mw=output_mw)
        return with_best_reserve(self.case, moved, self.is_loose, self.loose_reserve_mw)
