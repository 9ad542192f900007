"""A reservoir's best path, from what each hour would do at each value of water.

The level follows from eq. (12) within its limits. Levels are interpolated between the values, so they lie
on no grid and meet the end level exactly.
"""

import torch
from torch import Tensor

from gspso.model.nested import mapped
from gspso.model.problem import Plants
from gspso.model.reservoir import level_changes_mwh, net_output_mw
from gspso.model.rounding import TINIER, TINY

# In price scales: a water value at which a plant does all that the other assets can make up for.
EXTREME_WATER_VALUE = 1e3
# In price scales: a value beyond this stands for a shortage, and would mislead a search that trades at it.
HIGHEST_WATER_VALUE = 2
# In price scales: a water value that is next to nothing.
WORTHLESS = 1e-9
# Levels this close count as the same.
SAME_LEVEL_MWH = 1e-6


def one_plant(plants: Plants, index: int) -> Plants:
    return mapped(lambda part: part[..., index : index + 1, :], plants)


def _reached_mwh(plant: Plants, inflows: Tensor) -> Tensor:
    """Forwards: the level that each value leads to by each hour's end, before the limits. [hour, batch, value]."""
    reached = torch.empty_like(inflows)
    level = plant.initial_mwh
    for inflow, row in zip(inflows.unbind(), reached.unbind(), strict=True):
        level = torch.add(level, inflow, out=row).clamp(plant.lowest_mwh, plant.highest_mwh)
    return reached


def _last_level_mwh(plant: Plants, reached: Tensor, grid: Tensor) -> Tensor:
    """[batch, 1]. A free end is where the plant's own value of water leads."""
    fixed_mwh = plant.final_mwh.expand(reached.shape[1], 1).contiguous()
    if plant.end_value is None or plant.has_free_end is None:
        return fixed_mwh
    place = 1 + (grid < plant.end_value).sum(-2).flatten(0, 1)
    free_mwh = reached[-1].gather(-1, place).clamp(plant.lowest_mwh, plant.highest_mwh)
    return torch.where(plant.has_free_end, free_mwh, fixed_mwh)


def _levels_mwh(last_mwh: Tensor, inflows: Tensor, reached: Tensor, inner: Tensor) -> Tensor:
    """Backwards from the end level: [hour, batch, 1]."""
    # Between two values, the level an hour before is a straight line in the level reached.
    before = reached - inflows
    slope = (before.diff(dim=-1) / reached.diff(dim=-1).clamp_(min=TINIER)).clamp_(0, 1)
    intercept = before[..., :-1] - slope * reached[..., :-1]
    path = [last_mwh]
    _, *later_hours = zip(inner.unbind(), slope.unbind(), intercept.unbind(), strict=True)
    for edges, slopes, intercepts in reversed(later_hours):
        cell = torch.searchsorted(edges, path[-1])
        path.append(intercepts.gather(-1, cell).addcmul_(slopes.gather(-1, cell), path[-1]))
    return torch.stack(path[::-1])


def _water_values(levels: Tensor, inner: Tensor, grid: Tensor) -> Tensor:
    """The value that leads to each level; where several do, the middle one. [hour, batch, 1]."""
    low, high = (torch.searchsorted(inner, levels + side * SAME_LEVEL_MWH) for side in (-1, 1))
    values = grid.flatten(0, 1).mT.transpose(0, 1).expand(len(levels), -1, -1)
    # The grid's two ends are no prices, and are not interpolated towards.
    first = ((low + high - 1) // 2).clamp(1, values.shape[-1] - 3)
    left, right = inner.gather(-1, first), inner.gather(-1, first + 1)
    share = ((levels - left + TINY) / (right - left + 2 * TINY)).clamp(0, 1)
    return values.gather(-1, first).lerp(values.gather(-1, first + 1), share)


def turning_values(plant: Plants, price_scale: float) -> list[Tensor]:
    """Values of water, each [1, 1], that a grid must hold exactly: either side of 0 to spill, and that of the end."""
    nothing = torch.full_like(plant.efficiency, WORTHLESS * price_scale)
    spilling = [] if plant.natural_mwh is None else [-nothing, nothing]
    return spilling if plant.end_value is None else [*spilling, plant.end_value]


def best_path(plant: Plants, inflow_mwh: Tensor, grid: Tensor) -> tuple[Tensor, Tensor]:
    """The net output and the value of water: two of [trial, particle, 1, hour].

    `grid` [trial, particle, value, 1] rises, with an extreme at each end. `inflow_mwh` [..., value, hour] is what
    each hour would store at each of those values. The grid must hold the plant's `turning_values`.
    """
    trials, particles, _, hours = inflow_mwh.shape
    # The two rate limits are added, so that every level that the plant can reach has a path.
    edge = torch.ones_like(inflow_mwh[..., :1, :])
    inflows = torch.cat([-plant.generate_max_mw * edge, inflow_mwh, plant.efficiency * plant.pump_max_mw * edge], -2)
    if plant.natural_mwh is not None:
        # Water is spilt only where it is worth nothing.
        inflows = inflows + plant.natural_mwh * torch.cat([0 * grid[..., :1, :], grid > 0, edge[..., :1]], -2)
    inflows = inflows.flatten(0, 1).permute(2, 0, 1).contiguous()
    reached = _reached_mwh(plant, inflows)
    inner = reached[..., 1:-1].contiguous()
    levels = _levels_mwh(_last_level_mwh(plant, reached, grid), inflows, reached, inner)
    water = _water_values(levels, inner, grid)
    levels, water = (part.permute(1, 2, 0).reshape(trials, particles, 1, hours) for part in (levels, water))
    moved_mwh = level_changes_mwh(plant, levels)
    if plant.natural_mwh is not None:
        # While some is spilt and some kept, the plant runs as it would on worthless water.
        worthless = (grid <= 0).sum(-2, keepdim=True).expand(-1, -1, -1, hours)
        moved_mwh = inflow_mwh.gather(-2, worthless).clamp(moved_mwh - plant.natural_mwh, moved_mwh)
    return net_output_mw(plant, moved_mwh), water
