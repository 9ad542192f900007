"""A linear programme built a block of rows at a time."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gspso.case.series import Array
from gspso.exact.matrix import Matrix

Columns = NDArray[np.int64]
Term = tuple[ArrayLike, Columns]
ABSENT = -1


def shifted(columns: Columns, hours: int) -> Columns:
    """Each hour's column of `hours` earlier; ABSENT outside the horizon."""
    source = np.arange(len(columns)) - hours
    return np.where((source >= 0) & (source < len(columns)), columns[source % len(columns)], ABSENT)


class Programme:
    """Minimises a cost. Variables and rows come one for each hour."""

    def __init__(self, hours: int) -> None:
        self.hours = hours
        self.fixed_cost = 0.0
        self._columns: list[Array] = []
        self._rows: list[Array] = []
        self.switching: list[Columns] = []
        """The variables that follow from the commitment alone."""
        self._entries: list[tuple[Columns, Columns, Array]] = []

    def _hourly(self, *values: ArrayLike) -> Array:
        block = np.empty((len(values), self.hours))
        for row, value in zip(block, values, strict=True):
            row[:] = value
        return block

    def variables(self, low: ArrayLike, high: ArrayLike, cost: ArrayLike = 0.0, whole: bool = False) -> Columns:
        self._columns.append(self._hourly(low, high, cost, whole))
        return np.arange(self.hours) + self.hours * (len(self._columns) - 1)

    def rows(self, terms: Iterable[Term], low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> Columns:
        """low <= the sum of coefficient * variable <= high. A variable may stand in one term only.

        Returns the rows' numbers.
        """
        rows = np.arange(self.hours) + self.hours * len(self._rows)
        self._rows.append(self._hourly(low, high))
        self._entries += [(rows, columns, self._hourly(factor)[0]) for factor, columns in terms]
        return rows

    def first_hour(self, value: float, later: float = 0.0) -> Array:
        return np.where(np.arange(self.hours) == 0, value, later)

    def matrix(self) -> Matrix:
        low, high, cost, is_whole = np.concatenate(self._columns, axis=1)
        row_low, row_high = np.concatenate(self._rows, axis=1)
        rows, columns, factors = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        kept = np.flatnonzero((columns != ABSENT) & (np.abs(factors) > 1e-9))
        kept = kept[rows[kept].argsort(kind="stable")]
        return Matrix(
            self.fixed_cost, cost, low, high, is_whole > 0, row_low, row_high, rows[kept], columns[kept], factors[kept]
        )

    @property
    def size(self) -> int:
        return self.hours * len(self._columns)
