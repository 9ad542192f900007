"""The kind of study: one window after another, each from where the last has left the plant."""

import math
import time
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from gspso.batch.monitor import Monitor, Quiet
from gspso.case import estimates
from gspso.case.feasibility import why_infeasible
from gspso.case.parts import joined, joined_plans, part_of, plan_part, schedule_part, steps_of
from gspso.case.plan import HeldPlan
from gspso.case.scenarios import series_at, series_keys
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.results import settlement, validator
from gspso.results.boundaries import State, beginning_in, first_hours, first_state, state_after, with_free_end
from gspso.results.gaps import proof_of
from gspso.results.outcome import Cause, Failure, Outcome
from gspso.results.result import Result
from gspso.results.validator import best_valid
from gspso.results.windows import Rolled, Window
from gspso.study.bounds import whole_bound
from gspso.study.judging import settled_outcome
from gspso.study.rolling.look_ahead import LookAhead
from gspso.study.rolling.planning import Plan, Planner
from gspso.study.rolling.settling import as_seen, dispatched
from gspso.study.rolling.way_back import WayBack, secured_h
from gspso.study.study import Study

CANNOT_BE_KEPT = Failure(
    Cause.PLAN_NOT_KEPT, "a unit or a plant cannot keep its own limits or reach its last level on what really happened"
)


def is_asked(study: Study) -> bool:
    return study.settings.rolling.is_wanted


def _validated(study: Study, case: Case, schedule: Schedule, held: HeldPlan) -> Outcome:
    if study.settings.is_settled:
        return settled_outcome("1", case, held, study.settings.scenarios.miss_prices, [schedule])
    found = best_valid(case, [schedule])
    return Outcome("1", case, schedule, found.profit) if found else Outcome("1", case)


class _Roller:
    def __init__(self, study: Study) -> None:
        self.study, self.real, self.kept_h = study, study.actual or study.case, study.settings.rolling.kept_h
        self.count = math.ceil(study.case.hours / self.kept_h)
        self.look_ahead = LookAhead(study.case, study.settings.rolling.window_h or 0)
        self.planner = Planner(study, self.look_ahead)

    def kept_case(self, place: int, state: State) -> Case:
        first_h = place * self.kept_h
        return with_free_end(
            beginning_in(part_of(self.real, first_h, min(first_h + self.kept_h, self.real.hours)), state)
        )

    def _record(self, place: int, plan: Plan, outcome: Outcome, note: str) -> dict[str, Any]:
        first_h, case = place * self.kept_h, outcome.case
        assert outcome.schedule is not None
        record = {"window": place + 1, "first_hour": first_h + 1, "last_kept_hour": first_h + case.hours}
        record |= {"last_hour": first_h + plan.hours}
        plants = state_after(case, outcome.schedule).plants
        levels = {f"{name}.upper_mwh": plants[name].upper_mwh for name in case.reservoirs}
        notes = "; ".join(filter(None, (plan.note, note)))
        return record | {
            "time": case.start,
            "profit": outcome.profit,
            "gap": plan.gap,
            **outcome.figures,
            **levels,
            "note": notes,
        }

    def _went_as_planned(self, first_h: float, kept: Case, plan: Plan) -> bool:
        """Say whether the kept hours bring nothing new to act on, so that the plan's own dispatch stands."""
        assert plan.held is not None
        forecast = part_of(self.study.case, first_h, first_h + kept.hours)
        known = as_seen(self.study, first_h, part_of(self.real, first_h, first_h + kept.hours), plan.held)
        is_same = all(np.array_equal(series_at(known, key), series_at(forecast, key)) for key in series_keys(known))
        # A plan that makes its own bid has sold everything at energy_price.
        is_open_bid = plan.held.bid_mw is not None and known.market.sold_mw is None
        trades_again = is_open_bid and not np.array_equal(known.intraday_price, known.energy_price)
        return (
            is_same and not trades_again and plan.schedule is not None and not self.study.settings.scenarios.is_hedged
        )

    def state_after(self, place: int, state: State, window: Window) -> State:
        return state_after(self.kept_case(place, state), window.kept, window.held)

    def window(self, place: int, state: State, plan: Plan, began: float) -> Window | Plan:
        """Keep the first hours of a plan, whose planning `began` at that time. The plan comes back if it has failed."""
        first_h, kept = place * self.kept_h, self.kept_case(place, state)
        if plan.held is None:
            return plan
        planned_at, held, note = time.perf_counter(), HeldPlan(), ""
        if not self.study.settings.is_settled or self._went_as_planned(first_h, kept, plan):
            assert plan.schedule is not None
            steps = steps_of(kept, 0, kept.hours)
            schedule = schedule_part(plan.schedule, steps)
            held = plan_part(plan.held, steps) if self.study.settings.is_settled else held
        elif found := dispatched(self.study, self.look_ahead, kept, first_h, plan.hours, state, plan.held):
            schedule, held, note = found
        else:
            return plan._replace(failure=CANNOT_BE_KEPT)
        if (outcome := _validated(self.study, kept, schedule, held)).schedule is None:
            broken = [*settlement.violations(kept, held, schedule), *validator.violations(kept, schedule)][0]
            return plan._replace(failure=Failure(Cause.PLAN_NOT_KEPT, f"its kept hours break a rule: {broken}"))
        seconds = {"solve": planned_at - began, "dispatch": time.perf_counter() - planned_at}
        record = self._record(place, plan, outcome, note) | {"seconds": round(sum(seconds.values()), 3)}
        return Window(schedule, held, record, seconds, plan.evaluations, plan.device)

    def name(self, place: int, hours: float) -> str:
        first_h = place * self.kept_h
        start = self.real.time_at(self.real.steps_in(first_h))
        return (
            f"window {place + 1} of {self.count}, hours {first_h + 1} to {first_h + hours}"
            + f" from {start}" * bool(start)
        )


def _joined_outcome(study: Study, real: Case, windows: list[Window]) -> tuple[Outcome, HeldPlan | None]:
    """The validator sees all kept hours as one schedule."""
    if not windows:
        return Outcome("1", real), None
    held = joined_plans([window.held for window in windows])
    so_far = first_hours(real, windows[-1].record["last_kept_hour"])
    outcome = _validated(study, so_far, joined([window.kept for window in windows]), held)
    if outcome.schedule is None:
        outcome.failure = Failure(Cause.NOT_FOUND, "the windows' kept hours do not pass the validator as one schedule")
    return outcome, held if study.settings.is_settled else None


def _result(study: Study, roller: _Roller, windows: list[Window]) -> Result:
    outcome, held = _joined_outcome(study, roller.real, windows)
    seconds: Counter[str] = Counter()
    for window in windows:
        seconds.update(window.seconds)
    return Result(
        study.case,
        study.settings,
        [outcome],
        device=windows[-1].device if windows else "cpu",
        evaluations=sum(window.evaluations for window in windows),
        seconds=dict(seconds),
        held=held,
        rolled=Rolled([window.record for window in windows], roller.count, study.settings.is_settled),
    )


def _with_bound(result: Result, study: Study, monitor: Monitor) -> None:
    """Of the whole case in one piece. A plan that may miss load has none."""
    (outcome,), began = result.scenarios, time.perf_counter()
    if study.settings.bound != "none" and not study.settings.is_settled and outcome.profit is not None:
        bound, method = whole_bound(study.case, outcome.schedule, study.settings, monitor)
        outcome.proof = proof_of(bound, method, outcome.profit, estimates.least_money(study.case))
        result.seconds["bound"] = time.perf_counter() - began


def _rolled(roller: _Roller, monitor: Monitor) -> tuple[list[Window], Plan | None, str | None]:
    """Go from window to window, and back out of dead ends.

    Return the windows that stand, the plan that failed after them if one did, and why the run was stopped if it was.
    """
    windows, states = monitor.restore_windows(), [first_state(roller.study.case)]
    for place, window in enumerate(windows):
        states.append(roller.state_after(place, states[-1], window))
    way_back, until_h, is_first = WayBack(roller.study), 0.0, True
    furthest: tuple[list[Window], Plan] | None = None
    while (place := len(windows)) < roller.count:
        within, began = Quiet(monitor, must_end=is_first), time.perf_counter()
        plan = roller.planner.plan(place * roller.kept_h, states[-1], within, until_h, secured_h(windows))
        back = None if plan.cut_short else way_back.before(plan, windows, states, within)
        ended = plan if back or plan.cut_short else roller.window(place, states[-1], plan, began)
        # What was stopped on its way depends on when that was, and is done again by a resumed run.
        if within.stop_reason() or plan.cut_short:
            return windows, None, monitor.stop_reason() or "time_limit_s"
        if isinstance(ended, Window):
            windows.append(ended)
            states.append(roller.state_after(place, states[-1], ended))
            monitor.window_ended(windows, roller.count)
            until_h, is_first = 0, False
            continue
        if ended.failure and (furthest is None or place >= len(furthest[0])):
            furthest = windows.copy(), ended
        if not back:
            return *(furthest or (windows, ended)), None
        monitor.say(f"Window {place + 1} is in a dead end. Window {back.place + 1} is planned again, to avoid it.")
        del windows[back.place :], states[back.place + 1 :]
        until_h = back.until_h
    return windows, None, None


def run(study: Study, monitor: Monitor) -> Result:
    if not study.settings.is_settled and (cause := why_infeasible(study.case)):
        monitor.say(f"The run cannot reach its end, and goes as far as it can: {cause}.")
    windows, failed, reason = _rolled(roller := _Roller(study), monitor)
    result = replace(_result(study, roller, windows), cut_short=reason)
    (outcome,) = result.scenarios
    if failed and failed.failure:
        text = f"{roller.name(len(windows), failed.hours)}: {failed.failure.text}"
        text += f". The {outcome.case.hours} hours before it are kept" * bool(windows)
        outcome.failure = failed.failure._replace(text=text)
    elif not windows:
        outcome.failure = Failure(Cause.CUT_SHORT, f"the first window was cut short by {reason}")
    elif not reason:
        _with_bound(result, study, monitor)
    profit = math.nan if outcome.cause or outcome.profit is None else outcome.profit
    result.trials = [{"trial": 1, "profit": profit, "feasible": not math.isnan(profit)}]
    result.history = np.array([[profit]])
    return result
