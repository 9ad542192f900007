"""The Lagrangian relaxation itself: what the cheapest path is at given multipliers, and what that proves.

    bound = −(fixed_cost + Σ multiplier · limit + the least of Σ (cost − multipliers · rows) · x)

A multiplier is above 0 where a row's lower limit binds, and below 0 for its upper limit. Any such values give a true
bound. A row that no path breaks, as most do not, keeps a multiplier of 0, so rules need not be told apart here.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array
from gspso.dynamic.fleet import Fleet, States
from gspso.dynamic.kernels import PathFinder, SparseRows
from gspso.exact.formulation import Formulation
from gspso.exact.matrix import Matrix


class Path(NamedTuple):
    bound: float
    """On the profit of all schedules within the states that it was chosen from."""
    on: States
    values: Array
    """[column]. They may break the priced rows."""
    regrets: Array
    """[step, switch]: by how much the bound falls with the other state there; inf where the case leaves no choice."""

    def freeing(self, is_free: NDArray[np.bool_]) -> tuple[States, States]:
        """Limits of the states that hold it everywhere else."""
        is_free = is_free & (self.regrets < np.inf)
        return self.on * ~is_free, self.on | is_free


class Lagrangian:
    """`priced` is the `matrix` with the rows that have multipliers. Those do not depend on the tangents."""

    def __init__(self, model: Formulation, matrix: Matrix) -> None:
        self.model, self.matrix, self.fleet = model, matrix, Fleet(model, matrix)
        # The merit order fills a cost curve's pieces in order, and needs them to stay convex.
        is_piece = np.zeros(len(matrix.cost), dtype=bool)
        is_piece[[piece.columns for unit in model.system.units for piece in unit.pieces]] = True
        is_priced = ~matrix.rows_with(is_piece)
        is_priced[model.system.balance_rows] = is_priced[model.system.reserve_rows] = False
        self.priced = matrix.with_rows(np.flatnonzero(is_priced))
        self.place_of = is_priced.cumsum() - 1
        """[row of the matrix]: its place among the priced ones."""
        self.water_rows = self.place_of[model.plants.water_rows]
        """[plant, step]."""
        self.rows, self.finder = SparseRows(self.priced), PathFinder(self.fleet)
        # Such as levels and spill, which simply go to the limit that pays.
        self._rest = np.flatnonzero(~self.fleet.has_column(len(matrix.cost)))
        self._rest_limits = matrix.low[self._rest], matrix.high[self._rest]

    def binding_limits(self, multipliers: Array, otherwise: Array | float) -> Array:
        """[row]."""
        return np.where(
            multipliers > 0, self.priced.row_low, np.where(multipliers < 0, self.priced.row_high, otherwise)
        )

    def _rest_values(self, cost: Array) -> Array:
        return np.where(cost[self._rest] > 0, *self._rest_limits)

    def paid(self, multipliers: Array, cost: Array) -> float:
        """All but a path's own cost. `cost` [column] is what the `multipliers` leave."""
        limits = self.binding_limits(multipliers, 0.0)
        return float(
            self.priced.fixed_cost + (cost[self._rest] * self._rest_values(cost)).sum() + (multipliers * limits).sum()
        )

    def path(self, multipliers: Array, within: tuple[States, States] | None = None) -> Path:
        """`within` are narrower limits of the states. Only a path without them has regrets."""
        cost, fleet = self.rows.taken_off(self.priced.cost, multipliers), self.fleet
        values, through = np.zeros(len(cost)), None if within else np.full((*fleet.low.shape, 2), np.inf)
        least, on = self.finder.cheapest(cost, *(within or (fleet.low, fleet.high)), values, through)
        values[self._rest] = self._rest_values(cost)
        regrets = np.zeros(0) if through is None else (through.max(-1) - least).clip(0)
        return Path(-least - self.paid(multipliers, cost), on, values, regrets)
