"""Lagrangian relaxation: every unit plans alone against hourly prices, which move to clear the hours.

How often a unit is on, once the prices have settled, tells a large fleet's search where to begin and
which units are in doubt.
"""

import torch
from torch import Tensor

from gspso.memetic.automaton import best_modes
from gspso.memetic.clearing import table_place
from gspso.memetic.fleet import Fleet
from gspso.memetic.hours import Hours
from gspso.model.profit import total

STEPS = 240
# The price step falls from the first to the second, in typical costs of a MWh.
STEP_SIZES = (0.3, 0.004)


def _offered(fleet: Fleet, hours: Hours, energy_price: Tensor, scarcity: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Each mode's profit, output and reserve at these prices: three of [scenario, 1, mode, hour]."""
    point, share = table_place(fleet, hours, energy_price - scarcity)
    output, cost = (curve[point[..., 0, :]].lerp(curve[point[..., 0, :] + 1], share.mT).mT for curve in fleet.curves)
    reserve = torch.minimum(fleet.sizes_mw[1, :, None] - output, fleet.sizes_mw[2, :, None])
    level = fleet.levels[hours.level]
    return (energy_price - level) * output - cost + (hours.reserve_worth + scarcity - level) * reserve, output, reserve


def relaxed_commitment(fleet: Fleet, hours: Hours, typical_price: float) -> Tensor:
    """The share of the later steps in which each unit is on: [scenario, 1, unit, hour]. Storage stands idle."""
    modes, units = len(fleet.unit_of), len(fleet.mode_of)
    nothing = torch.zeros_like(hours.demand_mw).expand(-1, -1, units, -1)
    prices = torch.cat([nothing[..., :1, :] + typical_price, nothing[..., :1, :]], -2)
    trend, size, on = torch.zeros_like(prices), torch.zeros_like(prices), nothing
    for step in range(STEPS):
        energy_price, scarcity = prices.split(1, -2)
        profit, *amounts = (torch.cat([part, nothing], -2) for part in _offered(fleet, hours, energy_price, scarcity))
        chosen = best_modes(fleet.automaton, profit + fleet.forbidden)
        output, reserve = (total(amount.gather(-2, chosen)) for amount in amounts)
        wind = sum(offer.size_mw * (energy_price > offer.price + hours.wind_share * scarcity) for offer in hours.wind)
        bought = sum(offer.size_mw * (energy_price > offer.price) for offer in hours.market)
        lacking = torch.cat(
            [hours.demand_mw - output - wind - bought, hours.required_mw + hours.wind_share * wind - reserve], -2
        )
        # Each price moves by its recent shortage over that shortage's usual size, so no unit of power matters.
        trend, size = trend.lerp(lacking, 0.5), size.lerp(lacking.square(), max(0.05, 1 / (step + 1)))
        length = typical_price * STEP_SIZES[0] * (STEP_SIZES[1] / STEP_SIZES[0]) ** (step / STEPS)
        prices = prices + length * trend / (size.sqrt() + 1e-9)
        prices[..., 1, :].clamp_(min=0)
        if step >= STEPS // 2:
            on = on + (chosen < modes)
    return on / (STEPS - STEPS // 2)
