"""Each unit's best runs and pauses, by a dynamic programme over the hours at which it starts and stops.

With G the running sum of what its hours on are worth, and over the spells that its limits allow:

    stopped[t] = max over a of started[a]  + G[t] − the stop's cost        the run from a up to t
    started[t] = max over s of (stopped[s] − the start's cost after t − s hours off)  − G[t]

Spells that are older than a unit's minimum times and start categories all count alike, so only their best is kept.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from gspso.case.horizon import DAY_H
from gspso.case.schema import Case
from gspso.model.problem import Units

# The value of what cannot be. It is finite, so that sums of it give no NaN.
NO_PATH = -1e30
# A span's margin on either side is so many times the units' longest memory, and the span itself so many margins.
MARGIN_MEMORIES, SPAN_MARGINS = 2, 7


class Spells(NamedTuple):
    """What a unit's runs and pauses must keep to, and what they cost."""

    memory_h: Tensor
    """[unit, 1]: after so many hours off, a unit may start, and its start costs no more."""
    later_start_cost: Tensor
    """[unit, hours off]: from 0 hours to the longest memory or minimum time of the fleet."""
    first_start_cost: Tensor
    """[unit, hour]: of a start after all hours so far off."""


class Holds(NamedTuple):
    """What binds the units' spells. The first four are [unit, 1], and the rest broadcast to [..., unit, hour]."""

    min_up_h: Tensor
    min_down_h: Tensor
    initial_h: Tensor
    stop_cost: Tensor
    held_on: Tensor
    allowed_on: Tensor
    is_cut: Tensor
    """This marks the hours of an outage, which may end a run before its minimum time is over."""

    @classmethod
    def of(cls, units: Units) -> "Holds":
        stop_cost = torch.zeros_like(units.min_mw) if units.stop_cost is None else units.stop_cost
        is_cut = torch.zeros_like(units.may_run) if units.is_out is None else units.is_out
        return cls(units.min_up_h, units.min_down_h, units.initial_h, stop_cost, units.must_run, units.may_run, is_cut)

    def shared(self) -> "Holds":
        """Return those that bind in all scenarios, which alone bind a commitment that they share."""
        held, barred, cut = (
            own.all(0, keepdim=True) if own.dim() > 2 else own for own in (self.held_on, ~self.allowed_on, self.is_cut)
        )
        return self._replace(held_on=held, allowed_on=~barred, is_cut=cut)

    def by_sign(self, worth: Tensor) -> Tensor:
        """Return where units are best on whose hours do not depend on each other."""
        return torch.where(worth > 0, self.allowed_on, self.held_on)


def build_spells(case: Case) -> Spells:
    units, hours = list(case.thermal.values()), case.steps
    coldest_h = [unit.start_cost[-1].after_h if unit.start_cost[1:] else 1 for unit in units]
    memory_h = np.maximum(case.units("min_down_h"), coldest_h).clip(1, hours)
    width = 1 + int(np.maximum(memory_h, case.units("min_up_h").clip(max=hours)).max(initial=1))

    def start_costs(off_h: np.ndarray) -> np.ndarray:
        costs = np.zeros((len(units), off_h.shape[-1]))
        for row, (unit, own_h) in enumerate(zip(units, np.broadcast_to(off_h, costs.shape), strict=True)):
            after_h, cost = np.array([(entry.after_h, entry.cost) for entry in unit.start_cost]).T
            costs[row] = cost[np.searchsorted(after_h[1:], own_h, "right")]
        return costs

    since_before_h = np.arange(hours) - case.units("initial_h")[:, None].clip(max=0)
    tables = memory_h[:, None], start_costs(np.arange(width)), start_costs(since_before_h)
    return Spells(*(torch.tensor(table, dtype=torch.float64) for table in tables))


def _barred(is_allowed: Tensor) -> Tensor:
    return ~is_allowed * NO_PATH


def _keep_the_oldest_best(window: Tensor, is_newer: Tensor) -> None:
    """Fold the spell that leaves the `window` into the next, and mark where that next one is the better."""
    leaving, oldest = window[:2]
    torch.gt(oldest, leaving, out=is_newer)
    torch.maximum(oldest, leaving, out=oldest)


def _beginnings(places: Tensor, is_newer: Tensor, width: int) -> Tensor:
    """Turn each hour's best place in its window into the hour at which that spell began: [hour, ...]."""
    first_h = torch.arange(-width, len(places) - width, device=places.device).view(-1, *[1] * (places.dim() - 1))
    oldest_h = torch.where(is_newer, first_h, -width).cummax(0).values
    return torch.where(places == 0, oldest_h, first_h + places)


def best_spells(
    spells: Spells, holds: Holds, worth: Tensor, start_worth: Tensor | float = 0.0, stop_worth: Tensor | float = 0.0
) -> Tensor:
    """Return where each unit is best on, as bool [..., unit, hour].

    `worth` is what an hour on earns it. The other two are what a start, or a stop, in that hour earns beside its cost.
    """
    hours, width = worth.shape[-1], spells.later_start_cost.shape[-1] - 1

    def hours_first(values: Tensor) -> Tensor:
        return values.expand_as(worth).movedim(-1, 0)

    def by_age(values: Tensor) -> Tensor:
        """Turn [unit, age] into the windows' order, the oldest first."""
        return values.flip(-1).T.view(width, *[1] * (worth.dim() - 2), -1).to(worth.dtype)

    age_h = torch.arange(1, width + 1, device=worth.device)
    may_stop = by_age(_barred(age_h >= holds.min_up_h.clamp(max=hours)))
    may_start = by_age(_barred(age_h >= holds.min_down_h.clamp(max=hours)) - spells.later_start_cost[:, 1:])
    earned = pad(worth.cumsum(-1), (1, 0))
    stop_gains = hours_first(earned[..., :-1] - holds.stop_cost + stop_worth * ~holds.is_cut)
    start_gains = hours_first(start_worth - earned[..., :-1])
    has_not_run = (holds.initial_h < 0) & (pad(holds.held_on.cumsum(-1), (1, 0)) == 0)
    first_starts = hours_first(_barred(has_not_run[..., :-1]) - spells.first_start_cost)
    must_run, may_not_run, may_be_cut = map(hours_first, (holds.held_on, ~holds.allowed_on, holds.is_cut))

    # Both have `width` rows before the first hour, and a row for the spell that leaves the window.
    started, stopped = worth.new_full((2, 1 + width + hours, *worth.shape[:-1]), NO_PATH)
    # A run from before the horizon is held by `held_on`, and so counts as old enough.
    started[0] = _barred(holds.initial_h[:, 0] > 0)
    is_newer_run, is_newer_pause = worth.new_zeros(2, hours + 1, *worth.shape[:-1], dtype=torch.bool)
    run_places, pause_places, are_first = [], [], []
    for hour in range(hours + 1):
        runs, pauses = started[hour : hour + width + 2], stopped[hour : hour + width + 2]
        _keep_the_oldest_best(runs, is_newer_run[hour])
        _keep_the_oldest_best(pauses, is_newer_pause[hour])
        if hour == hours:
            break
        run, run_place = (runs[1:-1] + may_stop * ~may_be_cut[hour]).max(0)
        pause, pause_place = (pauses[1:-1] + may_start).max(0)
        torch.add(run, stop_gains[hour], out=pauses[-1])
        torch.add(pause.maximum(first_starts[hour]), start_gains[hour], out=runs[-1])
        runs.masked_fill_(may_not_run[hour], NO_PATH)
        pauses.masked_fill_(must_run[hour], NO_PATH)
        run_places.append(run_place)
        pause_places.append(pause_place)
        are_first.append(first_starts[hour] > pause)

    # The horizon's end cuts any spell.
    (run, run_place), (pause, pause_place) = runs[1:].max(0), pauses[1:].max(0)
    never = _barred(has_not_run[..., -1]).to(worth.dtype)
    run_since = _beginnings(torch.stack([*run_places, run_place]), is_newer_run, width)
    pause_since = _beginnings(torch.stack([*pause_places, pause_place]), is_newer_pause, width)
    pause_since.masked_fill_(torch.stack([*are_first, never > pause]), -1)
    is_on = run + earned[..., -1] > pause.maximum(never)
    since, on = torch.where(is_on, run_since[-1], pause_since[-1]), []
    for hour in reversed(range(hours)):
        on.append(is_on)
        began = since == hour
        since = torch.where(began, torch.where(is_on, pause_since[hour], run_since[hour]), since)
        is_on = is_on ^ began
    return torch.where(torch.stack(on[::-1], -1), holds.allowed_on, holds.held_on)


def nearly_best_spells(spells: Spells, holds: Holds, worth: Tensor) -> Tensor:
    """Return what `best_spells` would, but for a long horizon from overlapping spans that are all solved at once.

    Each hour in turn takes its own operations, so a year would take fifty times as long as a week. A run or a pause
    may be too short where two spans meet, which does no harm to an estimate.
    """
    hours, margin = worth.shape[-1], max(MARGIN_MEMORIES * spells.later_start_cost.shape[-1], DAY_H)
    kept, length = SPAN_MARGINS * margin, (SPAN_MARGINS + 2) * margin
    if hours <= 2 * length:
        return best_spells(spells, holds, worth)
    hour = torch.arange(hours, device=worth.device)
    firsts = (hour[::kept] - margin).clamp(0, hours - length)

    def in_spans(values: Tensor) -> Tensor:
        return values.expand_as(worth)[..., firsts[:, None] + hour[:length]].movedim(-2, 0)

    holds = holds._replace(**{key: in_spans(getattr(holds, key)) for key in ("held_on", "allowed_on", "is_cut")})
    on = best_spells(spells._replace(first_start_cost=spells.first_start_cost[:, :length]), holds, in_spans(worth))
    return on.movedim(0, -2)[..., hour // kept, hour - firsts[hour // kept]]
