"""Random changes from which local search starts again: +1 where a unit is pushed on, and -1 where off."""

import torch
from torch import Tensor
from torch.nn.functional import max_pool1d

from gspso.memetic.hours import Hours
from gspso.model import streams
from gspso.model.commitment import previous
from gspso.model.problem import Problem
from gspso.model.profit import total

# From half a day, which holds a peak, to three days, which hold a long run.
SHORTEST_BLOCK_H, LONGEST_BLOCK_H = 12, 72
# A kick reaches up to this far each way. The draw is cubed, so that most move a start or stop by an hour or two.
LONGEST_REACH_H, REACH_POWER = 12, 3
# Shares of the kicks that swap two units, that flip a third, and that flip a whole run or pause.
# Descent finds changes of one unit by itself; these are the moves that it cannot make.
SWAP_SHARE, THIRD_SHARE, WHOLE_RUN_SHARE = 0.4, 0.2, 0.35
# A start or stop this near is likely to be worth moving.
NEAR_SWITCH_H = 3
# The share of the priority list, about the last unit on, that counts as the margin.
MARGIN_SHARE = 0.1
# Beside a relaxation, which knows better which units are in doubt, the rules of thumb weigh only this much.
RULE_OF_THUMB_WEIGHT = 0.15

# A newborn's costs are blurred over a band of up to this share, so that near equals change places.
COST_BLUR = 0.2
# A newborn takes a unit whose relaxed share exceeds a draw from this band. It lies low: descent drops a spare
# unit more easily than it mends a shortage.
LOWEST_ROUNDING, ROUNDING_BAND = 0.05, 0.7
# Pushes off beside a push on of 1. They are weaker, so minimum times add hours and take none away.
RELAXED_PUSH_OFF, LISTED_PUSH_OFF = -0.5, -0.05


class Blocks:
    """Cuts each particle's horizon at random. Each block is tried on its own, and fusion keeps the good ones."""

    def __init__(self, keys: Tensor, hours: int, stretch: int) -> None:
        # Both ends may hold part of a block.
        self.keys, self.count, self._drawn = keys, hours // (stretch * SHORTEST_BLOCK_H) + 2, 0
        self.stretch = stretch
        length_draw, phase = streams.uniform(keys, 2, 1).split(1, -2)
        length_h = stretch * SHORTEST_BLOCK_H * (LONGEST_BLOCK_H / SHORTEST_BLOCK_H) ** length_draw
        self.hour = torch.arange(hours, device=keys.device)
        self.index = (self.hour / length_h + phase).long()
        edges = ((torch.arange(self.count + 1, device=keys.device) - phase) * length_h).ceil().clamp(0, hours)
        self.first, self.length = edges[..., :-1], edges.diff()

    def draw(self, rows: int = 1) -> Tensor:
        """Fresh uniform numbers: [trial, particle, rows, block]."""
        self._drawn += 1
        return streams.uniform(streams.branch(self.keys, -self._drawn), rows, self.count)

    def hourly(self, values: Tensor) -> Tensor:
        """[..., block] to [..., hour]."""
        return _at(values, self.index)


def _at(values: Tensor, places: Tensor) -> Tensor:
    return values.gather(-1, places.expand(*values.shape[:-1], -1))


def _likeliest(score: Tensor) -> Tensor:
    """A mask of the unit with the highest score, unless that is -inf."""
    is_highest = torch.zeros_like(score, dtype=torch.bool).scatter_(-2, score.argmax(-2, keepdim=True), True)
    return is_highest & (score > -torch.inf)


def _doubt(
    problem: Problem, on: Tensor, switches: Tensor, near_h: int, centre: Tensor, relaxed: Tensor | None
) -> Tensor:
    """How likely each unit is to be wrong at each block's `centre`: [..., unit, block]."""
    was_on = _at(on, centre)
    near_switch = max_pool1d(switches.flatten(0, 1), 2 * near_h + 1, 1, near_h).view_as(on)
    # The margin lies between the places of the last unit on and the first unit off.
    places_from_margin = (problem.units.priority + 0.5 - total(was_on)).abs()
    from_margin = places_from_margin / (1 + MARGIN_SHARE * on.shape[-2])
    ever_switches = switches.sum(-1, keepdim=True).clamp(max=1)
    doubt = _at(near_switch, centre) + 1 / (1 + from_margin.square()) + was_on * ever_switches
    if relaxed is None:
        return doubt
    return RULE_OF_THUMB_WEIGHT * doubt + _at((on.double() - relaxed).abs(), centre).sqrt()


def kick(problem: Problem, blocks: Blocks, on: Tensor, relaxed: Tensor | None) -> Tensor:
    """In each block, flips up to three units about one hour: mostly those near a switch or near the margin.

    They flip for a few hours, or for the whole of the first one's run or pause.
    """
    centre_draw, before_draw, after_draw, swap_draw, run_draw, third_draw = blocks.draw(6).split(1, -2)
    centre = (blocks.first + centre_draw * blocks.length).long().clamp(max=problem.hours - 1)
    switches = (on != previous(on, problem.units.initial_h > 0)).float()
    was_on = _at(on, centre)
    # The highest of these scores falls to each unit with a chance in proportion to its doubt.
    near_h, reach_h = NEAR_SWITCH_H * blocks.stretch, LONGEST_REACH_H * blocks.stretch
    score = blocks.draw(on.shape[-2]).log() / _doubt(problem, on, switches, near_h, centre, relaxed)
    first = _likeliest(score)
    # The second unit goes the other way, which makes a swap. The third goes either way.
    is_like_first = was_on == (first & was_on).any(-2, keepdim=True)
    second = _likeliest(torch.where(is_like_first, -torch.inf, score)) & (swap_draw < SWAP_SHARE)
    third = _likeliest(torch.where(first | second, -torch.inf, score)) & (third_draw < THIRD_SHARE)
    other_way = 1 - 2 * was_on.double()
    push = blocks.hourly((first | second | third) * other_way)

    begin = blocks.hourly(centre - reach_h * before_draw**REACH_POWER)
    end = blocks.hourly(centre + reach_h * after_draw**REACH_POWER)
    in_reach = (blocks.hour >= begin) & (blocks.hour <= end)
    run_number = switches.cumsum(-1)
    in_centre_run = run_number == blocks.hourly(_at(run_number, centre))
    in_first_run = (blocks.hourly(first) & in_centre_run).any(-2, keepdim=True)
    return push * torch.where(blocks.hourly(run_draw) < WHOLE_RUN_SHARE, in_first_run, in_reach)


def priority_list(problem: Problem, hours: Hours, average_cost: Tensor, relaxed: Tensor | None, keys: Tensor) -> Tensor:
    """A newborn's push: the `relaxed` commitment rounded at random, or else the cheapest units that cover each hour."""
    units, series = problem.units, problem.series
    blur_draw, unit_draw = streams.uniform(keys, 1 + len(average_cost), 1).split([1, len(average_cost)], -2)
    if relaxed is not None:
        return torch.where(relaxed > LOWEST_ROUNDING + ROUNDING_BAND * unit_draw, 1.0, RELAXED_PUSH_OFF).double()
    # Squared, so that most newborns keep close to the true order.
    blur = COST_BLUR * blur_draw**2
    cost = average_cost * (1 + blur * (unit_draw - 0.5))
    order = cost.argsort(-2).expand(-1, -1, -1, problem.hours)
    ranked_mw = (units.max_mw * units.may_run).expand_as(order).gather(-2, order)
    ahead_mw = torch.empty_like(ranked_mw).scatter_(-2, order, ranked_mw.cumsum(-2) - ranked_mw)
    wind_mw = sum(offer.size_mw for offer in hours.wind) * (1 - hours.wind_share)
    traded_mw = (series.sell_max_mw + series.buy_max_mw) * (series.energy_price < cost)
    needed_mw = hours.demand_mw + hours.required_mw - wind_mw - traded_mw
    return torch.where(ahead_mw < needed_mw, 1.0, LISTED_PUSH_OFF).double()
