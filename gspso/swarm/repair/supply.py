"""Each hour's supply curve, on which a unit comes in at its break-even price as if part of it could be on."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from gspso.model.problem import Problem
from gspso.swarm.repair.costs import Costs, Pieces, markup, output_with, piece_prices, running_cost

# In place of an output of 0, so that a unit with no minimum still has an average cost.
LEAST_OUTPUT_MW = 1e-6


def break_even_prices(problem: Problem, pieces: Pieces, costs: Costs, credit: Tensor) -> Tensor:
    """Each unit's least average cost, with a `credit` for being on: [scenario, 1, unit, hour]."""
    units, extra = problem.units, markup(problem, costs.reserve_worth)
    floor_cost = running_cost(problem, costs.reserve_worth, units.floor_mw) - credit
    at_floor = floor_cost / units.floor_mw.clamp(min=LEAST_OUTPUT_MW)
    earnings = (extra - units.om_cost) * units.max_mw + credit
    at_ends = (pieces.end_fuel_cost - pieces.of_units(earnings)) / pieces.end_mw + pieces.of_units(extra)
    least = at_floor.scatter_reduce(-2, pieces.places(at_ends), at_ends, "amin")
    return torch.where(units.must_run, -torch.inf, least)


def worth_at(problem: Problem, pieces: Pieces, costs: Costs, price: Tensor) -> Tensor:
    """What each unit earns by an hour on, at its best output for `price`: [scenario, 1, unit, hour]."""
    output_mw = output_with(problem, pieces, piece_prices(problem, pieces, costs.reserve_worth) < price)
    return price * output_mw - running_cost(problem, costs.reserve_worth, output_mw)


class SupplyCurve:
    """The offers of units, wind and market, by price. Its methods take and give [scenario, 1, any, hour]."""

    def __init__(self, problem: Problem, pieces: Pieces, costs: Costs, break_even: Tensor) -> None:
        units, series = problem.units, problem.series
        prices = piece_prices(problem, pieces, costs.reserve_worth)
        # A unit's first offer is all that it makes at its break-even price. Its dearer pieces follow alone.
        come_with_unit = prices <= pieces.of_units(break_even)
        first_mw = output_with(problem, pieces, come_with_unit) * units.may_run
        later_mw = pieces.size_mw * (~come_with_unit & pieces.of_units(units.may_run))
        offer_prices = torch.cat([break_even, prices, costs.wind_price, series.energy_price], -2)
        sorted_prices, order = offer_prices.sort(dim=-2, stable=True)

        def summed(first_row: int, *sizes_mw: Tensor) -> Tensor:
            """Running sums in price order, from 0, of the offers that begin at `first_row`."""
            sizes = torch.cat(sizes_mw, -2)
            every_offer = pad(sizes, (0, 0, first_row, order.shape[-2] - first_row - sizes.shape[-2]))
            return pad(every_offer.gather(-2, order).cumsum(-2), (0, 0, 1, 0))

        # The units make no more than leaves them the reserve for all the wind.
        capacity_mw = summed(0, (units.max_mw * units.may_run).expand_as(first_mw))
        required_mw = costs.required_mw + problem.wind_share * costs.wind_mw
        thermal_mw = torch.minimum(summed(0, first_mw, later_mw), capacity_mw - required_mw)
        others_mw = summed(first_mw.shape[-2] + later_mw.shape[-2], costs.wind_mw, costs.market_mw)
        # Hours come first in these two, for searching.
        self._prices, self._ahead_mw = sorted_prices.mT.contiguous(), (thermal_mw + others_mw).mT.contiguous()
        self.place = order.argsort(-2)[..., : first_mw.shape[-2], :]
        """Of each unit's first offer."""

    def ahead_mw(self, place: Tensor) -> Tensor:
        """The supply of the offers before `place`."""
        return self._ahead_mw.mT.gather(-2, place)

    def supply_mw(self, price: Tensor) -> Tensor:
        wanted = price.mT.expand(*self._prices.shape[:-1], -1).contiguous()
        return self.ahead_mw(torch.searchsorted(self._prices, wanted).mT)

    def marginal_place(self, demand_mw: Tensor) -> Tensor:
        """Of the offer that serves the last MW."""
        following = torch.searchsorted(self._ahead_mw, demand_mw.mT.contiguous()).mT
        return (following - 1).clamp(0, self._prices.shape[-1] - 1)

    def price(self, demand_mw: Tensor) -> Tensor:
        return self._prices.mT.gather(-2, self.marginal_place(demand_mw))
