"""What a run does as a whole: solve, solve again without storage, or stress a plan."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gspso.case.schema import Case
from gspso.errors import GspsoError, InfeasibleError, InputError, NoScheduleError
from gspso.results import validator
from gspso.results.folder import stored_schedule
from gspso.results.result import Outcome, Result
from gspso.run.observer import Observer
from gspso.run.stage import solve_stage
from gspso.run.stress import stress
from gspso.settings import FORECAST, Scenarios, Settings


def failure_of(result: Result) -> GspsoError | None:
    """The error to end with, if no scenario has a schedule."""
    if any(outcome.schedule for outcome in result.scenarios):
        return None
    first = result.scenarios[0]
    kind = InfeasibleError if all(outcome.is_infeasible for outcome in result.scenarios) else NoScheduleError
    return kind(
        f"no scenario has a schedule; in the first, {first.cause}" if len(result.scenarios) > 1 else first.cause
    )


def _joined(first: Result, second: Result) -> Result:
    seconds = {
        phase: first.seconds.get(phase, 0) + second.seconds.get(phase, 0) for phase in first.seconds | second.seconds
    }
    return replace(
        first, seconds=seconds, evaluations=first.evaluations + second.evaluations, cut_short=second.cut_short
    )


def _with_storage_value(result: Result, observer: Observer, rule: Any) -> Result:
    observer.say("Solving again without storage.")
    bare = {outcome.label: outcome.case.model_copy(update={"storage": {}}) for outcome in result.scenarios}
    without = solve_stage(
        result.case, bare, result.settings.model_copy(update={"bound": "none"}), observer, rule, "without_storage"
    )
    for outcome, other in zip(result.scenarios, without.scenarios, strict=True):
        value = None if outcome.profit is None or other.profit is None else outcome.profit - other.profit
        outcome.figures |= {"profit_without_storage": other.profit, "storage_value": value}
        if outcome.cause is None and other.cause is not None:
            outcome.cause = f"without storage, {other.cause}"
    return _joined(result, without)


def stored_plan(case: Case, source: str) -> Outcome:
    schedule = stored_schedule(case, source)
    # The rules that a new dispatch could mend are not the plan's to keep.
    for broken in validator.violations(case, schedule):
        if broken.asset in case.storage or any(word in broken.rule for word in ("hours o", "must_run", "0 or 1")):
            raise InputError(f"scenarios.plan does not fit the case: {broken}")
    return Outcome("plan", case, schedule, validator.profit(case, schedule))


def _stressed(case: Case, scenarios: Mapping[str, Case], settings: Settings, observer: Observer, rule: Any) -> Result:
    assert settings.scenarios.plan
    if settings.scenarios.plan == FORECAST:
        plain = settings.model_copy(update={"scenarios": Scenarios()})
        result = solve_stage(case, {"1": case}, plain, observer, rule, has_sequel=True)
        if failure_of(result) or result.cut_short:
            return result
        plan = result.scenarios[0]
    else:
        plan = stored_plan(case, settings.scenarios.plan)
        result = Result(case, settings, [], [], np.zeros((0, 1)), np.zeros(1, dtype=int), "cpu", False, 0, {})
    assert plan.schedule is not None
    outcomes, seconds = stress(scenarios, plan.schedule, settings, observer)
    trials = [
        {"trial": number, "profit": outcome.profit, "feasible": bool(outcome.schedule), "scenario": outcome.label}
        for number, outcome in enumerate(outcomes, 1)
    ]
    changes = {"seconds": result.seconds | {"stress": seconds}, "cut_short": observer.stop_reason()}
    return replace(result, settings=settings, scenarios=outcomes, trials=trials, plan=plan, **changes)  # type: ignore[arg-type]


def run_study(
    case: Case, scenarios: Mapping[str, Case], settings: Settings, observer: Observer, rule: Any = None
) -> Result:
    wanted = settings.scenarios
    if wanted.plan:
        return _stressed(case, scenarios, settings, observer, rule)
    twice = bool(case.storage) and (bool(wanted.weeks) if wanted.storage_value is None else wanted.storage_value)
    result = solve_stage(case, scenarios, settings, observer, rule, has_sequel=twice)
    return _with_storage_value(result, observer, rule) if twice and not result.cut_short else result
