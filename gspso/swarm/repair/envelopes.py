"""What ramps and the limits at starts and stops leave of the units' ratings, under a commitment."""

from typing import NamedTuple

import torch
from torch import Tensor

from gspso.model.commitment import previous, widened
from gspso.model.problem import Problem
from gspso.model.profit import total
from gspso.swarm.repair.cover import PriorityList, commit
from gspso.swarm.repair.rules import Rules


class Envelopes(NamedTuple):
    """[trial, particle, unit, hour], and 0 while the unit is off."""

    on: Tensor
    top_mw: Tensor
    """The most output and reserve, on the fastest way up from its start."""
    ceiling_mw: Tensor
    """The most output from which it can still come down to its stop."""


def envelopes_of(problem: Problem, rules: Rules, on: Tensor) -> Envelopes:
    units = problem.units
    # No ramp holds into an outage, or beyond the horizon.
    is_free = torch.zeros_like(on, dtype=torch.bool) if units.is_out is None else units.is_out.expand_as(on)
    is_free = torch.cat([is_free[..., 1:], torch.ones_like(is_free[..., :1])], -1)
    starts, stops_next = previous(on, (units.initial_h > 0).to(on.dtype)) == 0, (on.roll(-1, -1) == 0) & ~is_free
    limit_mw = torch.where(starts, units.max_mw.minimum(rules.start_mw), units.max_mw)
    limit_mw = on * (torch.where(stops_next, limit_mw.minimum(rules.stop_mw), limit_mw) - units.min_mw)

    # Both count from the minimum, as the ramps do.
    tops, top = [], rules.initial_above_mw + rules.first_leeway_mw
    for own in limit_mw.split(1, -1):
        tops.append(top := own.minimum(top + rules.rise_mw))
    ceilings, ceiling = [], top
    for own, is_last in zip(tops[::-1], is_free.split(1, -1)[::-1], strict=True):
        ceilings.append(ceiling := torch.where(is_last, own, own.minimum(ceiling + rules.fall_mw)))
    return Envelopes(on, *(on * (units.min_mw + torch.cat(own, -1)) for own in (tops, ceilings[::-1])))


def with_time_to_ramp(
    problem: Problem, rules: Rules, priority: PriorityList, on: Tensor, demand_mw: Tensor
) -> Envelopes:
    """Where an hour is short because units are on their way up or down, those start sooner and stop later."""
    series, (_, top_mw, ceiling_mw) = problem.series, envelopes_of(problem, rules, on)
    wind_mw, needed_mw = total(series.wind_max_mw), demand_mw - series.buy_max_mw
    is_short = total(top_mw) < needed_mw + series.base_reserve_mw - (1 - problem.wind_share) * wind_mw
    is_short = is_short | (total(ceiling_mw) < needed_mw - wind_mw)
    wish = (on > 0) | widened((on > 0) & is_short, rules.rise_h, rules.fall_h)
    longer = commit(problem, priority, wish.to(on.dtype), demand_mw)
    return envelopes_of(problem, rules, torch.where(is_short.any(-1, keepdim=True), longer, on))
