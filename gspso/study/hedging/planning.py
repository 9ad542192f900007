"""From the scenarios to a plan, and to what it earns in each of them."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gspso.auto.aim import Aim
from gspso.auto.asked import asked_by
from gspso.auto.strategy import choose
from gspso.batch.monitor import Monitor
from gspso.case.bids import cleared_mw, curve_of
from gspso.case.following import common_plan, followed
from gspso.case.plan import COMMITMENT, HeldPlan
from gspso.results.finishing import Finishing
from gspso.results.outcome import MISSES, UNDELIVERED, Outcome
from gspso.results.progress import Progress, Trial
from gspso.results.sample import judged
from gspso.settings.algorithms import Auto
from gspso.study.finish import Finish
from gspso.study.hedging.bounding import by_prices
from gspso.study.hedging.finishing import Found, PlanSubject, room_for, scenario_nonzeros, whole_milp
from gspso.study.hedging.swarming import hedging_trials, searched_commitment
from gspso.study.judging import dispatches, highs_threads, settled_outcome
from gspso.study.study import Study
from gspso.swarm.honours import DEFAULT_SEARCH, has_choices

# Scenarios that the finish lacked, and in which its plan fails, are added: so many at a time, and so often.
MOST_ADDED, MOST_PASSES = 2, 3
# Under a time limit, the search leaves the finish at least this share of the time.
FINISH_SHARE = 0.6


class Planned(NamedTuple):
    plan: HeldPlan
    outcomes: list[Outcome]
    objective: float
    """-inf if it cannot be kept in every scenario."""


def settled(study: Study, found: Found, progress: Progress) -> Planned | None:
    """Dispatch and validate every scenario under the plan. Even a run that must stop does this, to have a result."""
    if found.plan is None:
        return None
    began, cases, prices = time.perf_counter(), list(study.scenarios.values()), study.settings.scenarios.miss_prices
    plan = common_plan(cases, found.plan)
    if study.bid_prices is not None and plan.bid_mw is not None:
        # The forecast's plan has one volume for all prices.
        curve = curve_of(study.bid_prices, plan.bid_mw) if plan.bid_curve is None else plan.bid_curve
        plan = replace(plan, bid_mw=cleared_mw(curve, study.case.energy_price), bid_curve=curve)
    plans = followed(cases, plan)
    schedules = enumerate(zip(study.scenarios, dispatches(cases, plans, prices, study.settings), strict=True))
    outcomes = [
        settled_outcome(label, cases[place], plans[place], prices, [schedule, found.schedules.get(place)])
        for place, (label, schedule) in schedules
    ]
    profits = judged(outcomes).profits
    progress.spend("dispatch", time.perf_counter() - began)
    return Planned(plan, outcomes, study.risk.objective(profits) if np.isfinite(profits).all() else -np.inf)


def better(*candidates: Planned | None) -> Planned | None:
    return max(filter(None, candidates), key=lambda planned: planned.objective, default=None)


def _failing(study: Study, planned: Planned, known: list[int], gap: float) -> list[int]:
    """Return the scenarios, beyond the `known`, whose misses cost the plan more than the gap that is asked for."""
    terms = [f"{miss}_cost" for miss in (*MISSES, UNDELIVERED)]
    charges = [sum(own.charges.get(term, 0) for term in terms) for own in planned.outcomes]
    is_lost = np.array([outcome.schedule is None for outcome in planned.outcomes])
    losses = np.where(is_lost, np.inf, -study.risk.probabilities * charges)
    losses[known] = 0
    least_loss = gap * abs(planned.objective) if not is_lost.any() else 0
    return [int(place) for place in np.argsort(-losses, kind="stable")[:MOST_ADDED] if losses[place] > least_loss]


class _Pass(NamedTuple):
    """The checkpoint's state, once the search has ended. A commitment is empty where there is none."""

    searched_on: np.ndarray
    start_on: np.ndarray
    needed: np.ndarray
    """The scenarios that earlier passes of the finish have added."""


class Planner:
    """Finds a plan by the default algorithm.

    `progress.done` is 0 in the search, and then counts the finish's passes.
    """

    def __init__(self, study: Study, progress: Progress, monitor: Monitor) -> None:
        assert isinstance(study.settings.algo, Auto)
        self.study, self.algo, self.progress, self.monitor = study, study.settings.algo, progress, monitor
        self.gap, self.device = self.algo.target_gap or 0, "cpu"
        self.strategy = choose(study.first_scenario, asked_by(study.settings))
        self.reason: str | None = None
        self._is_resumable = True

    def _searched(self) -> np.ndarray:
        study, progress, monitor = self.study, self.progress, self.monitor
        if not self.strategy.searches:
            if study.case.thermal and (objection := DEFAULT_SEARCH.objection(study.first_scenario)):
                monitor.say(f"{objection}, so HiGHS works alone.")
            return np.zeros(0, dtype=bool)
        began = time.perf_counter()
        relaxed = by_prices(study, study.risk.probabilities, monitor)
        progress.tighten(0, relaxed.bound, relaxed.method)
        progress.spend("bound", time.perf_counter() - began)
        if relaxed.bound == -np.inf or monitor.alarm.is_set:
            self.reason = monitor.stop_reason()
            return np.zeros(0, dtype=bool)
        if not has_choices(list(study.scenarios.values())).any():
            return np.any([case.commitment_limits()[0] for case in study.scenarios.values()], 0)
        with monitor.sooner(FINISH_SHARE * self.algo.finish):
            on, self.reason, self.device = searched_commitment(study, progress, monitor, relaxed.bound)
        return on

    def _keep(self) -> None:
        """Write a checkpoint, unless the search was cut short.

        That keeps its own, since what follows is a makeshift.
        """
        if self._is_resumable:
            self.monitor.keep(lambda: self.progress, urgent=True)

    @property
    def _estimate(self) -> float:
        """Return the search's own price for its plan, or NaN if there was no search."""
        return float(self.progress.history[0, self.progress.sample_of(self.progress.last_iteration)])

    def _aim(self) -> Aim:
        profit = self._estimate
        return Aim(self.gap, profit, self.study.case.load_revenue - profit) if np.isfinite(profit) else Aim(self.gap)

    def _is_trusted(self, searched: Planned | None) -> bool:
        """Say whether the search has priced its plan rightly. HiGHS with a few of the scenarios then knows less."""
        return searched is not None and abs(self._estimate - searched.objective) <= self.gap * abs(self._estimate)

    def _finished(self, state: _Pass) -> tuple[PlanSubject, Planned | None]:
        study, progress, monitor, began = self.study, self.progress, self.monitor, time.perf_counter()
        progress.batch_state = list(state)
        finishing = progress.finishing = progress.finishing or Finishing(np.zeros(1), np.full(1, np.nan))
        # A checkpoint holds no plan, so a pass that had ended makes it again from its incumbent.
        finishing.done = 0
        start_on = state.start_on if state.start_on.size else None
        subject = PlanSubject(study, self.strategy, self._aim(), state.needed.tolist(), start_on, monitor)
        known = finishing.loop.decisions if finishing.loop else None
        if known is not None and known.shape != subject.model.decisions.shape:
            # A checkpoint of a plan that was chosen on the hulls lacks the sides of the zones, so its pass begins anew.
            finishing.loop = None
        progress.spend("finish", time.perf_counter() - began)
        finish = Finish([subject], [Trial(0, 0, 0)], self.algo, progress, monitor, self._is_resumable)
        reason = finish.run(highs_threads(study.settings))
        self.reason = self.reason or reason or monitor.stop_reason()
        self._keep()
        return subject, settled(study, subject.found(finishing.loop), progress)

    def _passes(self, state: _Pass) -> Planned | None:
        progress, earlier = self.progress, None
        while True:
            subject, planned = self._finished(state)
            is_last = subject.is_complete or progress.done == MOST_PASSES or self.reason
            if is_last or not planned or not (failing := _failing(self.study, planned, subject.places, self.gap)):
                # A resumed run would not have the earlier pass, so only one that is cut short falls back on it.
                return better(planned, earlier if self.reason else None)
            on = state.start_on if planned.plan.on is None else planned.plan.on > 0.5
            state, earlier = _Pass(state.searched_on, on, np.append(state.needed, failing)), planned
            progress.done, progress.finishing = progress.done + 1, None

    def planned(self) -> Planned | None:
        study, progress = self.study, self.progress
        state = _Pass(*progress.batch_state) if progress.done else _Pass(on := self._searched(), on, np.zeros(0, int))
        self._is_resumable, progress.done, progress.batch_state = not self.reason, progress.done or 1, list(state)
        self._keep()
        is_whole_plan = state.searched_on.size and study.settings.scenarios.hold == [COMMITMENT]
        searched = (
            settled(study, Found(HeldPlan(state.searched_on.astype(float)), {}), progress) if is_whole_plan else None
        )
        if self.monitor.alarm.is_set:
            self.reason = self.monitor.stop_reason()
            return searched
        takes_all = room_for(study, scenario_nonzeros(study, self._aim().tangents)) >= len(study.scenarios)
        if searched and (not self.algo.finish or (not takes_all and self._is_trusted(searched))):
            return searched
        return better(self._passes(state), searched)


def swarm_planned(study: Study, progress: Progress, monitor: Monitor) -> tuple[Planned | None, str | None, str]:
    """Return the plan of one of the paper's swarms, why its search was cut short if it was, and the device."""
    reason, device = None, "cpu"
    if progress.done < len(hedging_trials(study)):
        on, reason, device = searched_commitment(study, progress, monitor)
        # A search that was cut short has written a checkpoint of its own.
        progress.batch_state = [on]
        if not reason:
            monitor.keep(lambda: progress, urgent=True)
    return settled(study, Found(HeldPlan(progress.batch_state[0].astype(float)), {}), progress), reason, device


def milp_planned(study: Study, progress: Progress, monitor: Monitor) -> tuple[Planned | None, str | None]:
    began = time.perf_counter()
    found, reason = whole_milp(study, progress, monitor)
    progress.spend("solve", time.perf_counter() - began)
    return settled(study, found, progress), reason
