"""One round of local search: every unit replans alone, and the best changes that share no hour are made."""

from collections.abc import Sequence

import torch
from torch import Tensor

from gspso.memetic.automaton import best_modes
from gspso.memetic.clearing import Penalty, clear, penalised
from gspso.memetic.commitment import Commitment, commitment, in_mode
from gspso.memetic.curves import Running, looked_up, running
from gspso.memetic.fleet import Fleet, Sizes
from gspso.memetic.hours import Hours, Offer
from gspso.memetic.steepness import ramp_cost
from gspso.model.commitment import previous
from gspso.model.problem import Problem

# Each pass takes the windows that are the best in all their hours. Few are left after three.
SELECTION_PASSES = 3
# A gain below this is rounding, and would let two equal units swap for ever.
SMALLEST_GAIN = 1e-7


def _alternatives(fleet: Fleet, state: Commitment, used: Tensor) -> Running:
    """The units as they are, then with each mode's unit changed to it, or off if it is in it."""
    now = running(fleet, used)
    first_mode = fleet.mode_of.flatten(1).amin(-1, keepdim=True)
    # In the numbering of changes, off comes just before a unit's first mode.
    present = torch.where(state.on, state.mode, first_mode - 1)
    change = fleet.change_of + (present[..., fleet.unit_of, :] if fleet.has_modes else present)
    change = torch.cat([torch.zeros_like(change[..., :1, :]), change], -2)
    if fleet.regime is not None:
        change = change + fleet.regime * fleet.regime_changes
    steps = zip(fleet.size_changes_mw, now.sizes, strict=False)
    return Running(
        Sizes(*(size + looked_up(step, change) for step, size in steps if size is not None)), now.curves, change
    )


def mode_gains(
    fleet: Fleet,
    hours: Hours,
    state: Commitment,
    demand_mw: Tensor,
    storage: Sequence[Offer],
    penalty: Penalty,
) -> Tensor:
    """What each mode adds to each hour over its unit being off, the others unchanged: [..., mode, hour]."""
    used = in_mode(fleet, state)
    units = _alternatives(fleet, state, used)
    cleared = clear(fleet, hours, units, demand_mw, storage)
    values = penalised(cleared, penalty)
    if fleet.ramp_price:
        values = values - ramp_cost(fleet, units, cleared)
    changed = values[..., 1:, :] - values[..., :1, :]
    if not fleet.has_modes:
        # A running unit's alternative is to be off, so the sign turns.
        return changed.mul_(1 - 2 * used)
    when_off = changed.gather(-2, state.mode * state.on) * state.on
    return changed * (1 - used) - when_off[..., fleet.unit_of, :]


def _window_sums(values: Tensor, window: Tensor) -> Tensor:
    """For each hour, the sum of `values` over the hours that share its `window` number."""
    return torch.zeros_like(values).scatter_add_(-1, window, values).gather(-1, window)


def _chosen(gain: Tensor, window: Tensor, differs: Tensor) -> Tensor:
    """Greedily, the windows of greatest `gain` that change no hour twice. All are [..., unit, hour]."""

    def anywhere(mask: Tensor) -> Tensor:
        return _window_sums(mask.to(gain.dtype), window) > 0

    unit = torch.arange(gain.shape[-2], device=gain.device)[:, None]
    waiting, chosen = gain > SMALLEST_GAIN, torch.zeros_like(differs)
    for left in reversed(range(SELECTION_PASSES)):
        winner = torch.where(waiting & differs, gain, 0).max(-2, keepdim=True).indices
        is_beaten = anywhere(differs & (unit != winner))
        chosen = chosen | (waiting & ~is_beaten)
        if left:
            is_hour_taken = (chosen & differs).any(-2, keepdim=True)
            waiting = waiting & ~anywhere(differs & is_hour_taken)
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
        is_best = torch.zeros_like(state.on).scatter_(-2, gain.max(-2, keepdim=True).indices, True)
        flips = (is_best & (gain > SMALLEST_GAIN)) | (gain > sure_gain)
        return commitment(fleet, units, state.on ^ flips)

    wish = commitment(fleet, units, best_modes(fleet.automaton, reward, fleet.outages) < modes)
    hourly = reward.gather(-2, wish.mode) - reward.gather(-2, state.mode)
    hourly = hourly.sub_(wish.start_cost).add_(state.start_cost)
    differs = wish.mode != state.mode
    # A window runs on until both paths are in one state again; it can then be taken or left alone.
    apart = (wish.age_h != state.age_h) | (differs & (fleet.memory_on_h > 0))
    opens_window = ~previous(apart, torch.zeros_like(units.initial_h, dtype=torch.bool))
    window = opens_window.cumsum(-1) - 1
    gain = _window_sums(hourly, window)
    taken = _chosen(gain, window, differs) | (gain > sure_gain)
    return commitment(fleet, units, (taken & wish.on) | (~taken & state.on))
