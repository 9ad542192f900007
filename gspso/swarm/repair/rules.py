"""A case's ramps, zones, true costs and losses as tensors, for the repair that goes hour by hour."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from gspso.case.schema import Case
from gspso.case.thermal import RAMP_KEYS, Unit
from gspso.swarm.honours import has_choices
from gspso.swarm.repair.plain import OFF_BELOW
from gspso.swarm.repair.stand_in import expected_losses_mw, last_mw

# An hour looks 1, 2, 4, ... hours ahead, as far as the slowest unit needs to cross its range, and so often at most.
MOST_LOOKS = 4
# A swarm places about a dozen outputs at their valve points unaided, in all hours together. For each further one, the
# economic repair's walk takes so many steps.
UNAIDED_OUTPUTS, WALK_STEPS_PER_OUTPUT = 12, 0.5
# A swarm that also commits the units has nothing to spare for their outputs, and the walk goes much further.
COMMITTING_WALK_STEPS_PER_OUTPUT = 2


class Needs(NamedTuple):
    """Plain values by which the repair leaves out the work that its case does not need."""

    is_nonconvex: bool
    has_valves: bool
    has_losses: bool
    has_reserve_limits: bool
    is_given: bool
    """No unit has a choice of being on, and there is no plant."""
    looks: int
    walk_steps: int


class Ramps(NamedTuple):
    """[unit, 1]. A ramp that is not stated is too wide to bind."""

    rise_mw: Tensor
    fall_mw: Tensor
    start_mw: Tensor
    stop_mw: Tensor
    rise_h: Tensor
    """From a start to full output."""
    fall_h: Tensor
    initial_above_mw: Tensor
    """Above min_mw, and 0 for a unit that is off."""
    first_leeway_mw: Tensor
    """What widens the first hour's ramps, for a unit without initial_mw."""


class Rules(NamedTuple):
    """[unit, 1], unless they say otherwise."""

    ramps: Ramps
    holds_most_mw: Tensor
    """The most reserve."""
    off_below: Tensor
    """The genes that stand for off under the plain repair."""
    fixed_cost: Tensor
    linear_cost: Tensor
    valve_cost: Tensor
    valve_mw: Tensor
    """From one valve point to the next."""
    valves_per_mw: Tensor
    snaps: Tensor
    """1 where the arches between them bulge, so that a best output is at one of them."""
    bends: Tensor
    """[bend, 2, unit, 1]: an output, and by how much the cost curve's slope rises there."""
    zones: Tensor
    """[zone, 2, unit, 1], rising and apart."""
    loss_matrix: Tensor
    """[unit, unit]."""
    loss_vector: Tensor
    loss_offset_mw: Tensor
    """[scenario, 1, 1, hour]: the constant losses, less the expected ones that the `stand_in` has in its load."""
    needs: Needs


def _curve(unit: Unit) -> tuple[float, float, list[tuple[float, float]]]:
    """The first piece's intercept and slope, and the bends."""
    if not (curve := unit.cost_curve):
        return unit.no_load_cost, unit.linear_cost, []
    slopes = [(b.cost - a.cost) / (b.mw - a.mw) for a, b in pairwise(curve)] or [0.0]
    bends = [(point.mw, after - before) for point, (before, after) in zip(curve[1:], pairwise(slopes), strict=False)]
    return curve[0].cost - slopes[0] * curve[0].mw, slopes[0], bends


def _zones(unit: Unit, counts_toward_min: bool) -> list[tuple[float, float]]:
    """One that covers an end of the range reaches far beyond it, so that only its other edge is ever nearest."""
    edges_mw, far_mw = unit.allowed_mw(counts_toward_min).ravel().tolist(), 3 * unit.max_mw
    gaps = list(zip([-far_mw, *edges_mw[1::2]], [*edges_mw[::2], far_mw], strict=True))
    return gaps[edges_mw[0] == unit.floor_mw(counts_toward_min) : len(gaps) - (edges_mw[-1] == unit.max_mw)]


def _padded(pairs: list[list[tuple[float, float]]]) -> np.ndarray:
    """Each unit's, to [pair, 2, unit, 1]. Two zeros have no effect."""
    count = max(map(len, pairs), default=0)
    table = np.reshape([own + [(0.0, 0.0)] * (count - len(own)) for own in pairs], (len(pairs), count, 2))
    return table.transpose(1, 2, 0)[..., None]


def _hours_over(distance_mw: float, rate_mw: float, hours: int) -> int:
    return 0 if distance_mw <= 0 else math.ceil(distance_mw / max(rate_mw, distance_mw / hours))


def _ramp_row(unit: Unit, hours: int) -> list[float]:
    """Return the fields of `Ramps`."""
    rise_mw, fall_mw, start_mw, stop_mw = (min(unit.limit(key), unit.max_mw) for key in RAMP_KEYS)
    was_on = unit.initial_h > 0
    return [
        *(rise_mw, fall_mw, start_mw, stop_mw),
        _hours_over(unit.max_mw - min(start_mw, unit.min_mw + rise_mw), rise_mw, hours),
        _hours_over(unit.max_mw - last_mw(unit), fall_mw, hours),
        unit.initial_mw - unit.min_mw if was_on and unit.initial_mw is not None else 0.0,
        unit.max_mw * (was_on and unit.initial_mw is None),
    ]


def ramp_hours(case: Case) -> list[tuple[int, int]]:
    """Return each unit's `rise_h` and `fall_h`."""
    rows = (dict(zip(Ramps._fields, _ramp_row(unit, case.steps), strict=True)) for unit in case.thermal.values())
    return [(int(row["rise_h"]), int(row["fall_h"])) for row in rows]


def _unit_row(unit: Unit, has_choice: bool) -> list[float]:
    """Return the fields of `Rules` from `holds_most_mw` to `snaps`."""
    fixed_cost, linear_cost, _ = _curve(unit)
    return [
        min(unit.limit("reserve_max_mw"), unit.max_mw),
        OFF_BELOW * has_choice,
        *(fixed_cost, linear_cost, unit.valve_cost * unit.has_valves, math.pi / (unit.valve_frequency or 1)),
        (unit.valve_frequency or 1) / math.pi,
        unit.valve_cost * unit.valve_frequency**2 > 2 * unit.quadratic_cost,
    ]


def build_rules(cases: Sequence[Case], scenarios: Sequence[int], device: torch.device, dtype: torch.dtype) -> Rules:
    """For trials of these `scenarios`, as `problem_for` lays them out."""

    def tensor(values: ArrayLike) -> Tensor:
        return torch.tensor(np.array(values, dtype=float, order="C"), dtype=dtype, device=device)

    def padded(read: Callable[[Unit], list[tuple[float, float]]]) -> Tensor:
        return tensor(_padded([*map(read, units)]))

    case, choices = cases[0], has_choices(cases)
    units, losses, count = list(case.thermal.values()), case.losses, len(case.thermal)
    rows, ramps = [*map(_unit_row, units, choices)], [_ramp_row(unit, case.steps) for unit in units]
    own = [cases[scenario] for scenario in scenarios] if len(cases) > 1 else cases
    crossing_h = max(
        (_hours_over(u.max_mw - u.min_mw, min(row[:2]), case.steps) for u, row in zip(units, ramps, strict=True)),
        default=0,
    )
    looks = min(max(crossing_h - 1, 0).bit_length(), (case.steps - 1).bit_length(), MOST_LOOKS)
    is_given = not (choices.any() or case.storage)
    snapping = sum(row[-1] for row in rows)
    walk_steps = max(math.ceil(WALK_STEPS_PER_OUTPUT * (snapping - UNAIDED_OUTPUTS / case.steps)), int(snapping > 0))
    walk_steps = walk_steps if is_given else COMMITTING_WALK_STEPS_PER_OUTPUT * int(snapping)
    has_valves = any(unit.has_valves for unit in units)
    needs = Needs(case.is_nonconvex, has_valves, case.has_losses, case.has_reserve_limits, is_given, looks, walk_steps)
    return Rules._make(
        [
            Ramps(*map(tensor, np.reshape(ramps, (count, len(Ramps._fields))).T[..., None])),
            *map(tensor, np.reshape(rows, (count, Rules._fields.index("snaps"))).T[..., None]),
            padded(lambda unit: _curve(unit)[2]),
            padded(lambda unit: _zones(unit, case.reserve.counts_toward_min)),
            tensor(losses.matrix(count) if case.has_losses else np.zeros((0, 0))),
            tensor(losses.vector(count)[:, None]),
            tensor([losses.constant_mw - expected_losses_mw(scenario) for scenario in own])[:, None, None],
            needs,
        ]
    )


def burnt(rules: Rules, min_mw: Tensor, quadratic_cost: Tensor, mw: Tensor) -> Tensor:
    """The fuel cost of an hour on, before its price: [..., unit, hour]."""
    cost = rules.fixed_cost + (rules.linear_cost + quadratic_cost * mw) * mw
    for bend_mw, rise in rules.bends:
        cost = cost + rise * (mw - bend_mw).clamp(min=0)
    if rules.needs.has_valves:
        cost = cost + rules.valve_cost * torch.sin(math.pi * (mw - min_mw) * rules.valves_per_mw).abs()
    return cost
