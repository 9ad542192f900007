"""HiGHS on the scenarios together: the finish of the default algorithm, and `algo=milp`."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gspso.batch.monitor import Monitor
from gspso.case.plan import COMMITMENT, STORAGE, HeldPlan
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.curves import Tangents
from gspso.exact.dispatch import solved_values
from gspso.exact.extensive import Extensive
from gspso.exact.matrix import is_solved, profit_bound, solution_of
from gspso.exact.milp import branch_and_bound, milp_tangents
from gspso.exact.recourse import priced_programme
from gspso.exact.running import run, side_by_side
from gspso.finish.rounds import Aim, Rounds
from gspso.finish.solver import GRACE_S, Decisions, Part, Point, Solver
from gspso.results.progress import Progress
from gspso.results.risk import Risk
from gspso.settings.algorithms import Memetic, Milp
from gspso.study.hedging.reduction import hardest_hours, representatives
from gspso.study.judging import highs_threads
from gspso.study.milp import Watcher
from gspso.study.study import Study

# The finish takes scenarios of so many entries in all, and fewer where each has a commitment of its own.
MOST_ENTRIES, MOST_ENTRIES_APART, LEAST_SCENARIOS = 400_000, 150_000, 2
# Up to so many entries, no plant may pump and generate at once even there.
EXACT_UP_TO_ENTRIES = 50_000
# For a first choice of the plants' modes.
MODES_CHECKS, MODES_GAP = 50, 1e-3


class Found(NamedTuple):
    plan: HeldPlan | None
    schedules: dict[int, Schedule]
    """Of the scenarios that HiGHS had."""
    cut_short: str | None = None


def scenario_entries(study: Study, tangents: Tangents) -> int:
    case, prices = next(iter(study.scenarios.values())), study.settings.scenarios.miss_prices
    return len(priced_programme(case, prices, tangents, False, None).matrix.rows)


def room_for(study: Study, entries: int) -> int:
    """How many scenarios of so many entries the finish can take."""
    are_apart = study.case.thermal and COMMITMENT not in study.settings.scenarios.hold
    return max((MOST_ENTRIES_APART if are_apart else MOST_ENTRIES) // entries, LEAST_SCENARIOS)


def _extensive(study: Study, cases: Sequence[Case], risk: Risk, tangents: Tangents, is_exact: bool) -> Extensive:
    asked = study.settings.scenarios
    return Extensive(cases, risk, asked.hold, asked.miss_prices, tangents, is_exact)


def _found(model: Extensive, places: Sequence[int], values: Array | None, reason: str | None) -> Found:
    if values is None:
        return Found(None, {}, reason)
    return Found(model.plan(values), dict(zip(places, model.schedules(values), strict=False)), reason)


def whole_milp(study: Study, progress: Progress, monitor: Monitor) -> Found:
    algo, cases = study.settings.algo, list(study.scenarios.values())
    assert isinstance(algo, Milp)
    monitor.say("Device: cpu (HiGHS)")
    model = _extensive(study, cases, study.risk, milp_tangents(algo.gap), is_exact=True)
    start = None if study.start is None else (model.on, np.resize(study.start.on, model.on.shape))
    limit_s = min(algo.time_limit_s or math.inf, monitor.seconds_left())
    ended = branch_and_bound(model.matrix, algo.gap, limit_s, start, Watcher(monitor), study.settings.threads)
    progress.tighten(0, ended.bound, "milp")
    progress.evaluations += ended.nodes
    reason = None if ended.is_solved else monitor.stop_reason()
    if not (ended.is_solved or reason):
        monitor.say(f"HiGHS stopped at algo.time_limit_s={algo.time_limit_s:g}, before it reached algo.gap.")
    return _found(model, range(len(cases)), ended.values, reason)


class Finish:
    """Of all scenarios, or of representatives and the `needed` ones."""

    def __init__(self, study: Study, aim: Aim, needed: Sequence[int], monitor: Monitor) -> None:
        every, hold, risk = list(study.scenarios.values()), study.settings.scenarios.hold, study.risk
        self.study, self.aim, self.monitor = study, aim, monitor
        entries = scenario_entries(study, aim.tangents)
        shares = representatives(every, risk.probabilities, room_for(study, entries), needed)
        self.places, self.is_complete = list(shares), len(shares) == len(every)
        cases, chances = [every[place] for place in shares], list(shares.values())
        # Free storage ties the hours of a scenario together, and no real one is hard in all of them.
        if not self.is_complete and COMMITMENT in hold and (STORAGE in hold or not every[0].storage):
            cases, chances = [*cases, hardest_hours(every)], [*chances, float(risk.probabilities.mean())]
        risk = risk._replace(probabilities=np.array(chances) / sum(chances))
        self.model = model = _extensive(study, cases, risk, aim.tangents, entries * len(cases) <= EXACT_UP_TO_ENTRIES)
        if not self.is_complete and COMMITMENT in hold and every[0].has_varying_units:
            must, may = np.stack([case.commitment_limits() for case in every], 1)
            model.matrix.low[model.on], model.matrix.high[model.on] = must.any(0), may.all(0)
        self.solver = Solver(model, model.matrix, model.hour_of)
        self.relaxed = cache(self._relaxed)

    def _relaxed(self) -> tuple[float, Array | None]:
        highs = run(self.model.matrix.to_highs(relaxed=True, time_limit=max(self.monitor.seconds_left(), 0) + GRACE_S))
        values = solution_of(highs) if is_solved(highs) else None
        return profit_bound(highs, is_linear=True), None if values is None else values[self.model.on]

    def _first_decisions(self, on: np.ndarray | None) -> Decisions | None:
        """The search's commitment, with modes for the plants that suit it."""
        model = self.model
        on = np.zeros(model.on.shape, dtype=bool) if not len(model.on) else on
        if on is None or len(on) == len(model.decisions):
            return on
        if not model.least_flow_mw.any():
            low, high = model.matrix.low.copy(), model.matrix.high.copy()
            low[model.on], high[model.on] = np.maximum(low[model.on], on), np.minimum(high[model.on], on)
            flows = solved_values(model.matrix._replace(low=low, high=high).to_highs(relaxed=True))
            return None if flows is None else model.rounded(flows)
        values, are_modes = np.zeros(len(model.matrix.cost)), np.ones_like(model.decisions, dtype=bool)
        values[model.on], are_modes[: len(on)] = on, False
        part = Part(are_modes, np.ones(model.case.hours, dtype=bool), MODES_CHECKS, has_heuristics=True)
        best = self.solver.attempt(
            part, Point(are_modes, values, -np.finfo(float).max / 2), MODES_GAP, self.monitor
        ).best
        return best.decisions if best and best.values is not values else None

    def found(self, on: np.ndarray | None, progress: Progress, keep: Callable[[bool], None]) -> Found:
        """From the commitment `on`, if there is one. Without algo.finish, only the rest of the plan is chosen.

        `keep` offers a checkpoint, and is told whether that is urgent.
        """
        algo, monitor, finishing = self.study.settings.algo, self.monitor, progress.finishing
        assert isinstance(algo, Memetic) and finishing is not None
        threads, reason = highs_threads(self.study.settings), None
        with side_by_side(threads) as pool:
            rounds = Rounds(self.solver, self.aim, lambda: self.relaxed()[1], monitor, pool if threads > 1 else None)
            stand = finishing.stand or rounds.first_stand(self._first_decisions(on))
            if algo.finish and finishing.bound[0] == np.inf:
                finishing.bound[0] = self.relaxed()[0]
                self._tighten(progress, finishing.bound[0], "lp")
            bound = float(finishing.bound[0])
            while not (reason := monitor.stop_reason()) and bound > -np.inf:
                work_left = rounds.work_left(stand, bound, algo.finish_work)
                if work_left <= 0 or not (algo.finish or rounds.point(stand.decisions) is None):
                    break
                stand, proven = rounds.advance(stand, bound, work_left)
                self._tighten(progress, proven, "milp")
                if not monitor.stop_reason():
                    finishing.stand, finishing.bound[0] = stand, (bound := min(bound, proven))
                    monitor.advanced(stand.work / algo.finish_work)
                    keep(False)
        keep(True)
        point = rounds.point(stand.decisions)
        if point is None and reason and stand.decisions is not None and not monitor.alarm.is_set:
            # A plan needs this one dispatch, even after the time limit.
            point = self.solver.point(stand.decisions, Monitor())
        return _found(self.model, self.places, point and point.values, reason)

    def _tighten(self, progress: Progress, bound: float, method: str) -> None:
        """What some of the scenarios cannot keep, all of them cannot."""
        if self.is_complete or bound == -np.inf:
            progress.tighten(0, bound, method)
