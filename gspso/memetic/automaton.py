"""Each unit's on and off states, and the dynamic programme that finds its best path through them.

All units' states lie along one axis, so a unit with long minimum times costs the others nothing.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gspso.case.schema import Case
from gspso.case.thermal import Unit
from gspso.memetic.modes import MOST_RAMP_HOURS, Modes

# A state is the hours on (positive) or off (negative). LAST follows a run's capped last hour, and
# BEGINNING is that of a unit which is on before hour 1; its hold is kept by the rewards.
LAST, BEGINNING = 0, 10**9
BLOCK_VALUES = 100_000
Edge = tuple[int, int, float]


class Automaton(NamedTuple):
    """The first three are [edge]: every state's first choice, then the second of those that have one, and so on."""

    target: Tensor
    mode: Tensor
    """The mode of the hour; a unit's off is the number of modes plus its own number."""
    cost: Tensor
    first: Tensor
    """[unit]."""
    counts: list[int]
    """How many states have a first, second and third choice. Those with the most come first."""


def memory_h(unit: Unit, modes: np.ndarray) -> tuple[int, int]:
    """After how many hours on, and off, a unit's past no longer matters; `modes` is its row of `Modes.of`."""
    ramping = int((modes[:, 0] != modes[-1, 0]).sum())
    categories = unit.start_cost[-1].after_h if len(unit.start_cost) > 1 else 1
    return max(unit.min_up_h, ramping, 1), max(unit.min_down_h, categories, 1)


def _edges(unit: Unit, modes: np.ndarray, off: int, state: int) -> list[Edge]:
    longest_on, longest_off = memory_h(unit, modes)
    capped_stop = modes[-1, 0] != modes[-1, 1]
    edges: list[Edge] = []
    if state <= 0:
        edges.append((max(state - 1, -longest_off), off, 0.0))
        if -state < max(unit.min_down_h, 1):
            return edges
    elif state >= unit.min_up_h and (state == BEGINNING or not capped_stop):
        edges.append((-1, off, 0.0))
    age, cost = (1, unit.start_cost_after(-state)) if state < 0 else (state + 1, 0.0)
    running, stopping = modes[min(age - 1, MOST_RAMP_HOURS)]
    edges.append((min(age, longest_on), running, cost))
    if capped_stop and age >= unit.min_up_h:
        edges.append((LAST, stopping, cost))
    return edges


def build_automaton(case: Case, modes: Modes, device: torch.device) -> Automaton:
    rows: list[list[Edge]] = []
    first = []
    for index, unit in enumerate(case.thermal.values()):
        own, off = modes.of[index], len(modes.unit) + index
        frontier = [BEGINNING if unit.initial_h > 0 else max(unit.initial_h, -memory_h(unit, own)[1])]
        found: dict[int, list[Edge]] = {}
        for _ in range(case.hours):
            found |= {state: _edges(unit, own, off, state) for state in frontier}
            frontier = sorted({edge[0] for state in frontier for edge in found[state]} - found.keys())
            if not frontier:
                break
        first.append(len(rows))
        number = {state: len(rows) + place for place, state in enumerate(found)}
        # A state that is first reached at the horizon's end is worth 0 like any other.
        rows += [[(number.get(to, first[-1]), mode, cost) for to, mode, cost in edges] for edges in found.values()]
    order = np.argsort([-len(edges) for edges in rows], kind="stable")
    choices = [[rows[state][at] for state in order if len(rows[state]) > at] for at in range(3)]
    target, mode, cost = np.reshape([edge for edges in choices for edge in edges], (-1, 3)).T
    place_of = order.argsort()
    parts = (place_of[target.astype(int)], mode.astype(np.int64), cost.copy(), place_of[first])
    tensors = [torch.tensor(part, device=device) for part in parts]
    return Automaton._make([*tensors, [len(edges) for edges in choices if edges]])


def best_modes(automaton: Automaton, reward: Tensor) -> Tensor:
    """Each unit's best path, alone: rewards [trial, particle, mode and off, hour] to modes [..., unit, hour]."""
    counts, hourly = automaton.counts, reward.flatten(0, 1).permute(2, 1, 0).contiguous()
    hours, _, batch = hourly.shape
    better = torch.zeros(len(counts) - 1, hours, counts[0], batch, dtype=torch.bool, device=reward.device)
    marks = [chosen[:, :count].unbind() for chosen, count in zip(better, counts[1:], strict=True)]
    # The loops are bound by the cost of a call, so two buffers take turns and every view is made once.
    buffers = hourly.new_zeros(2, sum(counts), batch).unbind()
    views = [[(options[: len(part)], part) for part in options.split(counts)[1:]] for options in buffers]
    block = max(1, BLOCK_VALUES // buffers[0].numel())
    for first in reversed(range(0, hours, block)):
        gains = hourly[first : first + block].index_select(1, automaton.mode).sub_(automaton.cost[:, None])
        for hour, gain in reversed(list(enumerate(gains.unbind(), first))):
            torch.index_select(buffers[1 - hour % 2], 0, automaton.target, out=buffers[hour % 2]).add_(gain)
            for (value, option), mark in zip(views[hour % 2], marks, strict=True):
                torch.gt(option, value, out=mark[hour])
                torch.maximum(option, value, out=value)
    state, edges = automaton.first[:, None].expand(-1, batch), []
    for taken in zip(*(chosen.unbind() for chosen in better), strict=True) if marks else [()] * hours:
        edge = state.add(taken[0].gather(0, state), alpha=counts[0]) if taken else state
        if len(taken) > 1:
            edge = torch.where(taken[1].gather(0, state), state + sum(counts[:2]), edge)
        edges.append(edge)
        state = automaton.target.take(edge)
    path = automaton.mode.take(torch.stack(edges)).permute(2, 1, 0)
    return path.contiguous().view(*reward.shape[:2], -1, hours)
