"""The finish of a fleet that is too large for the linear relaxation. Its first round builds a schedule from the dual.

The Lagrangian relaxation settles most decisions of a large fleet. With those held, the linear relaxation of the rest is
a fraction of the whole's, and nearly whole already. A dive makes it a schedule.
"""

from dataclasses import replace

import numpy as np

from gspso.case.series import Array
from gspso.exact.formulation import Formulation
from gspso.exact.linear import Linear
from gspso.finish.diving import across_units, dive
from gspso.finish.neighbourhoods import doubt_of
from gspso.finish.rounds import Rounds
from gspso.finish.solver import Decisions, Point, best_of, limit_s
from gspso.results.finishing import Incumbent
from gspso.results.gaps import is_within

# A schedule that is nearer to the bound is seldom beaten by a dive, and goes straight to the neighbourhoods.
DIVED_FROM_GAP = 0.01


class FleetRounds(Rounds):
    def _dived(self, decisions: Decisions, shares: Array) -> tuple[Point | None, float]:
        """With the `decisions` held wherever they are not in doubt, and the work."""
        model, is_held = self.solver.model, ~doubt_of(self.case, decisions, shares)
        assert isinstance(model, Formulation)
        matrix = self.solver.matrix.holding(model.decisions[is_held], decisions[is_held])
        found, work = dive(model, Linear(matrix, limit_s(self.stopper)), across_units, self.stopper)
        return None if found is None else self.solver.point(found.decisions, self.stopper), work

    def advance(self, incumbent: Incumbent, bound: float, work_left: float) -> tuple[Incumbent, float]:
        start = self.point(incumbent.decisions)
        is_near = start is not None and is_within(bound, start.profit, DIVED_FROM_GAP, self.least_money)
        if incumbent.work or is_near or (shares := self.relaxation().on) is None:
            return super().advance(incumbent, bound, work_left)
        rounded = np.zeros(self.solver.model.decisions.shape, dtype=bool)
        rounded[: len(shares)] = shares > 0.5
        best, work = self._dived(rounded, shares)
        if best is None and start:
            # Far more is in doubt about the search's schedule, but that is sure to leave a solution.
            best, more = self._dived(start.decisions, shares)
            work += more
        return self._with_best(replace(incumbent, work=work), best_of(start, best)), np.inf
