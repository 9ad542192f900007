"""The Pareto front of profit against an extra cost: its points, its hypervolume and its compromise."""

from typing import Any, NamedTuple

import numpy as np

from gspso.case.schedule import Schedule
from gspso.case.series import Array

# The reference point of a hypervolume lies this share of each objective's range beyond the worst point.
REFERENCE_MARGIN = 0.1


def undominated(profits: Array, extras: Array) -> list[int]:
    """Return the places of the points that no other matches in both and beats in one, the most profitable first.

    Of equal points, only the first is kept.
    """
    order = np.lexsort((extras, -profits))
    least_before = np.minimum.accumulate(np.append(np.inf, extras[order]))[:-1]
    return order[extras[order] < least_before].tolist()


def reference_point(profits: Array, extras: Array) -> tuple[float, float]:
    """Return a profit and an extra cost that are a little worse than any of these."""
    return profits.min() - REFERENCE_MARGIN * np.ptp(profits), extras.max() + REFERENCE_MARGIN * np.ptp(extras)


def hypervolume(profits: Array, extras: Array, reference: tuple[float, float]) -> float:
    """Return the area that a front dominates, up to the reference point. The most profitable point comes first."""
    return float((profits - reference[0]) @ -np.diff(extras, prepend=reference[1]))


def compromise(profits: Array, extras: Array) -> int:
    """Return the place of the point whose fuzzy memberships, from 0 to 1 in each range, add up to the most."""
    return int(np.sum([(own - own.min()) / (np.ptp(own) or 1) for own in (profits, -extras)], 0).argmax())


class Point(NamedTuple):
    weight: float
    trial: int
    """This is the number of the trial that found the point, counted from 1 as in trials.csv."""
    profit: float
    """This is the profit before the extra cost is taken off."""
    extra: float
    """This is the extra cost before it is multiplied by the weight."""
    schedule: Schedule


class Front(NamedTuple):
    """The trials that no other dominates, the most profitable first."""

    points: list[Point]

    @property
    def objectives(self) -> tuple[Array, Array]:
        return np.array([own.profit for own in self.points]), np.array([own.extra for own in self.points])

    @property
    def compromise(self) -> Point:
        return self.points[compromise(*self.objectives)]

    def summary(self) -> dict[str, Any]:
        """Return it as summary.json has it."""
        reference, chosen = reference_point(*self.objectives), self.compromise._asdict()
        return {
            "points": len(self.points),
            "hypervolume": hypervolume(*self.objectives, reference),
            "reference": dict(zip(("profit", "extra"), map(float, reference), strict=True)),
            "compromise": {key: own for key, own in chosen.items() if key != "schedule"},
        }


def front_of(points: list[Point]) -> Front:
    return Front([points[place] for place in undominated(*Front(points).objectives)])
