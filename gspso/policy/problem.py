"""Sets up what the recursion works on: the stages, the grid of levels, and the worth of the last level."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gspso.case import estimates
from gspso.case.plan import MissPrices
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.storage import Plant
from gspso.case.water_curve import WaterCurve
from gspso.lazy import cached_property
from gspso.policy.paths import Paths, paths_of
from gspso.policy.states import Numbers, usual_states
from gspso.policy.values import band_means
from gspso.settings.policy import Policy

# The grid has as many levels as give about so many values in all, within these limits.
VALUES_IN_ALL, LEAST_LEVELS, MOST_LEVELS = 100_000, 201, 1001
# In price scales: the least that a MWh is worth which keeps a rule of the reservoir.
LEAST_LIMIT_PRICE = 100


def reservoir_of(case: Case) -> Plant:
    """Return the plant that states the case's one reservoir."""
    (name,) = case.reservoirs
    return case.storage[name]


def reach_mwh(case: Case) -> tuple[float, float]:
    """Return two levels between which the reservoir stays, whatever its limits."""
    plant, machines = reservoir_of(case), case.storage.values()
    drawn_mw = sum(np.mean(own.generate_max_mw) / own.generate_efficiency for own in machines)
    gained_mw = sum(np.mean(own.pump_max_mw) * own.efficiency for own in machines) + np.mean(plant.inflow_mw)
    lowest_mwh = plant.upper_initial_mwh * (1 - plant.loss_per_h) ** case.hours - case.hours * drawn_mw
    return float(lowest_mwh), float(plant.upper_initial_mwh + case.hours * gained_mw)


def last_curve(plant: Plant, limit_price: float) -> WaterCurve:
    """Return what the last level is worth. A required one is approached at the `limit_price` from both sides."""
    curve = plant.water_curve
    return curve if plant.has_free_end else curve.steered(plant.final_mwh, plant.final_mwh, limit_price)


@dataclass(frozen=True)
class Problem:
    """The scenarios of a case with one reservoir, and how a policy is to treat them."""

    cases: Sequence[Case]
    probabilities: Array
    asked: Policy
    prices: MissPrices

    @property
    def case(self) -> Case:
        return self.cases[0]

    @cached_property
    def paths(self) -> Paths:
        return paths_of(self.cases)

    @cached_property
    def chances(self) -> Array:
        """Return the probabilities, with a trace for a scenario that has none, since it still needs a state."""
        return (chances := self.probabilities.clip(1e-12)) / chances.sum()

    @cached_property
    def hours(self) -> Numbers:
        """Return the hours at which the horizon begins and each stage ends."""
        return np.append(np.arange(0, self.case.hours, self.asked.stage_h), self.case.hours).astype(np.int64)

    @cached_property
    def price_scale(self) -> float:
        return max(map(estimates.price_scale, self.cases))

    @cached_property
    def limit_price(self) -> float:
        """Return the worth of a MWh that keeps a rule of the reservoir. It comes before all else, even the load."""
        dearest = 2 * (sum(self.prices) + self.price_scale) / self.case.plants("efficiency").min()
        return float(max(dearest, LEAST_LIMIT_PRICE * self.price_scale))

    @property
    def kept_share(self) -> float:
        """Return the share of the water that outlasts a step."""
        return (1 - reservoir_of(self.case).loss_per_h) ** self.case.step_h

    @cached_property
    def levels_mwh(self) -> Array:
        """Return the grid. Of a vast reservoir, all that the horizon cannot reach is in the two outer bands."""
        plants, states = [*map(reservoir_of, self.cases)], self.asked.states or usual_states(len(self.cases))
        rows = len(self.hours) * states
        count = self.asked.levels or int(np.clip(VALUES_IN_ALL / rows // 100 * 100 + 1, LEAST_LEVELS, MOST_LEVELS))
        lowest = min(plants[0].upper_initial_mwh, *(np.min(own.lowest_mwh) for own in plants))
        highest = max(plants[0].upper_initial_mwh, lowest + 1, *(np.max(own.highest_mwh) for own in plants))
        low, high = np.array([*map(reach_mwh, self.cases)]).T
        margin = 1 + 2 * (high.max() - low.min()) / count
        levels = np.linspace(max(low.min() - margin, lowest), min(high.max() + margin, highest), count)
        levels[[0, -1]] = lowest, highest
        if not plants[0].has_free_end and np.diff(levels).min() * 1e-6 < np.abs(levels - plants[0].final_mwh).min():
            # The step in the value of a required level would otherwise be spread over a band.
            levels[1 + np.abs(levels[1:-1] - plants[0].final_mwh).argmin()] = plants[0].final_mwh
        return np.unique(levels)

    @property
    def last_values(self) -> Array:
        """Return the value [band] of the water that is left at the end."""
        return band_means(last_curve(reservoir_of(self.case), self.limit_price), self.levels_mwh)

    @property
    def last_range_mwh(self) -> Array:
        """Return the lowest and the highest last level."""
        plant = reservoir_of(self.case)
        return self.levels_mwh[[0, -1]] if plant.has_free_end else np.full(2, plant.final_mwh)
