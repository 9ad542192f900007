"""What the memetic search knows of the thermal units, on the device."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.memetic.automaton import Automaton, build_automaton, memory_h
from gspso.memetic.merit import merit_tables
from gspso.memetic.modes import Modes, find_modes, winding_down_h
from gspso.model.rounding import TINY


class Sizes(NamedTuple):
    """Of modes, or of all the units that are on."""

    floor_mw: Tensor
    cap_mw: Tensor
    room_mw: Tensor
    """The most that output can rise in an hour, which is also the most reserve."""
    fall_mw: Tensor


class Curves(NamedTuple):
    """The two of MeritTables."""

    supply_mw: Tensor
    cost: Tensor


class Fleet(NamedTuple):
    automaton: Automaton
    unit_of: Tensor
    """[mode]."""
    mode_of: Tensor
    """`Modes.of`."""
    forbidden: Tensor
    """[mode and off, hour]: -inf or 0."""
    memory_on_h: Tensor
    """[unit, 1]: this and the next are its `memory_h`, or 0 where its hours are independent."""
    memory_off_h: Tensor
    sizes_mw: Tensor
    """[field of Sizes, mode], so that one product sums them all."""
    levels: Tensor
    curves: Curves
    """[level * point, mode]."""
    low_price: Tensor
    """[level, point]; see MeritTables."""
    high_price: Tensor
    bend: Tensor
    change_of: Tensor
    """[mode, 1]: added to its unit's present mode, this is the number of the change to this mode."""
    size_changes_mw: Tensor
    """[field of Sizes, change]: what the mode that comes has more than the one that goes."""
    curve_changes: Curves
    """[change * level * point], likewise."""
    ramp_price: float
    """The mean cost of a MWh from the units that ramp slowly; 0 without any."""
    lowest_price: float
    """Of the market and the wind in any scenario, or 0. Below 0, wasting energy can pay."""
    has_market: bool
    has_modes: bool
    is_timed: bool
    """Whether any unit's hours depend on each other."""
    wind_is_cheapest: bool
    """Whether wind undercuts every unit at any reserve price, which saves looking that up."""

    @property
    def points(self) -> int:
        return self.low_price.shape[-1]


class _Changes(NamedTuple):
    """Every change of mode within a unit. Changing to the present mode means going off; change 0 is none."""

    comes: np.ndarray
    """[change]: a mode, or the number after the last for none."""
    goes: np.ndarray
    offsets: np.ndarray
    """`Fleet.change_of`."""

    def differences(self, values: Array) -> Array:
        """[..., mode] to [change, ...]."""
        with_none = np.concatenate([values, np.zeros((*values.shape[:-1], 1))], -1)
        return np.moveaxis(with_none[..., self.comes] - with_none[..., self.goes], -1, 0)


def _changes(modes: Modes) -> _Changes:
    none = len(modes.unit)
    pairs, offsets = [(none, none)], []
    for mode, unit in enumerate(modes.unit):
        own = range(modes.of[unit].min(), modes.of[unit].max() + 1)
        offsets.append(len(pairs) + 1 - own.start)
        pairs += [(mode, none), *((none if present == mode else mode, present) for present in own)]
    comes, goes = np.array(pairs).T
    return _Changes(comes, goes, np.array(offsets, dtype=np.int64))


def _forbidden(case: Case, modes: Modes) -> Array:
    must, may = case.commitment_limits()
    winding_h = np.array([winding_down_h(unit) for unit in case.thermal.values()])
    must = must | (np.arange(case.hours) < winding_h[:, None])
    return np.where(np.concatenate([~may[modes.unit], must]), -np.inf, 0)


def _memories_h(case: Case, modes: Modes) -> Array:
    """[on or off, unit, 1]."""
    units = case.thermal.values()
    memory = np.reshape([memory_h(unit, own) for unit, own in zip(units, modes.of, strict=True)], (-1, 2))
    starts_cost = np.array([any(entry.cost for entry in unit.start_cost) for unit in units], dtype=bool)
    has_modes = np.ptp(modes.of, axis=(1, 2)) > 0
    is_timed = (memory > 1).any(-1) | starts_cost | has_modes
    return (memory.T * is_timed)[..., None]


def build_fleet(cases: Sequence[Case], device: torch.device) -> Fleet:
    def tensor(values: ArrayLike) -> Tensor:
        return torch.tensor(np.array(values, order="C"), device=device)

    case, modes = cases[0], find_modes(cases[0])
    units, tables, changes = list(case.thermal.values()), merit_tables(cases, modes), _changes(modes)
    memory_on_h, memory_off_h = _memories_h(case, modes).astype(np.float32)
    ramps_mw = np.reshape([[unit.limit(key) for unit in units] for key in ("ramp_up_mw", "ramp_down_mw")], (2, -1))
    floor_mw = case.floor_mw[modes.unit]
    sizes_mw = np.array([floor_mw, modes.cap_mw, *np.minimum(modes.cap_mw - floor_mw, ramps_mw[:, modes.unit])])
    # The part of each unit's range that it cannot cross in one hour.
    slow_mw = (case.units("max_mw") - case.floor_mw - ramps_mw.min(0)).clip(0)
    curves = [curve.reshape(tables.bend.size, -1) for curve in (tables.supply_mw, tables.cost)]
    dearest_wind = case.farms("om_cost").max(initial=-np.inf) - (1 - case.reserve.wind_share) * tables.levels[0]
    market_prices = [scenario.energy_price.min() for scenario in cases if scenario.has_market]
    return Fleet(
        automaton=build_automaton(case, modes, device),
        unit_of=tensor(modes.unit),
        mode_of=tensor(modes.of),
        forbidden=tensor(_forbidden(case, modes)),
        memory_on_h=tensor(memory_on_h),
        memory_off_h=tensor(memory_off_h),
        sizes_mw=tensor(sizes_mw),
        levels=tensor(tables.levels),
        curves=Curves(*map(tensor, curves)),
        low_price=tensor(tables.low_price),
        high_price=tensor(tables.high_price),
        bend=tensor(tables.bend),
        change_of=tensor(changes.offsets[:, None]),
        size_changes_mw=tensor(changes.differences(sizes_mw).T),
        curve_changes=Curves(*(tensor(changes.differences(curve).ravel()) for curve in curves)),
        ramp_price=float(np.abs(case.average_cost) @ slow_mw / max(slow_mw.sum(), TINY)),
        lowest_price=float(min(*market_prices, case.farms("om_cost").min(initial=0), 0)),
        has_market=bool(market_prices),
        has_modes=len(modes.unit) > len(units),
        is_timed=bool(memory_on_h.any()),
        wind_is_cheapest=bool(dearest_wind < tables.low_price.min()),
    )
