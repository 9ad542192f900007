"""The extensive form of a hedged plan on HiGHS: as the subject of the finish, and for `algo=milp`."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from gspso.auto import thresholds
from gspso.auto.aim import Aim
from gspso.auto.solver import Decisions, Point, Solver, SubMip
from gspso.auto.start.common_decisions import CommonDecisions
from gspso.auto.strategy import Strategy
from gspso.batch.monitor import Monitor
from gspso.case.plan import COMMITMENT, STORAGE, HeldPlan
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.branching import branch_and_bound
from gspso.exact.curves import Tangents
from gspso.exact.extensive import Extensive
from gspso.exact.knots import Knots
from gspso.exact.milp import milp_tangents
from gspso.exact.recourse import priced_programme
from gspso.exact.relaxation import Relaxed, relaxed
from gspso.exact.running import limit_s
from gspso.results.finishing import SavedLoop
from gspso.results.progress import Progress
from gspso.results.risk import Risk
from gspso.settings.algorithms import Milp
from gspso.study.hedging.reduction import hardest_hours, representatives
from gspso.study.milp import Watcher
from gspso.study.study import Study

# The search leaves the plants' modes open. HiGHS chooses them for its commitment with so many callbacks, to this gap.
MODES_CALLBACKS, MODES_GAP = 50, 1e-3


class Found(NamedTuple):
    """A plan that has not been settled yet."""

    plan: HeldPlan | None
    schedules: dict[int, Schedule]
    """Of the scenarios that HiGHS had."""


def scenario_nonzeros(study: Study, tangents: Tangents) -> int:
    case, prices = next(iter(study.scenarios.values())), study.settings.scenarios.miss_prices
    return len(priced_programme(case, prices, tangents).matrix.rows)


def room_for(study: Study, nonzeros: int) -> int:
    """Return how many scenarios of so many nonzeros the finish can take."""
    are_apart = study.case.thermal and COMMITMENT not in study.settings.scenarios.hold
    most = thresholds.UNSHARED_PLAN_UP_TO_NONZEROS if are_apart else thresholds.PLAN_UP_TO_NONZEROS
    return max(most // nonzeros, thresholds.LEAST_SCENARIOS)


def extensive(
    study: Study,
    cases: Sequence[Case],
    risk: Risk,
    tangents: Tangents,
    is_exact: bool,
    knots: Sequence[Knots] | None = None,
) -> Extensive:
    asked = study.settings.scenarios
    return Extensive(
        cases, risk, asked.hold, asked.miss_prices, tangents, is_exact, study.following_units, knots, study.bid_prices
    )


def found_in(model: Extensive, places: Sequence[int], values: Array | None) -> Found:
    if values is None:
        return Found(None, {})
    return Found(model.plan(values), dict(zip(places, model.schedules(values), strict=False)))


def whole_milp(study: Study, progress: Progress, monitor: Monitor) -> tuple[Found, str | None]:
    """Solve all scenarios as one MILP. Return the plan, and the reason if the run was stopped early."""
    algo, cases = study.settings.algo, list(study.scenarios.values())
    assert isinstance(algo, Milp)
    monitor.say("Device: cpu (HiGHS)")
    model = extensive(study, cases, study.risk, milp_tangents(algo.gap), is_exact=True)
    start = None if study.start is None else (model.on, np.resize(study.start.on, model.on.shape))
    left_s = min(algo.time_limit_s or math.inf, monitor.seconds_left())
    ended = branch_and_bound(model.matrix, algo.gap, left_s, start, Watcher(monitor), study.settings.threads)
    progress.tighten(0, ended.bound, "milp")
    progress.evaluations += ended.nodes
    reason = None if ended.is_solved else monitor.stop_reason()
    if ended.is_timed_out and not reason:
        monitor.say(f"HiGHS stopped at algo.time_limit_s={algo.time_limit_s:g}, before it reached algo.gap.")
    return found_in(model, range(len(cases)), ended.values), reason


class PlanSubject:
    """Presents a plan to the finish, with all scenarios, or with representatives and the `needed` ones.

    `start_on` is a commitment to start from, if there is one.
    """

    def __init__(
        self,
        study: Study,
        strategy: Strategy,
        aim: Aim,
        needed: Sequence[int],
        start_on: np.ndarray | None,
        monitor: Monitor,
    ) -> None:
        every, hold, risk = list(study.scenarios.values()), study.settings.scenarios.hold, study.risk
        self.strategy, self.aim, self.start_on, self.monitor = strategy, aim, start_on, monitor
        nonzeros = scenario_nonzeros(study, aim.tangents)
        shares = representatives(every, risk.probabilities, room_for(study, nonzeros), needed)
        self.places, self.is_complete = list(shares), len(shares) == len(every)
        cases, chances = [every[place] for place in shares], list(shares.values())
        # Free storage ties the hours of a scenario together, and no real one is hard in all of them.
        if not self.is_complete and COMMITMENT in hold and (STORAGE in hold or not every[0].storage):
            cases, chances = [*cases, hardest_hours(every)], [*chances, float(risk.probabilities.mean())]
        risk = risk._replace(probabilities=np.array(chances) / sum(chances))
        is_exact = nonzeros * len(cases) <= thresholds.EXACT_PLAN_UP_TO_NONZEROS
        self.model = model = extensive(study, cases, risk, aim.tangents, is_exact)
        self.case = cases[0]
        if not self.is_complete:
            self._fit_to_the_rest(study, cases)
        self.solver = Solver(model, model.matrix, model.hour_of)
        self._last: Point | None = None

    def _fit_to_the_rest(self, study: Study, cases: Sequence[Case]) -> None:
        """Limit the plan so that it also suits the scenarios that are left out."""
        model, every = self.model, list(study.scenarios.values())
        if rows := study.following_units:
            # Where none of these `cases` has a choice, they say nothing of the plan.
            is_unseen = np.all([np.equal(*case.commitment_limits()) for case in cases], axis=0)[rows]
            on = np.ones(model.on.shape) if self.start_on is None else self.start_on
            model.matrix.low[model.on[rows][is_unseen]] = model.matrix.high[model.on[rows][is_unseen]] = on[rows][
                is_unseen
            ]
        model.limit_bid(every)
        if (offers := model.offers) is not None:
            ranges_mw = np.array([[own.range_mw(case) for own in case.reserve_markets.values()] for case in every])
            model.matrix.low[offers], model.matrix.high[offers] = ranges_mw[:, :, 0].max(0), ranges_mw[:, :, 1].min(0)

    def relaxation(self, like: Relaxed | None = None) -> Relaxed:
        return relaxed(self.model.matrix, self.model.on, limit_s(self.monitor))

    def proposal(self, trial: int, relaxation: Callable[[], Relaxed]) -> Self:
        return self

    def first_decisions(self) -> Decisions | None:
        """Return the commitment to start from, with modes for the plants that suit it."""
        model, on = self.model, self.start_on
        has_a_better_start = any(isinstance(own, CommonDecisions) and own.takes(model) for own in self.strategy.starts)
        if not (len(model.on) or has_a_better_start):
            on = np.zeros(model.on.shape, dtype=bool)
        if on is None or len(on) == len(model.decisions):
            return on
        if not model.least_flow_mw.any():
            flows = model.matrix.holding(model.on, on).solve_linear().values
            return None if flows is None else model.rounded(flows)
        values, are_modes = np.zeros(len(model.matrix.cost)), np.ones_like(model.decisions, dtype=bool)
        values[model.on], are_modes[: len(on)] = on, False
        modes = SubMip(are_modes, np.ones(model.case.steps, dtype=bool), MODES_CALLBACKS, options={})
        best = self.solver.attempt(
            modes, Point(are_modes, values, -np.finfo(float).max / 2), MODES_GAP, self.monitor
        ).best
        return best.decisions if best and best.values is not values else None

    def candidates(self, point: Point | None) -> list[Point]:
        return [point] if point else []

    def record(self, trial: int, candidates: Sequence[Point]) -> None:
        (self._last,) = candidates

    def found(self, saved: SavedLoop | None) -> Found:
        """Return the plan that the finish has found. `saved` is its loop after the last whole round."""
        point = self._last
        if point is None and self.monitor.stop_reason() and not self.monitor.alarm.is_set:
            # A plan needs this one dispatch, even after the time limit.
            decisions = saved.decisions if saved else self.first_decisions()
            point = None if decisions is None else self.solver.dispatched(decisions, Monitor())
        return found_in(self.model, self.places, point and point.values)
