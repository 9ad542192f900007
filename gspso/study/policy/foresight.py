"""Bounds what a scenario would earn with perfect foresight, where load and reserve may be missed at their prices."""

import math
from dataclasses import dataclass
from typing import Any

from gspso.auto.thresholds import fits_one_milp
from gspso.case.plan import MissPrices
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.branching import CHEAP_NODES, REPEATABLE, Options, branch_and_bound
from gspso.exact.linear import Basis, Linear
from gspso.exact.recourse import is_a_schedule, priced_programme
from gspso.exact.relaxation import TANGENTS
from gspso.lazy import cached_property
from gspso.results.water_misses import with_water_as_kept

# Branching only tightens the bound of a small case, and need not prove anything.
GAP, MOST_NODES, BRANCHED_UP_TO_NONZEROS = 2e-4, 20, 15_000


@dataclass
class Foresight:
    """Each scenario's linear programme begins at the basis of the `first`, which saves most of its time."""

    first: Case
    prices: MissPrices

    @cached_property
    def _basis(self) -> Basis | None:
        optimum = Linear(priced_programme(self.first, self.prices, TANGENTS).matrix, math.inf).optimum()
        return optimum and optimum.basis

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the basis, which cannot be pickled for another process."""
        return {"first": self.first, "prices": self.prices}

    def _bound(self, case: Case, known: Schedule) -> float:
        model, matrix, *_ = priced_programme(case, self.prices, TANGENTS)
        if (optimum := (linear := Linear(matrix, math.inf, self._basis)).optimum()) is None:
            return linear.bound
        if is_a_schedule(model, optimum.values) or len(matrix.rows) > BRANCHED_UP_TO_NONZEROS:
            return optimum.profit
        options: Options = REPEATABLE | CHEAP_NODES | {"mip_max_nodes": MOST_NODES}
        return min(optimum.profit, branch_and_bound(matrix, GAP, start=model.whole_values(known), **options).bound)

    def bound(self, case: Case, known: Schedule) -> float:
        """Return the bound, or inf. Foresight may also miss as much water as a `known` schedule does, at its price."""
        if not fits_one_milp(case):
            return math.inf
        kept, missed_mwh = with_water_as_kept(case, known)
        bound = self._bound(case, known)
        return max(bound, self._bound(kept, known) - self.prices.shortfall * missed_mwh) if missed_mwh else bound
