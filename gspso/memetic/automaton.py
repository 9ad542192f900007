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
Edge = tuple[int, int, float]


class Automaton(NamedTuple):
    """The first three are [choice * state]."""

    target: Tensor
    mode: Tensor
    """The mode of the hour; a unit's off is the number of modes plus its own number."""
    cost: Tensor
    first: Tensor
    """[unit]."""
    states: int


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
    choices = max(map(len, rows), default=1)
    table = np.reshape([(edges * choices)[:choices] for edges in rows], (-1, choices, 3)).T.reshape(3, -1)
    target, mode, cost = torch.tensor(table, device=device)
    return Automaton(target.long(), mode.long(), cost, torch.tensor(first, device=device, dtype=torch.int64), len(rows))


def best_modes(automaton: Automaton, reward: Tensor) -> Tensor:
    """Each unit's best path, alone: rewards [trial, particle, mode and off, hour] to modes [..., unit, hour]."""
    states, hourly = automaton.states, reward.flatten(0, 1).permute(2, 1, 0).contiguous()
    hours, _, batch = hourly.shape
    cost = automaton.cost[:, None]
    value = hourly.new_zeros(states, batch)
    picks = []
    for row in reversed(hourly.unbind()):
        options = value.index_select(0, automaton.target).add_(row.index_select(0, automaton.mode)).sub_(cost)
        value, *others = options.split(states)
        taken = []
        for option in others:
            taken.append(option > value)
            value = torch.maximum(value, option)
        picks.append(taken)
    state = automaton.first[:, None].expand(-1, batch)
    edges = []
    for taken in reversed(picks):
        edge = state
        for choice, better in enumerate(taken, 1):
            edge = torch.where(better.gather(0, state), state + choice * states, edge)
        edges.append(edge)
        state = automaton.target.take(edge)
    path = automaton.mode.take(torch.stack(edges)).permute(2, 1, 0)
    return path.contiguous().view(*reward.shape[:2], -1, hours)
