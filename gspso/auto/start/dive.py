"""A small fleet's first schedule, by a dive from the linear relaxation. It is usually within a percent."""

from dataclasses import dataclass

import numpy as np

from gspso.auto.diving import WHOLE_ENOUGH, Diver, leaves_none_open, merits_of, point_of
from gspso.auto.heuristic import Call, Found, Heuristic, Memory
from gspso.auto.solver import Point
from gspso.auto.start.fleet_dive import dived_near, rounded
from gspso.auto.work import CALL_WORK
from gspso.case.series import Array
from gspso.exact.formulation import Formulation
from gspso.exact.linear import Linear, Optimum
from gspso.exact.programme import Columns
from gspso.exact.running import Stopper, limit_s

# In a small fleet, only decisions that lie so far apart hardly bear on each other.
APART_H = 12


class _FarApartDiver(Diver):
    """Turns on one decision in each stretch of time. Where that fails it turns on only the best one, or else off."""

    def __init__(self, model: Formulation, linear: Linear, stopper: Stopper) -> None:
        super().__init__(linear, stopper)
        self.model = model

    def is_whole(self, values: Array) -> bool:
        return leaves_none_open(self.model, values)

    def _far_apart(self, merits: Array) -> Columns:
        rows, by_step, reach, columns = merits.argmax(0), merits.max(0), APART_H * self.model.case.stretch, []
        while by_step.any():
            step = int(by_step.argmax())
            columns.append(self.model.decisions[rows[step], step])
            by_step[max(step - reach, 0) : step + reach + 1] = 0
        return np.array(columns, dtype=np.int64)

    def fix_more(self, values: Array) -> Array | None:
        columns = self._far_apart(merits_of(self.model, self.model.shares(values)))
        tries = [(columns, 1)] * (len(columns) > 1) + [(columns[:1], 1), (columns[:1], 0)]
        return next((found for own in tries if (found := self.fixed(*own)) is not None), None)


@dataclass
class Dive(Heuristic):
    fixes: bool = True
    """Without fixing any decision, it only takes a relaxation that is a schedule already."""
    many_at_once_from_nonzeros: float = np.inf
    """From this size it first tries the dive of a large fleet, where units are in doubt."""
    name = "dive"

    class State(Memory):
        has_run: bool = False

    def is_due(self, call: Call) -> bool:
        if call.incumbent or self.state.has_run or self.problem.relaxation().optimum is None:
            return False
        if self.fixes:
            return True
        # A run that is past its time limit gets one round, which must not go to a dive that can do nothing.
        return (optimum := self.problem.optimum) is not None and leaves_none_open(
            self.problem.formulation, optimum.values
        )

    def _dived(self, optimum: Optimum, stopper: Stopper) -> tuple[Point | None, float]:
        model, matrix = self.problem.formulation, self.problem.solver.matrix
        if leaves_none_open(model, optimum.values):
            return point_of(model, matrix, optimum.values), CALL_WORK
        diver = _FarApartDiver(model, Linear(matrix, limit_s(stopper), optimum.basis), stopper)
        values = diver.dive()
        return None if values is None else point_of(model, matrix, values), diver.work

    def _many_at_once(self) -> tuple[Point | None, float]:
        """Dive from the first relaxation, so that a schedule need not wait for the one with the MILP's own tangents."""
        problem, on = self.problem, self.problem.relaxation().on
        if (
            on is None
            or problem.nonzeros < self.many_at_once_from_nonzeros
            or np.allclose(on, on.round(), 0, WHOLE_ENOUGH)
        ):
            return None, 0.0
        return dived_near(problem, rounded(problem.formulation, on))

    def run(self, call: Call) -> Found:
        problem, self.state.has_run = self.problem, True
        found, first_work = self._many_at_once()
        if found or (optimum := problem.optimum) is None:
            return Found(found, first_work)
        found, work = self._dived(optimum, call.stopper)
        is_a_schedule = found and problem.formulation.has_whole_lots(found.values)
        if is_a_schedule and problem.is_enough(found, min(call.bound, optimum.profit)):
            # No round follows, so the dive's own dispatch will do.
            problem.last_dispatched = found
        return Found(found and problem.dispatched(found.decisions), first_work + work, optimum.profit, "lp")
