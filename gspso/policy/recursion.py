"""The backward recursion, as batched tensor operations over scenarios, levels and actions.

An *action* is a water value at which a stage is dispatched. What water is worth is concave in the level, so it is
known once the level is known at which each water value holds. Going back a step then only adds that step's release at
each action to these levels, after they have been kept within the reservoir's limits. That is exact within a stage.
At a stage's beginning, the levels are turned back into a value for each band of the grid, and averaged over each
state's scenarios.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from gspso.case.series import Array
from gspso.policy.merit_order import MeritOrder, Offers, Stage
from gspso.policy.problem import Problem
from gspso.policy.states import Sorted, histories, signals, sort_into_states
from gspso.policy.values import WaterValues

# A stage with up to half as many different prices is exact. Beyond that, a price may be shared between two actions.
MOST_ACTIONS = 512
# Prices that differ by a smaller share differ only by rounding.
SAME_SHARE = 1e-9
# A chunk takes this share of a card's free memory, or so many bytes on the CPU.
GPU_SHARE, CPU_BYTES = 0.5, 96 * 2**20
# So many tensors of the size of a stage's tranches are alive at once.
COPIES, VALUE_BYTES = 12, 8
# A reservoir that loses all its water in a step still keeps this share, since the recursion divides by it.
LEAST_KEPT = 1e-9


class Ahead(NamedTuple):
    """What lies ahead of each scenario at some time."""

    values: Array
    """[scenario, band]."""
    corridor_mwh: Array
    """[scenario, lowest and highest]: the levels from which it can keep the reservoir's rules to the end."""


def _actions(prices: Tensor, sizes: Tensor) -> Tensor:
    """Choose among the prices [scenario, tranche] that have any water, from the highest down.

    Half of the actions are spread evenly over the different prices. The other half go where the gaps between those are
    wide, so that no ordinary price is shared with a penalty.
    """
    highest = prices.masked_fill(sizes <= 0, -math.inf).amax(1, keepdim=True)
    ranked = torch.where(sizes > 0, prices, highest).sort(descending=True).values
    gaps = (-ranked.diff() / (ranked[:, 1:].abs() + ranked[:, :-1].abs())).nan_to_num_(0)
    shares = [pad((gaps > SAME_SHARE).to(gaps.dtype), (1, 0)), pad(gaps, (1, 0)) + pad(gaps, (0, 1))]
    by_rank, by_gap = ((own / own.sum(1, keepdim=True)).nan_to_num_(0) for own in shares)
    so_far = (by_rank + by_gap).cumsum(1)
    marks = torch.linspace(0, 1, min(MOST_ACTIONS, 2 * prices.shape[1]), dtype=prices.dtype, device=prices.device)
    return ranked.gather(1, torch.searchsorted(so_far, marks * so_far[:, -1:]))


def _totals(actions: Tensor, prices: Tensor, sizes: Tensor, first: Tensor) -> Tensor:
    """Return the water whose price is at least each action, added to a `first` amount: [step, scenario, column].

    `prices` and `sizes` are [scenario, step, tranche]. The first two columns are for a water value above all actions,
    and the last is for one below them all.
    """
    (scenarios, steps, _), count = prices.shape, actions.shape[1]
    lower = torch.searchsorted(-actions, -prices.flatten(1)).clamp_(1, count - 1)
    above, below = actions.gather(1, lower - 1), actions.gather(1, lower)
    upper_share = ((prices.flatten(1) - below) / (above - below)).nan_to_num_(0, 0, 0).clamp_(0, 1)
    lower, upper_size = (own.view_as(sizes).transpose(0, 1) for own in (lower, upper_share * sizes.flatten(1)))
    totals = sizes.new_zeros(steps, scenarios, count + 3)
    totals[..., :1] = first.transpose(0, 1)
    totals.scatter_add_(2, lower + 1, upper_size).scatter_add_(2, lower + 2, sizes.transpose(0, 1) - upper_size)
    return totals.cumsum_(2)


def _band_values(actions: Tensor, reached: Tensor, levels: Tensor, limit_price: float) -> Tensor:
    """Return each band's mean water value, where each action holds between two of the levels that are `reached`.

    Below them all, a rule of the reservoir breaks for lack of water, and above them for too much.
    """
    worth = pad((actions * reached.diff()).cumsum(1), (1, 0))
    slopes = pad(pad(actions, (1, 0), value=limit_price), (0, 1), value=-limit_price)
    place = torch.searchsorted(reached, levels.expand(len(reached), -1).contiguous())
    nearest = (place - 1).clamp_(min=0)
    worth = worth.gather(1, nearest) + slopes.gather(1, place) * (levels - reached.gather(1, nearest))
    return worth.diff() / levels.diff()


def _stage_back(stage: Stage, after: Ahead, problem: Problem) -> Ahead:
    """Go from a stage's end to its beginning, for the scenarios of one chunk."""
    (price, size), device = stage.tranches, stage.lowest.device
    values, corridor, levels = (torch.tensor(own).to(device) for own in (*after, problem.levels_mwh))
    kept, steps = max(problem.kept_share, LEAST_KEPT), price.shape[1]
    # All prices are for a MWh that is there when the stage begins, of which only a share lasts until a later step.
    lasting = kept ** torch.arange(1, steps + 1, dtype=price.dtype, device=device)
    price, left = price * lasting[:, None], Offers(values * lasting[-1], levels.diff().expand_as(values))
    actions = _actions(torch.cat([price.flatten(1), left.price], 1), torch.cat([size.flatten(1), left.size], 1))
    releases = _totals(actions, price, size, stage.least_release)
    (reached,) = _totals(actions, left.price[:, None], left.size[:, None], levels[:1].expand(len(values), 1, 1))
    # The outer columns follow the scenario's own future, and not the mean of its state.
    reached[:, 0], reached[:, -1] = corridor.T
    backwards = (own.unbind(dim)[::-1] for own, dim in ((releases, 0), (stage.lowest, 1), (stage.highest, 1)))
    for release, lowest, highest in zip(*backwards, strict=True):
        reached.clamp_(lowest, highest).add_(release)
        if kept < 1:
            reached.div_(kept)
    before = _band_values(actions, reached[:, 1:-1].contiguous(), levels, problem.limit_price)
    return Ahead(before.cpu().numpy(), torch.stack([reached[:, 0], reached[:, -1]], 1).cpu().numpy())


def _chunk_size(order: MeritOrder, steps: int, bands: int) -> int:
    """Return how many scenarios go through a stage together."""
    values = steps * (MOST_ACTIONS + COPIES * order.tranche_count) + COPIES * bands
    room = GPU_SHARE * torch.cuda.mem_get_info(order.device)[0] if order.device.type == "cuda" else CPU_BYTES
    return max(int(room / (VALUE_BYTES * values)), 1)


def _by_state(ahead: Ahead, own: Sorted, chances: Array) -> tuple[Array, Array, Array]:
    """Return each state's mean values, its floor and its ceiling."""
    order = own.states.argsort(kind="stable")
    firsts = own.states[order].searchsorted(np.arange(len(own.centres)))
    sums = np.add.reduceat((chances[:, None] * ahead.values)[order], firsts)
    values = np.minimum.accumulate(sums / np.bincount(own.states, chances)[:, None], 1)
    lowest, highest = ahead.corridor_mwh[order].T
    return values, np.maximum.reduceat(lowest, firsts), np.minimum.reduceat(highest, firsts)


def water_values(problem: Problem, device: torch.device, goes_on: Callable[[float], bool]) -> WaterValues | None:
    """Find the water values. After each stage, `goes_on` hears what share is done, and may give the work up."""
    case, paths, chances, hours = problem.case, problem.paths, problem.chances, problem.hours
    order, count, edges = MeritOrder(case, paths, problem.prices, device), len(chances), hours * case.steps_per_hour
    pasts, means = histories(paths.values, edges.tolist()), np.tensordot(chances, paths.hourly(0, hours[-1]), 1)
    size = _chunk_size(order, int(edges[1]), len(problem.levels_mwh))
    ahead = Ahead(*(np.tile(own, (count, 1)) for own in (problem.last_values, problem.last_range_mwh)))
    times: list[tuple[Sorted, Array, Array, Array]] = []
    for time in reversed(range(len(hours))):
        first_h, end_h = hours[max(time - 1, 0)], hours[max(time, 1)]
        signal = signals(paths.keys, paths.hourly(first_h, end_h) - means[:, first_h:end_h])
        # The limit price, which one dry scenario may have, would outweigh all that the others say.
        later_value = ahead.values.clip(-problem.price_scale, problem.price_scale).mean(1)
        states = problem.asked.states if 0 < time < len(hours) - 1 else 1
        own = sort_into_states(signal, later_value, chances, pasts[time], pasts[-1], states)
        times.append((own, *_by_state(ahead, own, chances)))
        if not time:
            break
        after, steps = Ahead(times[-1][1][own.states], ahead.corridor_mwh), slice(edges[time - 1], edges[time])
        chunks = (slice(first, first + size) for first in range(0, count, size))
        parts = [_stage_back(order.stage(rows, steps), Ahead(*(x[rows] for x in after)), problem) for rows in chunks]
        ahead = Ahead(*map(np.concatenate, zip(*parts, strict=True)))
        if not goes_on(1 - (time - 1) / (len(hours) - 1)):
            return None
    sorts, values, floors, ceilings = zip(*times[::-1], strict=True)
    return WaterValues(
        levels_mwh=problem.levels_mwh,
        hours=hours,
        first_rows=np.cumsum([0, *map(len, values)]),
        values=np.concatenate(values),
        floor_mwh=np.concatenate(floors),
        ceiling_mwh=np.concatenate(ceilings),
        centres=np.concatenate([own.centres for own in sorts]),
        weights=np.array([own.weights for own in sorts]),
        states=np.array([own.states for own in sorts]),
        chances=chances,
        key_names=np.array(["\t".join(key) for key in paths.keys], str),
        means=means,
    )
