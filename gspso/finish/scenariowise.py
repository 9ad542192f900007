"""The finish of a bid, where each scenario has on/off decisions of its own. Branching on all of them gets nowhere.

The first schedule takes the same decisions in every scenario. Then two easy steps take turns: each scenario's best
decisions under the bid, and the best bid under all decisions.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from gspso.exact.branching import CHEAP_NODES, NO_HEURISTICS
from gspso.exact.extensive import Extensive
from gspso.finish.rounds import PART_GAP_SHARE, WORKERS, Rounds
from gspso.finish.solver import Attempt, Decisions, Part, Point, best_of, branched
from gspso.results.finishing import Incumbent
from gspso.results.gaps import is_within

# HiGHS is better left to itself with a smaller programme.
FROM_ENTRIES = 20_000
# For the common decisions, and for one scenario's.
TIED_CHECKS, SCENARIO_CHECKS = 300, 100
# The relaxation of such a bid is loose by percents. Within this, the finish ends with its sweeps, unless the
# work that is left is enough for the whole.
SETTLED_GAP = 0.05


class ScenarioRounds(Rounds):
    @property
    def _model(self) -> Extensive:
        assert isinstance(self.solver.model, Extensive)
        return self.solver.model

    def first_incumbent(self, decisions: Decisions | None) -> Incumbent:
        return replace(super().first_incumbent(decisions), sweeps=1)

    def _tied(self) -> tuple[Point | None, float]:
        matrix, first = self.solver.matrix, self._model.like_the_first()
        options = CHEAP_NODES | NO_HEURISTICS | {"mip_rel_gap": self.gap}
        ended = branched(matrix.merged(first), None, TIED_CHECKS, self.stopper, options)
        decisions = None if ended.values is None else ended.values[first[self._model.decisions]] > 0.5
        return self.point(decisions), ended.work()

    def _answered(self, start: Point, is_own: NDArray[np.bool_]) -> Attempt:
        """One scenario's best decisions, with all other columns held."""
        everywhere = np.ones(self.case.steps, dtype=bool)
        part = Part(is_own[self._model.decisions], everywhere, SCENARIO_CHECKS, held=np.flatnonzero(~is_own))
        return self.solver.attempt(part, start, PART_GAP_SHARE * self.gap / self._model.count, self.stopper)

    def _swept(self, start: Point) -> tuple[Point | None, float]:
        changes, work = np.zeros_like(start.decisions), 0.0
        for attempt in self.each(partial(self._answered, start), self._model.own_columns()):
            changes |= (attempt.best or start).decisions != start.decisions
            work += attempt.work / WORKERS
        return best_of(start, self.solver.point(start.decisions ^ changes, self.stopper)), work

    def work_left(self, incumbent: Incumbent, bound: float, most_work: float) -> float:
        left, point = super().work_left(incumbent, bound, most_work), self.point(incumbent.decisions)
        is_near = point is not None and is_within(bound, point.profit, SETTLED_GAP, self.least_money)
        # An attempt on the whole costs about a simplex iteration for each entry.
        return 0.0 if is_near and self.entries > left and not incumbent.sweeps else left

    def advance(self, incumbent: Incumbent, bound: float, work_left: float) -> tuple[Incumbent, float]:
        if not incumbent.sweeps:
            return super().advance(incumbent, bound, work_left)
        if (start := self.point(incumbent.decisions)) is None:
            tied, work = self._tied()
            decisions = tied.decisions if tied else None
            return replace(incumbent, decisions=decisions, sweeps=int(bool(tied)), work=incumbent.work + work), np.inf
        best, work = self._swept(start)
        has_gained = best is not None and best.profit - start.profit > self.gap * abs(start.profit)
        later = replace(incumbent, sweeps=int(has_gained), work=incumbent.work + work)
        return self._with_best(later, best), np.inf
