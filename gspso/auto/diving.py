"""The one dive: solve the linear relaxation, fix decisions that it has made only in part, and solve it again.

Dives differ only in their rule for what to fix next, as in the generic diving of SCIP (Achterberg 2007, section 9.2).
"""

from abc import ABC, abstractmethod

import numpy as np

from gspso.auto.solver import Decisions, Point
from gspso.auto.work import resolving_work
from gspso.case.series import Array
from gspso.exact.formulation import Formulation
from gspso.exact.linear import Linear
from gspso.exact.matrix import Matrix
from gspso.exact.programme import Columns
from gspso.exact.running import Stopper

# A decision that is this near 0 or 1 is made.
WHOLE_ENOUGH = 1e-4


class Diver(ABC):
    """Makes one dive on a linear programme."""

    def __init__(self, linear: Linear, stopper: Stopper) -> None:
        self.linear, self.stopper, self.solves = linear, stopper, 0
        self.last_values: Array | None = None
        """The values of the last relaxation that had a solution."""

    @abstractmethod
    def is_whole(self, values: Array) -> bool:
        """Say whether the relaxation's values leave no decision open."""

    @abstractmethod
    def fix_more(self, values: Array) -> Array | None:
        """Fix some of the open decisions. Return the relaxation's next values, or None at a dead end."""

    @property
    def work(self) -> float:
        return resolving_work(self.linear, self.solves)

    def fixed(self, columns: Columns, value: int, least_profit: float = -np.inf) -> Array | None:
        """Fix these columns and return the relaxation's values. If it has none that earn so much, free them again."""
        self.linear.limit(columns, value, value)
        values, self.solves = self.linear.solve(least_profit), self.solves + 1
        if values is None:
            self.linear.limit(columns, 0, 1)
        return values

    def dive(self) -> Array | None:
        """Return values in which all decisions are made, or None at a dead end or a stop."""
        values, self.solves = self.linear.solve(), 1
        while values is not None and not self.stopper.stop_reason():
            self.last_values = values
            if self.is_whole(values):
                return values
            values = self.fix_more(values)
        return None


def is_open(model: Formulation, shares: Array) -> Decisions:
    """Return where a relaxation has made a decision only in part.

    The part counts in MW, since the load may need a sliver of a large unit.
    """
    return np.minimum(shares, 1 - shares) * model.switched_mw[:, None].clip(1) > WHOLE_ENOUGH


def leaves_none_open(model: Formulation, values: Array) -> bool:
    """Say whether a relaxation's values have made every decision."""
    return not is_open(model, model.shares(values)).any()


def merits_of(model: Formulation, shares: Array) -> Array:
    """Rank the open decisions [decision, step]: the fullest and largest first, so that small units fit in around."""
    return is_open(model, shares) * shares * np.sqrt(1 + model.sizes_mw)[:, None]


def point_of(model: Formulation, matrix: Matrix, values: Array) -> Point:
    """Return the point of a relaxation's `values` that leave no decision open."""
    decisions, whole = model.shares(values) > 0.5, values.copy()
    whole[model.decisions] = decisions
    return Point(decisions, whole, -matrix.fixed_cost - matrix.cost_of(values))
