"""What the memetic search knows of the thermal units, on the device."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from gspso.case.schema import Case
from gspso.memetic.automaton import Automaton, build_automaton, memory_h
from gspso.memetic.merit import merit_tables
from gspso.memetic.modes import MOST_RAMP_HOURS, Modes, find_modes, winding_down_h
from gspso.model.commitment import ages_h, start_costs_at
from gspso.model.problem import Units


class Fleet(NamedTuple):
    automaton: Automaton
    unit_of: Tensor
    """[mode]."""
    mode_of: Tensor
    """`Modes.of`."""
    forbidden: Tensor
    """[mode and off, hour]: -inf or 0."""
    memory_h: Tensor
    """[2, unit, 1] `memory_h`; 0 for a unit whose hours are independent."""
    sizes_mw: Tensor
    """[4, mode]: floor, cap, and the most that output can rise and fall in an hour."""
    levels: Tensor
    curves: Tensor
    """[supply or cost, level * point, mode]."""
    low_price: Tensor
    """[level, point]; see MeritTables."""
    high_price: Tensor
    bend: Tensor
    change_of: Tensor
    """[mode, 1]: added to its unit's present mode, this is the number of the change to this mode."""
    changes: Tensor
    """[change, mode or none] as two rows: the mode that comes and the one that goes."""
    curve_changes: Tensor
    """[supply or cost, change * level * point]."""
    ramp_price: float
    """The mean cost of a MWh from the units that ramp slowly; 0 without any."""
    has_modes: bool
    is_timed: bool
    """Whether any unit's hours depend on each other."""
    wind_is_cheapest: bool
    """Whether wind undercuts every unit at any reserve price, which saves looking that up."""

    @property
    def points(self) -> int:
        return self.low_price.shape[-1]


def _changes(modes: Modes) -> tuple[np.ndarray, np.ndarray]:
    """Every (comes, goes) within a unit. Changing to the present mode means going off; change 0 is none."""
    none = len(modes.unit)
    pairs, offsets = [(none, none)], []
    for mode, unit in enumerate(modes.unit):
        own = range(modes.of[unit].min(), modes.of[unit].max() + 1)
        offsets.append(len(pairs) + 1 - own.start)
        pairs += [(mode, none), *((none if present == mode else mode, present) for present in own)]
    return np.array(pairs).T, np.array(offsets, dtype=np.int64)


def build_fleet(cases: Sequence[Case], device: torch.device) -> Fleet:
    def tensor(values: Any) -> Tensor:
        return torch.tensor(np.array(values, order="C"), device=device)

    case, modes = cases[0], find_modes(cases[0])
    units, tables = list(case.thermal.values()), merit_tables(cases, modes)
    must, may = case.commitment_limits()
    must = must | (np.arange(case.hours) < np.array([winding_down_h(unit) for unit in units])[:, None])
    memory = np.reshape([memory_h(unit, own) for unit, own in zip(units, modes.of, strict=True)], (-1, 2))
    starts_cost = np.array([any(entry.cost for entry in unit.start_cost) for unit in units], dtype=bool)
    timed = (memory > 1).any(-1) | starts_cost | (np.ptp(modes.of, axis=(1, 2)) > 0)
    floor = case.floor_mw[modes.unit]
    ramps = np.reshape([[unit.limit(key) for unit in units] for key in ("ramp_up_mw", "ramp_down_mw")], (2, -1))
    slow_mw = (case.units("max_mw") - case.floor_mw - ramps.min(0)).clip(0)
    curves = np.stack([tables.supply_mw, tables.cost]).reshape(2, tables.bend.size, -1)
    changes, offsets = _changes(modes)
    with_none = np.pad(curves, ((0, 0), (0, 0), (0, 1))).swapaxes(1, 2)
    dearest_wind = case.farms("om_cost").max(initial=-np.inf) - (1 - case.reserve.wind_share) * tables.levels[0]
    return Fleet(
        automaton=build_automaton(case, modes, device),
        unit_of=tensor(modes.unit),
        mode_of=tensor(modes.of),
        forbidden=tensor(np.where(np.concatenate([~may[modes.unit], must]), -np.inf, 0)),
        memory_h=tensor((memory.T * timed)[..., None].astype(np.float32)),
        sizes_mw=tensor([floor, modes.cap_mw, *np.minimum(modes.cap_mw - floor, ramps[:, modes.unit])]),
        levels=tensor(tables.levels),
        curves=tensor(curves),
        low_price=tensor(tables.low_price),
        high_price=tensor(tables.high_price),
        bend=tensor(tables.bend),
        change_of=tensor(offsets[:, None]),
        changes=tensor(changes),
        curve_changes=tensor((with_none[:, changes[0]] - with_none[:, changes[1]]).reshape(2, -1)),
        ramp_price=float(np.abs(case.average_cost) @ slow_mw / max(slow_mw.sum(), 1e-9)),
        has_modes=len(modes.unit) > len(units),
        is_timed=bool(timed.any()),
        wind_is_cheapest=bool(dearest_wind < tables.low_price.min()),
    )


class Commitment(NamedTuple):
    """[..., unit, hour]."""

    on: Tensor
    mode: Tensor
    """As in `Automaton.mode`."""
    age_h: Tensor
    """Hours on, or minus the hours off, as far as they matter; float32."""
    start_cost: Tensor


def commitment(fleet: Fleet, units: Units, on: Tensor) -> Commitment:
    number = torch.arange(on.shape[-2], device=on.device)[:, None]
    if not fleet.is_timed:
        nothing = torch.zeros_like(on, dtype=torch.float32)
        return Commitment(on, number + ~on * len(number), nothing, nothing.double())
    # A run from before the horizon is held by `forbidden`, and is past its ramp.
    age = ages_h(torch.where(units.initial_h > 0, 1e7, units.initial_h), on)
    running = number
    if fleet.has_modes:
        stops = torch.cat([~on[..., 1:], torch.zeros_like(on[..., :1])], -1)
        ramping = (age.long() - 1).clamp(0, MOST_RAMP_HOURS)
        running = fleet.mode_of.take((number * (MOST_RAMP_HOURS + 1) + ramping) * 2 + stops)
    mode = torch.where(on, running, len(fleet.unit_of) + number)
    return Commitment(on, mode, age.clamp(-fleet.memory_h[1], fleet.memory_h[0]), start_costs_at(units, age))


def in_mode(fleet: Fleet, state: Commitment) -> Tensor:
    """1 where a mode is the one in use: [..., mode, hour]."""
    if not fleet.has_modes:
        return state.on.double()
    return (
        state.mode[..., fleet.unit_of, :] == torch.arange(len(fleet.unit_of), device=state.on.device)[:, None]
    ).double()
