"""Which decisions HiGHS may change next. Masks are [unit and plant, hour]."""

import numpy as np
from numpy.typing import NDArray

from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.finish.solver import Decisions, Part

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
# Enough for the root and its heuristics, where nearly all gains are found, and for a few nodes.
MOST_CHECKS = 60
# Where most units are settled, and cost HiGHS little, a window can be so many times the size.
WINDOW_FACTOR = 3
# Multiples of this fall evenly over 0 to 1, so that windows cover the horizon whenever the finish ends.
GOLDEN_RATIO = 0.618
# A group of units is freed for so long at least.
GROUP_H = 48
KINDS = ("disagreement", "window", "doubt", "group")


def part_for(case: Case, free: Decisions) -> Part:
    reach_h = STORAGE_REACH_H if case.storage else RAMP_REACH_H
    return Part(free, widened(free.max(0, initial=False), reach_h), MOST_CHECKS, has_heuristics=True)


def widened(mask: NDArray[np.bool_], reach_h: int) -> NDArray[np.bool_]:
    """Also true within `reach_h` of where `mask` [..., hour] is."""
    so_far = np.insert(mask.cumsum(-1), 0, 0, -1)
    hour, hours = np.arange(mask.shape[-1]), mask.shape[-1]
    return so_far[..., (hour + reach_h + 1).clip(max=hours)] > so_far[..., (hour - reach_h).clip(0)]


def _disagreement(decisions: Decisions, relaxed_on: Array | None) -> Decisions:
    """With all of the plants' hours."""
    differs = np.ones_like(decisions)
    if relaxed_on is not None:
        differs[: len(relaxed_on)] = np.abs(relaxed_on - decisions[: len(relaxed_on)]) > DISAGREEMENT
    return differs


def _near_switches(case: Case, decisions: Decisions) -> Decisions:
    before = np.append(case.units("initial_h") > 0, decisions[len(case.thermal) :, 0])
    return widened(np.diff(decisions, prepend=before[:, None]), SWITCH_REACH_H)


def _window(hours: int, length_h: int, place: float) -> NDArray[np.bool_]:
    """At `place`, from 0 to 1. The horizon's ends get their share of windows too."""
    first = int(np.clip(place * hours - length_h / 2, 0, max(hours - length_h, 0)))
    return (np.arange(hours) >= first) & (np.arange(hours) < first + length_h)


def _doubtful(doubt: Decisions, size: int, place: float) -> Decisions:
    """The decisions in `doubt`, in as many hours as hold about `size` of them."""
    hours = doubt.shape[-1]
    return doubt & _window(hours, max(SHORTEST_WINDOW_H, hours * size // max(int(doubt.sum()), 1)), place)


def _block(doubt: Decisions, size: int, length_h: int, place: float, random: np.random.Generator) -> Decisions:
    """About `size` decisions: a window of at least `length_h`, for assets drawn by their doubt in it."""
    assets, hours = doubt.shape
    window = _window(hours, max(length_h, size // assets), place)
    weights = LEAST_WEIGHT + doubt[:, window].mean(-1)
    drawn = random.choice(assets, np.clip(size // window.sum(), min(2, assets), assets), False, weights / weights.sum())
    return np.isin(np.arange(assets), drawn)[:, None] & window


def neighbourhood(case: Case, decisions: Decisions, relaxed_on: Array | None, size: int, lane: int, turn: int) -> Part:
    """The kinds take turns, and each lane begins with another."""
    laps, kind = divmod(turn + lane, len(KINDS))
    place, random = (0.5 + lane / 2 + laps * GOLDEN_RATIO) % 1, np.random.default_rng([lane, turn])
    disagreement = _disagreement(decisions, relaxed_on)
    doubt = widened(disagreement, 1) | _near_switches(case, decisions)
    match KINDS[kind]:
        case "disagreement":
            free = _doubtful(disagreement, size, place)
        case "window":
            free = _block(doubt, WINDOW_FACTOR * size, SHORTEST_WINDOW_H, place, random)
        case "doubt":
            free = _doubtful(doubt, size, place)
        case _:
            free = _block(doubt, size, min(case.hours, GROUP_H), place, random)
    return part_for(case, free)
