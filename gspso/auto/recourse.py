"""Finds a scenario's best dispatch under a plan, with all the on/off decisions that the plan leaves open."""

import math

from gspso.auto import thresholds
from gspso.auto.aim import aim_of
from gspso.auto.loop import Loop
from gspso.auto.problem import Problem
from gspso.auto.solver import Solver
from gspso.auto.strategy import for_recourse
from gspso.case.plan import STORAGE, HeldPlan, MissPrices
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact import relaxation
from gspso.exact.branching import CHEAP_NODES, NO_HEURISTICS, REPEATABLE, Options, branch_and_bound
from gspso.exact.curves import Tangents
from gspso.exact.descent import descent
from gspso.exact.formulation import Formulation
from gspso.exact.knots import Knots
from gspso.exact.matrix import Matrix
from gspso.exact.presolve import presolved
from gspso.exact.recourse import TANGENTS, hold_plan, is_a_schedule, priced_programme
from gspso.exact.running import UntilAlarmed
from gspso.results import validator
from gspso.results.finishing import SavedLoop

# A study has thousands of these dispatches, so each gets less work than a case of its own would.
GAP, MOST_NODES, MOST_WORK = 1e-4, 200, 6_000
# One that branching alone does not settle is solved to the gap of a rolling window.
LOOP_GAP = 5e-4


def _looped(model: Formulation, matrix: Matrix, terms: dict[str, float], known: Array | None) -> Array | None:
    """Run the default algorithm's loop, from a `known` solution if there is one."""
    strategy, relaxed = for_recourse(model.case), relaxation.relaxed(matrix, model.on, math.inf)
    solver = Solver(model, matrix, model.programme.column_steps)
    problem = Problem(solver, aim_of(LOOP_GAP, terms), lambda: relaxed, strategy.stopping, UntilAlarmed(), None, True)
    saved = SavedLoop(None if known is None else known[model.decisions] > 0.5)
    loop = Loop(problem, strategy.heuristics, saved, relaxed.bound)
    for _ in loop.run(MOST_WORK):
        if problem.stopper.stop_reason():
            break
    return loop.incumbent and loop.incumbent.values


def _whole_values(case: Case, model: Formulation, matrix: Matrix, relaxed: Array) -> Array | None:
    """Return a solution with whole decisions, given the `relaxed` one."""
    # Misses and a water level that must be reached have prices far above all else. The gap is not a share of those.
    terms = validator.profit_terms(case, model.schedule(relaxed)) | {"water_value": 0.0}
    matrix = matrix._replace(fixed_cost=-matrix.cost_of(relaxed) - abs(sum(terms.values())))
    limits: Options = REPEATABLE | {"mip_max_nodes": MOST_NODES}
    found = None
    if case.is_nonconvex or len(matrix.rows) <= thresholds.BRANCHED_AT_ONCE_UP_TO_NONZEROS:
        quick = branch_and_bound(matrix, GAP, **limits, **NO_HEURISTICS, **CHEAP_NODES)
        if (found := quick.values) is not None and quick.is_solved:
            return found
    # The loop knows no decisions within a dispatch, such as the side of a zone.
    found = None if case.is_nonconvex else _looped(model, matrix, terms, found)
    return branch_and_bound(matrix, GAP, **limits).values if found is None else found


def recourse(
    case: Case, plan: HeldPlan, prices: MissPrices, is_pumping_load: bool = False, is_hasty: bool = False
) -> Schedule | None:
    """Return the schedule, or None if an asset's own rules forbid the plan.

    If it `is_pumping_load`, any pumping may go unserved. If it `is_hasty`, HiGHS takes about half the time, and may
    choose another of several best dispatches. That matters only in a rolling run, whose next window begins from it.
    """
    on = plan.on if plan.on is not None and plan.on.shape[-1] == case.steps else None

    def build(knots: Knots | None = None, tangents: Tangents = TANGENTS) -> tuple[Formulation, Matrix]:
        hold = plan.hold + [STORAGE] * is_pumping_load
        model, matrix, bid, _ = priced_programme(case, prices, tangents, hold, on, knots=knots)
        hold_plan(model, matrix, plan, bid)
        return model, matrix

    def solved(model: Formulation, matrix: Matrix) -> Array | None:
        values = (presolved(matrix) if is_hasty else matrix).solve_linear().values
        if values is None or (not case.is_nonconvex and is_a_schedule(model, values)):
            return values
        return _whole_values(case, model, matrix, values)

    model, matrix = build()
    if case.units("quadratic_cost").any() and not case.is_nonconvex and (matrix.low < matrix.high)[model.on].any():
        # Branching takes time in line with the tangents, and a third of them is enough to choose who runs.
        rough, rough_matrix = build(tangents=relaxation.TANGENTS)
        if (values := solved(rough, rough_matrix)) is None:
            return None
        matrix = presolved(matrix.holding(model.decisions, rough.shares(values).round()))
        fine = matrix.solve_linear().values
        return rough.schedule(values) if fine is None else model.schedule(fine)
    if (values := solved(model, matrix)) is None:
        return None
    schedule = model.schedule(values)
    return [schedule, *descent(build, schedule)][-1] if case.is_nonconvex else schedule
