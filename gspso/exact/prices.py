"""A Lagrangian bound in closed form, for when there is no time for a better one.

At any prices for energy, reserve and water, the sum of what each asset could earn alone in each hour
bounds the profit. Start costs, minimum times, ramps and reservoir limits are left out, so it is looser.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case import estimates
from gspso.case.features import CHANGING_DATA, CLASSIC, OPERATING_RULES, RAMPS, Method
from gspso.case.plan import MissPrices
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.stepping import in_steps
from gspso.exact.curves import Tangents, under_curve

# A rule that it leaves out is honoured if that can only raise the bound.
PRICE_BOUND = Method("the price relaxation", CLASSIC | CHANGING_DATA | OPERATING_RULES | {RAMPS})
BLOCK_UNIT_HOURS = 50_000
TANGENTS = Tangents(tolerance=1e-3)
Commit = Callable[[Array], tuple[NDArray[np.bool_], Array]]
"""From what each unit would earn in each hour, to where it is on and what it pays to start."""


class Answer(NamedTuple):
    """[scenario, hour]: the bound's terms, and their slopes in each price. Water is that of all plants together."""

    value: Array
    spare_mw: Array
    spare_reserve_mw: Array
    spare_water_mwh: Array


def _stacked(cases: Sequence[Case], read: Callable[[Case], Array]) -> Array:
    return np.stack([read(scenario) for scenario in cases], axis=-2)


def _cost_points(cases: Sequence[Case]) -> tuple[Array, Array]:
    """Outputs at which a unit may earn the most, and their fuel and carbon costs: [point, unit, scenario, hour].

    The last output is the most. The last two axes are 1 long where no unit varies.
    """
    case = cases[0]
    curves = [under_curve(unit, case.reserve.counts_toward_min, TANGENTS) for unit in case.thermal.values()]
    points = max((len(mw) for mw, _ in curves), default=1)
    padded = [[np.pad(part, (0, points - len(part)), "edge") for part in curve] for curve in curves]
    mw, cost = np.reshape(padded, (-1, 2, points, 1, 1)).transpose(1, 2, 0, 3, 4)
    if not (case.has_varying_units or case.has_reserve_limits):
        return mw, cost
    cap_mw = _stacked(cases, lambda own: own.unit_series("cap_mw"))
    # Above this, each further MW made is one less of reserve.
    knee_mw = np.maximum(cap_mw - case.reserve_limits_mw[:, None, None], mw[0])
    mw = np.concatenate([knee_mw[None], np.minimum(mw, cap_mw)])
    fuel = np.stack([np.interp(mw[:, unit], *curve) for unit, curve in enumerate(curves)], 1)
    fuel_price = _stacked(cases, lambda own: own.unit_series("fuel_price"))
    return mw, fuel_price * fuel + _stacked(cases, lambda own: own.carbon_cost) * mw


class _Plants:
    """What the plants would do at given prices, with one value for all their water."""

    def __init__(self, cases: Sequence[Case]) -> None:
        case = cases[0]
        self.generate, self.pump, self.inflow = (
            _stacked(cases, partial(Case.plant_series, key=key))
            for key in ("generate_max_mw", "pump_max_mw", "inflow_mw")
        )
        keys = ("efficiency", "generate_efficiency", "om_cost", "reserve_max_mw", "upper_initial_mwh")
        self.efficiency, self.generate_efficiency, self.om, reserve_mw, first = (
            case.plants(key)[:, None, None] for key in keys
        )
        self.reserve_mw = np.minimum(reserve_mw, self.generate + self.pump).sum(0)
        self.water_value = np.nan_to_num(case.plants("water_value"))[:, None, None]
        # What the reservoirs may give up over the horizon, spread over its hours.
        self.least_stock, self.most_stock = (
            (first - np.where(case.plants("has_free_end"), case.plants(key), case.plants("final_mwh"))[:, None, None])
            / case.steps
            for key in ("highest_mwh", "lowest_mwh")
        )

    def answer(self, energy: Array, reserve: Array, water: Array) -> Answer:
        generating = self.generate * (energy - self.om - water / self.generate_efficiency)
        pumping = self.pump * (self.efficiency * water - energy)
        generate = self.generate * (generating > pumping.clip(0))
        pump = self.pump * (pumping > generating.clip(0))
        stock = np.where(water > self.water_value, self.most_stock, self.least_stock)
        kept = self.inflow * (water > 0)
        value = np.maximum(generating, pumping).clip(0) + water * kept + (water - self.water_value) * stock
        return Answer(
            value.sum(0) + reserve.clip(0) * self.reserve_mw,
            (generate - pump).sum(0),
            (reserve > 0) * self.reserve_mw,
            (self.efficiency * pump - generate / self.generate_efficiency + kept + stock).sum(0),
        )


class Market:
    """What each asset would do at given prices. The cases are `in_steps`, and arrays [asset, scenario, hour]."""

    def __init__(self, cases: Sequence[Case]) -> None:
        self.case = case = cases[0]
        stacked = partial(_stacked, cases)
        self.load_price = stacked(lambda c: c.load_price)
        self.load, self.base = stacked(lambda c: c.load_mw), stacked(lambda c: c.base_reserve_mw)
        self.price, self.reserve_price = stacked(lambda c: c.energy_price), stacked(lambda c: c.reserve_price)
        self.sell, self.buy = stacked(lambda c: c.market.sell_max_mw), stacked(lambda c: c.market.buy_max_mw)
        self.fee = stacked(lambda c: np.broadcast_to(c.market.buy_fee, c.steps))
        self.least, self.most = stacked(lambda c: c.farms("min_mw")), stacked(lambda c: c.farms("available_mw"))
        self.mw, self.cost = _cost_points(cases)
        self.must, self.may = np.stack([scenario.commitment_limits() for scenario in cases], axis=-2)
        self.om, self.reserve_limit = case.units("om_cost")[:, None, None], case.reserve_limits_mw[:, None, None]
        # The headroom that a unit may not hold as reserve.
        self.idle_mw = (self.mw[-1] - self.mw - self.reserve_limit).clip(0)
        self.wind_om, self.plants = case.farms("om_cost")[:, None], _Plants(cases)

    def within(self, misses: MissPrices | None, energy: Array, scarcity: Array) -> tuple[Array, Array]:
        """The nearest prices at which it does not pay to miss load or reserve, and which so give a bound."""
        if misses is None:
            return energy, scarcity
        shortfall, surplus, reserve = (price / self.case.stretch for price in misses)
        return energy.clip(-surplus, np.maximum(self.load_price + shortfall, -surplus)), scarcity.clip(max=reserve)

    def _best_outputs(self, energy: Array, held: Array) -> tuple[Array, Array]:
        """With what each unit earns while on. `held` is what a MW of its reserve earns."""
        margin, has_limits = energy - self.om - held, self.idle_mw.any()
        mw, earned = self.mw[0], -np.inf
        for point, cost, idle_mw in zip(self.mw, self.cost, self.idle_mw, strict=True):
            here = margin * point - (cost + held * idle_mw if has_limits else cost)
            mw, earned = np.where(here > earned, point, mw), np.maximum(here, earned)
        return mw, earned + held * self.mw[-1]

    def answer(self, energy: Array, scarcity: Array, water: Array, commit: Commit | None = None) -> Answer:
        """`scarcity` is what reserve is worth beyond its price. Without `commit`, a unit takes each hour alone."""
        share, reserve = self.case.reserve.wind_share, self.reserve_price + scarcity
        held = (reserve - self.om).clip(0)
        mw, earned = self._best_outputs(energy, held)
        on, start_costs = commit(earned) if commit else (self.must | (self.may & (earned > 0)), 0.0)
        reserve_mw = on * (held > 0) * np.minimum(self.mw[-1] - mw, self.reserve_limit)
        wind_margin = energy - self.wind_om - share * reserve
        wind = np.where(wind_margin > 0, self.most, self.least)
        sale = np.where(self.price > energy, self.sell, -self.buy * (self.price + self.fee <= energy))
        traded = (self.price - energy) * sale + (self.load_price - energy) * self.load + self.fee * sale.clip(max=0)
        plants = self.plants.answer(energy, reserve, water)
        assets = (on * earned - start_costs).sum(0) + (wind * wind_margin).sum(0) + plants.value
        return Answer(
            assets + traded - scarcity * self.base,
            (on * mw).sum(0) + wind.sum(0) + plants.spare_mw - self.load - sale,
            reserve_mw.sum(0) + plants.spare_reserve_mw - share * wind.sum(0) - self.base,
            plants.spare_water_mwh,
        )


def _root(rising: Callable[[Array], Array], low: Array, high: Array, halvings: int) -> Array:
    for _ in range(halvings):
        middle = (low + high) / 2
        above = rising(middle) >= 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return (low + high) / 2


def _bounds(cases: Sequence[Case], misses: MissPrices | None) -> Array:
    market = Market(cases)
    zero = np.zeros_like(market.load)
    reach = zero + 2 * np.array([[estimates.price_scale(case)] for case in cases])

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
    prices = (market.within(misses, energy + extra, extra) for extra in (zero, scarcity))
    values = (market.answer(*own, water).value for own in prices)
    return np.minimum(*values).sum(-1)


def price_bounds(cases: Sequence[Case], misses: MissPrices | None = None) -> Array:
    """An upper bound on each scenario's profit, also where it may miss at these prices: [scenario], or inf."""
    if not PRICE_BOUND.takes(cases[0]):
        return np.full(len(cases), np.inf)
    cases = [in_steps(case) for case in cases]
    block = max(1, BLOCK_UNIT_HOURS // (cases[0].steps * (1 + len(cases[0].thermal))))
    return np.concatenate([_bounds(cases[first : first + block], misses) for first in range(0, len(cases), block)])
