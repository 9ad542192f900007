"""An hour's profit for a given commitment and storage output, by a merit order of flat pieces.

This is the economic repair's fitness. It is a close estimate: quadratics become chords, the farms one offer,
and the cheapest unit is taken to hold the reserve that does not pay. A trial's result is dispatched exactly.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gspso.case.schema import Case
from gspso.model.commitment import start_costs
from gspso.model.problem import Problem
from gspso.model.profit import fuel_cost, total
from gspso.model.rounding import TINY
from gspso.model.segments import segments

# Four chords miss a quadratic by a sixteenth of what one does.
CHORDS = 4


class Pieces(NamedTuple):
    """The units' ranges above their floors, in merit order. `unit` is [piece], and the rest [piece, 1].

    Where the units vary, each hour has an order of its own, and all are [scenario, 1, piece, hour].
    """

    unit: Tensor
    size_mw: Tensor
    fuel_price: Tensor
    end_mw: Tensor
    """The unit's output with this piece full."""
    end_fuel_cost: Tensor

    def of_units(self, values: Tensor) -> Tensor:
        """Each piece's from its unit's `values` [..., unit, hour]."""
        if self.unit.dim() == 1:
            return values[..., self.unit, :]
        trials, particles, _, hours = torch.broadcast_shapes(values[..., :1, :].shape, self.unit.shape)
        return values.expand(trials, particles, -1, hours).gather(-2, self.unit.expand(trials, particles, -1, -1))

    def places(self, like: Tensor) -> Tensor:
        """`unit`, for scattering values `like` these [..., piece, hour]."""
        return (self.unit[:, None] if self.unit.dim() == 1 else self.unit).expand_as(like)


class Costs(NamedTuple):
    """[scenario, 1, 1, hour], and the last two [scenario, 1, unit, hour].

    The greatest sale counts as load, and the market offers to take it back, so it is one offer at one price.
    """

    demand_mw: Tensor
    """Load and the greatest sale, less the least wind."""
    required_mw: Tensor
    """Reserve, with the least wind."""
    fixed_profit: Tensor
    reserve_worth: Tensor
    """The reserve price, or the least om_cost if that is more."""
    market_mw: Tensor
    wind_mw: Tensor
    """Above the least."""
    wind_price: Tensor
    below_wind_mw: Tensor
    """What each unit makes, while on, at less than the wind's price."""
    below_market_mw: Tensor


def _steady_pieces(case: Case) -> Pieces:
    units, rows = list(case.thermal.values()), []
    parts, reserve_price = segments(case), case.reserve_price.mean()
    for index, start_mw, size_mw in zip(parts.unit.astype(int), parts.start_mw, parts.size_mw, strict=True):
        unit = units[index]
        knots_mw = np.linspace(start_mw, start_mw + size_mw, 1 + (CHORDS if unit.quadratic_cost else 1))
        fuel = unit.fuel_cost(knots_mw)
        for size, rise, end_mw, end_fuel in zip(np.diff(knots_mw), np.diff(fuel), knots_mw[1:], fuel[1:], strict=True):
            merit = rise / size + max(unit.om_cost, reserve_price)
            rows.append((merit, index, size, rise / size, end_mw, end_fuel))
    _, unit_of, *columns = torch.tensor(sorted(rows), dtype=torch.float64).reshape(-1, 1 + len(Pieces._fields)).T
    return Pieces(unit_of.long(), *(column[:, None].contiguous() for column in columns))


def merit_pieces(case: Case, problem: Problem) -> Pieces:
    units, pieces = problem.units, _steady_pieces(case)
    if units.fuel_price is None or units.carbon_cost is None:
        return pieces
    cap_mw, fuel_price, carbon_cost = map(pieces.of_units, (units.max_mw, units.fuel_price, units.carbon_cost))
    whole_cost = fuel_price * pieces.end_fuel_cost + carbon_cost * pieces.end_mw
    hourly = Pieces(
        unit=pieces.places(cap_mw),
        size_mw=(cap_mw - pieces.end_mw + pieces.size_mw).clamp(min=0).clamp(max=pieces.size_mw),
        fuel_price=fuel_price * pieces.fuel_price + carbon_cost,
        end_mw=torch.minimum(pieces.end_mw, cap_mw),
        end_fuel_cost=torch.where(pieces.end_mw > cap_mw, pieces.of_units(fuel_cost(units, units.max_mw)), whole_cost),
    )
    order = piece_prices(problem, hourly, problem.series.reserve_price).argsort(dim=-2, stable=True)
    return Pieces(*(part.gather(-2, order) for part in hourly))


def markup(problem: Problem, reserve_worth: Tensor) -> Tensor:
    """What a MWh costs each unit beyond fuel: its upkeep, or the reserve that it then cannot sell."""
    return torch.maximum(reserve_worth, problem.units.om_cost)


def running_cost(problem: Problem, reserve_worth: Tensor, output_mw: Tensor) -> Tensor:
    """An hour on at `output_mw`, with the headroom sold where that pays: [scenario, 1, unit, hour]."""
    units, extra = problem.units, markup(problem, reserve_worth)
    return fuel_cost(units, output_mw) + extra * output_mw - (extra - units.om_cost) * units.max_mw


def piece_prices(problem: Problem, pieces: Pieces, reserve_worth: Tensor) -> Tensor:
    """[scenario, 1, piece, hour]."""
    return pieces.fuel_price + pieces.of_units(markup(problem, reserve_worth))


def output_with(problem: Problem, pieces: Pieces, are_full: Tensor) -> Tensor:
    """Each unit's output while on, with the pieces that `are_full` [scenario, 1, piece, hour]."""
    floor_mw = problem.units.floor_mw.expand(len(are_full), 1, -1, problem.hours)
    return floor_mw.scatter_add(-2, pieces.places(are_full), pieces.size_mw * are_full)


def build_costs(problem: Problem, pieces: Pieces) -> Costs:
    units, plants, series, share = problem.units, problem.plants, problem.series, problem.wind_share
    # A limit that stands for "no limit" would cost float32 all its digits.
    most_made_mw = total(units.max_mw) + total(series.wind_max_mw) + total(plants.generate_max_mw)
    sell_mw = torch.minimum(series.sell_max_mw, most_made_mw)
    buy_mw = torch.minimum(series.buy_max_mw, series.load_mw + total(plants.pump_max_mw))
    worth = series.reserve_price.clamp(min=units.om_cost.min()) if len(units.om_cost) else series.reserve_price
    farm_prices, farm_mw = problem.wind_om_cost + share * worth, series.wind_max_mw - series.wind_min_mw
    wind_price = total(farm_prices * farm_mw) / total(farm_mw).clamp(min=TINY)
    least_wind_mw, prices = total(series.wind_min_mw), piece_prices(problem, pieces, worth)
    unpaid_reserve = (worth - series.reserve_price) * series.base_reserve_mw
    return Costs(
        demand_mw=series.load_mw + sell_mw - least_wind_mw,
        required_mw=series.base_reserve_mw + share * least_wind_mw,
        fixed_profit=series.energy_price * sell_mw - total(farm_prices * series.wind_min_mw) - unpaid_reserve,
        reserve_worth=worth,
        market_mw=sell_mw + buy_mw,
        wind_mw=total(farm_mw),
        wind_price=wind_price,
        below_wind_mw=output_with(problem, pieces, prices < wind_price),
        below_market_mw=output_with(problem, pieces, prices < series.energy_price),
    )


def estimate(problem: Problem, pieces: Pieces, costs: Costs, on: Tensor, storage_mw: Tensor) -> tuple[Tensor, Tensor]:
    """The profit without the load's revenue, and the MW missed: two of [trial, particle, 1, hour]."""
    units, share, price = problem.units, problem.wind_share, problem.series.energy_price
    demand_mw = costs.demand_mw - total(storage_mw)
    floor_mw, usable_mw = total(on * units.floor_mw), total(on * units.max_mw) - costs.required_mw

    # Wind serves what cheaper offers leave, or what the units cannot, as far as they can hold its reserve.
    left_mw = demand_mw - costs.market_mw * (price < costs.wind_price)
    needed_mw = (left_mw - usable_mw) / (1 - share).clamp(min=TINY)
    wind_mw = torch.maximum(left_mw - total(on * costs.below_wind_mw), needed_mw)
    wind_mw = torch.minimum(wind_mw, (usable_mw - floor_mw + TINY) / share.clamp(min=TINY**2))
    wind_mw = wind_mw.clamp(min=0).clamp(max=costs.wind_mw)

    # The market serves what the units do not make below its price.
    left_mw, usable_mw = demand_mw - wind_mw, usable_mw - share * wind_mw
    top_mw = torch.maximum(usable_mw, floor_mw)
    cheaper_mw = torch.minimum(total(on * costs.below_market_mw), top_mw)
    bought_mw = (left_mw - cheaper_mw).clamp(min=0).clamp(max=costs.market_mw)
    output_mw = (left_mw - bought_mw).clamp(floor_mw, top_mw)
    miss_mw = (left_mw - bought_mw - output_mw).abs() + (top_mw - usable_mw)

    offered_mw = pieces.of_units(on) * pieces.size_mw
    ahead_mw = offered_mw.cumsum(-2) - offered_mw
    filled_mw = (output_mw - floor_mw - ahead_mw).clamp(min=0).clamp(max=offered_mw)
    fixed_cost = on * running_cost(problem, costs.reserve_worth, units.floor_mw)
    if problem.traits.has_start_costs:
        fixed_cost = fixed_cost + start_costs(units, on > 0)
    thermal_cost = total(fixed_cost) + total(filled_mw * piece_prices(problem, pieces, costs.reserve_worth))
    return costs.fixed_profit - thermal_cost - costs.wind_price * wind_mw - price * bought_mw, miss_mw
