"""What a reservoir releases in each step, as a function of its water value.

The rest of the system is a merit order: wind, units by their convex cost, purchases, sales that are given up, and load
that goes unserved. Generating displaces its dearest offers in use, and pumping calls on the next ones. So each offer
gives each machine a *tranche* of water, which leaves the reservoir, or is not pumped, while its price is above the
water value.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gspso.case.features import Place
from gspso.case.plan import MissPrices
from gspso.case.scenarios import series_at
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.thermal import Unit
from gspso.policy.paths import Paths

# Above its minimum, a unit with a quadratic cost makes so many offers.
QUADRATIC_PIECES = 4


class Offers(NamedTuple):
    """Prices, and the amounts that are offered at them: each [scenario, step, offer]."""

    price: Tensor
    size: Tensor

    def in_order(self) -> "Offers":
        price, order = self.price.sort(dim=-1, stable=True)
        return Offers(price, self.size.gather(-1, order))

    def between(self, low: Tensor, high: Tensor) -> Tensor:
        """Return how much of each offer lies between two running totals. They must be `in_order`."""
        top = self.size.cumsum(-1)
        return (top.minimum(high) - (top - self.size).maximum(low)).clamp_(min=0)

    def dearest(self, amount: Tensor) -> Tensor:
        """Return how much of each offer belongs to the dearest so much. They must be `in_order`."""
        top = self.size.cumsum(-1)
        return (top - top[..., -1:] + amount).clamp_(min=0).minimum(self.size)


class Stage(NamedTuple):
    """A reservoir in some steps of some scenarios. All amounts are MWh of water, and all but `tranches` end in 1."""

    tranches: Offers
    least_release: Tensor
    """The net water that leaves the reservoir at the highest water value: its release, less pumping and inflow."""
    lowest: Tensor
    highest: Tensor


def _hull_slopes(mw: Array, cost: Array) -> Array:
    """Return the slopes of the greatest convex function below these points, between each two of them."""
    hull = cost.copy()
    for first in range(len(mw)):
        for last in range(first + 2, len(mw)):
            chord = np.interp(mw[first:last], mw[[first, last]], cost[[first, last]])
            hull[first:last] = np.minimum(hull[first:last], chord)
    return np.diff(hull) / np.diff(mw)


def _pieces(unit: Unit) -> Array:
    """Return the pieces of a unit's output: [bottom, top, fuel if it may stop, fuel if it must run; piece].

    The minimum of a unit that must run has NaN for its fuel, since it is burnt at any price.
    """
    knots = [point.mw for point in unit.cost_curve or () if unit.min_mw < point.mw < unit.max_mw]
    mw = np.unique(
        [0, *knots, *np.linspace(unit.min_mw, unit.max_mw, 1 + (QUADRATIC_PIECES if unit.quadratic_cost else 1))]
    )
    cost = unit.fuel_cost(mw)
    running = np.where(mw[:-1] < unit.min_mw, np.nan, np.diff(cost) / np.diff(mw))
    return np.array([mw[:-1], mw[1:], _hull_slopes(mw, np.append(0, cost[1:])), running])


class MeritOrder:
    """Makes the stages of a study's scenarios. `case` is any of them, and `paths` has all that differs."""

    def __init__(self, case: Case, paths: Paths, prices: MissPrices, device: torch.device) -> None:
        self.case, self.paths, self.prices, self.device = case, paths, prices, device
        (self.reservoir,) = case.reservoirs
        self._row_of = {key: row for row, key in enumerate(paths.keys)}
        self._shared: dict[Place, Tensor] = {}
        pieces = [_pieces(unit) for unit in case.thermal.values()]
        self._pieces = self._sent(np.concatenate([np.zeros((4, 0)), *pieces], 1))
        self._unit_of = self._sent(np.repeat(np.arange(len(pieces)), [own.shape[1] for own in pieces]))
        self._units = {key: self._sent(case.units(key)) for key in ("min_mw", "om_cost", "co2_t_per_mwh")}

    @property
    def tranche_count(self) -> int:
        """Count the tranches of a step."""
        return 1 + 2 * len(self.case.storage) * (2 * len(self._unit_of) + 2 * len(self.case.wind) + 4)

    def _sent(self, values: np.ndarray) -> Tensor:
        return torch.tensor(values).to(self.device)

    def _series(self, *key: str) -> Tensor:
        """Return a series in the scenarios and the steps in hand: [scenario, step, 1]."""
        if key in self._row_of:
            return self._own[:, self._row_of[key], :, None]
        if key not in self._shared:
            self._shared[key] = self._sent(series_at(self.case, key))
        return self._shared[key][self._steps, None].expand(len(self._own), -1, -1)

    def _offers(self, *pairs: tuple[Tensor | float, Tensor]) -> Offers:
        prices = (torch.zeros_like(size) + price for price, size in pairs)
        return Offers(torch.cat([*prices], -1), torch.cat([size for _, size in pairs], -1))

    def _of_units(self, key: str) -> Tensor:
        return torch.cat([self._series("thermal", name, key) for name in self.case.thermal], -1)

    def _unit_offers(self) -> Iterator[tuple[Tensor, Tensor]]:
        """Yield the units' offers. The dearest of them are the required reserve, and also cost its shortfall."""
        case, units, own, (bottom, top, if_free, if_running) = self.case, self._units, self._unit_of, self._pieces
        cap_mw = self._of_units("available_mw")
        cap_mw = (cap_mw * (cap_mw >= units["min_mw"])).index_select(-1, own)
        fuel = torch.where(self._of_units("must_run").index_select(-1, own) > 0, if_running, if_free)
        beside_fuel = units["om_cost"] + units["co2_t_per_mwh"] * self._series("co2_price")
        beside_fuel = (beside_fuel + self._of_units("variable_cost")).index_select(-1, own)
        price = fuel * self._of_units("fuel_price").index_select(-1, own) + beside_fuel
        offers = Offers(price.nan_to_num(-self.prices.surplus), (top.minimum(cap_mw) - bottom).clamp(min=0)).in_order()
        reserve_mw = self._series("reserve", "fixed_mw") + case.reserve.load_share * self._series("load_mw")
        held_mw = offers.dearest(reserve_mw)
        yield offers.price, offers.size - held_mw
        yield offers.price + self.prices.reserve_shortfall, held_mw

    def _supply(self, most_surplus_mw: Tensor) -> Offers:
        """Return the merit order for the load, the most that can be sold, and so much surplus."""
        case, price, surplus = self.case, self._series("energy_price"), -self.prices.surplus
        offers: list[tuple[Tensor | float, Tensor]] = [
            (surplus, most_surplus_mw),
            (price, self._series("market", "sell_max_mw")),
            (price + self._series("market", "buy_fee"), self._series("market", "buy_max_mw")),
            (self.prices.shortfall + case.load_pays * price, self._series("load_mw")),
        ]
        for name, farm in case.wind.items():
            least_mw, most_mw = (self._series("wind", name, key) for key in ("min_mw", "available_mw"))
            cost = farm.om_cost + case.reserve.wind_share * self._series("reserve_price")
            offers += [(surplus, least_mw), (cost, most_mw - least_mw)]
        return self._offers(*offers, *(self._unit_offers() if case.thermal else ())).in_order()

    def _ratings(self, key: str, efficiency: str) -> tuple[list[str], list[Tensor]]:
        """Return the machines from the most efficient on, and the running total of their ratings from 0."""
        names = sorted(self.case.storage, key=lambda name: -getattr(self.case.storage[name], efficiency))
        totals = [torch.zeros_like(self._series("load_mw"))]
        for name in names:
            totals.append(totals[-1] + self._series("storage", name, key))
        return names, totals

    def _limits(self) -> tuple[Tensor, Tensor]:
        """Return the lowest and the highest level that both reservoirs allow."""
        plant = self.case.storage[self.reservoir]
        least, most = (self._series("storage", self.reservoir, f"upper_{side}_mwh") for side in ("min", "max"))
        low, high = plant.range_of_lower_mwh
        return least.clamp(min=low), most.clamp(max=high)

    def stage(self, scenarios: slice, steps: slice) -> Stage:
        self._own, self._steps = self._sent(self.paths.values[scenarios, :, steps]), steps
        plants, inflow_mw = self.case.storage, self._series("storage", self.reservoir, "inflow_mw")
        turbines, generated_mw = self._ratings("generate_max_mw", "generate_efficiency")
        pumps, pumped_mw = self._ratings("pump_max_mw", "efficiency")
        supply = self._supply(generated_mw[-1])
        demand_mw = self._series("load_mw") + self._series("market", "sell_max_mw") + generated_mw[-1]

        leaving: list[tuple[Tensor | float, Tensor]] = [(0.0, inflow_mw)]
        for name, (before_mw, with_mw) in zip(turbines, pairwise(generated_mw), strict=True):
            share, displaced_mw = (
                plants[name].generate_efficiency,
                supply.between(demand_mw - with_mw, demand_mw - before_mw),
            )
            leaving.append(((supply.price - plants[name].om_cost) * share, displaced_mw / share))
        release = self._offers(*leaving).in_order()
        forced_mw = release.dearest(self._series("storage", self.reservoir, "release_min_mw"))
        tranches: list[tuple[Tensor | float, Tensor]] = [(release.price, release.size - forced_mw)]
        least_release_mw = forced_mw.sum(-1, keepdim=True) - inflow_mw
        for name, (before_mw, with_mw) in zip(pumps, pairwise(pumped_mw), strict=True):
            share, called_mw = plants[name].efficiency, supply.between(demand_mw + before_mw, demand_mw + with_mw)
            tranches.append((supply.price / share, called_mw * share))
            least_release_mw = least_release_mw - share * called_mw.sum(-1, keepdim=True)
        price, size_mw = self._offers(*tranches)
        return Stage(Offers(price, size_mw * self.case.step_h), least_release_mw * self.case.step_h, *self._limits())
