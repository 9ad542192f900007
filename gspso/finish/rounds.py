"""The finish of one programme. In each round two lanes go on from the best schedule, and their gains are then merged.

A round depends only on the `Stand` before it, and lanes end by work and never by time. So a finish repeats on any
number of cores, and can be resumed between rounds.
"""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gspso.case.series import Array
from gspso.exact.curves import Tangents
from gspso.finish.neighbourhoods import crossing, neighbourhood
from gspso.finish.solver import ENTRIES_PER_WORK, Decisions, Part, Point, Solver, Stopper
from gspso.results.finishing import Stand
from gspso.results.gaps import is_within

# Up to so many entries, one lane takes the programme whole. It alone can prove more than the relaxation. Short steps
# may have more, since they add entries faster than difficulty.
WHOLE_UP_TO_ENTRIES = 100_000
# A tiny one is solved this closely in a moment, whatever was asked for.
TINY_UP_TO_ENTRIES, TINY_GAP = 5_000, 1e-4
# The first try only checks the search's schedule. It should mostly end in a proof, since a later one begins anew, and
# searches too at five times the cost. Its checks times its entries, and their least and most:
FIRST_CHECK_ENTRIES, FIRST_CHECKS = 24_000_000, (100, 800)
# Each later try goes on this much longer at most.
CHECKS_GROWTH = 8
# The root and its first cuts.
GLANCE_CHECKS = 8
# A schedule further than this from the bound is not worth checking, and HiGHS searches from the first. It is a
# share of the profit, or of the fuel and carbon where the margin is thin.
TRUSTED_GAP = 0.02
# A lane's work in a round, for each entry of the programme, and its least and most.
LANE_WORK_PER_ENTRY, LANE_WORK = 0.12, (300, 16_000)
# Free decisions in the first neighbourhoods, and their growth after a round that solved all and gained nothing.
FIRST_SIZE, SIZE_GROWTH = 400, 1.5
# A small case's are this share of it at most, since its other lane has it whole.
MOST_FIRST_SHARE = 0.12
# Work follows what may still be gained: all of it from this gap on, and never less than this share.
FULL_WORK_GAP, LEAST_WORK_SHARE = 0.005, 0.15
# A part is solved to this share of the gap that is asked for, since the gains of many parts add up.
PART_GAP_SHARE = 0.1
# The tangents' tolerance is the gap, within these limits. It is their worst error; their mean is this share of it.
FINEST_TOLERANCE, WIDEST_TOLERANCE, TANGENTS_ERROR_SHARE = 1e-8, 3e-4, 0.2


class Lane(NamedTuple):
    best: Point | None
    work: float
    turns: int = 0
    is_exhausted: bool = False
    """Whether each of its attempts was solved."""
    bound: float = np.inf


@dataclass
class _Halt:
    """Stops a lane for the run's reasons, or once the other lane has proven its result."""

    run: Stopper
    is_proven: threading.Event

    def seconds_left(self) -> float:
        return self.run.seconds_left()

    def stop_reason(self) -> str | None:
        return "proven" if self.is_proven.is_set() else self.run.stop_reason()


class Aim(NamedTuple):
    gap: float
    profit: float = np.inf
    """This and the next two are rough figures of a good schedule."""
    fuel_cost: float = 0.0
    carbon_cost: float = 0.0

    @property
    def tangents(self) -> Tangents:
        """They err by a share of the fuel, and the gap is a share of the profit, which may be far smaller."""
        share = min(1, abs(self.profit) / (abs(self.fuel_cost) or 1))
        return Tangents(max(min(self.gap, WIDEST_TOLERANCE) * share, FINEST_TOLERANCE))


def aim_of(gap: float, terms: Mapping[str, float]) -> Aim:
    """`terms` are those of a schedule's profit, if there is one."""
    return (
        Aim(gap, sum(terms.values()), terms["fuel_cost"], terms.get("co2_cost", 0) + terms.get("variable_cost", 0))
        if terms
        else Aim(gap)
    )


class Rounds:
    """`relaxed_on` is only called when a neighbourhood is needed. With a `pool`, the lanes run side by side.

    A finish that `is_thrifty` has no pool. It begins with a glance at the whole, which is mostly all that a loose gap
    needs, and its second lane goes on from the first.
    """

    def __init__(
        self,
        solver: Solver,
        aim: Aim,
        relaxed_on: Callable[[], Array | None],
        stopper: Stopper,
        pool: Executor | None,
        is_thrifty: bool = False,
    ) -> None:
        self.solver, self.case, self.gap, self.relaxed_on = solver, solver.model.case, aim.gap, relaxed_on
        self.stopper, self.pool, self.burnt = stopper, pool, abs(aim.fuel_cost + aim.carbon_cost)
        self.entries = len(solver.matrix.rows)
        self.is_small = self.entries <= WHOLE_UP_TO_ENTRIES * self.case.stretch
        self._point: Point | None = None
        self.is_thrifty = is_thrifty and self.entries > TINY_UP_TO_ENTRIES
        self.enough_gap = aim.gap - TANGENTS_ERROR_SHARE * min(aim.gap, WIDEST_TOLERANCE)
        self.whole_gap = self.enough_gap if self.entries > TINY_UP_TO_ENTRIES else min(self.enough_gap, TINY_GAP)

    def first_stand(self, decisions: Decisions | None) -> Stand:
        size = min(FIRST_SIZE, MOST_FIRST_SHARE * self.solver.model.decisions.size) if self.is_small else FIRST_SIZE
        checks = float(np.clip(FIRST_CHECK_ENTRIES // self.entries, *FIRST_CHECKS))
        return Stand(
            decisions,
            size=size,
            checks=GLANCE_CHECKS if self.is_thrifty else checks,
            lane_work=self._least_lane_work,
        )

    @property
    def _least_lane_work(self) -> float:
        return float(np.clip(LANE_WORK_PER_ENTRY * self.entries, *LANE_WORK))

    def point(self, decisions: Decisions | None) -> Point | None:
        if decisions is None:
            return None
        if self._point is None or (self._point.decisions != decisions).any():
            self._point = self.solver.point(decisions, self.stopper)
        return self._point

    def _is_enough(self, point: Point | None, bound: float) -> bool:
        return point is not None and is_within(bound, point.profit, self.enough_gap)

    def work_left(self, stand: Stand, bound: float, most_work: float) -> float:
        """0 once the gap is proven."""
        point = self.point(stand.decisions)
        if stand.is_proven or self._is_enough(point, bound):
            return 0.0
        gap = (bound - point.profit) / max(abs(point.profit), 1) if point else np.inf
        return float(most_work * np.clip(gap / FULL_WORK_GAP, LEAST_WORK_SHARE, 1) - stand.work)

    def _with_best(self, stand: Stand, best: Point | None) -> Stand:
        """A stand holds only decisions, so the next round must begin from the dispatch that follows from them."""
        if best is None or best is self._point:
            return stand
        if not self.stopper.stop_reason():
            best = self.solver.point(best.decisions, self.stopper)
        self._point = best or self._point
        work = stand.work + self.entries / ENTRIES_PER_WORK
        return replace(stand, decisions=best.decisions if best else stand.decisions, work=work)

    def _whole(self, stand: Stand, start: Point | None, bound: float, halt: _Halt) -> Lane:
        everything = np.ones_like(self.solver.model.decisions, dtype=bool)
        is_trusted = start and bound - start.profit <= TRUSTED_GAP * max(abs(bound), self.burnt) < np.inf
        has_heuristics = stand.rounds > 0 or not is_trusted
        part = Part(
            everything,
            np.ones(self.case.steps, dtype=bool),
            int(stand.checks),
            has_heuristics,
            stand.checks > GLANCE_CHECKS,
        )
        attempt = self.solver.attempt(part, start, self.whole_gap, halt)
        if attempt.is_solved:
            halt.is_proven.set()
        return Lane(attempt.best, attempt.work, 0, attempt.is_solved, attempt.bound)

    def _parts(self, stand: Stand, start: Point | None, bound: float, halt: _Halt, lane: int) -> Lane:
        best, work, turns, is_exhausted = start, 0.0, 0, True
        while best and work < stand.lane_work and not (self._is_enough(best, bound) or halt.stop_reason()):
            turn = stand.turns[lane] + turns
            part, finding_work = neighbourhood(self.solver, best, self.relaxed_on(), int(stand.size), lane, turn, halt)
            attempt = self.solver.attempt(part, best, PART_GAP_SHARE * self.gap, halt)
            best = attempt.best
            work, turns = work + finding_work + attempt.work, turns + 1
            is_exhausted &= attempt.is_solved
        return Lane(best, work, turns, is_exhausted)

    def _merged(self, start: Point | None, lanes: list[Lane]) -> tuple[Point | None, float]:
        """The best mixture of the lanes' gains, and the work of finding it."""
        gains = sorted((lane.best for lane in lanes if lane.best and lane.best is not start), key=lambda p: p.profit)
        if len(gains) < len(lanes):
            return next(iter(gains), start), 0.0
        worse, better = gains
        part = crossing(self.case, worse.decisions, better.decisions)
        if not part.decisions.any():
            return better, 0.0
        attempt = self.solver.attempt(part, better, PART_GAP_SHARE * self.gap, self.stopper)
        return attempt.best, attempt.work

    def advance(self, stand: Stand, bound: float, work_left: float) -> tuple[Stand, float]:
        """The stand after a round, and the bound that it has proven."""
        start, halt = self.point(stand.decisions), _Halt(self.stopper, threading.Event())
        stand = replace(stand, lane_work=min(stand.lane_work, work_left))
        takes_whole = start is None or self.is_small
        beside = self.pool.submit(self._parts, stand, start, bound, halt, 1) if self.pool else None
        first = self._whole(stand, start, bound, halt) if takes_whole else self._parts(stand, start, bound, halt, 0)
        if halt.is_proven.is_set():
            # The other lane was stopped somewhere on its way, so what it has is left aside.
            return replace(self._with_best(stand, first.best), is_proven=True), first.bound
        if self.is_thrifty:
            start, bound = first.best, min(bound, first.bound)
        second = beside.result() if beside else self._parts(stand, start, bound, halt, 1)
        best, merging_work = self._merged(start, [first, second])
        work = max(first.work, second.work) + merging_work
        stand = self._with_best(replace(stand, rounds=stand.rounds + 1, work=stand.work + work), best)
        stand = replace(stand, turns=[stand.turns[0] + first.turns, stand.turns[1] + second.turns])
        if best is start and second.is_exhausted and (takes_whole or first.is_exhausted):
            stand = replace(stand, size=stand.size * SIZE_GROWTH)
        if takes_whole:
            growth = float(np.clip((work_left - work) / first.work, 1, CHECKS_GROWTH))
            # The first checks are the slowest, so the whole's work grows less than they do.
            lane_work = max(self._least_lane_work, first.work * np.sqrt(growth))
            stand = replace(stand, checks=stand.checks * growth, lane_work=float(lane_work))
        return stand, first.bound
