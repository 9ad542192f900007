"""Reduced-cost fixing, for a fleet that has a dynamic programme: HiGHS only gets the decisions that are in doubt.

dynamic/doubts.py says which these are. At first it holds so many that HiGHS can only find a schedule, and at last so
few that HiGHS can prove one. Each of these core problems is solved by a loop of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, Self

import numpy as np

from gspso.auto.heuristic import Call, Found, Heuristic, Memory
from gspso.auto.improve.side_by_side import SideBySide
from gspso.auto.loop import Loop
from gspso.auto.problem import Problem
from gspso.auto.solver import Decisions, Solver
from gspso.dynamic.doubts import FREE, Doubts, Fixing, Known, Mask
from gspso.dynamic.lagrangian import Path
from gspso.dynamic.relaxation import Ascended
from gspso.exact.formulation import Formulation
from gspso.exact.linear import Linear
from gspso.exact.matrix import Matrix
from gspso.exact.presolve import presolved
from gspso.exact.relaxation import Relaxed, solved_relaxation
from gspso.exact.running import Stopper, limit_s
from gspso.results.finishing import SavedLoop

# A core that is too narrow for a proof gets this share of the work that is left.
NARROW_WORK_SHARE = 0.3
# It is left once it could close no more than this share of the gap.
LEFT_SHARE = 0.3
# The presolve takes the easy nonzeros out of a core, so each that is left is as hard as so many.
CORE_DIFFICULTY = 3


def _relaxed(model: Formulation, matrix: Matrix, path: Path, stopper: Stopper) -> Relaxed:
    """Solve a core's linear relaxation. Beginning at the path's dispatch saves nine tenths of the iterations."""
    linear, is_basic = Linear(matrix._replace(weeks=None), limit_s(stopper)), np.zeros(len(matrix.cost), dtype=bool)
    is_basic[model.extra] = is_basic[model.reserve] = is_basic[model.plants.level] = True
    linear.begin_near(path.values, is_basic)
    return solved_relaxation(linear, model.on)


@dataclass
class ReducedCostFixing(Heuristic):
    improving: Sequence[Heuristic]
    """These work on a core that only has to give a good schedule soon."""
    proving: Sequence[Heuristic]
    """These work on the last core, which holds every schedule that is notably better than the incumbent."""
    name = "reduced-cost fixing"

    class State(Memory):
        held: list[list[int]] = []  # noqa: RUF012
        """This and the next three are those of the core's `Fixing`."""
        within: float = np.inf
        beyond: float = np.inf
        is_last: bool = False
        is_dual: bool = True
        """Whether the bound within the core is still that of the dynamic programme."""
        is_over: bool = False
        core_work: float = 0.0
        core_states: dict[str, Any] = {}  # noqa: RUF012

    def attached(self, problem: Problem, states: dict[str, Any], decisions: Decisions | None) -> Self:
        own = super().attached(problem, states, decisions)
        if isinstance(relaxed := problem.relaxation(), Ascended):
            own._begin(relaxed, decisions)
        return own

    def is_due(self, call: Call) -> bool:
        """Take every round, unless the dynamic programme could not be had."""
        return isinstance(self.problem.relaxation(), Ascended)

    def _switches(self, decisions: Decisions) -> Mask:
        """Return the states of the dynamic programme's switches that these decisions stand for."""
        by_column = np.zeros(len(self.problem.solver.matrix.cost), dtype=bool)
        by_column[self.problem.formulation.decisions] = decisions
        return by_column[self._doubts.lagrangian.fleet.columns]

    @property
    def _fixing(self) -> Fixing:
        state = self.state
        return Fixing(np.array(state.held, dtype=np.int8), state.within, state.beyond, state.is_last)

    def _begin(self, relaxed: Ascended, decisions: Decisions | None) -> None:
        problem = self.problem
        self._doubts = Doubts(relaxed, problem.formulation, problem.solver.matrix, problem.aim.gap, problem.stopper)
        if not self.state.held:
            self._fix(self._doubts.first(None if decisions is None else self._switches(decisions)))
        self._enter_the_core(decisions)

    def _fix(self, fixing: Fixing) -> None:
        state = self.state
        state.held, state.is_last = fixing.held.tolist(), fixing.is_last
        state.within, state.beyond = float(fixing.within), float(fixing.beyond)
        state.is_dual, state.is_over, state.core_work, state.core_states = True, False, 0.0, {}

    def _enter_the_core(self, decisions: Decisions | None) -> None:
        problem, model, state, held = self.problem, self.problem.formulation, self.state, self._fixing.held
        columns = self._doubts.lagrangian.fleet.columns
        matrix = presolved(problem.solver.matrix.holding(columns[held != FREE], held[held != FREE]))
        core = replace(
            problem,
            solver=Solver(model, matrix, problem.solver.step_of),
            relaxation=cache(partial(_relaxed, model, matrix, self._doubts.ascent.path, problem.stopper)),
            is_in_a_batch=False,
            difficulty=CORE_DIFFICULTY,
        )
        saved = SavedLoop(decisions, state.core_work, states=state.core_states)
        self._core = Loop(core, self.proving if state.is_last else self.improving, saved, state.within)
        # The core's dispatch is one of the whole problem too, and far quicker to find.
        problem.last_dispatched = self._core.incumbent

    def _widen(self) -> None:
        best, known, gap = self._core.incumbent, None, self.problem.enough_gap
        if best:
            # The gap is a share of the bound, which may lie nearer to 0 than the profit.
            known = Known(self._switches(best.decisions), best.profit + gap / (1 + gap) * abs(best.profit))
        self._fix(self._doubts.widened(self._fixing, known))
        self._enter_the_core(self._core.saved().decisions)

    def _advance_the_core(self, work_left: float) -> float:
        """Make one round on the core, and return its work."""
        core, state, spent = self._core, self.state, self._core.work
        own_left = work_left if state.is_last else NARROW_WORK_SHARE * (spent + work_left) - spent
        heuristic = None
        if core.problem.relaxation().bound == -np.inf:
            core.bound, core.is_proven = -np.inf, True
        else:
            heuristic = core.advance(max(own_left, 1))
        state.is_dual, state.within = state.is_dual and core.bound == state.within, float(core.bound)
        state.core_work, state.core_states = core.work, core.saved().states
        if not state.is_last:
            is_over = core.is_proven or core.work - spent >= own_left
            if best := core.incumbent:
                could_close_little = state.within - best.profit <= LEFT_SHARE * (self._fixing.bound - best.profit)
                # After one attempt on the whole core, the last core would only repeat a longer one.
                is_over |= isinstance(heuristic, SideBySide)
                is_over |= could_close_little or core.problem.is_enough(best, state.within)
            state.is_over = bool(is_over)
        return core.work - spent

    def run(self, call: Call) -> Found:
        state, work = self.state, 0.0
        while True:
            if was_over := state.is_over:
                self._widen()
            else:
                work += self._advance_the_core(call.work_left - work)
            # A run whose time is short has only its first round, and that should leave a schedule.
            if self._core.incumbent or not (was_over or state.is_over) or call.stopper.stop_reason():
                break
        best = self.problem.last_dispatched = self._core.incumbent
        method = "dual" if state.is_dual and state.within >= state.beyond else "milp"
        return Found(best, work, self._fixing.bound, method, is_proven=state.is_last and self._core.is_proven)
