"""The finish of a fleet that has a dynamic programme: HiGHS only gets the decisions that this leaves in doubt.

A decision's *regret* is how far the bound falls if it is made the other way. This is reduced-cost fixing: say that the
bound is 1,000 and a schedule earns 996. Then every decision with a regret above 4 is right, and can be held.

That needs a good schedule first. So the programme is narrowed to one path, then to where the last paths differ, and
then ever less, until all that is held is proven. Each of these programmes is solved by rounds of its own.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array
from gspso.dynamic.ascent import Ascent, ascend, closer_stage
from gspso.dynamic.lagrangian import Lagrangian, Path
from gspso.dynamic.relaxation import Ascended
from gspso.exact.formulation import Formulation
from gspso.exact.presolve import presolved
from gspso.exact.relaxation import Relaxed, relaxed
from gspso.exact.running import Stopper
from gspso.finish.blockwise import BlockRounds
from gspso.finish.rounds import Aim, Rounds
from gspso.finish.solver import Decisions, Point, Solver, limit_s
from gspso.results.finishing import FREE, Incumbent, Narrowing

import os, time
E = lambda k, d: float(os.environ.get(k, d))
# HiGHS settles so many free decisions in a moment. Beyond that, each programme has this many times those of the last.
FEW_DECISIONS, WIDENING = E("FEW", 600), E("WID", 3)
# A programme that is too narrow for a proof may take this share of the work that is left.
NARROW_WORK_SHARE = E("NW", 0.3)
Mask = NDArray[np.bool_]
"""[step, switch]."""


class NarrowingRounds(BlockRounds):
    def __init__(
        self,
        solver: Solver,
        aim: Aim,
        relaxation: Callable[[], Relaxed],
        stopper: Stopper,
        pool: Executor | None,
        is_thrifty: bool = False,
    ) -> None:
        super().__init__(solver, aim, relaxation, stopper, pool, is_thrifty)
        ascended = relaxation()
        assert isinstance(ascended, Ascended)
        self.aim, self._ascended, self._dual_bounds = aim, ascended, set[float]()
        self._narrowed: tuple[Narrowing | None, Rounds] | None = None

    @cached_property
    def _lagrangian(self) -> Lagrangian:
        known = self._ascended.lagrangian
        return known if known.model is self.model else Lagrangian(self.model, self.solver.matrix)

    @cached_property
    def _first(self) -> Ascent:
        """The relaxation's, with this programme's tangents."""
        known = self._ascended.ascent
        if self._lagrangian is self._ascended.lagrangian:
            return known
        self._lagrangian.fleet.learn_from(self._ascended.lagrangian.fleet)
        return known._replace(path=self._lagrangian.path(known.multipliers))

    @cached_property
    def _closer(self) -> Ascent:
        closer = ascend(self._lagrangian, self._first.multipliers, closer_stage(self.gap), self.stopper)
        return min(closer, self._first, key=lambda ascent: ascent.path.bound)

    def _within(self, narrowing: Narrowing | None) -> Rounds:
        """The rounds of the narrowed programme. They are the ones that know the incumbent's point."""
        if self._narrowed is None or (self._narrowed[0] and self._narrowed[0].held) is not (narrowing and narrowing.held):
            matrix = self.solver.matrix
            if narrowing:
                is_held = narrowing.held != FREE
                matrix = presolved(matrix.holding(self._lagrangian.fleet.columns[is_held], narrowing.held[is_held]))
            relaxation = cache(lambda: relaxed(matrix, self.model.on, limit_s(self.stopper)))
            solver = Solver(self.model, matrix, self.solver.hour_of)
            self._narrowed = narrowing, BlockRounds(solver, self.aim, relaxation, self.stopper, self.pool)
        return self._narrowed[1]

    def point(self, decisions: Decisions | None) -> Point | None:
        return self._narrowed[1].point(decisions) if self._narrowed else super().point(decisions)

    def method_of(self, bound: float) -> str:
        return "dual" if bound in self._dual_bounds else "milp"

    def _states(self, decisions: Decisions) -> Mask:
        by_column = np.zeros(len(self.solver.matrix.cost), dtype=bool)
        by_column[self.model.decisions] = decisions
        return by_column[self._lagrangian.fleet.columns]

    def _narrowed_to(self, incumbent: Incumbent, ascent: Ascent, states: Mask, is_free: Mask, work: float) -> Incumbent:
        """It holds the `states` that are not free and that the incumbent shares, and ends at this much `work`."""
        path, fleet = ascent.path, self._lagrangian.fleet
        is_free = is_free | fleet.is_plain
        if incumbent.decisions is not None:
            is_free = is_free | (self._states(incumbent.decisions) != states)
        beyond = path.bound - np.where(states == path.on, path.regrets, 0)[~is_free].min(initial=np.inf)
        held = np.where(is_free, FREE, states).astype(np.int8)
        widenings = incumbent.narrowing.widenings + 1 if incumbent.narrowing else 0
        narrowing = Narrowing(held, widenings, path.bound, float(beyond), work)
        self._dual_bounds.add(path.bound)
        if E("V", 0): print("  narrow", is_free.sum(), path.bound, beyond, time.process_time(), time.time() % 1000)
        first = self._within(narrowing).first_incumbent(incumbent.decisions)
        return replace(first, narrowing=narrowing, work=incumbent.work, rounds=0)

    def first_incumbent(self, decisions: Decisions | None) -> Incumbent:
        blank, ascent = Rounds.first_incumbent(self, decisions), self._first
        return self._narrowed_to(blank, ascent, ascent.kept_path > 0, np.zeros(ascent.path.on.shape, dtype=bool), 0)

    def _widened(self, incumbent: Incumbent, work_left: float) -> Incumbent:
        assert incumbent.narrowing
        best, ascent = self.point(incumbent.decisions), self._first

        def in_doubt(path: Path) -> Mask:
            """All that a schedule could change which is notably better than the best."""
            assert path.regrets is not None
            return path.regrets < (path.bound - best.profit - self.enough_gap * abs(best.profit) if best else np.inf)

        def differing(ascent: Ascent) -> Mask:
            return (ascent.late_paths != ascent.path.on).any(0)

        until = incumbent.work + NARROW_WORK_SHARE * work_left
        if not incumbent.narrowing.widenings and in_doubt(ascent.path).sum() > E("DIR", 3) * differing(ascent).sum():
            return self._narrowed_to(incumbent, ascent, ascent.path.on, differing(ascent), until)
        if in_doubt(ascent.path).sum() > FEW_DECISIONS:
            ascent = self._closer
        most = int(max(FEW_DECISIONS, WIDENING * (incumbent.narrowing.held == FREE).sum()))
        if (is_free := in_doubt(ascent.path)).sum() <= most:
            return self._narrowed_to(incumbent, ascent, ascent.path.on, is_free, np.inf)
        is_free = ascent.path.regrets <= np.partition(ascent.path.regrets, most, None)[most]
        return self._narrowed_to(incumbent, ascent, ascent.path.on, is_free, until)

    def work_left(self, incumbent: Incumbent, bound: float, most_work: float) -> float:
        self._within(incumbent.narrowing)
        return super().work_left(incumbent, bound, most_work)

    def advance(self, incumbent: Incumbent, bound: float, work_left: float) -> tuple[Incumbent, float]:
        rounds, narrowing = self._within(incumbent.narrowing), incumbent.narrowing
        if narrowing is None:
            return rounds.advance(incumbent, bound, work_left)
        if narrowing.is_over:
            incumbent = self._widened(incumbent, work_left)
            return incumbent, incumbent.narrowing.bound
        if rounds.relaxation().bound == -np.inf:
            later, proven = replace(incumbent, is_proven=True), -np.inf
        else:
            later, proven = rounds.advance(incumbent, narrowing.within, min(work_left, max(narrowing.until_work - incumbent.work, 1)))
        narrowing = narrowing._replace(within=min(narrowing.within, proven))
        best = self.point(later.decisions)
        if E("V", 0): print("    round", rounds.entries, len(later.blocks), later.sweeps, best and best.profit, proven, later.work, time.time() % 1000)
        if narrowing.until_work < np.inf:
            is_over = later.is_proven or later.work >= narrowing.until_work or self._is_enough(best, narrowing.within)
            later, narrowing = replace(later, is_proven=False), narrowing._replace(is_over=is_over)
        return replace(later, narrowing=narrowing), narrowing.bound
