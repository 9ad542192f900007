"""Random changes from which local search starts again: +1 where a unit is pushed on, and -1 where off."""

import torch
from torch import Tensor
from torch.nn.functional import max_pool1d

from gspso.memetic.hours import Hours
from gspso.model import streams
from gspso.model.commitment import previous
from gspso.model.problem import Problem
from gspso.model.profit import total

SHORTEST_BLOCK_H, LONGEST_BLOCK_H = 12, 72
LONGEST_REACH_H = 12
# Shares of the kicks.
SWAPS, THIRDS, WHOLE_RUNS = 0.4, 0.2, 0.35


class Blocks:
    """Cuts each particle's horizon at random. Each block is tried on its own, and fusion keeps the good ones."""

    def __init__(self, keys: Tensor, hours: int) -> None:
        self.keys, self.count, self._drawn = keys, hours // SHORTEST_BLOCK_H + 2, 0
        length, phase = streams.uniform(keys, 2, 1).split(1, -2)
        length = SHORTEST_BLOCK_H * (LONGEST_BLOCK_H / SHORTEST_BLOCK_H) ** length
        self.hour = torch.arange(hours, device=keys.device)
        self.index = (self.hour / length + phase).long()
        edges = ((torch.arange(self.count + 1, device=keys.device) - phase) * length).ceil().clamp(0, hours)
        self.first, self.length = edges[..., :-1], edges.diff()

    def draw(self, rows: int = 1) -> Tensor:
        """Fresh uniform numbers: [trial, particle, rows, block]."""
        self._drawn += 1
        return streams.uniform(streams.branch(self.keys, -self._drawn), rows, self.count)

    def hourly(self, values: Tensor) -> Tensor:
        return values.gather(-1, self.index.expand(*values.shape[:-1], -1))


def _at(values: Tensor, hours: Tensor) -> Tensor:
    return values.gather(-1, hours.expand(*values.shape[:-1], -1))


def _likeliest(score: Tensor) -> Tensor:
    return torch.zeros_like(score, dtype=torch.bool).scatter_(-2, score.argmax(-2, keepdim=True), True) & (
        score > -torch.inf
    )


def kick(problem: Problem, blocks: Blocks, on: Tensor, relaxed: Tensor | None) -> Tensor:
    """In each block, flips up to three units about one hour: mostly those near a switch or near the margin.

    They flip for a few hours, or for the whole of the first one's run or pause.
    """
    where, before, after, others, whole, way = blocks.draw(6).split(1, -2)
    centre = (blocks.first + where * blocks.length).long().clamp(max=problem.hours - 1)
    switches = (on != previous(on, problem.units.initial_h > 0)).float()
    near_switch = _at(max_pool1d(switches.flatten(0, 1), 7, 1, 3).view_as(on), centre)
    was_on = _at(on, centre)
    from_margin = (problem.units.priority + 0.5 - total(was_on)).abs() / (1 + on.shape[-2] / 10)
    weight = near_switch + 1 / (1 + from_margin.square()) + was_on * total(switches.mT).mT.clamp(max=1)
    if relaxed is not None:
        weight = 0.15 * weight + _at((on.double() - relaxed).abs(), centre).sqrt()
    score = blocks.draw(on.shape[-2]).log() / weight
    first = _likeliest(score)
    # The second unit goes the other way, which makes a swap. The third goes either way.
    alike = was_on == (first & was_on).any(-2, keepdim=True)
    second = _likeliest(torch.where(alike, -torch.inf, score)) & (others < SWAPS)
    third = _likeliest(torch.where(first | second, -torch.inf, score)) & (way < THIRDS)
    push = blocks.hourly((first | second | third) * (1 - 2 * was_on.double()))

    reach = torch.cat([centre - LONGEST_REACH_H * before**3, centre + LONGEST_REACH_H * after**3, whole], -2)
    begin, end, whole = blocks.hourly(reach).split(1, -2)
    runs = switches.cumsum(-1)
    in_run = (blocks.hourly(first) & (runs == blocks.hourly(_at(runs, centre)))).any(-2, keepdim=True)
    return push * torch.where(whole < WHOLE_RUNS, in_run, (blocks.hour >= begin) & (blocks.hour <= end))


def priority_list(problem: Problem, hours: Hours, average_cost: Tensor, relaxed: Tensor | None, keys: Tensor) -> Tensor:
    """A newborn's push: the `relaxed` commitment rounded at random, or else the cheapest units that cover each hour.

    Pushes on are the stronger, so minimum times add hours and take none away.
    """
    units, series = problem.units, problem.series
    noise = streams.uniform(keys, len(average_cost) + 1, 1)
    cost = average_cost * (1 + 0.2 * noise[..., :1, :] ** 2 * (noise[..., 1:, :] - 0.5))
    if relaxed is not None:
        return torch.where(relaxed > 0.05 + 0.7 * noise[..., 1:, :], 1.0, -0.5).double()
    order = cost.argsort(-2).expand(-1, -1, -1, problem.hours)
    ranked = (units.max_mw * units.may_run).expand_as(order).gather(-2, order)
    ahead = torch.empty_like(ranked).scatter_(-2, order, ranked.cumsum(-2) - ranked)
    wind = sum(offer.size_mw for offer in hours.wind) * (1 - hours.wind_share)
    traded = (series.sell_max_mw + series.buy_max_mw) * (series.energy_price < cost)
    needed = hours.demand_mw + hours.required_mw - wind - traded
    return torch.where(ahead < needed, 1.0, -0.05).double()
