"""The one loop of the default algorithm. It holds the incumbent, the bound and the work.

Each round goes to the first of the strategy's heuristics that is due. The loop ends once the gap is proven, the work is
spent, or no heuristic is due. Between two rounds it can be saved, and a loop that is made from that goes on alike.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from gspso.auto.heuristic import Call, Found, Heuristic, Memory, Turn
from gspso.auto.problem import Problem
from gspso.auto.solver import Point
from gspso.auto.work import NONZEROS_PER_WORK
from gspso.case import estimates
from gspso.results.finishing import SavedLoop

# The work follows what may still be gained. All of it is spent only from this gap on.
FULL_WORK_GAP = 0.005


class Loop:
    def __init__(
        self, problem: Problem, heuristics: Sequence[Heuristic], saved: SavedLoop, bound: float, method: str = "none"
    ) -> None:
        self.problem, self.bound, self.method = problem, bound, method
        self.work, self.rounds, self.is_proven = saved.work, saved.rounds, saved.is_proven
        self._states, self._first_decisions = dict(saved.states), saved.decisions
        self._heuristics = [own.attached(problem, self._states, saved.decisions) for own in heuristics]
        self.incumbent = problem.dispatched(saved.decisions)

    def saved(self) -> SavedLoop:
        """Return all that a checkpoint must hold, apart from the bound."""
        decisions = self.incumbent.decisions if self.incumbent else self._first_decisions
        states = {name: state.model_dump() for name, state in self._states.items() if isinstance(state, Memory)}
        return SavedLoop(decisions, self.work, self.rounds, self.is_proven, states)

    def _work_left(self, most_work: float) -> float:
        problem, incumbent = self.problem, self.incumbent
        if self.is_proven or problem.is_enough(incumbent, self.bound):
            return 0.0
        gap = np.inf
        if incumbent:
            gap = (self.bound - incumbent.profit) / max(abs(incumbent.profit), estimates.least_money(problem.case))
        return float(most_work * np.clip(gap / FULL_WORK_GAP, problem.stopping.least_work_share, 1) - self.work)

    def _redispatched(self, point: Point) -> Point:
        """Dispatch the point's decisions again, since a run that is resumed from a checkpoint has only those."""
        problem = self.problem
        self.work += problem.nonzeros / NONZEROS_PER_WORK
        if problem.stopper.stop_reason():
            return point
        # Decisions that only have a dispatch within HiGHS's tolerance keep the one that it has found.
        again = None if point.is_dispatched else problem.solver.dispatched(point.decisions, problem.stopper)
        problem.last_dispatched = again or point
        return problem.last_dispatched

    def _take(self, found: Found) -> None:
        self.work, self.rounds, self.is_proven = self.work + found.work, self.rounds + 1, found.is_proven
        if found.bound < self.bound:
            self.bound, self.method = found.bound, found.method
        if found.best and found.best is not self.incumbent:
            is_dispatched = found.best is self.problem.last_dispatched
            self.incumbent = found.best if is_dispatched else self._redispatched(found.best)

    def advance(self, work_left: float) -> Heuristic | None:
        """Make one round. Return the heuristic that had it, or None if there is nothing more to do."""
        call = Call(self.incumbent, self.bound, work_left, self.problem.stopper, Turn(self.rounds, self.rounds))
        if any(own.is_settled(call) for own in self._heuristics):
            return None
        if due := next((own for own in self._heuristics if own.is_due(call)), None):
            self._take(due.run(call))
        return due

    def run(self, most_work: float) -> Iterator[Heuristic]:
        """Make rounds until the end, and yield after each. The caller sees to it that a run stops in time."""
        while (work_left := self._work_left(most_work)) > 0 and (heuristic := self.advance(work_left)):
            yield heuristic
