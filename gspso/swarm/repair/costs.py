"""An hour's profit for a given commitment and storage output, by a merit order of flat pieces.

This is the economic repair's fitness. It is a close estimate: quadratics become chords, the farms one offer,
and reserve that does not pay has one price for all units. A trial's result is dispatched exactly.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.thermal import Unit
from gspso.model.problem import Problem, Units
from gspso.model.profit import fuel_cost, total
from gspso.model.rounding import TINY
from gspso.swarm.repair.limits import room_mw
from gspso.swarm.repair.misses import Misses

# Four chords miss a quadratic by a sixteenth of what one does.
CHORDS = 4


class Pieces(NamedTuple):
    """The units' ranges above their floors, in each hour's merit order: [scenario, 1, piece, hour]."""

    unit: Tensor
    size_mw: Tensor
    price: Tensor
    """What a MWh of it costs, with the reserve that its unit then cannot sell."""
    end_mw: Tensor
    """The unit's output with this piece full."""
    end_cost: Tensor
    """The unit's `running_cost` there."""
    takes_reserve: Tensor
    """1 if the piece lies within the reserve that its unit may hold, and else 0."""

    def of_units(self, values: Tensor) -> Tensor:
        """Return each piece's value from its unit's `values` [..., unit, hour]."""
        # `torch.broadcast_shapes` would import SymPy, which takes a quarter of a second.
        trials, particles = map(max, self.unit.shape[:2], (1, 1, *values.shape)[-4:-2])
        every = values.expand(trials, particles, -1, self.unit.shape[-1])
        return every.gather(-2, self.unit.expand(trials, particles, -1, -1))

    def added_to(self, values: Tensor, own: Tensor) -> Tensor:
        """Return the units' `values`, each with the sum of its pieces' `own` [..., piece, hour]."""
        return values.expand(*own.shape[:2], -1, own.shape[-1]).scatter_add(-2, self.unit.expand_as(own), own)


class Offers(NamedTuple):
    """Energy that comes from no unit or plant: [scenario, 1, offer, hour].

    The offers are the wind above its least, selling less than the most, and buying.
    """

    size_mw: Tensor
    price: Tensor


WIND, SALE, PURCHASE = (slice(place, place + 1) for place in range(3))


class Costs(NamedTuple):
    """[scenario, 1, 1, hour], and from `floor_cost` on [scenario, 1, unit, hour]."""

    demand_mw: Tensor
    """Load and the greatest sale, less the least wind."""
    required_mw: Tensor
    """Reserve, with the least wind."""
    fixed_profit: Tensor
    reserve_worth: Tensor
    """The reserve price, or the om_cost of the unit that is expected to hold the last MW, if that is more."""
    miss_prices: Tensor
    offers: Offers
    floor_cost: Tensor
    """The `running_cost` at the least output."""
    below_wind_mw: Tensor
    """What each unit makes, while on, at less than the wind's price. The next two are for the market's prices."""
    below_sale_mw: Tensor
    below_purchase_mw: Tensor

    def required_with_all_wind_mw(self, problem: Problem) -> Tensor:
        """Return the reserve that is required if no wind is curtailed."""
        return self.required_mw + problem.wind_share * self.offers.size_mw[..., WIND, :]


def reserve_margin(problem: Problem, reserve_worth: Tensor) -> Tensor:
    """Return what a MW of reserve earns each unit beyond its upkeep, or 0."""
    return (reserve_worth - problem.units.om_cost).clamp(min=0)


def running_cost(problem: Problem, reserve_worth: Tensor, output_mw: Tensor) -> Tensor:
    """Return the cost of an hour on at `output_mw`, with the headroom sold where that pays: [..., unit, hour]."""
    units = problem.units
    sold = reserve_margin(problem, reserve_worth) * room_mw(units, units.max_mw - output_mw)
    return fuel_cost(units, output_mw) + units.om_cost * output_mw - sold


def _free_mw(units: Units) -> Tensor:
    """Return the output up to which a unit can still hold all the reserve that it may."""
    return units.max_mw - room_mw(units, units.max_mw - units.floor_mw)


def _knots_mw(unit: Unit, counts_toward_min: bool) -> Array:
    """Return the outputs at which the unit's pieces meet. From one of them on, more output leaves less reserve."""
    corners_mw = unit.knots_mw(counts_toward_min)
    if unit.quadratic_cost:
        chords_mw = np.linspace(corners_mw[:-1], corners_mw[1:], CHORDS, endpoint=False)
        corners_mw = np.append(chords_mw, unit.max_mw)
    return np.unique(np.append(corners_mw, max(unit.max_mw - unit.limit("reserve_max_mw"), corners_mw.min())))


def _reserve_worth(problem: Problem) -> Tensor:
    units, series = problem.units, problem.series
    price, om_cost = series.reserve_price, units.om_cost
    if not len(om_cost):
        return price
    # A little reserve finds room at the unit that holds it cheapest. From about one unit's range on, any may hold it.
    required_mw = series.base_reserve_mw + problem.wind_share * total(series.wind_max_mw)
    range_mw = (units.max_mw - units.floor_mw).mean(-2, keepdim=True).clamp(min=TINY)
    return price.maximum(om_cost.min() + (om_cost.median() - om_cost.min()) * (required_mw / range_mw).clamp(0, 1))


def merit_pieces(case: Case, problem: Problem) -> Pieces:
    """Cut the ranges of the `case`'s units into pieces, and rank those in each scenario and hour of the `problem`."""
    knots = [_knots_mw(unit, case.reserve.counts_toward_min) for unit in case.thermal.values()]
    counts, worth = torch.tensor([*map(len, knots)], dtype=torch.int64), _reserve_worth(problem)
    most = max(map(len, knots), default=1)
    padded_mw = np.reshape([np.pad(own, (0, most - len(own)), "edge") for own in knots], (-1, most))
    # The knots are a further axis in front.
    knots_mw = torch.tensor(padded_mw.T)[:, None, None, :, None].minimum(problem.units.max_mw)
    costs = running_cost(problem, worth, knots_mw)
    knots_mw = knots_mw.expand_as(costs)
    sizes_mw, is_piece = knots_mw.diff(dim=0), torch.arange(1, most)[:, None] < counts
    knot, unit = is_piece.nonzero().T
    # Neither rounding nor a piece that a derating has emptied may come before an earlier piece of its unit.
    prices = torch.where(sizes_mw > TINY, costs.diff(dim=0) / sizes_mw.clamp(min=TINY), 0).cummax(0).values
    # A derating moves the output from which the reserve falls, so that it may lie within a piece.
    takes_reserve = (knots_mw[1:] - sizes_mw / 2 >= _free_mw(problem.units)).double()
    columns = [
        own[knot, :, :, unit].movedim(0, -2) for own in (sizes_mw, prices, knots_mw[1:], costs[1:], takes_reserve)
    ]
    order = columns[1].argsort(dim=-2, stable=True)
    return Pieces(unit[order], *(column.gather(-2, order) for column in columns))


def output_below(problem: Problem, pieces: Pieces, price: Tensor) -> Tensor:
    """Return what each unit makes, while on, at less than `price` [scenario, 1, 1, hour]."""
    return pieces.added_to(problem.units.floor_mw, pieces.size_mw * (pieces.price < price))


def earned_at(problem: Problem, pieces: Pieces, costs: Costs, price: Tensor) -> Tensor:
    """Return what each unit earns by an hour on, at its best output for `price`: [scenario, 1, unit, hour]."""
    at_floor = price * problem.units.floor_mw - costs.floor_cost
    return pieces.added_to(at_floor, pieces.size_mw * (price - pieces.price).clamp(min=0))


def build_costs(problem: Problem, pieces: Pieces, miss_prices: Tensor) -> Costs:
    units, plants, series, share = problem.units, problem.plants, problem.series, problem.wind_share
    # A limit that stands for "no limit" would cost float32 all its digits.
    most_made_mw = total(units.max_mw) + total(series.wind_max_mw) + total(plants.generate_max_mw)
    sell_mw = torch.minimum(series.sell_max_mw, most_made_mw)
    buy_mw = torch.minimum(series.buy_max_mw, series.load_mw + total(plants.pump_max_mw))
    worth = _reserve_worth(problem)
    farm_prices, farm_mw = problem.wind_om_cost + share * worth, series.wind_max_mw - series.wind_min_mw
    wind_price = total(farm_prices * farm_mw) / total(farm_mw).clamp(min=TINY)
    prices = wind_price, series.energy_price, series.energy_price + (0 if series.buy_fee is None else series.buy_fee)
    least_wind_mw, unpaid_reserve = total(series.wind_min_mw), (worth - series.reserve_price) * series.base_reserve_mw
    return Costs(
        series.load_mw + sell_mw - least_wind_mw,
        series.base_reserve_mw + share * least_wind_mw,
        series.energy_price * sell_mw - total(farm_prices * series.wind_min_mw) - unpaid_reserve,
        worth,
        miss_prices,
        Offers(torch.cat([total(farm_mw), sell_mw, buy_mw], -2), torch.cat(prices, -2)),
        running_cost(problem, worth, units.floor_mw),
        *(output_below(problem, pieces, price) for price in prices),
    )


def filled_in_order(sizes_mw: Tensor, wanted_mw: Tensor) -> Tensor:
    """Return how much each piece [..., piece, hour] gives if they are filled in their order, up to `wanted_mw`."""
    return (wanted_mw - (sizes_mw.cumsum(-2) - sizes_mw)).clamp(min=0).minimum(sizes_mw)


def estimate(
    problem: Problem, pieces: Pieces, costs: Costs, on: Tensor, storage_mw: Tensor, plants_reserve_mw: Tensor
) -> tuple[Tensor, Misses]:
    """Return each hour's profit, without starts, the plants' own terms and the load's revenue, and what it misses.

    `storage_mw` and `plants_reserve_mw` are of all plants together.
    """
    units, share = problem.units, problem.wind_share
    (most_wind_mw, sell_mw, buy_mw), (wind_price, sale_price, purchase_price) = (
        own.split(1, -2) for own in costs.offers
    )
    demand_mw, required_mw = costs.demand_mw - storage_mw, costs.required_mw - plants_reserve_mw
    floor_mw, cap_mw = total(on * units.floor_mw), total(on * units.max_mw)
    spare_mw = total(on * room_mw(units, units.max_mw - units.floor_mw)) - required_mw

    # Wind serves what cheaper offers leave, or what the units cannot, as far as they can hold its reserve.
    left_mw = demand_mw - sell_mw * (sale_price < wind_price) - buy_mw * (purchase_price < wind_price)
    needed_mw = (left_mw - (cap_mw - required_mw)) / (1 - share).clamp(min=TINY)
    wind_mw = torch.maximum(left_mw - total(on * costs.below_wind_mw), needed_mw)
    wind_mw = wind_mw.minimum((spare_mw + TINY) / share.clamp(min=TINY**2)).clamp(min=0).minimum(most_wind_mw)

    # The market serves what the units do not make below its prices.
    left_mw, required_mw = demand_mw - wind_mw, required_mw + share * wind_mw
    free_mw, left_spare_mw = _free_mw(units), (spare_mw - share * wind_mw).clamp(min=0)

    def made_mw(below_mw: Tensor) -> Tensor:
        return total(on * below_mw).minimum(total(on * below_mw.minimum(free_mw)) + left_spare_mw)

    unsold_mw = (left_mw - made_mw(costs.below_sale_mw)).clamp(min=0).minimum(sell_mw)
    left_mw = left_mw - unsold_mw
    bought_mw = (left_mw - made_mw(costs.below_purchase_mw)).clamp(min=0).minimum(buy_mw)
    left_mw = left_mw - bought_mw
    output_mw = left_mw.clamp(floor_mw, cap_mw)
    lacking_mw = (output_mw + required_mw - cap_mw).maximum(share * wind_mw - spare_mw)
    misses = Misses(*(mw.clamp(min=0) for mw in (left_mw - output_mw, output_mw - left_mw, lacking_mw)))

    offered_mw = pieces.of_units(on) * pieces.size_mw
    if units.reserve_limit_mw is not None:
        # Cheap pieces that take reserve give way to dearer ones that take none, once the spare reserve is used up.
        taking_mw, usable_mw = (
            offered_mw * pieces.takes_reserve,
            left_spare_mw.maximum(output_mw - floor_mw - total(offered_mw * (1 - pieces.takes_reserve))),
        )
        offered_mw = offered_mw - taking_mw + filled_in_order(taking_mw, usable_mw)
    filled_mw = filled_in_order(offered_mw, output_mw - floor_mw)
    thermal_cost = total(on * costs.floor_cost) + total(filled_mw * pieces.price)
    others_cost = wind_price * wind_mw + sale_price * unsold_mw + purchase_price * bought_mw
    return costs.fixed_profit - thermal_cost - others_cost, misses
