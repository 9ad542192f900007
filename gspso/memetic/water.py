"""One plant's best schedule for a given commitment. At a value of water, its flow follows from the supply curve."""

import torch
from torch import Tensor

from gspso.memetic.clearing import supply_curve_mw
from gspso.memetic.curves import Running
from gspso.memetic.fleet import Fleet
from gspso.memetic.hours import Hours
from gspso.model.problem import Plants
from gspso.model.reservoir import inflow_mwh
from gspso.model.rounding import TINY
from gspso.model.water import EXTREME_WATER_VALUE, best_path, turning_values

# In price scales: the broad values run from below 0, for negative prices, to a little above the dearest MWh.
BROAD_LOWEST, BROAD_SPAN = -0.3, 1.4
# They reach this far past the lowest price: water is worth that price over the efficiency, and the first lies inside.
NEGATIVE_REACH = 1.7
# A value's neighbours lie from an eighth of the spread to eight times it away, so that some are near and some far.
SCATTER_FACTOR = 8.0
# Multiples of this fall evenly over 0 to 1 in no order, so a neighbour's distance does not follow its value.
GOLDEN_RATIO = 0.618
# Broad values, known ones, and a neighbour on either side of each known one.
GRID_PARTS = 4


def water_grid(
    plant: Plants, known: Tensor, price_scale: float, lowest_price: float, size: int, spread: Tensor
) -> Tensor:
    """About `size` water values to try, rising: [trial, particle, value, 1].

    A quarter cover all prices. The rest lie about the `known` ones [..., 1, hour], `spread` [..., 1, 1] apart.
    """
    count = size // GRID_PARTS
    shares = (torch.arange(count, device=known.device, dtype=known.dtype)[:, None] + 0.5) / count
    quantiles = (shares[:, 0] * known.shape[-1]).long()
    centres = known.mT.sort(-2).values[..., quantiles, :]
    unordered = shares * count * GOLDEN_RATIO % 1
    scatter = spread * price_scale * SCATTER_FACTOR ** (2 * unordered - 1)
    # The spread also shifts the broad values, so that they differ from one iteration to the next.
    lowest = min(BROAD_LOWEST, NEGATIVE_REACH * lowest_price / price_scale)
    broad = (shares * (BROAD_SPAN + (BROAD_LOWEST - lowest)) + lowest) * price_scale + spread * price_scale
    ends = torch.full_like(spread, EXTREME_WATER_VALUE * price_scale)
    turning = [value.expand_as(ends) for value in turning_values(plant, price_scale)]
    return torch.cat([-ends, centres - scatter, centres, centres + scatter, broad, *turning, ends], -2).sort(-2).values


def _pumping_turns(plant: Plants, inflows_mwh: Tensor, grid: Tensor, is_torn: Tensor, phase: Tensor) -> Tensor:
    """In which of the torn hours to pump: [trial, particle, 1, hour].

    Were it allowed to, the plant would pump for a share of each, and generate for the rest. A whole hour is pumped
    whenever these shares have added up to one more, beginning at `phase`.
    """
    net_mw, _ = best_path(plant, inflows_mwh, grid)
    span_mwh = (plant.generate_max_mw + plant.efficiency * plant.pump_max_mw).clamp(min=TINY)
    shares = is_torn * (inflow_mwh(plant, net_mw) + plant.generate_max_mw) / span_mwh
    so_far = phase + shares.cumsum(-1)
    return so_far.floor() > (so_far - shares).floor()


def best_storage(
    fleet: Fleet,
    hours: Hours,
    units: Running,
    plant: Plants,
    demand_mw: Tensor,
    net_mw: Tensor,
    grid: Tensor,
    phase: Tensor | None,
) -> tuple[Tensor, Tensor]:
    """The net output and the value of water: two of [trial, particle, 1, hour].

    `demand_mw` is what the other plants leave, and `net_mw` the plant's present schedule. With a `phase`
    [trial, particle, 1, 1], hours of negative prices choose anew between pumping and generating.
    """
    # A plant generates down to the value of its water, and pumps up to that value times its efficiency.
    generating = grid if plant.om_cost is None else grid + plant.om_cost
    prices = torch.cat([generating, plant.efficiency * grid, torch.full_like(grid[..., :1, :], -TINY)], -2)
    short_mw, short_when_pumping_mw, short_below_0_mw = (
        demand_mw - supply_curve_mw(fleet, hours, units, prices)
    ).split(grid.shape[-2], -2)
    generate_mw = short_mw.clamp(min=0).clamp(max=plant.generate_max_mw)
    stored_mwh = (-short_when_pumping_mw).clamp(min=0).clamp(max=plant.pump_max_mw).mul_(plant.efficiency)
    # Where energy is offered for less than nothing, a plant would do both at once. Each such hour gets one mode.
    is_torn = short_below_0_mw < short_mw[..., :1, :].clamp(max=0)
    pumps = net_mw <= 0 if phase is None else _pumping_turns(plant, stored_mwh - generate_mw, grid, is_torn, phase)
    return best_path(plant, stored_mwh.mul_(~is_torn | pumps).sub_(generate_mw.mul_(~is_torn | ~pumps)), grid)
