"""One round of local search: every unit replans alone, and the best changes that share no hour are made."""

from collections.abc import Sequence

import torch
from torch import Tensor

from gspso.memetic.automaton import best_modes
from gspso.memetic.clearing import Running, clear, looked_up, penalised, running
from gspso.memetic.fleet import Commitment, Fleet, commitment, in_mode
from gspso.memetic.hours import Hours, Offer
from gspso.memetic.steepness import ramp_cost
from gspso.model.commitment import previous
from gspso.model.problem import Problem

SELECTION_PASSES = 3
SMALLEST_GAIN = 1e-7


def _alternatives(fleet: Fleet, state: Commitment, used: Tensor) -> Running:
    """The units as they are, then with each mode's unit changed to it, or off if it is in it."""
    now = running(fleet, used)
    lowest = fleet.mode_of.flatten(1).amin(-1, keepdim=True)
    present = torch.where(state.on, state.mode, lowest - 1)
    change = fleet.change_of + (present[..., fleet.unit_of, :] if fleet.has_modes else present)
    change = torch.cat([torch.zeros_like(change[..., :1, :]), change], -2)
    sizes = torch.nn.functional.pad(fleet.sizes_mw, (0, 1))
    steps = sizes[:, fleet.changes[0]] - sizes[:, fleet.changes[1]]
    changed = (size + looked_up(step, change) for size, step in zip(now[:4], steps, strict=True))
    return Running._make([*changed, now.supply_mw, now.cost, change])


def mode_gains(
    fleet: Fleet,
    hours: Hours,
    state: Commitment,
    demand_mw: Tensor,
    storage: Sequence[Offer],
    penalties: tuple[Tensor | float, Tensor | float],
) -> Tensor:
    """What each mode adds to each hour over its unit being off, the others unchanged: [..., mode, hour]."""
    used = in_mode(fleet, state)
    units = _alternatives(fleet, state, used)
    cleared = clear(fleet, hours, units, demand_mw, storage)
    values = penalised(cleared, *penalties)
    if fleet.ramp_price:
        values = values - ramp_cost(fleet, units, cleared)
    changed = values[..., 1:, :] - values[..., :1, :]
    if not fleet.has_modes:
        return changed.mul_(1 - 2 * used)
    when_off = changed.gather(-2, state.mode * state.on) * state.on
    return changed * (1 - used) - when_off[..., fleet.unit_of, :]


def _chosen(gain: Tensor, window: Tensor, differs: Tensor) -> Tensor:
    """Greedily, the windows of greatest `gain` that change no hour twice. All are [..., unit, hour]."""

    def anywhere(mask: Tensor) -> Tensor:
        return torch.zeros_like(gain).scatter_add_(-1, window, mask.to(gain.dtype)).gather(-1, window) > 0

    number = torch.arange(gain.shape[-2], device=gain.device)[:, None]
    waiting, chosen = gain > SMALLEST_GAIN, torch.zeros_like(differs)
    for left in reversed(range(SELECTION_PASSES)):
        winner = torch.where(waiting & differs, gain, 0).max(-2, keepdim=True).indices
        chosen = chosen | (waiting & ~anywhere(differs & (number != winner)))
        if left:
            waiting = waiting & ~anywhere(differs & (chosen & differs).any(-2, keepdim=True))
    return chosen


def replanned(
    fleet: Fleet, problem: Problem, state: Commitment, gains: Tensor, sure_gain: Tensor | float
) -> Commitment:
    """The commitment after one round. A change that gains more than `sure_gain` is made whatever else is."""
    units, modes = problem.units, len(fleet.unit_of)
    reward = torch.cat([gains, torch.zeros_like(state.on, dtype=gains.dtype)], -2) + fleet.forbidden
    if not fleet.is_timed:
        better = reward[..., :modes, :] - reward[..., modes:, :]
        gain = torch.where(state.on, -better, better)
        best = torch.zeros_like(state.on).scatter_(-2, gain.max(-2, keepdim=True).indices, True)
        return commitment(fleet, units, state.on ^ ((best & (gain > SMALLEST_GAIN)) | (gain > sure_gain)))

    wish = commitment(fleet, units, best_modes(fleet.automaton, reward) < modes)
    hourly = reward.gather(-2, wish.mode) - reward.gather(-2, state.mode)
    hourly = hourly.sub_(wish.start_cost).add_(state.start_cost)
    differs = wish.mode != state.mode
    # A window runs on until both paths are in one state again; it can then be taken or left alone.
    apart = (wish.age_h != state.age_h) | (differs & (fleet.memory_h[0] > 0))
    window = (~previous(apart, torch.zeros_like(units.initial_h, dtype=torch.bool))).cumsum(-1) - 1
    gain = torch.zeros_like(hourly).scatter_add_(-1, window, hourly).gather(-1, window)
    taken = _chosen(gain, window, differs) | (gain > sure_gain)
    return commitment(fleet, units, (taken & wish.on) | (~taken & state.on))
