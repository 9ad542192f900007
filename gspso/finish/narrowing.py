"""The finish of a fleet that has a dynamic programme: HiGHS only gets the decisions that this leaves in doubt.

`dynamic/doubts.py` narrows the programme, at first so much that it only finds a schedule, and at last so little that it
proves one. Each of these programmes is solved by rounds of its own.
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from gspso.dynamic.doubts import Doubts, Known, Mask
from gspso.dynamic.lagrangian import Path
from gspso.dynamic.relaxation import Ascended
from gspso.exact.formulation import Formulation
from gspso.exact.linear import Linear
from gspso.exact.matrix import Matrix
from gspso.exact.presolve import presolved
from gspso.exact.relaxation import Relaxed, solved_relaxation
from gspso.exact.running import Stopper
from gspso.finish.blockwise import BlockRounds
from gspso.finish.narrowed import ImprovingRounds, ProvingRounds
from gspso.finish.solver import Decisions, Point, Solver, limit_s
from gspso.results.finishing import FREE, Incumbent, Narrowing

# A programme that is too narrow for a proof gets this share of the work that is left.
NARROW_WORK_SHARE = 0.3
# It is left once it could close no more than this share of the gap.
LEFT_SHARE = 0.3


def _relaxed(model: Formulation, matrix: Matrix, path: Path, stopper: Stopper) -> Relaxed:
    """The path's own dispatch leaves the simplex method about a tenth of its iterations."""
    linear, is_basic = Linear(matrix, limit_s(stopper)), np.zeros(len(matrix.cost), dtype=bool)
    is_basic[model.extra] = is_basic[model.reserve] = is_basic[model.plants.level] = True
    linear.begin_near(path.values, is_basic)
    return solved_relaxation(linear, model.on)


class NarrowingRounds(BlockRounds):
    def __post_init__(self) -> None:
        super().__post_init__()
        ascended = self.relaxation()
        assert isinstance(ascended, Ascended)
        self._doubts = Doubts(ascended, self.model, self.solver.matrix, self.gap, self.stopper)
        self._columns, self._dual_bounds = self._doubts.lagrangian.fleet.columns, set[float]()
        self._inner: BlockRounds | None = None

    def _rounds_within(self, narrowing: Narrowing) -> BlockRounds:
        is_held = narrowing.held != FREE
        matrix = presolved(self.solver.matrix.holding(self._columns[is_held], narrowing.held[is_held]))
        solver = Solver(self.model, matrix, self.solver.hour_of)
        relaxation = cache(partial(_relaxed, self.model, matrix, self._doubts.ascent.path, self.stopper))
        kind = ProvingRounds if narrowing.is_last else ImprovingRounds
        return kind(solver, self.aim, relaxation, self.stopper, self.pool)

    def _narrowed_to(self, narrowing: Narrowing, decisions: Decisions | None, work: float) -> Incumbent:
        self._dual_bounds.add(narrowing.within)
        self._inner = self._rounds_within(narrowing)
        first = self._inner.first_incumbent(decisions)
        return replace(first, narrowing=narrowing._replace(first_work=work), work=work)

    def _states(self, decisions: Decisions) -> Mask:
        by_column = np.zeros(len(self.solver.matrix.cost), dtype=bool)
        by_column[self.model.decisions] = decisions
        return by_column[self._columns]

    def first_incumbent(self, decisions: Decisions | None) -> Incumbent:
        return self._narrowed_to(
            self._doubts.first(None if decisions is None else self._states(decisions)), decisions, 0
        )

    def resumed(self, incumbent: Incumbent) -> Incumbent:
        if incumbent.narrowing is None:
            return self.first_incumbent(incumbent.decisions)
        self._inner = self._rounds_within(incumbent.narrowing)
        return self._inner.resumed(incumbent)

    def point(self, decisions: Decisions | None) -> Point | None:
        assert self._inner
        return self._inner.point(decisions)

    def method_of(self, bound: float) -> str:
        return "dual" if bound in self._dual_bounds else "milp"

    def _widened(self, incumbent: Incumbent, narrowing: Narrowing) -> Incumbent:
        known = None
        if best := self.point(incumbent.decisions):
            # The gap is a share of the bound, which may lie nearer to 0 than the profit.
            leeway = self.enough_gap / (1 + self.enough_gap) * abs(best.profit)
            known = Known(self._states(best.decisions), best.profit + leeway)
        return self._narrowed_to(self._doubts.widened(narrowing, known), incumbent.decisions, incumbent.work)

    def _advanced_within(self, incumbent: Incumbent, narrowing: Narrowing, work_left: float) -> Incumbent:
        assert self._inner
        spent = incumbent.work - narrowing.first_work
        own_left = work_left if narrowing.is_last else NARROW_WORK_SHARE * (spent + work_left) - spent
        later, proven = replace(incumbent, is_proven=True), -np.inf
        if self._inner.relaxation().bound > -np.inf:
            later, proven = self._inner.advance(incumbent, narrowing.within, max(own_left, 1))
        narrowing = narrowing._replace(within=min(narrowing.within, proven))
        if narrowing.is_last:
            return replace(later, narrowing=narrowing)
        best, is_solved = self.point(later.decisions), later.is_proven
        is_solved |= bool(best and narrowing.within - best.profit <= LEFT_SHARE * (narrowing.bound - best.profit))
        is_over = is_solved or self._is_enough(best, narrowing.within) or later.work - incumbent.work >= own_left
        # The last programme would only repeat a longer attempt on the whole.
        is_over |= bool(best and later.rounds and not later.blocks)
        return replace(later, is_proven=False, narrowing=narrowing._replace(is_over=is_over))

    def advance(self, incumbent: Incumbent, bound: float, work_left: float) -> tuple[Incumbent, float]:
        narrowing = incumbent.narrowing
        assert narrowing
        if narrowing.is_over:
            later = self._widened(incumbent, narrowing)
        else:
            later = self._advanced_within(incumbent, narrowing, work_left)
        assert later.narrowing
        # A run whose time is short has only its first round, and that should leave a schedule.
        if (
            later.decisions is None
            and (narrowing.is_over or later.narrowing.is_over)
            and not self.stopper.stop_reason()
        ):
            return self.advance(later, bound, work_left - (later.work - incumbent.work))
        return later, later.narrowing.bound
