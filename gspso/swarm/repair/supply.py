"""Each hour's supply curve, on which a unit comes in at its break-even price as if part of it could be on."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from gspso.model.problem import Problem
from gspso.swarm.repair.costs import Costs, Pieces

# In place of an output of 0, so that a unit with no minimum still has an average cost.
LEAST_OUTPUT_MW = 1e-6


def _break_even_prices(problem: Problem, pieces: Pieces, costs: Costs) -> Tensor:
    """Return each unit's least average cost: [scenario, 1, unit, hour]."""
    at_floor = costs.floor_cost / problem.units.floor_mw.clamp(min=LEAST_OUTPUT_MW)
    at_ends = pieces.end_cost / pieces.end_mw.clamp(min=LEAST_OUTPUT_MW)
    return torch.where(problem.units.must_run, -torch.inf, at_floor.scatter_reduce(-2, pieces.unit, at_ends, "amin"))


class SupplyCurve:
    """The offers of units, wind and market, by price. Its methods take and give [scenario, 1, any, hour]."""

    def __init__(self, problem: Problem, pieces: Pieces, costs: Costs) -> None:
        units, break_even = problem.units, _break_even_prices(problem, pieces, costs)
        # A unit's first offer is all that it makes at its break-even price. Its dearer pieces follow alone.
        come_with_unit = pieces.price <= pieces.of_units(break_even)
        first_mw = pieces.added_to(units.floor_mw, pieces.size_mw * come_with_unit) * units.may_run
        later_mw = pieces.size_mw * (~come_with_unit & pieces.of_units(units.may_run))
        offer_prices = torch.cat([break_even, pieces.price, costs.offers.price], -2)
        sorted_prices, order = offer_prices.sort(dim=-2, stable=True)

        def summed(first_row: int, *sizes_mw: Tensor) -> Tensor:
            """Running sums in price order, from 0, of the offers that begin at `first_row`."""
            sizes = torch.cat(sizes_mw, -2)
            every_offer = pad(sizes, (0, 0, first_row, order.shape[-2] - first_row - sizes.shape[-2]))
            return pad(every_offer.gather(-2, order).cumsum(-2), (0, 0, 1, 0))

        # The units make no more than leaves them the reserve for all the wind.
        capacity_mw = summed(0, (units.max_mw * units.may_run).expand_as(first_mw))
        required_mw = costs.required_with_all_wind_mw(problem)
        thermal_mw = torch.minimum(summed(0, first_mw, later_mw), capacity_mw - required_mw)
        others_mw = summed(first_mw.shape[-2] + later_mw.shape[-2], costs.offers.size_mw)
        # Hours come first in these two, for searching.
        self._prices, self._ahead_mw = sorted_prices.mT.contiguous(), (thermal_mw + others_mw).mT.contiguous()

    def supply_mw(self, price: Tensor) -> Tensor:
        """Return what is offered at less than `price`."""
        wanted = price.mT.expand(*self._prices.shape[:-1], -1).contiguous()
        return self._ahead_mw.gather(-1, torch.searchsorted(self._prices, wanted)).mT

    def price(self, demand_mw: Tensor) -> Tensor:
        """Return the price of the offer that serves the last MW."""
        following = torch.searchsorted(self._ahead_mw, demand_mw.mT.contiguous())
        return self._prices.gather(-1, (following - 1).clamp(0, self._prices.shape[-1] - 1)).mT
