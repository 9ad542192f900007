"""HiGHS on a part of a case's programme, with limits of work that do not depend on the machine."""

from typing import NamedTuple, Protocol

import highspy
import numpy as np
from numpy.typing import NDArray

from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.formulation import Formulation
from gspso.exact.matrix import is_solved, profit_bound, solution_of

Decisions = NDArray[np.bool_]
"""[unit and plant, hour]: whether a unit is on, and whether a plant may generate and not pump."""

# So that HiGHS never stops by its clock before the run does.
GRACE_S = 0.05
# Setting up and presolving so many entries, and any call at all, in simplex iterations.
ENTRIES_PER_WORK, CALL_WORK = 200, 20
# Parallel branching would make the result depend on the number of cores. The analytic centre is slow, and unused.
_ALWAYS = {"parallel": "off", "mip_find_analytic_centre": False}
# With a good schedule in hand, these take most of the time and find little.
_NO_HEURISTICS = {"mip_heuristic_effort": 0.0} | {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}


class Stopper(Protocol):
    def seconds_left(self) -> float: ...

    def stop_reason(self) -> str | None: ...


class Part(NamedTuple):
    """What HiGHS may change, and how hard it tries."""

    decisions: Decisions
    hours: NDArray[np.bool_]
    """[hour]: where the dispatch is free."""
    most_checks: int
    """HiGHS asks whether to stop at fixed points of its work, about once for each node or round of cuts."""
    has_heuristics: bool


class Point(NamedTuple):
    """Decisions with their best dispatch, as the programme prices it."""

    decisions: Decisions
    values: Array
    profit: float


class Attempt(NamedTuple):
    decisions: Decisions | None
    profit: float
    bound: float
    """Of the part."""
    is_solved: bool
    work: float
    """In simplex iterations, which take about a millisecond each with all that HiGHS does between them."""


class Solver:
    def __init__(self, case: Case, tolerance: float) -> None:
        self.model = Formulation(case, tolerance)
        self.matrix = self.model.programme.matrix()
        self.hour_of = np.arange(len(self.matrix.cost)) % case.hours

    def point(self, decisions: Decisions) -> Point | None:
        """None if they cannot be dispatched."""
        low, high = self.matrix.low.copy(), self.matrix.high.copy()
        low[self.model.decisions] = np.maximum(low[self.model.decisions], decisions)
        high[self.model.decisions] = np.minimum(high[self.model.decisions], decisions)
        highs = self.matrix._replace(low=low, high=high).to_highs(relaxed=True)
        highs.run()
        values = solution_of(highs) if is_solved(highs) else None
        return None if values is None else Point(decisions, values, -highs.getInfo().objective_function_value)

    def attempt(self, part: Part, start: Point | None, gap: float, stopper: Stopper) -> Attempt:
        """Only the whole programme can be attempted without a `start`."""
        is_free = part.hours[self.hour_of]
        is_free[self.model.decisions] = part.decisions
        values = np.zeros(len(is_free)) if start is None else start.values.copy()
        matrix = self.matrix.restricted(is_free, values)
        options = _ALWAYS | ({} if part.has_heuristics else _NO_HEURISTICS)
        # HiGHS's heuristics do not ask whether to stop, but they do watch the clock.
        highs = matrix.to_highs(False, mip_rel_gap=gap, time_limit=max(stopper.seconds_left(), 0) + GRACE_S, **options)
        if start is not None:
            highs.setSolution(len(matrix.cost), np.arange(len(matrix.cost), dtype=np.int32), values[is_free])
        checks = 0

        def check(event: highspy.highs.HighsCallbackEvent) -> None:
            nonlocal checks
            checks += 1
            if checks > part.most_checks or stopper.stop_reason():
                event.interrupt()

        highs.cbMipInterrupt.subscribe(check)
        highs.run()
        bound = profit_bound(highs, is_linear=not matrix.is_whole.any())
        work = max(highs.getInfo().simplex_iteration_count, 0) + len(matrix.rows) / ENTRIES_PER_WORK + CALL_WORK
        if (found := solution_of(highs)) is None:
            return Attempt(None, -np.inf, bound, bound == -np.inf, work)
        values[is_free] = found
        profit = -highs.getInfo().objective_function_value
        return Attempt(values[self.model.decisions] > 0.5, profit, bound, is_solved(highs), work)
