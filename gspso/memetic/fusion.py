"""Recombination: a dynamic programme that follows the best of several schedules, stretch by stretch.

Its state is the schedule followed and one plant's level, on a lattice about the first schedule's. It may
change schedule wherever every unit's minimum times allow. Water that the lattice does not track, which is
its rounding and the other plants', is priced at its value.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from gspso.memetic.clearing import clear, penalised
from gspso.memetic.commitment import Commitment, commitment, in_mode
from gspso.memetic.constants import Constants
from gspso.memetic.curves import running
from gspso.memetic.fleet import Fleet
from gspso.memetic.steepness import ramp_cost
from gspso.model.problem import Problem
from gspso.model.profit import total
from gspso.model.reservoir import highest_levels_mwh, inflow_mwh, net_output_mw
from gspso.model.water import one_plant

# An hour may move the level so many steps either way; the coarsest step is this part of the plant's range.
MOST_STEPS = 4
# So many steps either side of the first schedule: three hours of the greatest move. Time grows with it.
LATTICE_REACH = 12
# Rounding to the lattice may break a rate limit by half a step, and a level by a quarter. `watered` mends both.
RATE_SLACK_STEPS, LEVEL_SLACK_STEPS = 0.5, 0.25
# A plant with no room still needs a step to divide by.
LEAST_RANGE_MWH = 1e-6


class Lattice(NamedTuple):
    plant: int
    fineness: Tensor
    """[trial, particle, 1, 1]: the step, as a share of the coarsest."""
    water: Tensor
    """[trial, particle, plant, hour] values."""


class _Moves(NamedTuple):
    """What the tracked plant can do in each hour of each schedule."""

    net_mw: Tensor
    """[schedule, trial, particle, move, hour]."""
    reward: Tensor
    """Likewise: the worth of the water that the lattice misses, or -inf beyond the plant's rates."""
    barred: Tensor
    """[trial, particle, level, hour]: -inf at the levels in which an hour may not end."""


def _switch_costs(fleet: Fleet, problem: Problem, state: Commitment) -> Tensor:
    """0 where one schedule may go on as another after an hour, else -inf: [from, to, trial, particle, hour]."""
    least_down = problem.units.min_down_h.float().clamp(min=1)
    age = state.age_h.clamp(min=-least_down)
    # Each unit must be in the same state in both, and have held it no shorter in the schedule that is left.
    held_longer_h = (age[:, None] - age) * age.sign()
    fits = (held_longer_h >= 0).all(-2)
    if fleet.has_modes:
        fits = fits & (state.mode[:, None] == state.mode).all(-2)
    return torch.where(fits, 0.0, -torch.inf)


def _later_values(reward: Tensor, switch: Tensor, barred: Tensor) -> Tensor:
    """Backwards: the most that can be earned after each hour. [hour, schedule, level and a margin each side, batch]."""
    hours, schedules, moves, batch = reward.shape
    levels, margin = barred.shape[1], moves // 2
    later = reward.new_full((hours, schedules, levels + 2 * margin, batch), -torch.inf)
    # The loop is bound by the cost of a call, so every view is made once.
    within_margins = later[:, :, margin : margin + levels].unbind()
    after_each_move = later.unfold(2, levels, 1).mT.unbind()
    rewards, switches, limits = reward[:, :, :, None].unbind(), switch[:, :, :, None].unbind(), barred.unbind()
    value = reward.new_zeros(schedules, levels, batch)
    for hour in reversed(range(hours)):
        torch.add((value + switches[hour]).amax(1), limits[hour], out=within_margins[hour])
        value = (after_each_move[hour] + rewards[hour]).amax(1)
    return later


def _best_path(reward: Tensor, switch: Tensor, barred: Tensor) -> tuple[Tensor, Tensor]:
    """The schedule followed and the move made: two of [hour, batch].

    `reward` is [hour, schedule, move, batch], `switch` [hour, from, to, batch], and `barred` [hour, level,
    batch]. The path begins at the middle level.
    """
    _, schedules, moves, batch = reward.shape
    levels, margin = barred.shape[1], moves // 2
    later = _later_values(reward, switch, barred)

    # An option is a schedule and a move; with the batch first, each hour is a few flat look-ups.
    option = torch.arange(schedules * moves, device=reward.device)
    schedule_of, move_of = option // moves, option % moves
    place_of = schedule_of * later.shape[2] + move_of
    futures = later.flatten(1, 2).mT.unbind()
    switch_before = torch.cat([torch.zeros_like(switch[:1]), switch[:-1]])
    # [hour, batch, the schedule so far, option]
    gains = (switch_before[:, :, :, None] + reward[:, None]).flatten(2, 3).permute(0, 3, 1, 2)
    level = torch.full((batch, 1), levels // 2, device=reward.device)
    chosen, path = torch.zeros_like(level), []
    for future, gain in zip(futures, gains.unbind(), strict=True):
        so_far = schedule_of.take(chosen)[..., None].expand(-1, 1, len(option))
        worth = gain.gather(1, so_far)[:, 0].add_(future.gather(1, level + place_of))
        chosen = worth.argmax(1, keepdim=True)
        level = (level + move_of.take(chosen)).sub_(margin).clamp_(0, levels - 1)
        path.append(chosen)
    options = torch.cat(path, 1).T
    return options // moves, options % moves


def _moves(problem: Problem, storage_mw: Tensor, lattice: Lattice) -> _Moves:
    plant, device = one_plant(problem.plants, lattice.plant), storage_mw.device
    own = (..., slice(lattice.plant, lattice.plant + 1), slice(None))
    least, most = -plant.generate_max_mw, plant.efficiency * plant.pump_max_mw
    range_mwh = torch.minimum((most - least).amax(-1, keepdim=True), plant.highest_mwh - plant.lowest_mwh).clamp(
        min=LEAST_RANGE_MWH
    )
    step_mwh = lattice.fineness * range_mwh / MOST_STEPS

    inflows = inflow_mwh(problem.plants, storage_mw)
    beyond_first = inflows - inflows[0]
    # Rounding the running sum keeps the lattice's error from adding up along a schedule.
    steps_from_first = (beyond_first[own].cumsum(-1) / step_mwh).round()
    own_move = steps_from_first.diff(dim=-1, prepend=torch.zeros_like(steps_from_first[..., :1]))
    move = torch.arange(-MOST_STEPS, MOST_STEPS + 1, device=device)[:, None]
    wished = inflows[own] + (move - own_move) * step_mwh
    inflow = wished.clamp(least, most)
    untracked = total(lattice.water * beyond_first) + lattice.water[own] * (inflow - wished - own_move * step_mwh)
    is_too_fast = (inflow - wished).abs() > RATE_SLACK_STEPS * step_mwh

    place = torch.arange(-LATTICE_REACH, LATTICE_REACH + 1, device=device)[:, None]
    level = highest_levels_mwh(plant, inflows[0][own]) + place * step_mwh
    slack_mwh = LEVEL_SLACK_STEPS * step_mwh
    is_outside = (level < plant.lowest_mwh - slack_mwh) | (level > plant.highest_mwh + slack_mwh)
    misses_end = (torch.arange(problem.hours, device=device) == problem.hours - 1) & (place != 0)
    net_mw = net_output_mw(plant, inflow)
    if plant.om_cost is not None:
        untracked = untracked - plant.om_cost * (net_mw.clamp(min=0) - storage_mw[own].clamp(min=0))
    return _Moves(
        net_mw=net_mw,
        reward=torch.where(is_too_fast, -torch.inf, untracked),
        barred=torch.where(is_outside | misses_end, -torch.inf, 0.0),
    )


def _hour_first(values: Tensor, trial_axis: int) -> Tensor:
    """Hours first, and trials and particles last as one batch, in float32."""
    batched = values.flatten(trial_axis, trial_axis + 1).movedim(trial_axis, -1)
    return batched.movedim(-2, 0).float().contiguous()


def fused_by_rewards(constants: Constants, on: Tensor, reward: Tensor) -> Tensor:
    """Which of the schedules `on` to follow, by each one's hourly `reward`: [trial, particle, 1, hour]."""
    state = commitment(constants.fleet, constants.problem.units, on)
    reward = reward - total(state.start_cost)
    reward, switch = reward - reward.amax(0), _switch_costs(constants.fleet, constants.problem, state)
    unbarred = torch.zeros_like(reward[0])
    followed, _ = _best_path(_hour_first(reward, 1), _hour_first(switch, 2), _hour_first(unbarred, 0))
    return followed.T.reshape(reward.shape[1:])


def fuse(constants: Constants, on: Tensor, storage_mw: Tensor, lattice: Lattice | None) -> tuple[Tensor, Tensor]:
    """Schedules [schedule, trial, particle, asset, hour] to one commitment and a rough storage schedule."""
    fleet, problem, hours = constants.fleet, constants.problem, constants.hours
    _, trials, particles, _, _ = on.shape
    state = commitment(fleet, problem.units, on)
    demand = hours.demand_mw - total(storage_mw)
    units, reward = running(fleet, in_mode(fleet, state)), -total(state.start_cost)
    if fleet.ramp_price:
        reward = reward - ramp_cost(fleet, units, clear(fleet, hours, units, demand))
    if problem.plants.om_cost is not None:
        reward = reward - total(problem.plants.om_cost * storage_mw.clamp(min=0))
    barred = torch.zeros_like(demand[0])
    if lattice is not None:
        moves, own = _moves(problem, storage_mw, lattice), slice(lattice.plant, lattice.plant + 1)
        demand = demand + storage_mw[..., own, :] - moves.net_mw
        reward, barred = reward + moves.reward, moves.barred
    reward = reward + penalised(clear(fleet, hours, units, demand), constants.penalty)
    # Taken from each hour's best, the rewards are small enough for float32.
    reward = reward - reward.amax((0, -2), keepdim=True)

    switch = _switch_costs(fleet, problem, state)
    path = _best_path(_hour_first(reward, 1), _hour_first(switch, 2), _hour_first(barred, 0))
    followed, moved = (part.T.reshape(trials, particles, 1, -1) for part in path)

    def along(values: Tensor) -> Tensor:
        return values.gather(0, followed.expand(1, *values.shape[1:]))[0]

    fused_mw = along(storage_mw)
    if lattice is not None:
        fused_mw[..., own, :] = along(moves.net_mw).gather(-2, moved)
    return along(on), fused_mw
