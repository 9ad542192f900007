"""One plant's best schedule for a given commitment, by a dynamic programme over the value of water.

At a water value, each hour's inflow follows from the supply curve, and the level from eq. (12) within
its limits. Levels are interpolated between values, so they lie on no grid and meet the end level exactly.
"""

import torch
from torch import Tensor

from gspso.memetic.clearing import Running, supply_curve_mw
from gspso.memetic.fleet import Fleet
from gspso.memetic.hours import Hours
from gspso.model.problem import Plants
from gspso.model.reservoir import level_changes_mwh, net_output_mw

# In price scales: a water value at which a plant does all that the other assets can make up for.
EXTREME = 1e3


def one_plant(plants: Plants, index: int) -> Plants:
    return Plants(*(part[index : index + 1] for part in plants))


def water_grid(known: Tensor, price_scale: float, count: int, spread: Tensor) -> Tensor:
    """Water values to try, rising: [trial, particle, 4 * count + 2, 1].

    A quarter cover all prices. The rest lie about the `known` ones [..., 1, hour], `spread` [..., 1, 1] apart.
    """
    steps = (torch.arange(count, device=known.device, dtype=known.dtype)[:, None] + 0.5) / count
    picks = (steps[:, 0] * known.shape[-1]).long()
    centres = known.mT.sort(-2).values[..., picks, :]
    scatter = spread * price_scale * 8.0 ** (2 * (steps * count * 0.618 % 1) - 1)
    broad = (steps * 1.4 - 0.3) * price_scale + spread * price_scale
    ends = torch.full_like(spread, EXTREME * price_scale)
    return torch.cat([-ends, centres - scatter, centres, centres + scatter, broad, ends], -2).sort(-2).values


def _inflows_mwh(
    fleet: Fleet, hours: Hours, units: Running, plant: Plants, demand_mw: Tensor, net_mw: Tensor, grid: Tensor
) -> Tensor:
    """Each hour's inflow at each water value, between the two rate limits: [..., value + 2, hour]."""
    prices = torch.cat([grid, plant.efficiency * grid], -2)
    generate, pump = (demand_mw - supply_curve_mw(fleet, hours, units, prices)).chunk(2, -2)
    generate, pump = (
        generate.clamp(min=0).clamp(max=plant.generate_max_mw),
        (-pump).clamp(min=0).clamp(max=plant.pump_max_mw),
    )
    # Where energy is worth less than nothing a plant would do both at once. It keeps to what it does now.
    torn = torch.minimum(generate, pump).amax(-2, keepdim=True) > 0
    may_pump, may_generate = ((~(torn & does)).double() for does in (net_mw > 0, net_mw <= 0))
    inflow = pump.mul_(plant.efficiency * may_pump).sub_(generate.mul_(may_generate))
    edge = torch.ones_like(inflow[..., :1, :])
    return torch.cat([-plant.generate_max_mw * edge, inflow, plant.efficiency * plant.pump_max_mw * edge], -2)


def best_storage(
    fleet: Fleet, hours: Hours, units: Running, plant: Plants, demand_mw: Tensor, net_mw: Tensor, grid: Tensor
) -> tuple[Tensor, Tensor]:
    """The net output and the value of water: two of [trial, particle, 1, hour].

    `demand_mw` is what the other plants leave, and `net_mw` the plant's present schedule.
    """
    inflows = _inflows_mwh(fleet, hours, units, plant, demand_mw, net_mw, grid)
    inflows = inflows.flatten(0, 1).permute(2, 0, 1).contiguous()
    reached = torch.empty_like(inflows)
    level = plant.initial_mwh
    for inflow, row in zip(inflows.unbind(), reached.unbind(), strict=True):
        level = torch.add(level, inflow, out=row).clamp(plant.lowest_mwh, plant.highest_mwh)

    # Between two values, the level an hour before is a straight line in the level reached.
    before = reached - inflows
    slope = (before.diff(dim=-1) / reached.diff(dim=-1).clamp_(min=1e-12)).clamp_(0, 1)
    intercept = before[..., :-1] - slope * reached[..., :-1]
    inner = reached[..., 1:-1].contiguous()
    path = [plant.final_mwh.expand(inflows.shape[1], 1).contiguous()]
    for edges, slopes, intercepts in reversed(
        [*zip(inner.unbind(), slope.unbind(), intercept.unbind(), strict=True)][1:]
    ):
        cell = torch.searchsorted(edges, path[-1])
        path.append(intercepts.gather(-1, cell).addcmul_(slopes.gather(-1, cell), path[-1]))
    levels = torch.stack(path[::-1])

    # Where several values give the level, the middle one is taken.
    low, high = (torch.searchsorted(inner, levels + side * 1e-6) for side in (-1, 1))
    values = grid.flatten(0, 1).mT.transpose(0, 1).expand(len(levels), -1, -1)
    first = ((low + high - 1) // 2).clamp(1, values.shape[-1] - 3)
    left, right = inner.gather(-1, first), inner.gather(-1, first + 1)
    share = ((levels - left + 1e-9) / (right - left + 2e-9)).clamp(0, 1)
    water = values.gather(-1, first).lerp(values.gather(-1, first + 1), share)
    levels, water = (part.permute(1, 2, 0).reshape(net_mw.shape) for part in (levels, water))
    return net_output_mw(plant, level_changes_mwh(plant, levels)), water
