"""A policy's water values, by time, state and level."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gspso.case.features import Place
from gspso.case.series import Array
from gspso.case.water_curve import WaterCurve, curve_of
from gspso.policy.paths import Paths
from gspso.policy.states import Numbers, histories, signals


class WaterValues(NamedTuple):
    """A *time* is the horizon's beginning or a stage's end, and each of its states has a *row*.

    A *band* lies between two neighbouring levels. Every field is an array, so that all can be stored as they are.
    """

    levels_mwh: Array
    hours: Numbers
    """[time]: since the horizon's beginning."""
    first_rows: Numbers
    """[time], and last the number of rows."""
    values: Array
    """[row, band]: what a further MWh is expected to earn."""
    floor_mwh: Array
    """[row]: from below this level, one of the state's scenarios cannot keep the reservoir's rules to the end."""
    ceiling_mwh: Array
    centres: Array
    """[row]: the mean index of the state's scenarios."""
    weights: Array
    """[time, signal]."""
    states: Numbers
    """[time, scenario]."""
    chances: Array
    """[scenario]."""
    key_names: np.ndarray
    """[key]: the series in which the scenarios differ, with tabs between the parts of their keys."""
    means: Array
    """[key, hour]: over the scenarios."""

    @property
    def keys(self) -> list[Place]:
        return [tuple(name.split("\t")) for name in self.key_names.tolist()]

    def rows(self, time: int) -> slice:
        return slice(self.first_rows[time], self.first_rows[time + 1])

    def nearest_states(self, time: int, above_mean: Array) -> Numbers:
        """Return the states that suit recent series [scenario, key, hour], from which their `means` are taken."""
        index = signals(self.keys, above_mean) @ self.weights[time]
        return np.abs(index[:, None] - self.centres[self.rows(time)]).argmin(1)

    def states_of(self, others: Paths, own: Paths) -> Numbers:
        """Return the states [time, scenario] of other scenarios than the policy's `own`, each from its past alone."""
        count, states = len(own.values), np.zeros((len(self.hours), len(others.values)), np.int64)
        pasts = histories(np.concatenate([own.values, others.values]), (self.hours * own.steps_per_hour).tolist())
        for time in range(1, len(self.hours)):
            first_h, end_h = self.hours[time - 1 : time + 1]
            known = np.full(pasts.shape[1], -1)
            known[pasts[time, :count]] = self.states[time]
            nearest = self.nearest_states(time, others.hourly(first_h, end_h) - self.means[:, first_h:end_h])
            states[time] = np.where((same := known[pasts[time, count:]]) < 0, nearest, same)
        return states

    def mean_values(self, time: int, chances: Array) -> Array:
        """Return the mean of the values [band] that the scenarios have at a time, weighed by these `chances`."""
        return np.bincount(self.states[time], chances / chances.sum()) @ self.values[self.rows(time)]

    def expected(self, time: int, state: int, hour: float) -> Array:
        """Return the values [band] that are expected at any hour, given the state at a time.

        Between two times it is the levels of equal value that are blended, since a blend of the values themselves would
        smear a steep step over both its places.
        """
        chances, later = self.chances * (self.states[time] == state), int(self.hours.searchsorted(hour))
        if self.hours[later] == hour:
            return self.mean_values(later, chances)
        share, widths = (
            (self.hours[later] - hour) / (self.hours[later] - self.hours[later - 1]),
            np.diff(self.levels_mwh),
        )
        values = np.append(self.mean_values(later - 1, chances), self.mean_values(later, chances))
        order = (-values).argsort(kind="stable")
        tops = self.levels_mwh[0] + np.append(share * widths, (1 - share) * widths)[order].cumsum()
        return band_means(curve_of([self.levels_mwh[0], *tops[:-1]], values[order]), self.levels_mwh)

    def curve(self, values: Array) -> WaterCurve:
        return curve_of(self.levels_mwh[:-1], values)


def band_means(curve: WaterCurve, levels_mwh: Array | Sequence[float]) -> Array:
    """Return a curve's mean between each two of these levels. Rounding never makes one rise."""
    edges = np.union1d(levels_mwh, curve.from_mwh.clip(levels_mwh[0], levels_mwh[-1]))
    worth = np.add.reduceat(np.diff(edges) * curve.value_at(edges[:-1]), edges.searchsorted(levels_mwh[:-1]))
    return np.minimum.accumulate(worth / np.diff(levels_mwh))
