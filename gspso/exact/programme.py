"""A MILP whose variables and rows have names, so that it can be explained in a user's words."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gspso.case.series import Array
from gspso.exact.matrix import Matrix

Columns = NDArray[np.int64]
Term = tuple[ArrayLike, Columns]
Spans = NDArray[np.int64]
"""[step]: the number of the block, day or horizon that each step belongs to, rising from 0."""
ABSENT = -1
# HiGHS drops smaller coefficients, with a warning.
LEAST_FACTOR = 1e-9


class Name(NamedTuple):
    """Of a variable or a row."""

    what: str
    """The key that it stands for, or else a few words."""
    asset: str | None
    steps: range


def shifted(columns: Columns, hours: int) -> Columns:
    """Each hour's column of `hours` earlier; ABSENT outside the horizon."""
    moved, kept = np.full(len(columns), ABSENT), max(len(columns) - abs(hours), 0)
    moved[max(hours, 0) :][:kept] = columns[max(-hours, 0) :][:kept]
    return moved


def negated(terms: Iterable[Term]) -> list[Term]:
    return [(np.negative(factor), columns) for factor, columns in terms]


def gathered(terms: Iterable[Term]) -> list[Term]:
    """The same sum, with each variable in one term."""
    sums: dict[bytes, Term] = {}
    for factor, columns in terms:
        sums[columns.tobytes()] = np.add(factor, sums.get(columns.tobytes(), (0,))[0]), columns
    return list(sums.values())


class Programme:
    """Minimises a cost. Its hours are the steps of a case that is `in_steps`."""

    def __init__(self, hours: int, money_unit: float = 1.0, week_steps: int | None = None) -> None:
        self.hours, self.money_unit, self._week_steps = hours, money_unit, week_steps or hours
        self.fixed_cost, self.is_a_network = 0.0, False
        self._columns: list[Array] = []
        self._column_names: list[tuple[str, str | None, Spans]] = []
        self._first_columns = [0]
        self._rows: list[Array] = []
        self._row_names: list[tuple[str, str | None, Spans]] = []
        self._first_rows = [0]
        self._entries: list[tuple[Columns, Columns, ArrayLike]] = []
        self._each_step: Spans = np.arange(hours)

    def _new_columns(self, name: str, asset: str | None, steps: Spans, *numbers: ArrayLike) -> Columns:
        first = self.size
        self._columns.append(_spread(len(steps), *numbers))
        self._column_names.append((name, asset, steps))
        self._first_columns.append(first + len(steps))
        return np.arange(first, self.size)

    def variables(
        self,
        name: str,
        low: ArrayLike,
        high: ArrayLike,
        cost: ArrayLike = 0.0,
        whole: ArrayLike = False,
        asset: str | None = None,
    ) -> Columns:
        """Add a variable for each step, and return their columns."""
        return self._new_columns(name, asset, self._each_step, low, high, cost, whole)

    def last_variables(self, name: str, low: Array, high: Array, cost: Array, asset: str) -> Columns:
        """Add any number of variables that all belong to the last step, and return their columns."""
        return self._new_columns(name, asset, np.full(len(cost), self.hours - 1), low, high, cost, False)

    def add_cost(self, columns: Columns, cost: ArrayLike) -> None:
        """Add to the cost of the variables that one call has made."""
        self._columns[self._first_columns.index(columns[0])][2] += cost

    def rows(
        self,
        name: str,
        terms: Iterable[Term],
        low: ArrayLike = -np.inf,
        high: ArrayLike = np.inf,
        spans: Spans | None = None,
        asset: str | None = None,
    ) -> Columns:
        """low <= the sum of coefficient * variable <= high, in each step. A variable may stand in one term only.

        With `spans`, each has one row that sums over its steps, and `low` and `high` are by span. `Horizon.blocks`
        gives blocks and days, and zeros give the horizon. Returns each step's row.
        """
        spans = self._each_step if spans is None else spans
        rows, count = spans + self._first_rows[-1], int(spans[-1]) + 1
        self._rows.append(_spread(count, low, high))
        self._row_names.append((name, asset, spans))
        self._first_rows.append(self._first_rows[-1] + count)
        self._entries += [(rows, columns, factor) for factor, columns in terms]
        return rows

    def last_row(self, name: str, terms: list[Term], parts: Columns, rest: float, asset: str) -> None:
        """Add a row by which the terms, summed over the horizon, equal the `last_variables` `parts` and a `rest`."""
        padded = np.append(parts, np.full(-len(parts) % self.hours, ABSENT)).reshape(-1, self.hours)
        self.rows(name, [*terms, *((-1, columns) for columns in padded)], rest, rest, 0 * self._each_step, asset)

    def first_hour(self, value: float, later: float = 0.0) -> Array:
        return np.where(self._each_step == 0, value, later)

    def matrix(self) -> Matrix:
        low, high, cost, is_whole = np.concatenate(self._columns, axis=1)
        row_low, row_high = np.concatenate(self._rows, axis=1)
        all_rows, all_columns, all_factors = zip(*self._entries, strict=True)
        rows, columns = np.concatenate(all_rows), np.concatenate(all_columns)
        factors = _spread(self.hours, *all_factors).ravel()
        kept = np.flatnonzero((columns != ABSENT) & (np.abs(factors) > LEAST_FACTOR))
        kept = kept[rows[kept].argsort(kind="stable")]
        entries = rows[kept], columns[kept], factors[kept]
        return Matrix(
            self.fixed_cost,
            cost,
            low,
            high,
            is_whole > 0,
            row_low,
            row_high,
            *entries,
            self.money_unit,
            self.is_a_network,
            weeks=self.column_steps // self._week_steps if self.hours > self._week_steps else None,
        )

    @property
    def size(self) -> int:
        return self._first_columns[-1]

    @property
    def column_steps(self) -> NDArray[np.int64]:
        """[column]: each variable's step."""
        return np.concatenate([steps for *_, steps in self._column_names])

    def column_name(self, column: int) -> Name:
        place = int(np.searchsorted(self._first_columns, column, "right")) - 1
        what, asset, steps = self._column_names[place]
        step = int(steps[column - self._first_columns[place]])
        return Name(what, asset, range(step, step + 1))

    def row_name(self, row: int) -> Name:
        place = int(np.searchsorted(self._first_rows, row, "right")) - 1
        what, asset, spans = self._row_names[place]
        span = row - self._first_rows[place]
        return Name(what, asset, range(*np.searchsorted(spans, [span, span + 1])))


def _spread(count: int, *values: ArrayLike) -> Array:
    """[value, count]."""
    block = np.empty((len(values), count))
    for row, value in zip(block, values, strict=True):
        row[:] = value
    return block
