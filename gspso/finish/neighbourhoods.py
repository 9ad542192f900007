"""The neighbourhoods of the large neighbourhood search: which decisions HiGHS may change next.

Masks are [unit and mode, hour], and cases `in_steps`. Durations are in real hours, and are stretched with the case.
"""

import numpy as np
from numpy.typing import NDArray

from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.running import Stopper
from gspso.finish.solver import Decisions, Part, Point, Solver

# A relaxation's share this far from the decision is a disagreement.
DISAGREEMENT = 0.01
# A start or stop may well be wrong by so many hours.
SWITCH_REACH_H = 2
# The chance of being drawn for an asset that nothing puts in doubt, beside 1 for one that is in doubt throughout.
LEAST_WEIGHT = 0.01
# A shorter window cannot hold a run of most units.
SHORTEST_WINDOW_H = 8
# The dispatch is free for so long around the free decisions: to ramp towards them, or to move water over a day.
RAMP_REACH_H, STORAGE_REACH_H = 4, 24
# Enough for the root and some dozens of nodes; and for the deep search that can change which large units run.
MOST_CHECKS, DEEP_CHECKS_PER_DECISION = 300, 6
# Where most units are settled, and cost HiGHS little, a window or a dive can be so many times the size.
WINDOW_FACTOR = 3
# Multiples of this fall evenly over 0 to 1, so that windows cover the horizon whenever the finish ends.
GOLDEN_RATIO = 0.618
# A group of units is freed for so long at least.
GROUP_H = 48
# By worker: one searches deep, and the other tries many things quickly.
KINDS = (("disagreement", "dive", "doubt", "dive", "group"), ("dive", "window", "dive"))


def part_for(case: Case, free: Decisions) -> Part:
    reach_h = STORAGE_REACH_H if case.storage else RAMP_REACH_H
    return Part(free, widened(free.max(0, initial=False), reach_h * case.stretch), MOST_CHECKS)


def widened(mask: NDArray[np.bool_], reach_h: int) -> NDArray[np.bool_]:
    """Also true within `reach_h` of where `mask` [..., hour] is."""
    so_far = np.insert(mask.cumsum(-1), 0, 0, -1)
    hour, hours = np.arange(mask.shape[-1]), mask.shape[-1]
    return so_far[..., (hour + reach_h + 1).clip(max=hours)] > so_far[..., (hour - reach_h).clip(0)]


def disagreement_of(decisions: Decisions, relaxed_on: Array | None) -> Decisions:
    """With all of the plants' hours."""
    differs = np.ones_like(decisions)
    if relaxed_on is not None:
        differs[: len(relaxed_on)] = np.abs(relaxed_on - decisions[: len(relaxed_on)]) > DISAGREEMENT
    return differs


def near_switches(case: Case, decisions: Decisions) -> Decisions:
    before = np.append(case.units("initial_h") > 0, decisions[len(case.thermal) :, 0])
    return widened(np.diff(decisions, prepend=before[:, None]), SWITCH_REACH_H * case.stretch)


def doubt_of(case: Case, decisions: Decisions, relaxed_on: Array | None) -> Decisions:
    """Near a start, a stop, or a disagreement with the relaxation."""
    near_disagreements = widened(disagreement_of(decisions, relaxed_on), SWITCH_REACH_H * case.stretch)
    return near_disagreements | near_switches(case, decisions)


def _window(hours: int, length_h: int, place: float) -> NDArray[np.bool_]:
    """At `place`, from 0 to 1. The horizon's ends get their share of windows too."""
    first = int(np.clip(place * hours - length_h / 2, 0, max(hours - length_h, 0)))
    return (np.arange(hours) >= first) & (np.arange(hours) < first + length_h)


def _doubtful(doubt: Decisions, size: int, shortest_h: int, place: float) -> Decisions:
    """The decisions in `doubt`, in as many hours as hold about `size` of them."""
    hours = doubt.shape[-1]
    return doubt & _window(hours, max(shortest_h, hours * size // max(int(doubt.sum()), 1)), place)


def _block(doubt: Decisions, size: int, length_h: int, place: float, random: np.random.Generator) -> Decisions:
    """About `size` decisions: a window of at least `length_h`, for assets drawn by their doubt in it."""
    assets, hours = doubt.shape
    window = _window(hours, max(length_h, size // assets), place)
    weights = LEAST_WEIGHT + doubt[:, window].mean(-1)
    drawn = random.choice(assets, np.clip(size // window.sum(), min(2, assets), assets), False, weights / weights.sum())
    return np.isin(np.arange(assets), drawn)[:, None] & window


def crossing(case: Case, one: Decisions, other: Decisions) -> Part:
    """Where two schedules differ. The plants' modes follow from the rest, and are free in those hours."""
    free = one != other
    free[len(case.thermal) :] = widened(free.max(0, initial=False), SWITCH_REACH_H * case.stretch)
    return part_for(case, free)


def neighbourhood(
    solver: Solver, best: Point, relaxed_on: Array | None, size: int, worker: int, turn: int, stopper: Stopper
) -> tuple[Part, float]:
    """With the work of finding it. A worker's kinds take turns."""
    case, (laps, kind) = solver.model.case, divmod(turn, len(KINDS[worker]))
    place, random = (0.5 + laps * GOLDEN_RATIO) % 1, np.random.default_rng([worker, turn])
    disagreement = disagreement_of(best.decisions, relaxed_on)
    doubt = doubt_of(case, best.decisions, relaxed_on)
    shortest_h = SHORTEST_WINDOW_H * case.stretch
    match KINDS[worker][kind]:
        case "dive":
            part = part_for(case, _doubtful(doubt, WINDOW_FACTOR * size, shortest_h, random.random()))
            other, work = solver.dive(part, best, random, stopper)
            return crossing(case, best.decisions, other), work
        case "window":
            return part_for(case, _block(doubt, WINDOW_FACTOR * size, shortest_h, place, random)), 0.0
        case "disagreement":
            free = _doubtful(disagreement, size, shortest_h, place)
        case "doubt":
            free = _doubtful(doubt, size, shortest_h, place)
        case _:
            free = _block(doubt, size, min(case.hours, GROUP_H * case.stretch), place, random)
    return part_for(case, free)._replace(most_checks=DEEP_CHECKS_PER_DECISION * size), 0.0
