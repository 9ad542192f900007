"""The finish of a fleet that has a dynamic programme: HiGHS only gets the decisions that this leaves in doubt.

A decision's *regret* is how far the bound falls if it is made the other way. This is reduced-cost fixing: say that the
bound is 1,000 and a schedule earns 996. Then every decision with a regret above 4 is right, and can be held.

That needs a good schedule first. So the programme is narrowed to one path, then to where the last paths differ, and
then ever less, until all that is held is proven. Each of these programmes is solved by rounds of its own.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array
from gspso.dynamic.ascent import Ascent, Stage, ascend, closer_stage
from gspso.dynamic.fleet import States
from gspso.dynamic.labelling import Labelled, labelled
from gspso.dynamic.lagrangian import Lagrangian, Path
from gspso.dynamic.relaxation import Ascended
from gspso.exact.formulation import Formulation
from gspso.exact.presolve import presolved
from gspso.exact.relaxation import Relaxed, solved_relaxation
from gspso.exact.linear import Linear
from gspso.exact.matrix import Matrix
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

    def _relaxed(self, matrix: Matrix) -> Relaxed:
        """The path's own dispatch leaves the simplex method about a tenth of its iterations."""
        linear, is_basic = Linear(matrix, limit_s(self.stopper)), np.zeros(len(matrix.cost), dtype=bool)
        is_basic[self.model.extra] = is_basic[self.model.reserve] = is_basic[self.model.plants.level] = True
        linear.begin_near(self._first.path.values, is_basic)
        return solved_relaxation(linear, self.model.on)

    def _within(self, narrowing: Narrowing | None) -> Rounds:
        """The rounds of the narrowed programme. They are the ones that know the incumbent's point."""
        if self._narrowed is None or (self._narrowed[0] and self._narrowed[0].held) is not (narrowing and narrowing.held):
            matrix = self.solver.matrix
            if narrowing:
                is_held = narrowing.held != FREE
                matrix = presolved(matrix.holding(self._lagrangian.fleet.columns[is_held], narrowing.held[is_held]))
            relaxation = cache(partial(self._relaxed, matrix))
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

    def _narrowed_to(self, incumbent: Incumbent, path: Path, states: States, is_free: Mask, is_last: bool) -> Incumbent:
        """It holds the `states` wherever they are not free, and the incumbent shares them."""
        assert path.regrets is not None
        is_free = is_free | self._lagrangian.fleet.is_plain
        if incumbent.decisions is not None:
            is_free |= self._states(incumbent.decisions) != states
        bound = min(path.bound, self._labelled.bound)
        beyond = path.bound - float(np.where(states == path.on, path.regrets, 0)[~is_free].min(initial=np.inf))
        held = np.where(is_free, FREE, states).astype(np.int8)
        narrowing = Narrowing(held, bound, min(bound, beyond), incumbent.work, is_last)
        self._dual_bounds.add(bound)
        if E("V", 0): print("  narrow", is_free.sum(), bound, beyond, time.process_time(), time.time() % 1000)
        first = self._within(narrowing).first_incumbent(incumbent.decisions)
        return replace(first, narrowing=narrowing, work=incumbent.work)

    @cached_property
    def _labelled(self) -> Labelled:
        if self._first is self._ascended.ascent and self._ascended.labelled:
            return self._ascended.labelled
        return labelled(self._lagrangian, self._first, self.stopper)

    @cached_property
    def _wavering(self) -> Mask:
        """Where the ascent's last paths differ."""
        paths = [*self._first.late_paths, *[self._labelled.on] * (self._labelled.on is not None)]
        matrix = self.solver.matrix
        high = matrix.high.copy()
        for unit in self.model.system.units:
            high[unit.reserve_mw] = np.minimum(high[unit.reserve_mw], E("CAU", 1) * unit.unit.limit("ramp_up_mw"))
        if self.case.most_required_reserve_mw.any() and (high < matrix.high).any():
            cautious = Lagrangian(self.model, matrix._replace(high=high))
            ascent = ascend(cautious, self._first.multipliers, Stage(int(E("CN", 20)), 0.03, 0.003), self.stopper)
            paths += [ascent.path.on, *ascent.late_paths[-int(E("CL", 3)):]]
        return (np.array(paths) != self._first.path.on).any(0) & ~self._lagrangian.fleet.is_plain

    def first_incumbent(self, decisions: Decisions | None) -> Incumbent:
        blank, path = Rounds.first_incumbent(self, decisions), self._first.path
        if self._labelled.on is None:
            return self._narrowed_to(blank, path, path.on, self._wavering, False)
        return self._narrowed_to(blank, path, self._labelled.on, np.zeros(path.on.shape, dtype=bool), False)

    def _in_doubt(self, path: Path, best: Point | None) -> Mask:
        """All that a schedule could change which is notably better than the best."""
        assert path.regrets is not None
        most_regret = path.bound - best.profit - self.enough_gap * abs(best.profit) if best else np.inf
        return (path.regrets < most_regret) & ~self._lagrangian.fleet.is_plain

    def _widened(self, incumbent: Incumbent, narrowing: Narrowing) -> Incumbent:
        best, path, is_plain = self.point(incumbent.decisions), self._first.path, self._lagrangian.fleet.is_plain
        was_free, in_doubt = (narrowing.held == FREE) & ~is_plain, self._in_doubt(path, best).sum()
        if (self._wavering & ~was_free).any() and in_doubt > max(WIDENING * self._wavering.sum(), E("DIR", 100)):
            return self._narrowed_to(incumbent, path, path.on, self._wavering, False)
        if in_doubt > FEW_DECISIONS:
            path = self._closer.path
        is_free, most = self._in_doubt(path, best), int(WIDENING * max(was_free.sum(), E("LEAST", 20)))
        if is_free.sum() <= most or (best and path.bound - best.profit <= E("NEAR", .01) * abs(path.bound)):
            return self._narrowed_to(incumbent, path, path.on, is_free, True)
        regrets = np.where(is_plain, np.inf, path.regrets)
        is_free = (regrets <= np.partition(regrets, most, None)[most]) | self._wavering
        return self._narrowed_to(incumbent, path, path.on, is_free, False)

    def work_left(self, incumbent: Incumbent, bound: float, most_work: float) -> float:
        self._within(incumbent.narrowing)
        return super().work_left(incumbent, bound, most_work)

    def advance(self, incumbent: Incumbent, bound: float, work_left: float) -> tuple[Incumbent, float]:
        rounds, narrowing = self._within(incumbent.narrowing), incumbent.narrowing
        if narrowing is None:
            return rounds.advance(incumbent, bound, work_left)
        if narrowing.is_over:
            incumbent = self._widened(incumbent, narrowing)
            return incumbent, incumbent.narrowing.bound
        until_work = narrowing.first_work + NARROW_WORK_SHARE * (incumbent.work + work_left - narrowing.first_work)
        if rounds.relaxation().bound == -np.inf:
            later, proven = replace(incumbent, is_proven=True), -np.inf
        else:
            later, proven = rounds.advance(incumbent, narrowing.within, work_left if narrowing.is_last else max(until_work - incumbent.work, 1))
        narrowing = narrowing._replace(within=min(narrowing.within, proven))
        best = self.point(later.decisions)
        if E("V", 0): print("    round", rounds.entries, len(later.blocks), later.sweeps, best and best.profit, proven, later.work, time.time() % 1000)
        if not narrowing.is_last:
            is_over = later.is_proven or later.work >= until_work or self._is_enough(best, narrowing.within)
            later, narrowing = replace(later, is_proven=False), narrowing._replace(is_over=is_over)
        return replace(later, narrowing=narrowing), narrowing.bound
