"""Minimum times and start costs, with no loop over hours. `on` is bool [..., unit, hour]."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from gspso.model.problem import Units

_NEVER = 1e7


def _hours(on: Tensor) -> Tensor:
    return torch.arange(on.shape[-1], device=on.device, dtype=torch.float32)


def _latest(event: Tensor, earlier: Tensor) -> Tensor:
    """The last hour up to each hour with an `event`; `earlier` until the first."""
    return torch.where(event, _hours(event), earlier.float()).cummax(-1).values


def _soonest(event: Tensor) -> Tensor:
    """The first hour from each hour on with an `event`."""
    return torch.where(event, _hours(event), _NEVER).flip(-1).cummin(-1).values.flip(-1)


def _last_on(units: Units, on: Tensor) -> Tensor:
    return _latest(on, units.initial_h.clamp(max=0) - 1)


def _last_off(units: Units, on: Tensor) -> Tensor:
    return _latest(~on, -units.initial_h.clamp(min=0) - 1)


def previous(values: Tensor, first: Tensor) -> Tensor:
    """Each hour's predecessor, with `first` [unit, 1] before the horizon."""
    return torch.cat([first.expand(*values.shape[:-1], 1), values[..., :-1]], -1)


def has_short_spells(min_up_h: Tensor, min_down_h: Tensor, was_on: Tensor, is_cut: Tensor, on: Tensor) -> Tensor:
    """Say for each unit whether a run or a pause that begins within the horizon ends before its minimum time.

    An hour that `is_cut` may end any run.
    """
    on = torch.cat([was_on.expand(*on.shape[:-1], 1), on], -1)
    switches = on[..., 1:] != on[..., :-1]
    so_far = pad(switches.cumsum(-1, dtype=torch.int32), (1, 0))
    least_h = torch.where(on[..., 1:], min_down_h, min_up_h * ~is_cut)
    since = (torch.arange(1, on.shape[-1], device=on.device) - least_h.clamp(min=1)).clamp(min=0).long()
    return (switches & (so_far[..., :-1] > so_far.gather(-1, since))).any(-1)


def without_blips(units: Units, on: Tensor) -> Tensor:
    """Drop runs under half the minimum up time: stretching them all would leave every unit on."""
    return on & (2 * (_soonest(~on) - _last_off(units, on) - 1) >= units.min_up_h)


def widened(event: Tensor, before_h: Tensor, after_h: Tensor) -> Tensor:
    """True from so many hours before each `event` until so many after it."""
    hours = _hours(event)
    return (_soonest(event) - hours <= before_h) | (
        hours - _latest(event, torch.full_like(after_h, -_NEVER)) <= after_h
    )


def keep_minimum_times(units: Units, on: Tensor, allowed: Tensor) -> Tensor:
    """Stretch short runs and fill short pauses, within `allowed`, which itself keeps the minimum times."""
    hours = _hours(on)
    never = torch.full_like(units.initial_h, -_NEVER)
    starts = on & ~previous(on, units.initial_h > 0)
    # A run that would overshoot the allowed stretch begins earlier instead.
    last_chance = _soonest(~allowed) - units.min_up_h
    on = on | (allowed & (hours >= last_chance) & (_soonest(starts) < _soonest(~allowed)))
    on = on | (allowed & (hours - _latest(starts, never) < units.min_up_h))
    return on | (allowed & (_soonest(on) - _last_on(units, on) - 1 < units.min_down_h))


def start_costs(units: Units, on: Tensor) -> Tensor:
    """The cost of each start by its hours off, and of each stop: [..., unit, hour]."""
    was_on = previous(on, units.initial_h > 0)
    starts = on & ~was_on
    cost = units.start_steps[0, 1]
    if len(units.start_steps) > 1:
        off_h = _hours(on) - previous(_last_on(units, on), units.initial_h.float().clamp(max=0) - 1) - 1
        for after_h, step in units.start_steps[1:]:
            cost = cost + step * (off_h >= after_h)
    return starts * cost if units.stop_cost is None else starts * cost + (was_on & ~on) * units.stop_cost
