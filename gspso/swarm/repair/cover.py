"""From the units that a particle wishes on to a commitment that covers each hour and keeps the minimum times.

On and off are floats here, which vectorise better than masks.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from gspso.model.commitment import keep_minimum_times
from gspso.model.problem import Problem
from gspso.model.profit import total


class Ahead(NamedTuple):
    """For each unit, the sums over the units before it in a priority list: [scenario, 1, unit, hour]."""

    capacity_mw: Tensor
    headroom_mw: Tensor


class PriorityList(NamedTuple):
    allowed: Ahead
    """Of all the units that may run."""
    widest: Ahead
    """Of those in the widest commitment."""


def priority_list(problem: Problem, rank: Tensor) -> PriorityList:
    """Units of lower `rank` go first. It broadcasts to [scenario, 1, unit, hour]."""
    units, widest = problem.units, problem.series.widest
    order = rank.expand_as(widest).argsort(dim=-2, stable=True)

    def ahead(sizes_mw: Tensor) -> Tensor:
        ranked = sizes_mw.expand_as(order).gather(-2, order)
        return torch.empty_like(ranked).scatter_(-2, order, ranked.cumsum(-2) - ranked)

    sizes = (units.max_mw, units.max_mw - units.floor_mw)
    return PriorityList(*(Ahead(*(ahead(among * size) for size in sizes)) for among in (units.may_run, widest)))


def _covered(problem: Problem, wish: Tensor, allowed: Tensor, ahead: Ahead, demand_mw: Tensor) -> Tensor:
    """`wish` within `allowed`, plus the head of the priority list in the hours where it falls short."""
    units, series, traits, share = problem.units, problem.series, problem.traits, problem.wind_share
    help_mw = series.buy_max_mw + (1 - share) * total(series.wind_max_mw)
    capacity_mw = demand_mw + series.base_reserve_mw - help_mw
    # Headroom for all the wind is asked for, so that none is curtailed for want of it.
    headroom_mw = series.base_reserve_mw + share * total(series.wind_min_mw)
    headroom_mw = headroom_mw + share * total(series.wind_max_mw - series.wind_min_mw)
    is_restricted = traits.has_holds or traits.has_tight_minimums
    if is_restricted:
        wish = torch.maximum(wish, units.must_run.to(wish.dtype)) * allowed
    lacks_capacity = total(wish * units.max_mw) < capacity_mw
    lacks_headroom = total(wish * (units.max_mw - units.floor_mw)) < headroom_mw
    # An hour that lacks nothing asks for less than any unit has ahead of it.
    capacity_mw, headroom_mw = (
        torch.where(lacks_capacity | lacks_headroom, need, -1.0) for need in (capacity_mw, headroom_mw)
    )
    on = torch.where((ahead.capacity_mw < capacity_mw) | (ahead.headroom_mw < headroom_mw), 1.0, wish)
    if is_restricted:
        on = on * allowed
    return keep_minimum_times(units, on > 0, allowed).to(wish.dtype) if traits.has_min_times else on


def commit(problem: Problem, priority: PriorityList, wish: Tensor, demand_mw: Tensor) -> Tensor:
    """`wish` is [trial, particle, unit, hour], and `demand_mw` the load less the storage's output."""
    units, series, traits = problem.units, problem.series, problem.traits
    on = _covered(problem, wish, units.may_run, priority.allowed, demand_mw)
    if not traits.has_tight_minimums:
        return on
    # Where the minimums are more than the hour can take, only the widest commitment's units may run.
    too_much = total(on * units.floor_mw) > demand_mw + series.sell_max_mw - total(series.wind_min_mw)
    if traits.has_min_times:
        too_much = too_much.any(-1, keepdim=True)
    return torch.where(too_much, _covered(problem, wish, series.widest, priority.widest, demand_mw), on)
