"""Branch and bound on the whole MILP, which alone can prove any gap.

An attempt is limited by HiGHS's callbacks, of which there is about one for each node. Each later attempt begins anew,
with more of them.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from gspso.auto.aim import MEAN_ERROR_SHARE
from gspso.auto.heuristic import Call, Found, Heuristic, Memory
from gspso.auto.solver import Point, SubMip, best_of
from gspso.auto.work import branching_work
from gspso.exact.branching import ONLY_RINS, Options, branch_repeatably

# The first attempt should mostly succeed, since a later one costs five times as much with HiGHS's heuristics. Its
# callbacks are this number over the nonzeros, within these limits.
FIRST_CALLBACKS_BY_NONZEROS, LEAST_CALLBACKS, MOST_CALLBACKS = 24_000_000, 100, 800
# In a batch it is the root node with its first cuts, which is mostly all that a loose gap needs.
ROOT_CALLBACKS = 8
# A MILP of up to so many nonzeros is solved this closely in a moment, whatever gap was asked for.
TINY_UP_TO_NONZEROS, TINY_GAP = 5_000, 1e-4
# With so much work left, even a large MILP is attempted, since nothing else lowers the bound.
LONG_PROOF_WORK_PER_NONZERO = 10
# With wide rows priced, the rest is solved to this share of the gap. Keeping those rows will cost the remainder.
PRICED_GAP_SHARE = 0.3


@dataclass
class BranchAndBound(Heuristic):
    up_to_nonzeros: float
    """A larger MILP is only attempted while there is no incumbent, or with far more work than the default."""
    trusted_gap: float
    """An incumbent that is further from the bound is not trusted, and HiGHS goes on as if there were none."""
    quick_options: Options
    """For the first attempt from a trusted incumbent. They leave out what such an attempt seldom needs."""
    options: Options = field(default_factory=dict)
    """For a later attempt from a trusted incumbent, and for the first on a larger MILP than `quick_up_to_nonzeros`."""
    cold_options: Options = field(default_factory=dict)
    """For an attempt without a trusted incumbent."""
    quick_up_to_nonzeros: float = math.inf
    callbacks_factor: float = 1.0
    first_callbacks: float | None = None
    """This takes the place of the number that follows from the MILP's size."""
    prices_wide_rows: bool = False
    """Whether the first attempt only pays the duals of limits over the horizon."""
    name = "branch and bound"

    class State(Memory):
        attempts: int = 0
        growth: float = 1.0
        """How many times the callbacks of the first attempt the next one gets."""

    @property
    def begins_at_the_root(self) -> bool:
        return self.problem.is_in_a_batch and self.problem.nonzeros > TINY_UP_TO_NONZEROS

    @property
    def takes_the_problem(self) -> bool:
        return self.problem.nonzeros <= self.up_to_nonzeros

    def is_due(self, call: Call) -> bool:
        has_the_work = call.work_left >= LONG_PROOF_WORK_PER_NONZERO * self.problem.nonzeros
        return call.incumbent is None or self.takes_the_problem or has_the_work

    def _callbacks(self) -> float:
        by_size = float(np.clip(FIRST_CALLBACKS_BY_NONZEROS // self.problem.nonzeros, LEAST_CALLBACKS, MOST_CALLBACKS))
        first = self.first_callbacks or self.callbacks_factor * (ROOT_CALLBACKS if self.begins_at_the_root else by_size)
        return first * self.state.growth

    def _gap(self) -> float:
        problem = self.problem
        gap = min(problem.enough_gap, problem.aim.gap_less(MEAN_ERROR_SHARE))
        return gap if problem.nonzeros > TINY_UP_TO_NONZEROS else min(gap, TINY_GAP)

    def _is_trusted(self, call: Call) -> bool:
        """Say whether the incumbent is near the bound. Where the margin is thin, the running costs are the measure."""
        if call.incumbent is None or not math.isfinite(call.bound):
            return False
        money = max(abs(call.bound), self.problem.aim.running_cost)
        return call.bound - call.incumbent.profit <= self.trusted_gap * money

    def _options(self, call: Call) -> Options:
        if not self._is_trusted(call):
            return self.cold_options
        is_quick = not self.state.attempts and self.problem.nonzeros <= self.quick_up_to_nonzeros
        return self.quick_options if is_quick else self.options

    def _with_wide_rows_priced(self, start: Point, call: Call) -> Found:
        problem, options = self.problem, ONLY_RINS | {"mip_rel_gap": PRICED_GAP_SHARE * self.problem.enough_gap}
        matrix, found = problem.without_wide_rows.matrix, None
        ended = branch_repeatably(matrix, start.values, int(self._callbacks()), call.stopper, options)
        if ended.values is not None:
            found = problem.solver.dispatched(ended.values[problem.solver.model.decisions] > 0.5, call.stopper)
        best = best_of(start, found)
        return Found(best, branching_work(ended), ended.bound, is_proven=problem.is_enough(best, ended.bound))

    def _as_it_is(self, call: Call) -> Found:
        solver, callbacks = self.problem.solver, self._callbacks()
        decisions = np.ones_like(solver.model.decisions, dtype=bool)
        steps = np.ones(self.problem.case.steps, dtype=bool)
        whole = SubMip(decisions, steps, int(callbacks), self._options(call), has_presolve=callbacks > ROOT_CALLBACKS)
        attempt = solver.attempt(whole, call.incumbent, self._gap(), call.stopper)
        return Found(attempt.best, attempt.work, attempt.bound, is_proven=attempt.is_solved)

    def run(self, call: Call) -> Found:
        is_priced = self.prices_wide_rows and not self.state.attempts and self.problem.wide_rows.size
        found = (
            self._with_wide_rows_priced(call.incumbent, call) if call.incumbent and is_priced else self._as_it_is(call)
        )
        self.state.attempts += 1
        return found
