"""Recombination: a dynamic programme that follows the best of several schedules, stretch by stretch.

Its state is the schedule followed and one plant's level, on a lattice about the first schedule's. It may
change schedule wherever every unit's minimum times allow. Water that the lattice does not track, which is
its rounding and the other plants', is priced at its value.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from gspso.memetic.clearing import clear, penalised, running
from gspso.memetic.fleet import Commitment, Fleet, commitment, in_mode
from gspso.memetic.hours import Hours
from gspso.memetic.steepness import ramp_cost
from gspso.memetic.water import one_plant
from gspso.model.problem import Problem
from gspso.model.profit import total
from gspso.model.reservoir import inflow_mwh, net_output_mw

MOST_STEPS = 4
LATTICE_REACH = 12


class Lattice(NamedTuple):
    plant: int
    fineness: Tensor
    """[trial, particle, 1, 1]: the step, as a share of the coarsest."""
    water: Tensor
    """[trial, particle, plant, hour] values."""


def _switch_costs(fleet: Fleet, problem: Problem, state: Commitment) -> Tensor:
    """0 where one schedule may go on as another after an hour, else -inf: [from, to, trial, particle, hour]."""
    least_down = problem.units.min_down_h.float().clamp(min=1)
    age = state.age_h.clamp(min=-least_down)
    fits = ((age[:, None] - age) * age.sign() >= 0).all(-2)
    if fleet.has_modes:
        fits = fits & (state.mode[:, None] == state.mode).all(-2)
    return torch.where(fits, 0.0, -torch.inf)


def _best_path(reward: Tensor, switch: Tensor, barred: Tensor) -> tuple[Tensor, Tensor]:
    """The schedule followed and the move made: two of [hour, batch].

    `reward` is [hour, schedule, move, batch], `switch` [hour, from, to, batch], and `barred` [hour, level,
    batch] is -inf at the levels in which an hour may not end. The path begins at the middle level.
    """
    hours, schedules, moves, batch = reward.shape
    levels, margin = barred.shape[1], moves // 2
    later = reward.new_full((hours, schedules, levels + 2 * margin, batch), -torch.inf)
    inner, windows = later[:, :, margin : margin + levels].unbind(), later.unfold(2, levels, 1).mT.unbind()
    rewards, switches, limits = reward[:, :, :, None].unbind(), switch[:, :, :, None].unbind(), barred.unbind()
    value = reward.new_zeros(schedules, levels, batch)
    for hour in reversed(range(hours)):
        torch.add((value + switches[hour]).amax(1), limits[hour], out=inner[hour])
        value = (windows[hour] + rewards[hour]).amax(1)

    # An option is a schedule and a move; with the batch first, each hour is a few flat look-ups.
    option = torch.arange(schedules * moves, device=reward.device)
    schedule_of, move_of = option // moves, option % moves
    places = schedule_of * later.shape[2] + move_of
    futures = later.flatten(1, 2).mT.unbind()
    entering = (torch.cat([torch.zeros_like(switch[:1]), switch[:-1]])[:, :, :, None] + reward[:, None]).flatten(2, 3)
    level = torch.full((batch, 1), levels // 2, device=reward.device)
    chosen, path = torch.zeros_like(level), []
    for future, gains in zip(futures, entering.permute(0, 3, 1, 2).unbind(), strict=True):
        own = gains.gather(1, schedule_of.take(chosen)[..., None].expand(-1, 1, len(option)))[:, 0]
        chosen = own.add_(future.gather(1, level + places)).argmax(1, keepdim=True)
        level = (level + move_of.take(chosen)).sub_(margin).clamp_(0, levels - 1)
        path.append(chosen)
    options = torch.cat(path, 1).T
    return options // moves, options % moves


def fuse(
    fleet: Fleet,
    problem: Problem,
    hours: Hours,
    on: Tensor,
    storage_mw: Tensor,
    lattice: Lattice | None,
    penalties: tuple[float, float],
) -> tuple[Tensor, Tensor]:
    """Schedules [schedule, trial, particle, asset, hour] to one commitment and a rough storage schedule."""
    state = commitment(fleet, problem.units, on)
    demand = hours.demand_mw - total(storage_mw)
    units, reward = running(fleet, in_mode(fleet, state)), -total(state.start_cost)
    if fleet.ramp_price:
        reward = reward - ramp_cost(fleet, units, clear(fleet, hours, units, demand))
    barred = torch.zeros_like(demand[0])
    if lattice is not None:
        plant, own = one_plant(problem.plants, lattice.plant), slice(lattice.plant, lattice.plant + 1)
        least, most = -plant.generate_max_mw, plant.efficiency * plant.pump_max_mw
        step = (
            lattice.fineness
            * torch.minimum(most - least, plant.highest_mwh - plant.lowest_mwh).clamp(min=1e-6)
            / MOST_STEPS
        )
        inflows = inflow_mwh(problem.plants, storage_mw)
        extra = inflows - inflows[0]
        # Rounding the running sum keeps the lattice's error from adding up along a schedule.
        shift = (extra[..., own, :].cumsum(-1) / step).round()
        shift = shift.diff(dim=-1, prepend=torch.zeros_like(shift[..., :1]))
        move = torch.arange(-MOST_STEPS, MOST_STEPS + 1, device=on.device)[:, None]
        wished = inflows[..., own, :] + (move - shift) * step
        inflow = wished.clamp(least, most)
        net = net_output_mw(plant, inflow)
        demand = demand + storage_mw[..., own, :] - net
        untracked = total(lattice.water * extra) + lattice.water[..., own, :] * (inflow - wished - shift * step)
        reward = torch.where((inflow - wished).abs() > step / 2, -torch.inf, reward + untracked)
        place = torch.arange(-LATTICE_REACH, LATTICE_REACH + 1, device=on.device)[:, None]
        level = plant.initial_mwh + inflows[0][..., own, :].cumsum(-1) + place * step
        last = torch.arange(problem.hours, device=on.device) == problem.hours - 1
        outside = (level < plant.lowest_mwh - step / 4) | (level > plant.highest_mwh + step / 4) | (last & (place != 0))
        barred = torch.where(outside, -torch.inf, 0.0)
    reward = reward + penalised(clear(fleet, hours, units, demand), *penalties)
    # Taken from each hour's best, the rewards are small enough for float32.
    reward = reward - reward.amax((0, -2), keepdim=True)

    def hour_first(values: Tensor, batch_at: int) -> Tensor:
        return values.flatten(batch_at, batch_at + 1).movedim(batch_at, -1).movedim(-2, 0).float().contiguous()

    path = _best_path(hour_first(reward, 1), hour_first(_switch_costs(fleet, problem, state), 2), hour_first(barred, 0))
    followed, moved = (part.T.reshape(1, *on.shape[1:3], 1, -1) for part in path)

    def along(values: Tensor) -> Tensor:
        return values.gather(0, followed.expand(1, *values.shape[1:]))[0]

    fused_mw = along(storage_mw)
    if lattice is not None:
        fused_mw[..., own, :] = along(net).gather(-2, moved[0])
    return along(on), fused_mw
