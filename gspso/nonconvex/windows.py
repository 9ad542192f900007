"""A large neighbourhood search over a few steps at a time, in which all is free: also what exchanges must hold."""

import numpy as np

from gspso.auto.solver import Point, Solver
from gspso.auto.sweeps import Sweep
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.formulation import Formulation, decisions_of
from gspso.exact.knots import Knots
from gspso.exact.milp import FIRST_CHORDS, milp_tangents
from gspso.exact.running import Stopper

WINDOW_UNIT_STEPS, LEAST_STEPS = 40, 2
# About so many nodes for each window.
WINDOW_CALLBACKS = 60


def is_more_than_dispatch(case: Case) -> bool:
    """Say whether anything but the units' outputs is to be chosen."""
    has_reserve = case.base_reserve_mw.any() or case.reserve_price.any() or case.reserve_markets or case.limits
    return bool(
        has_reserve or case.wind or case.storage or case.has_market or np.not_equal(*case.commitment_limits()).any()
    )


def _point(model: Formulation, solver: Solver, schedule: Schedule) -> Point | None:
    """Return the best point that keeps the schedule's decisions, and each output on its piece of the polyline."""
    columns, held = model.whole_values(schedule)
    low, high = solver.matrix.low.copy(), solver.matrix.high.copy()
    low[columns] = high[columns] = held
    if (values := solver.matrix._replace(low=low, high=high).solve_linear().values) is None:
        return None
    return Point(decisions_of(model.case, schedule), values, -solver.matrix.fixed_cost - solver.matrix.cost_of(values))


def through_windows(case: Case, schedule: Schedule, gap: float, work: float, stopper: Stopper) -> Schedule:
    """Return a better schedule, which keeps only the relaxed rules.

    Each step is in two windows, if the `work` lasts.
    """
    model = Formulation(case, milp_tangents(gap), knots=Knots(FIRST_CHORDS, schedule.thermal_mw[None]))
    solver = Solver(model, model.programme.matrix(), model.programme.column_steps)
    if (point := _point(model, solver, schedule)) is None:
        return schedule
    length = max(WINDOW_UNIT_STEPS // len(case.thermal), LEAST_STEPS)
    firsts = (*range(0, case.steps, length), *range(length // 2, case.steps - length // 2, length))
    sweep = Sweep(solver, gap * length / case.steps, WINDOW_CALLBACKS, {}, stopper)
    best, _ = sweep.run(point, ([range(first, first + length)] for first in firsts), work)
    return model.schedule(best.values)
