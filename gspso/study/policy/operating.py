"""Operates one scenario by water values: a window for each stage, which knows nothing of later stages.

Where a unit's state binds it for a while, the window goes on for some hours on the scenarios' mean series. Otherwise
it would stop units that the next morning needs.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gspso.case import features
from gspso.case.parts import joined, part_of, schedule_part, steps_of
from gspso.case.plan import HeldPlan, MissPrices
from gspso.case.scenarios import series_at, with_series
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.water_curve import WaterCurve
from gspso.exact.running import is_alarmed
from gspso.policy.problem import last_curve, reach_mwh, reservoir_of
from gspso.policy.states import Numbers
from gspso.policy.values import WaterValues
from gspso.results.boundaries import State, beginning_in, first_state, state_after
from gspso.results.derived import TOLERANCE
from gspso.study.keeping import dispatch_with_misses
from gspso.study.rolling.guard import MEMORY_SPANS, memory_h
from gspso.study.rolling.settling import as_known

_LASTING = {features.MINIMUM_TIMES, features.START_COSTS, features.STOP_COSTS, features.RAMPS}
# Whether a stop pays depends on the night that follows.
LEAST_AHEAD_H = 12


def ahead_h(case: Case) -> int:
    """Return for how many hours a window goes on beyond its stage."""
    return max(MEMORY_SPANS * memory_h(case), LEAST_AHEAD_H) if case.used_features & _LASTING else 0


def _valued(window: Case, curve: WaterCurve) -> Case:
    """Return the window with a free last level, whose worth is the part of the curve that it can reach."""
    (name,) = window.reservoirs
    keys = {"water_value": curve.between(*reach_mwh(window)), "upper_final_mwh": None}
    return window.model_copy(update={"storage": window.storage | {name: window.storage[name].model_copy(update=keys)}})


def _within_its_water(stage: Case) -> Case:
    """Lower a stage's least levels and least releases to what its water gives. The level comes first."""
    (name,), plant, kept = stage.reservoirs, reservoir_of(stage), []
    places = [("storage", name, key) for key in ("upper_min_mwh", "release_min_mw", "inflow_mw", "upper_max_mwh")]
    level = plant.upper_initial_mwh
    for lowest, least_mw, inflow_mw, highest in zip(*(series_at(stage, key) for key in places), strict=True):
        level = level * (1 - plant.loss_per_h) ** stage.step_h + inflow_mw * stage.step_h
        released_mw = np.clip((level - lowest) / stage.step_h, 0, least_mw)
        level = min(level - released_mw * stage.step_h, highest)
        kept.append((min(level, lowest), released_mw))
    return with_series(stage, dict(zip(places, np.transpose(kept), strict=False)))


@dataclass(frozen=True)
class Operator:
    """Operates scenarios by the `values`, or by their stages alone where the scenarios have no reservoir."""

    values: WaterValues
    mean_case: Case
    prices: MissPrices
    limit_price: float
    ahead_h: int

    def _dispatch(self, window: Case, curve: WaterCurve) -> Schedule | None:
        return dispatch_with_misses(_valued(window, curve) if window.storage else window, HeldPlan(), self.prices)

    def _looking_ahead(self, stage: Case, time: int, row: int, begun: State) -> Schedule | None:
        """Dispatch a stage with the hours after it. Return None if that leaves the water where it must not be."""
        values, (first_h, end_h) = self.values, self.values.hours[time - 1 : time + 1].tolist()
        last_h = min(end_h + self.ahead_h, self.mean_case.hours)
        window = beginning_in(as_known(part_of(self.mean_case, first_h, last_h), stage), begun)
        schedule = self._dispatch(window, values.curve(values.expected(time, row - values.first_rows[time], last_h)))
        if schedule is None:
            return None
        plants = state_after(stage, schedule := schedule_part(schedule, steps_of(stage, 0, stage.hours))).plants
        low, high = values.floor_mwh[row] - TOLERANCE, values.ceiling_mwh[row] + TOLERANCE
        return schedule if all(low <= plants[name].upper_mwh <= high for name in stage.reservoirs) else None

    def _stage(self, case: Case, stage: Case, time: int, state: int, begun: State) -> Schedule | None:
        values, row, is_last = self.values, self.values.first_rows[time] + state, time == len(self.values.hours) - 1
        if self.ahead_h and not is_last and (schedule := self._looking_ahead(stage, time, row, begun)):
            return schedule
        curve = values.curve(values.values[row]).steered(
            values.floor_mwh[row], values.ceiling_mwh[row], self.limit_price
        )
        if is_last and case.storage:
            curve = last_curve(reservoir_of(case), self.limit_price)
        schedule = self._dispatch(stage, curve)
        return self._dispatch(_within_its_water(stage), curve) if schedule is None and case.storage else schedule

    def schedule(self, case: Case, states: Numbers) -> Schedule | None:
        """Return a scenario's schedule, given its state at each time. There is none if an asset's rules strand it."""
        begun, kept = first_state(case), []
        for time, (first_h, end_h) in enumerate(pairwise(self.values.hours.tolist()), 1):
            stage = beginning_in(part_of(case, first_h, end_h), begun)
            if is_alarmed() or (schedule := self._stage(case, stage, time, states[time], begun)) is None:
                return None
            kept.append(schedule)
            begun = state_after(stage, schedule)
        return joined(kept)
