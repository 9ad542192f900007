"""Finds a scenario's best dispatch under a plan, with all the on/off decisions that the plan leaves open."""

import math

from gspso.auto import thresholds
from gspso.auto.aim import Aim, aim_of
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
from gspso.exact.linear import Linear, Optimum
from gspso.exact.matrix import Matrix, linear_solution
from gspso.exact.presolve import presolved
from gspso.exact.recourse import TANGENTS, hold_plan, is_a_schedule, priced_programme
from gspso.exact.relaxation import Relaxed
from gspso.exact.running import UntilAlarmed
from gspso.exact.staircase import started
from gspso.results import validator
from gspso.results.finishing import SavedLoop

# A study has thousands of these dispatches, so each gets less work than a case of its own would.
GAP, MOST_NODES, MOST_WORK = 1e-4, 200, 6_000
# One that branching alone does not settle is solved to the gap of a rolling window.
LOOP_GAP = 5e-4


def _looped(model: Formulation, matrix: Matrix, aim: Aim, optimum: Optimum | None, known: Array | None) -> Array | None:
    """Run the default algorithm's loop, from the relaxation's `optimum` and a `known` solution where there are any."""
    if (optimum := optimum or Linear(matrix, math.inf).optimum()) is None:
        return None
    optimum = optimum._replace(matrix=matrix, profit=-matrix.fixed_cost - matrix.cost_of(optimum.values))
    strategy, relaxed = for_recourse(model.case), Relaxed(optimum.profit, "lp", optimum.values[model.on], optimum)
    solver = Solver(model, matrix, model.programme.column_steps)
    problem = Problem(solver, aim, lambda: relaxed, strategy.stopping, UntilAlarmed(), None, True)
    saved = SavedLoop(None if known is None else known[model.decisions] > 0.5)
    loop = Loop(problem, strategy.heuristics, saved, relaxed.bound)
    for _ in loop.run(MOST_WORK):
        if problem.stopper.stop_reason():
            break
    return loop.incumbent and loop.incumbent.values


def _has_open_commitment(model: Formulation, matrix: Matrix) -> bool:
    return bool((matrix.low < matrix.high)[model.on].any())


def _solved(case: Case, model: Formulation, matrix: Matrix, is_hasty: bool) -> Array | None:
    """Return a solution with whole decisions."""
    is_small, optimum = case.is_nonconvex or len(matrix.rows) <= thresholds.BRANCHED_AT_ONCE_UP_TO_NONZEROS, None
    if is_small or not _has_open_commitment(model, matrix):
        relaxed = linear_solution(started(presolved(matrix) if is_hasty else matrix)).values
    else:
        # The loop will most likely follow, and goes on from this optimum.
        optimum = Linear(matrix, math.inf).optimum()
        relaxed = optimum and optimum.values
    if relaxed is None or (not case.is_nonconvex and is_a_schedule(model, relaxed)):
        return relaxed
    # Misses and a water level that must be reached have prices far above all else. The gap is not a share of those.
    terms = validator.profit_terms(case, model.schedule(relaxed)) | {"water_value": 0.0}
    matrix = matrix._replace(fixed_cost=-matrix.cost_of(relaxed) - abs(sum(terms.values())))
    limits: Options = REPEATABLE | {"mip_max_nodes": MOST_NODES}
    found = None
    if is_small:
        quick = branch_and_bound(matrix, GAP, **limits, **NO_HEURISTICS, **CHEAP_NODES)
        if (found := quick.values) is not None and quick.is_solved:
            return found
    # The loop knows no decisions within a dispatch, such as the side of a zone.
    found = None if case.is_nonconvex else _looped(model, matrix, aim_of(LOOP_GAP, terms), optimum, found)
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

    model, matrix = build()
    if case.units("quadratic_cost").any() and not case.is_nonconvex and _has_open_commitment(model, matrix):
        # Branching takes time in line with the tangents, and a third of them is enough to choose who runs.
        rough, rough_matrix = build(tangents=relaxation.TANGENTS)
        if (values := _solved(case, rough, rough_matrix, is_hasty)) is None:
            return None
        matrix = presolved(matrix.holding(model.decisions, rough.shares(values).round()))
        fine = matrix.solve_linear().values
        return rough.schedule(values) if fine is None else model.schedule(fine)
    if (values := _solved(case, model, matrix, is_hasty)) is None:
        return None
    schedule = model.schedule(values)
    return [schedule, *descent(build, schedule)][-1] if case.is_nonconvex else schedule
