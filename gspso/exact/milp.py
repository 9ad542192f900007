"""A case on HiGHS. A non-convex one takes rounds, each with further knots where the last one's solution lay."""

import math
import time
from typing import NamedTuple

import highspy

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.branching import Watch, branch_and_bound
from gspso.exact.curves import Tangents
from gspso.exact.dispatch import with_finer_dispatch
from gspso.exact.formulation import Formulation
from gspso.exact.knots import Knots
from gspso.exact.refinement import refined
from gspso.results.gaps import is_within
from gspso.results.validator import best_valid

# Under each arch between valve points. Fewer take more rounds, and more make each round slow.
FIRST_CHORDS = 4
# A round's own gap is this share of the gap that is asked for, or of the true one so far if that is wider.
ASKED_GAP_SHARE, TRUE_GAP_SHARE, WIDEST_GAP = 0.5, 0.2, 0.02
# Building a round and solving its root, in nodes.
ROUND_NODES = 200
# An error gets no knot if so many of them in every step would still be rounding.
LEAST_ERROR_FACTOR = 10


class MilpOutcome(NamedTuple):
    schedules: list[Schedule]
    """Candidates for the validator: the solver's own, and the same commitment dispatched more finely."""
    bound: float
    """inf when none was reached, and -inf when no schedule exists."""
    is_solved: bool
    nodes: int
    is_timed_out: bool


def milp_tangents(gap: float) -> Tangents:
    return Tangents(min(gap, 1e-3))


def refined_milp(
    case: Case,
    gap: float,
    time_limit_s: float | None,
    start: Schedule | None = None,
    watch: Watch | None = None,
    threads: int | None = None,
    most_nodes: int = highspy.kHighsIInf,
) -> MilpOutcome:
    """Of a non-convex case. The `watch` hears true profits, and not those of the relaxation."""
    deadline, knots = time.monotonic() + (math.inf if time_limit_s is None else time_limit_s), Knots(FIRST_CHORDS)
    best, bound, nodes, true_gap = best_valid(case, [start]), math.inf, 0, WIDEST_GAP

    def hears(_: float, own_bound: float) -> bool:
        return bool(watch and watch(best.profit if best else -math.inf, min(bound, own_bound)))

    while True:
        model = Formulation(case, milp_tangents(ASKED_GAP_SHARE * gap), knots=knots)
        hint = model.whole_values(known) if (known := best.schedule if best else start) else None
        own_gap, matrix = max(ASKED_GAP_SHARE * gap, TRUE_GAP_SHARE * true_gap), model.programme.matrix()
        ended = branch_and_bound(
            matrix, own_gap, deadline - time.monotonic(), hint, hears, threads, mip_max_nodes=most_nodes
        )
        bound, nodes, most_nodes = min(bound, ended.bound), nodes + ended.nodes, most_nodes - ended.nodes - ROUND_NODES
        found = [] if ended.values is None else with_finer_dispatch(case, model.schedule(ended.values))
        best = best_valid(case, [best and best.schedule, *found])
        is_solved = bound == -math.inf or bool(best and is_within(bound, best.profit, gap, case.least_money))
        outcome = MilpOutcome([best.schedule] if best else [], bound, is_solved, nodes, time.monotonic() >= deadline)
        if is_solved or ended.values is None or not ended.is_solved or most_nodes <= 0 or hears(0, bound):
            return outcome
        further = refined(knots, model, ended.values, case.least_money / case.steps / LEAST_ERROR_FACTOR)
        if further is None and own_gap == ASKED_GAP_SHARE * gap:
            # The relaxation is exact at its optimum, to rounding.
            return outcome._replace(is_solved=best is not None)
        if best and bound:
            true_gap = min(true_gap, (bound - best.profit) / abs(bound))
        knots, true_gap = (further, true_gap) if further else (knots, 0)


def solve_milp(
    case: Case,
    gap: float,
    time_limit_s: float | None,
    start: Schedule | None = None,
    watch: Watch | None = None,
    threads: int | None = None,
) -> MilpOutcome:
    if case.is_nonconvex:
        return refined_milp(case, gap, time_limit_s, start, watch, threads)
    model = Formulation(case, milp_tangents(gap))
    hint = None if start is None else model.whole_values(start)
    ended = branch_and_bound(model.programme.matrix(), gap, time_limit_s, hint, watch, threads)
    schedules = [] if ended.values is None else with_finer_dispatch(case, model.schedule(ended.values))
    return MilpOutcome(schedules, *ended[1:])
