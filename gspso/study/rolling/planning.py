"""One window's plan: with its water left at a sensible level, and long enough not to strand what follows."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from gspso.batch.monitor import Monitor
from gspso.case import estimates
from gspso.case.feasibility import why_infeasible
from gspso.case.following import followed
from gspso.case.parts import part_of, schedule_part, steps_of
from gspso.case.plan import HeldPlan, plan_of
from gspso.case.scenarios import drawn_scenarios
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.diagnosis import DIAGNOSIS_S, proof_of_infeasibility, with_conflict
from gspso.nonconvex.recourse import best_dispatch
from gspso.results.boundaries import State, beginning_in, leaving, state_after, with_free_end
from gspso.results.outcome import Cause, Failure, infeasibility
from gspso.settings.algorithms import Auto, Milp
from gspso.study.hedging.hedge import best_plan, blank_progress, why_no_plan
from gspso.study.rolling.guard import loosest
from gspso.study.rolling.look_ahead import LookAhead
from gspso.study.rolling.settling import dispatch_prices, last_resort
from gspso.study.solve import solve
from gspso.study.study import Study

MISSES_NOTE, LENGTHENED_NOTE = "the plan itself misses load or reserve", "lengthened, so as not to strand the next"


class Plan(NamedTuple):
    """For `hours` from the window's beginning. Without `held` there is none, by this `failure`."""

    hours: float
    held: HeldPlan | None = None
    schedule: Schedule | None = None
    """On the case's own series."""
    gap: float | None = None
    device: str = "cpu"
    evaluations: int = 0
    note: str = ""
    failure: Failure | None = None
    cut_short: str | None = None
    dead_end_h: float | None = None
    """It is proven that no schedule without misses leads from the window's first state through this hour."""

    @property
    def is_infeasible(self) -> bool:
        return self.failure is not None and self.failure.kind is Cause.INFEASIBLE


def _with_capacities(case: Case) -> Case:
    """So that a calm window does not cap its own scenarios."""
    farms = {
        name: farm.model_copy(update={"capacity_mw": farm.capacity_mw or float(farm.available_mw.max())})
        for name, farm in case.wind.items()
    }
    return case.model_copy(update={"wind": farms})


def _with_water_priced(window: Case) -> Case:
    """A free end, with each plant's water at its water_value or else at the going price of energy."""
    price = float(window.energy_price.mean()) or (estimates.typical_cost(window) if window.thermal else 0.0)
    plants = {
        name: plant.model_copy(update={"water_value": price * plant.generate_efficiency})
        for name, plant in window.storage.items()
        if plant.water_value is None and plant.reservoir is None
    }
    return with_free_end(window.model_copy(update={"storage": window.storage | plants}))


class Planner:
    def __init__(self, study: Study, look_ahead: LookAhead) -> None:
        self.study, self.case, self.look_ahead = study, _with_capacities(study.case), look_ahead
        self.asked, self.rolling = study.settings.scenarios, study.settings.rolling
        self.settings = study.settings.model_copy(update={"bound": "none" if study.settings.bound == "none" else "lp"})

    def _scenarios(self, window: Case, first_h: float, state: State) -> dict[str, Case]:
        """Each window draws its own, or has its hours of a file's."""
        if count := self.asked.count:
            first = int(first_h // self.rolling.kept_h) * count
            return drawn_scenarios(window, self.asked.errors, self.settings.seed, range(first, first + count))
        scenarios = {}
        for label, whole in self.study.scenarios.items():
            own = beginning_in(self.look_ahead.part(whole, first_h, first_h + window.hours), state)
            ends = (
                {"upper_final_mwh": p.upper_final_mwh, "water_value": p.water_value} for p in window.storage.values()
            )
            plants = {
                name: plant.model_copy(update=end) for (name, plant), end in zip(own.storage.items(), ends, strict=True)
            }
            rests = {name: limit.after for name, limit in window.limits.items() if limit.after}
            scenarios[label] = leaving(own.model_copy(update={"storage": plants}), rests)
        return scenarios

    def _hedged(self, window: Case, first_h: float, state: State, monitor: Monitor) -> Plan:
        study = replace(self.study, case=window, scenarios=self._scenarios(window, first_h, state))
        progress = blank_progress(study)
        planned, reason, device = best_plan(study, progress, monitor)
        plan = Plan(window.hours, device=device, evaluations=int(progress.evaluations.sum()), cut_short=reason)
        if planned is None or planned.objective == -math.inf:
            return plan._replace(failure=why_no_plan(study, planned, progress, reason))
        schedule = best_dispatch(window, followed([window], planned.plan)[0], dispatch_prices(self.study))
        return plan._replace(held=planned.plan, schedule=schedule)

    def _solved(self, window: Case, monitor: Monitor) -> Plan:
        result = solve(replace(self.study, case=window, scenarios={"1": window}, settings=self.settings), monitor)
        (outcome,) = result.scenarios
        plan = Plan(window.hours, None, outcome.schedule, outcome.gap, result.device, result.evaluations)
        if outcome.schedule is None:
            return plan._replace(failure=outcome.failure)
        return plan._replace(held=plan_of(window, outcome.schedule).only(self.asked.hold), cut_short=result.cut_short)

    def _ends(self, part: Case, first_h: float, state: State) -> Iterator[Case]:
        """The window with ever easier ends. The later ones are only made when they are asked for."""
        has_a_choice = self.look_ahead.has_a_choice(part, first_h)
        for is_strict in (False, True)[: 1 + has_a_choice]:
            if window := self.look_ahead.window(part, first_h, state, is_strict=is_strict):
                yield window
        if has_a_choice and isinstance(self.settings.algo, Auto | Milp):
            free = _with_water_priced(beginning_in(part, state))
            if needs := self.look_ahead.pacer.needs(free, first_h):
                yield leaving(free, needs)
            yield free

    def _refuted(self, part: Case, first_h: float, state: State) -> str | None:
        """Why the window has no schedule, wherever it leaves its water."""
        window = loosest(self.study.case, state, first_h, first_h + part.hours)
        proof = why_infeasible(window) or proof_of_infeasibility(window, DIAGNOSIS_S)
        # A backtest goes on with misses, and needs no explanation.
        return with_conflict(window, proof, DIAGNOSIS_S) if proof and not self.settings.is_settled else proof

    def _until(self, first_h: float, end_h: float, state: State, monitor: Monitor) -> Plan:
        part, plan = self.look_ahead.part(self.case, first_h, end_h), None
        for window in self._ends(part, first_h, state):
            is_first = plan is None
            plan = (
                self._hedged(window, first_h, state, monitor) if self.asked.is_hedged else self._solved(window, monitor)
            )
            if plan.held or plan.cut_short or monitor.stop_reason():
                return plan
            if is_first and not self.asked.is_hedged and (proof := self._refuted(part, first_h, state)):
                return plan._replace(failure=infeasibility(proof))
        if plan is None:
            proof = self._refuted(part, first_h, state) or "an asset cannot keep its own limits from where it stands"
            return Plan(part.hours, failure=infeasibility(proof))
        return plan

    def _with_misses(self, first_h: float, failed: Plan, state: State) -> Plan:
        """A backtest goes on where even the forecast cannot be met, since it prices what is missed."""
        for window in self._ends(self.look_ahead.part(self.case, first_h, first_h + failed.hours), first_h, state):
            if schedule := last_resort(window, HeldPlan(), self.study):
                return Plan(failed.hours, plan_of(window, schedule).only(self.asked.hold), schedule, note=MISSES_NOTE)
        return failed

    def _guarded(self, plan: Plan, first_h: float, state: State, secured_h: float, monitor: Monitor) -> Plan:
        """If the plan's kept hours are seen to lead into a dead end, plan the window again through that."""
        assert plan.schedule is not None
        guard, kept_end_h = self.look_ahead.guard, min(first_h + self.rolling.kept_h, self.case.hours)
        kept = beginning_in(part_of(self.case, first_h, kept_end_h), state)
        left = state_after(kept, schedule_part(plan.schedule, steps_of(kept, 0, kept.hours)), plan.held)
        guard_end_h = max(guard.end_h(kept_end_h), guard.sold_until_h(first_h, kept_end_h, left), secured_h)
        if guard_end_h <= first_h + plan.hours or not guard.is_stranded(left, kept_end_h, guard_end_h):
            return plan
        # If the longer window has no schedule either, this one is not at fault. A hedged one may miss less.
        if not self.asked.is_hedged and guard.is_stranded(state, first_h, guard_end_h):
            return plan._replace(dead_end_h=guard_end_h)
        longer = self._until(first_h, guard_end_h, state, monitor)
        if longer.held or longer.cut_short:
            return longer._replace(note=LENGTHENED_NOTE)
        return plan._replace(dead_end_h=guard_end_h if longer.is_infeasible else None)

    def plan(self, first_h: float, state: State, monitor: Monitor, until_h: float, secured_h: float) -> Plan:
        """Plan the window that begins after `first_h` hours, at least through the case's first `until_h`.

        Earlier windows were planned through the first `secured_h`, and those must stay within reach.
        """
        usual_h = min(first_h + (self.rolling.window_h or 0), self.case.hours)
        end_h = max(usual_h, until_h)
        plan = self._until(first_h, end_h, state, monitor)._replace(note=LENGTHENED_NOTE * (end_h > usual_h))
        if plan.is_infeasible:
            plan = self._with_misses(first_h, plan, state) if self.settings.is_settled else plan
            return plan._replace(dead_end_h=end_h)
        if plan.schedule is None or end_h == self.case.hours or plan.cut_short or monitor.stop_reason():
            return plan
        return self._guarded(plan, first_h, state, secured_h, monitor)
