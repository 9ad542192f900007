"""A reservoir's best path, from what each hour would do at each value of water.

The level follows from eq. (12) within its limits. Levels are interpolated between the values, so they lie
on no grid and meet the end level exactly.
"""

import torch
from torch import Tensor

from gspso.model.problem import Plants
from gspso.model.reservoir import level_changes_mwh, net_output_mw
from gspso.model.rounding import TINIER, TINY

# In price scales: a water value at which a plant does all that the other assets can make up for.
EXTREME_WATER_VALUE = 1e3
# In price scales: a value beyond this stands for a shortage, and would mislead a search that trades at it.
HIGHEST_WATER_VALUE = 2
# Levels this close count as the same.
SAME_LEVEL_MWH = 1e-6


def one_plant(plants: Plants, index: int) -> Plants:
    return Plants(*(part[index : index + 1] for part in plants))


def _reached_mwh(plant: Plants, inflows: Tensor) -> Tensor:
    """Forwards: the level that each value leads to by each hour's end, before the limits. [hour, batch, value]."""
    reached = torch.empty_like(inflows)
    level = plant.initial_mwh
    for inflow, row in zip(inflows.unbind(), reached.unbind(), strict=True):
        level = torch.add(level, inflow, out=row).clamp(plant.lowest_mwh, plant.highest_mwh)
    return reached


def _levels_mwh(plant: Plants, inflows: Tensor, reached: Tensor, inner: Tensor) -> Tensor:
    """Backwards from the end level: [hour, batch, 1]."""
    # Between two values, the level an hour before is a straight line in the level reached.
    before = reached - inflows
    slope = (before.diff(dim=-1) / reached.diff(dim=-1).clamp_(min=TINIER)).clamp_(0, 1)
    intercept = before[..., :-1] - slope * reached[..., :-1]
    path = [plant.final_mwh.expand(inflows.shape[1], 1).contiguous()]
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


def best_path(plant: Plants, inflow_mwh: Tensor, grid: Tensor) -> tuple[Tensor, Tensor]:
    """The net output and the value of water: two of [trial, particle, 1, hour].

    `grid` [trial, particle, value, 1] rises, with an extreme at each end. `inflow_mwh` [..., value, hour] is what
    each hour would store at each of those values.
    """
    trials, particles, _, hours = inflow_mwh.shape
    # The two rate limits are added, so that every level that the plant can reach has a path.
    edge = torch.ones_like(inflow_mwh[..., :1, :])
    inflows = torch.cat([-plant.generate_max_mw * edge, inflow_mwh, plant.efficiency * plant.pump_max_mw * edge], -2)
    inflows = inflows.flatten(0, 1).permute(2, 0, 1).contiguous()
    reached = _reached_mwh(plant, inflows)
    inner = reached[..., 1:-1].contiguous()
    levels = _levels_mwh(plant, inflows, reached, inner)
    water = _water_values(levels, inner, grid)
    levels, water = (part.permute(1, 2, 0).reshape(trials, particles, 1, hours) for part in (levels, water))
    return net_output_mw(plant, level_changes_mwh(plant, levels)), water
