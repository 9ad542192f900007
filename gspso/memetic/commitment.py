"""Which units are on, with the mode, age and start cost that follow from it."""

from typing import NamedTuple

import torch
from torch import Tensor

from gspso.memetic.fleet import Fleet
from gspso.memetic.modes import MOST_RAMP_HOURS
from gspso.model.commitment import ages_h, start_costs
from gspso.model.problem import Units

# Longer than any minimum time, and still exact in float32.
LONG_AGO_H = 1e7


class Commitment(NamedTuple):
    """[..., unit, hour]."""

    on: Tensor
    mode: Tensor
    """As in `Automaton.mode`."""
    age_h: Tensor
    """Hours on, or minus the hours off, as far as they matter; float32."""
    start_cost: Tensor
    """With the cost of stops."""


def commitment(fleet: Fleet, units: Units, on: Tensor) -> Commitment:
    unit = torch.arange(on.shape[-2], device=on.device)[:, None]
    if not fleet.is_timed:
        nothing = torch.zeros_like(on, dtype=torch.float32)
        return Commitment(on, unit + ~on * len(unit), nothing, nothing.double())
    # A run from before the horizon is held by `forbidden`, and is past its ramp.
    age_h = ages_h(torch.where(units.initial_h > 0, LONG_AGO_H, units.initial_h), on)
    running = unit
    if fleet.has_modes:
        chooses_off = ~on if units.is_out is None else ~on & ~units.is_out
        stops_next = torch.cat([chooses_off[..., 1:], torch.zeros_like(on[..., :1])], -1)
        ramping_h = (age_h.long() - 1).clamp(0, MOST_RAMP_HOURS)
        # This is mode_of[unit, ramping_h, stops_next], as one flat look-up.
        unit_stride, hour_stride, _ = fleet.mode_of.stride()
        running = fleet.mode_of.take(unit * unit_stride + ramping_h * hour_stride + stops_next)
    mode = torch.where(on, running, len(fleet.unit_of) + unit)
    return Commitment(on, mode, age_h.clamp(-fleet.memory_off_h, fleet.memory_on_h), start_costs(units, on))


def in_mode(fleet: Fleet, state: Commitment) -> Tensor:
    """1 where a mode is the one in use: [..., mode, hour]."""
    if not fleet.has_modes:
        return state.on.double()
    mode = torch.arange(len(fleet.unit_of), device=state.on.device)[:, None]
    return (state.mode[..., fleet.unit_of, :] == mode).double()
