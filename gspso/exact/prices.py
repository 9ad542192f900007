"""A Lagrangian bound in closed form, for when there is no time for a better one.

At any prices for energy, reserve and water, the sum of what each asset could earn alone in each hour
bounds the profit. Start costs, minimum times, ramps and reservoir limits are left out, so it is looser.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.curves import under_curve

BLOCK_UNIT_HOURS = 50_000
Commit = Callable[[Array], tuple[NDArray[np.bool_], Array]]
"""From what each unit would earn in each hour, to where it is on and what it pays to start."""


class Answer(NamedTuple):
    """[scenario, hour]: the bound's terms, and their slopes in each price. Water is that of all plants together."""

    value: Array
    spare_mw: Array
    spare_reserve_mw: Array
    spare_water_mwh: Array


class Market:
    """What each asset would do at given prices. Arrays are [asset, scenario, hour]."""

    def __init__(self, cases: Sequence[Case]) -> None:
        self.case = case = cases[0]

        def stacked(read: Callable[[Case], Array]) -> Array:
            return np.stack([read(scenario) for scenario in cases], axis=-2)

        self.load, self.base = stacked(lambda c: c.load_mw), stacked(lambda c: c.base_reserve_mw)
        self.price, self.reserve_price = stacked(lambda c: c.energy_price), stacked(lambda c: c.reserve_price)
        self.sell, self.buy = stacked(lambda c: c.market.sell_max_mw), stacked(lambda c: c.market.buy_max_mw)
        self.least, self.most = stacked(lambda c: c.farms("min_mw")), stacked(lambda c: c.farms("available_mw"))
        curves = [under_curve(unit, case.reserve.counts_toward_min, 1e-3) for unit in case.thermal.values()]
        points = max((len(mw) for mw, _ in curves), default=1)
        padded = [[np.pad(part, (0, points - len(part)), "edge") for part in curve] for curve in curves]
        self.mw, self.cost = np.reshape(padded, (-1, 2, points, 1, 1)).transpose(1, 2, 0, 3, 4)
        self.must, self.may = (limit[:, None] for limit in case.commitment_limits())
        self.om = case.units("om_cost")[:, None, None]
        self.wind_om = case.farms("om_cost")[:, None]
        keys = ("generate_max_mw", "pump_max_mw", "efficiency")
        self.generate, self.pump, self.efficiency = (case.plants(key)[:, None, None] for key in keys)
        self.stock = (case.plants("upper_initial_mwh") - case.plants("final_mwh")).sum() / case.hours

    def answer(self, energy: Array, scarcity: Array, water: Array, commit: Commit | None = None) -> Answer:
        """`scarcity` is what reserve is worth beyond its price. Without `commit`, a unit takes each hour alone."""
        share, reserve = self.case.reserve.wind_share, self.reserve_price + scarcity
        held = (reserve - self.om).clip(0)
        margin = energy - self.om - held
        mw, earned = self.mw[0], margin * self.mw[0] - self.cost[0]
        for point, cost in zip(self.mw[1:], self.cost[1:], strict=True):
            here = margin * point - cost
            mw, earned = np.where(here > earned, point, mw), np.maximum(here, earned)
        earned = earned + held * self.mw[-1]
        on, start_costs = commit(earned) if commit else (self.must | (self.may & (earned > 0)), 0.0)
        wind_margin = energy - self.wind_om - share * reserve
        wind = np.where(wind_margin > 0, self.most, self.least)
        sale = np.where(self.price > energy, self.sell, -self.buy)
        generating, pumping = self.generate * (energy - water), self.pump * (self.efficiency * water - energy)
        generate = self.generate * (generating > pumping.clip(0))
        pump = self.pump * (pumping > generating.clip(0))
        assets = (
            (on * earned - start_costs).sum(0)
            + (wind * wind_margin).sum(0)
            + np.maximum(generating, pumping).clip(0).sum(0)
        )
        return Answer(
            assets + (self.price - energy) * (self.load + sale) - scarcity * self.base + water * self.stock,
            (on * mw).sum(0) + wind.sum(0) + (generate - pump).sum(0) - self.load - sale,
            (on * (held > 0) * (self.mw[-1] - mw)).sum(0) - share * wind.sum(0) - self.base,
            (self.efficiency * pump - generate).sum(0) + self.stock,
        )


def _root(rising: Callable[[Array], Array], low: Array, high: Array, halvings: int) -> Array:
    for _ in range(halvings):
        middle = (low + high) / 2
        above = rising(middle) >= 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return (low + high) / 2


def _bounds(cases: Sequence[Case]) -> Array:
    market = Market(cases)
    zero = np.zeros_like(market.load)
    reach = zero + 2 * np.array([[case.price_scale] for case in cases])

    def cleared(water: Array) -> Array:
        return _root(lambda energy: market.answer(energy, zero, water).spare_mw, -reach, reach, 12)

    def water_left(water: Array) -> Array:
        # Prices either side of the clearing one tell whether the plants are the marginal assets.
        energy = cleared(water)
        low, high = (market.answer(energy + side * reach / 2**11, zero, water) for side in (-1, 1))
        mix = (low.spare_mw / np.minimum(low.spare_mw - high.spare_mw, -1e-9)).clip(0, 1)
        return ((1 - mix) * low.spare_water_mwh + mix * high.spare_water_mwh).sum(-1, keepdims=True)

    water = _root(water_left, zero[:, :1], reach[:, :1] / 2, 6) if market.case.storage else zero
    energy = cleared(water)
    scarcity = _root(lambda extra: market.answer(energy + extra, extra, water).spare_reserve_mw, zero, reach / 8, 8)
    values = (market.answer(energy + extra, extra, water).value for extra in (zero, scarcity))
    return np.minimum(*values).sum(-1)


def price_bounds(cases: Sequence[Case]) -> Array:
    """An upper bound on each scenario's profit: [scenario]."""
    block = max(1, BLOCK_UNIT_HOURS // (cases[0].hours * (1 + len(cases[0].thermal))))
    return np.concatenate([_bounds(cases[first : first + block]) for first in range(0, len(cases), block)])
