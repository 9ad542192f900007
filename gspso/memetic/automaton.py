"""Each unit's on and off states, and the dynamic programme that finds its best path through them.

All units' states lie along one axis, so a unit with long minimum times costs the others nothing.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from gspso.case.schema import Case
from gspso.case.thermal import Unit
from gspso.memetic.modes import MOST_RAMP_HOURS, RUNS_ON, STOPS_NEXT, Modes

# A state is the hours on (positive) or off (negative). LAST follows a run's capped last hour, and
# BEGINNING is that of a unit which is on before hour 1; its hold is kept by the rewards.
LAST, BEGINNING = 0, 10**9
# Off, on, and on for a last capped hour.
MOST_CHOICES = 3
# Rewards are gathered for so many edges and hours at a time, which stay in the cache.
BLOCK_VALUES = 100_000
# Up to so many states in all the particles, an hour of them all costs less than three calls.
FEW_STATES = 3_000


class Edge(NamedTuple):
    """One choice for the next hour."""

    target: int
    mode: int
    start_cost: float


class Automaton(NamedTuple):
    """The first three are [edge]: every state's first choice, then the second of those that have one, and so on."""

    target: Tensor
    mode: Tensor
    """The mode of the hour; a unit's off is the number of modes plus its own number.

    Where only an outage lets a unit go off, the number of units is added to that.
    """
    cost: Tensor
    first: Tensor
    """[unit]."""
    counts: list[int]
    """How many states have a first, second and third choice. Those with the most come first."""


def memory_h(unit: Unit, modes: np.ndarray) -> tuple[int, int]:
    """After how many hours on, and off, a unit's past no longer matters; `modes` is its row of `Modes.of`."""
    running = modes[:, RUNS_ON]
    ramping_h = int((running != running[-1]).sum())
    coldest_h = unit.start_cost[-1].after_h if len(unit.start_cost) > 1 else 1
    return int(max(unit.min_up_h, ramping_h, 1)), int(max(unit.min_down_h, coldest_h, 1))


def _edges(unit: Unit, modes: np.ndarray, off: int, cut: int | None, state: int) -> list[Edge]:
    """`off` and `cut` are the modes of being off, and of being stopped by an outage."""
    longest_on, longest_off = memory_h(unit, modes)
    has_capped_stop = modes[-1, RUNS_ON] != modes[-1, STOPS_NEXT]
    edges: list[Edge] = []
    if state <= 0:
        edges.append(Edge(max(state - 1, -longest_off), off, unit.stop_cost * (state == LAST)))
        if -state < max(unit.min_down_h, 1):
            return edges
    elif state >= unit.min_up_h and (state == BEGINNING or not has_capped_stop):
        edges.append(Edge(-1, off, unit.stop_cost))
    elif cut is not None:
        edges.append(Edge(-1, cut, unit.stop_cost))
    age_h, cost = (1, unit.start_cost_after(-state)) if state < 0 else (state + 1, 0.0)
    running, stopping = modes[min(age_h - 1, MOST_RAMP_HOURS)]
    edges.append(Edge(min(age_h, longest_on), running, cost))
    if has_capped_stop and age_h >= unit.min_up_h:
        edges.append(Edge(LAST, stopping, cost))
    return edges


def _reachable(unit: Unit, modes: np.ndarray, off: int, cut: int | None, hours: int) -> dict[int, list[Edge]]:
    """The states in which an hour of the horizon can begin, with their edges; the initial one is first."""
    _, longest_off = memory_h(unit, modes)
    frontier = [BEGINNING if unit.initial_h > 0 else max(int(unit.initial_h), -longest_off)]
    found: dict[int, list[Edge]] = {}
    for _ in range(hours):
        found |= {state: _edges(unit, modes, off, cut, state) for state in frontier}
        frontier = sorted({edge.target for state in frontier for edge in found[state]} - found.keys())
        if not frontier:
            break
    return found


def build_automaton(case: Case, modes: Modes, has_outage: np.ndarray, device: torch.device) -> Automaton:
    """`has_outage` [unit] is true for those that are ever out, in any scenario."""
    states: list[list[Edge]] = []
    first = []
    for index, unit in enumerate(case.thermal.values()):
        off = len(modes.unit) + index
        cut = off + len(case.thermal) if has_outage[index] else None
        found = _reachable(unit, modes.of[index], off, cut, case.hours)
        first.append(len(states))
        number = {state: len(states) + place for place, state in enumerate(found)}
        for edges in found.values():
            # A state that is first reached at the horizon's end is worth 0 like any other.
            states.append([edge._replace(target=number.get(edge.target, first[-1])) for edge in edges])
    order = np.argsort([-len(edges) for edges in states], kind="stable")
    place_of = order.argsort()
    by_choice = [
        [states[state][choice] for state in order if len(states[state]) > choice] for choice in range(MOST_CHOICES)
    ]
    target, mode, cost = np.reshape([edge for edges in by_choice for edge in edges], (-1, len(Edge._fields))).T
    return Automaton(
        target=torch.tensor(place_of[target.astype(int)], device=device),
        mode=torch.tensor(mode.astype(np.int64), device=device),
        cost=torch.tensor(cost.copy(), device=device),
        first=torch.tensor(place_of[first], device=device),
        counts=[len(edges) for edges in by_choice if edges],
    )


def _better_choices(automaton: Automaton, reward: Tensor) -> Tensor:
    """Backwards through `reward` [hour, mode and off, batch]: where each later choice beats those before it.

    Returns [choice after the first, hour, state, batch] bool.
    """
    counts, (hours, _, batch) = automaton.counts, reward.shape
    better = torch.zeros(len(counts) - 1, hours, counts[0], batch, dtype=torch.bool, device=reward.device)
    marks = [chosen[:, :count].unbind() for chosen, count in zip(better, counts[1:], strict=True)]
    # The loop is bound by the cost of a call, so two buffers take turns and every view is made once.
    # A buffer holds each edge's value. Its head, the first choices, is then raised to each state's best.
    buffers = reward.new_zeros(2, sum(counts), batch).unbind()
    contests = [[(buffer[: len(later)], later) for later in buffer.split(counts)[1:]] for buffer in buffers]
    block_h = max(1, BLOCK_VALUES // buffers[0].numel())
    for first in reversed(range(0, hours, block_h)):
        gains = reward[first : first + block_h].index_select(1, automaton.mode).sub_(automaton.cost[:, None])
        for hour, gain in reversed(list(enumerate(gains.unbind(), first))):
            turn = hour % 2
            torch.index_select(buffers[1 - turn], 0, automaton.target, out=buffers[turn]).add_(gain)
            for (best, later), mark in zip(contests[turn], marks, strict=True):
                torch.gt(later, best, out=mark[hour])
                torch.maximum(later, best, out=best)
    return better


def _followed_edges(automaton: Automaton, better: Tensor) -> Tensor:
    """Forwards from each unit's first state: [hour, unit, batch]."""
    counts, (choices, hours, _, batch) = automaton.counts, better.shape
    if choices == 1 and better[0, 0].numel() <= FEW_STATES:
        # The loop is bound by the cost of a call, so all states look up their next one beforehand.
        second = pad(automaton.target[counts[0] :], (0, counts[0] - counts[1]))
        following = torch.where(better[0], second[:, None], automaton.target[: counts[0], None])
        states = [automaton.first[:, None].expand(-1, batch)]
        for targets in following[:-1].unbind():
            states.append(targets.gather(0, states[-1]))
        visited = torch.stack(states)
        return visited.add_(better[0].gather(1, visited), alpha=counts[0])
    by_hour = [chosen.unbind() for chosen in better]
    state, edges = automaton.first[:, None].expand(-1, batch), []
    for hour in range(hours):
        # A state's first edge has the state's own number, and each later one lies a block of edges further on.
        edge = state
        if choices > 0:
            edge = state.add(by_hour[0][hour].gather(0, state), alpha=counts[0])
        if choices > 1:
            edge = torch.where(by_hour[1][hour].gather(0, state), state + (counts[0] + counts[1]), edge)
        edges.append(edge)
        state = automaton.target.take(edge)
    return torch.stack(edges)


def best_modes(automaton: Automaton, reward: Tensor, outages: Tensor | None = None) -> Tensor:
    """Each unit's best path, alone: rewards [trial, particle, mode and off, hour] to modes [..., unit, hour].

    `outages` [scenario, 1, unit, hour] is 0 where a unit is out, and else -inf.
    """
    trials, particles, rows, hours = reward.shape
    if outages is not None:
        reward = torch.cat([reward, outages.expand(trials, particles, -1, -1)], -2)
    better = _better_choices(automaton, reward.flatten(0, 1).permute(2, 1, 0).contiguous())
    path = automaton.mode.take(_followed_edges(automaton, better)).permute(2, 1, 0)
    if outages is not None:
        path = torch.where(path < rows, path, path - len(automaton.first))
    return path.contiguous().view(trials, particles, -1, hours)
