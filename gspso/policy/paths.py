"""The series in which scenarios differ, as one array."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gspso.case.features import Place
from gspso.case.keys import SeriesOf
from gspso.case.scenarios import series_at, series_of, with_series
from gspso.case.schema import Case, declared_at
from gspso.case.series import Array


class Paths(NamedTuple):
    """Each scenario's series of some keys."""

    keys: list[Place]
    values: Array
    """[scenario, key, step]."""
    steps_per_hour: int

    def hourly(self, first_h: int, end_h: int) -> Array:
        """Return the means of these hours: [scenario, key, hour]."""
        own = self.values[..., first_h * self.steps_per_hour : end_h * self.steps_per_hour]
        return own.reshape(*own.shape[:2], end_h - first_h, self.steps_per_hour).mean(-1)

    def mean_case(self, case: Case, chances: Array) -> Case:
        """Return one of the scenarios with the mean of all in place of its own series."""
        means = zip(self.keys, np.tensordot(chances, self.values, 1), strict=True)
        return with_series(
            case, {key: own.round() if declared_at(key).series is SeriesOf.TRUTHS else own for key, own in means}
        )


def paths_of(cases: Sequence[Case], keys: Sequence[Place] | None = None) -> Paths:
    """Stack the series of these `keys`, or else of those in which the cases differ."""
    first = cases[0]
    if keys is None:
        series = series_of(first).items()
        keys = [key for key, own in series if any(not np.array_equal(series_at(case, key), own) for case in cases)]
    values = np.array([[series_at(case, key) for key in keys] for case in cases])
    return Paths(list(keys), values.reshape(len(cases), len(keys), first.steps), first.steps_per_hour)
