"""The finish of one case, from a search's schedule to candidates for the validator."""

import numpy as np

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.dispatch import with_finer_dispatch
from gspso.exact.formulation import Formulation, decisions_of
from gspso.finish.rounds import aim_of
from gspso.finish.solver import Point, Solver
from gspso.results import validator


class Proposal:
    """`schedule` is the search's, if it found one."""

    def __init__(self, case: Case, schedule: Schedule | None, gap: float) -> None:
        self.case, self.schedule = case, schedule
        self.decisions = None if schedule is None else decisions_of(case, schedule)
        self.aim = aim_of(gap, validator.profit_terms(case, schedule) if schedule else {})
        self.model = Formulation(case, self.aim.tangents)
        matrix = self.model.programme.matrix()
        self.solver = Solver(self.model, matrix, np.arange(len(matrix.cost)) % case.steps)

    def candidates(self, point: Point | None) -> list[Schedule]:
        if point is None:
            return []
        case, proposed, rough = self.case, self.schedule, self.model.schedule(point.values)
        # The search has dispatched its own commitment exactly already.
        is_known = proposed and (proposed.on.round() == rough.on).all()
        if proposed and is_known and validator.profit(case, rough) <= validator.profit(case, proposed):
            return []
        return with_finer_dispatch(case, rough) if case.units("quadratic_cost").any() else [rough]
