"""Sorts scenarios into states by what has happened in them so far.

A scenario's *index* says how dear water is likely to be after a stage, given that stage's series. It is a linear
regression of the scenarios' own later water values on their *signals*: how far each kind of series lay above its mean,
in the whole stage and in the stage's last part. So the states run from wet and cheap to dry and dear.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.features import Place
from gspso.case.series import Array

Numbers = NDArray[np.int64]
# The last part of a stage says most about the next, where errors last for hours and not for weeks.
LAST_SHARE = 0.25
# With fewer scenarios in a state, a policy learns their futures by heart.
LEAST_MEMBERS, MOST_STATES = 4, 20


class Sorted(NamedTuple):
    """The scenarios at one stage's end."""

    states: Numbers
    """[scenario], counted from 0."""
    centres: Array
    """[state]: the mean index of its scenarios, rising."""
    weights: Array
    """[signal]: what each adds to the index."""


def usual_states(scenarios: int) -> int:
    """Return the square root of the scenarios' number, within limits. More states gain nothing in other scenarios."""
    return max(min(math.isqrt(scenarios), scenarios // LEAST_MEMBERS, MOST_STATES), 1)


def signals(keys: Sequence[Place], above_mean: Array) -> Array:
    """Turn series [..., key, hour], less their means, into signals [..., signal]. All farms count as one kind."""
    kinds = [(key[0], key[-1]) for key in keys]
    is_of_kind = np.array([[own == kind for kind in dict.fromkeys(kinds)] for own in kinds], float)
    last_part = above_mean[..., -max(round(LAST_SHARE * above_mean.shape[-1]), 1) :]
    parts = [own.mean(-1) @ is_of_kind.reshape(len(keys), len(set(kinds))) for own in (above_mean, last_part)]
    return np.concatenate(parts, -1)


def histories(values: Array, edges: Sequence[int]) -> Numbers:
    """Number the scenarios [scenario, key, step] at each of these steps, so that equal numbers mean equal pasts."""
    numbers = [[0] * len(values)]
    for first, end in pairwise(edges):
        seen: dict[tuple[int, bytes], int] = {}
        # Adding 0 turns -0.0 into 0.0.
        pasts = zip(numbers[-1], (own.tobytes() for own in values[..., first:end] + 0.0), strict=True)
        numbers.append([seen.setdefault(past, len(seen)) for past in pasts])
    return np.array(numbers)


def _regression(signal: Array, later_value: Array, chances: Array) -> Array:
    """Return the weights of a ridge regression, which trusts the signals less where there are few scenarios."""
    centred = signal - chances @ signal
    spread = np.sqrt(chances @ centred**2)
    scaled = centred / np.where(is_varied := spread > 1e-9 * np.abs(signal).max(0), spread, np.inf)
    ridge = len(spread) * (chances @ chances) * np.eye(len(spread))
    weights = np.linalg.solve(scaled.T * chances @ scaled + ridge, scaled.T * chances @ later_value)
    return weights / np.where(is_varied, spread, np.inf)


def _equal_shares(index: Array, chances: Array, count: int) -> Numbers:
    """Cut histories by their index into so many classes that are about equally likely."""
    if count >= len(index):
        return np.arange(len(index))
    order, classes = index.argsort(kind="stable"), np.empty(len(index), np.int64)
    classes[order] = (chances[order].cumsum() - chances[order] / 2) / chances.sum() * count
    return classes


def sort_into_states(
    signal: Array, later_value: Array, chances: Array, pasts: Numbers, wholes: Numbers, count: int | None
) -> Sorted:
    """Sort scenarios into `count` states, or else into as many as their number allows.

    `pasts` and `wholes` are their `histories` now and at the horizon's end. Without a `count`, a past that goes on in
    several ways is a node of a scenario tree, and gets a state of its own.
    """
    weights = _regression(signal, later_value, chances)
    index, chance = (np.bincount(pasts, own) for own in (chances * (signal @ weights), chances))
    futures = np.bincount(pasts[np.unique(wholes, return_index=True)[1]])
    classes, is_shared_out = np.arange(len(chance)), (futures == 1) | bool(count)
    count = count or usual_states(int(is_shared_out.sum()))
    classes[is_shared_out] = len(chance) + _equal_shares((index / chance)[is_shared_out], chance[is_shared_out], count)
    classes = np.unique(classes, return_inverse=True)[1]
    order = (centres := np.bincount(classes, index) / np.bincount(classes, chance)).argsort(kind="stable")
    return Sorted(order.argsort()[classes][pasts], centres[order], weights)
