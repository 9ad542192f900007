"""Means, quantiles and tails of profits that have probabilities."""

from typing import NamedTuple

import numpy as np

from gspso.case.series import Array
from gspso.settings.scenarios import Scenarios


class Risk(NamedTuple):
    """A hedged plan's objective is (1 - weight) * mean + weight * CVaR. Profits are [scenario, ...]."""

    probabilities: Array
    weight: float
    share: float
    """CVaR is the mean of this worst share."""

    @classmethod
    def of(cls, asked: Scenarios, count: int, probabilities: Array | None) -> "Risk":
        """Return that of so many scenarios, which are equally likely unless they have probabilities."""
        chances = np.full(count, 1 / count) if probabilities is None else probabilities
        return cls(chances, asked.risk_weight, asked.cvar_share)

    def tail_weights(self, profits: Array) -> Array:
        order = profits.argsort(0, kind="stable")
        chances = self.probabilities[order]
        weights = np.empty_like(chances)
        np.put_along_axis(weights, order, (self.share - chances.cumsum(0) + chances).clip(0, chances) / self.share, 0)
        return weights

    def weights(self, profits: Array) -> Array:
        """Those by which these profits sum to the objective. Any other profits sum to no less than theirs."""
        chances = self.probabilities.reshape(-1, *[1] * (profits.ndim - 1))
        return (1 - self.weight) * chances + self.weight * self.tail_weights(profits)

    def mean(self, profits: Array) -> float:
        return float(self.probabilities @ profits)

    def cvar(self, profits: Array) -> float:
        return float(self.tail_weights(profits) @ profits)

    def objective(self, profits: Array) -> float:
        return float(self.weights(profits) @ profits)

    def quantiles(self, values: Array, shares: tuple[float, ...]) -> Array:
        """Along the first axis; interpolated where all are equally likely."""
        if (self.probabilities == self.probabilities[0]).all():
            return np.quantile(values, shares, axis=0)
        order = values.argsort(0, kind="stable")
        so_far, ranked = self.probabilities[order].cumsum(0), np.take_along_axis(values, order, 0)
        places = np.array([(so_far < share - 1e-12).sum(0) for share in shares]).clip(max=len(values) - 1)
        return np.take_along_axis(ranked, places, 0)

    def among(self, members: Array | list[int] | list[bool]) -> "Risk":
        """Of some scenarios, given that one of them comes."""
        chances = self.probabilities[np.asarray(members)]
        return self._replace(probabilities=chances / chances.sum() if chances.any() else chances + 1 / len(chances))
