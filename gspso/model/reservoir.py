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
