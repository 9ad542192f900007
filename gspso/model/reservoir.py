"""Eqs. (2), (3), (12) and (13). The two reservoirs hold a constant sum, so the upper level says it all."""

import torch
from torch import Tensor

from gspso.model.problem import Plants, Problem


def inflow_mwh(plants: Plants, net_mw: Tensor) -> Tensor:
    """What net output adds to the upper reservoir, eq. (12): [..., plant, hour]."""
    return torch.where(net_mw > 0, -net_mw, -plants.efficiency * net_mw)


def net_output_mw(plants: Plants, inflow: Tensor) -> Tensor:
    """The inverse of `inflow_mwh`: positive when generating."""
    return torch.where(inflow > 0, -inflow / plants.efficiency, -inflow)


def level_changes_mwh(plants: Plants, level_mwh: Tensor) -> Tensor:
    """Levels at the hours' ends to hourly inflows: [..., plant, hour]."""
    first = plants.initial_mwh.expand(*level_mwh.shape[:-1], 1)
    return level_mwh - torch.cat([first, level_mwh[..., :-1]], -1)


def feasible_levels_mwh(problem: Problem, inflow: Tensor) -> Tensor:
    """A path near the wished `inflow` that keeps rates, limits and the end level: [..., plant, hour].

    The wish and both edges of the envelope change at allowed rates, so their median does too.
    """
    plants, series = problem.plants, problem.series
    # Without this a wish that drifts would lie against one edge, where its genes have no effect.
    drift = (inflow.sum(-1, keepdim=True) + plants.initial_mwh - plants.final_mwh) / problem.hours
    inflow = (inflow - drift).clamp(series.least_inflow_mwh, series.most_inflow_mwh)
    return (plants.initial_mwh + inflow.cumsum(-1)).clamp(series.least_level_mwh, series.most_level_mwh)


def saturated_levels_mwh(problem: Problem, inflow: Tensor) -> Tensor:
    """The path on which each hour does as much of its wished `inflow` as the envelope allows: [..., plant, hour].

    An hour adds its inflow to the level and clamps the sum. Two such steps in a row are again one addition
    and one clamp, so spans of hours double until each reaches back to the start, with no loop over hours.
    """
    series = problem.series
    added = inflow.clamp(series.least_inflow_mwh, series.most_inflow_mwh)
    low, high = series.least_level_mwh.expand_as(added), series.most_level_mwh.expand_as(added)
    for doubling in range((problem.hours - 1).bit_length()):
        span = 2**doubling
        head, earlier, later = (..., slice(span)), (..., slice(-span)), (..., slice(span, None))
        low, high = (
            torch.cat([edge[head], (edge[earlier] + added[later]).clamp(low[later], high[later])], -1)
            for edge in (low, high)
        )
        added = torch.cat([added[head], added[earlier] + added[later]], -1)
    return (problem.plants.initial_mwh + added).clamp(low, high)


def highest_levels_mwh(plants: Plants, inflow: Tensor) -> Tensor:
    """The path on which natural inflow is spilt only where the reservoir is full: [..., plant, hour]."""
    if plants.natural_mwh is None:
        return plants.initial_mwh + inflow.cumsum(-1)
    risen = (inflow + plants.natural_mwh).cumsum(-1)
    return risen + torch.minimum(plants.initial_mwh, (plants.highest_mwh - risen).cummin(-1).values)


def water_gained(plants: Plants, net_mw: Tensor) -> Tensor | float:
    """What the last levels are worth beyond the first: [...]."""
    if plants.end_value is None or plants.has_free_end is None:
        return 0.0
    last_mwh = highest_levels_mwh(plants, inflow_mwh(plants, net_mw))[..., -1:]
    gained_mwh = torch.where(plants.has_free_end, last_mwh, plants.final_mwh) - plants.initial_mwh
    return (plants.end_value * gained_mwh).sum((-2, -1))
