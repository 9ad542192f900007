"""A plan in each scenario: the rest is dispatched, and the validator settles it."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import wait
from dataclasses import replace
from functools import partial
from typing import TypeVar

from gspso.batch.monitor import Monitor
from gspso.case.following import followed
from gspso.case.plan import HeldPlan, MissPrices
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.running import LOOK_EVERY_S, allowed_threads, side_by_side, taking_turns
from gspso.nonconvex.recourse import best_dispatch
from gspso.results.outcome import MISSES, UNDELIVERED, Cause, Failure, Outcome
from gspso.results.sample import Judged, judged
from gspso.results.settlement import best_settled
from gspso.settings.run import Settings

CANNOT_BE_KEPT = Failure(
    Cause.PLAN_NOT_KEPT, "the plan cannot be kept in this scenario, where a unit, a plant or a limit allows no dispatch"
)
NOT_RUN = Failure(Cause.CUT_SHORT, "not run: cut short")
Plan = TypeVar("Plan")
Found = TypeVar("Found")
Dispatch = Callable[[Case, HeldPlan], Schedule | None]


def highs_threads(settings: Settings) -> int:
    return settings.threads or allowed_threads()


def settled_outcome(
    label: str, case: Case, plan: HeldPlan, prices: MissPrices, candidates: Sequence[Schedule | None]
) -> Outcome:
    if (best := best_settled(case, plan, prices, candidates)) is None:
        return Outcome(label, case, failure=CANNOT_BE_KEPT)
    figures = {f"{name}_mwh": float(own.sum()) * case.step_h for name, own in zip(MISSES, best.misses_mw, strict=True)}
    if case.reserve_markets:
        figures[f"{UNDELIVERED}_mwh"] = float(best.undelivered_mw.sum()) * case.step_h
    return Outcome(
        label,
        best.served,
        best.schedule,
        best.profit,
        figures={**figures},
        misses_mw=best.misses_mw,
        charges=best.charges,
        step_charges=best.step_charges,
        undelivered_mw=best.undelivered_mw,
    )


def each_dispatched(
    dispatch: Callable[[Case, Plan], Found],
    cases: Sequence[Case],
    plans: Sequence[Plan],
    settings: Settings,
    gives_up: Callable[[], object] = bool,
) -> Iterator[Found]:
    """Dispatch the scenarios side by side, and yield their schedules in order.

    Once the caller `gives_up`, no more are yielded, and those under way are stopped.
    """
    with side_by_side(highs_threads(settings)) as pool:
        submit = partial(pool.submit, taking_turns(dispatch))
        waiting = deque(map(submit, cases, plans))
        while waiting and not gives_up():
            if wait([waiting[0]], LOOK_EVERY_S).done:
                yield waiting.popleft().result()


def dispatches(
    cases: Sequence[Case],
    plans: Sequence[HeldPlan],
    prices: MissPrices,
    settings: Settings,
    gives_up: Callable[[], object] = bool,
) -> Iterator[Schedule | None]:
    """Yield each scenario's best schedule under the whole of its plan, until the caller `gives_up`."""
    return each_dispatched(partial(best_dispatch, prices=prices, is_hasty=True), cases, plans, settings, gives_up)


def settled_apart(
    scenarios: Mapping[str, Case], plan: HeldPlan, settings: Settings, monitor: Monitor
) -> list[Outcome] | None:
    """Settle a plan in scenarios that it was not made for, or return None if the run must stop first.

    Only their figures are kept, since there may be thousands.
    """
    cases, prices, outcomes = list(scenarios.values()), settings.scenarios.miss_prices, []
    plans = followed(cases, plan)
    schedules = dispatches(cases, plans, prices, settings, monitor.stop_reason)
    for schedule, label, case, own in zip(schedules, scenarios, cases, plans, strict=False):
        outcomes.append(replace(settled_outcome(label, case, own, prices, [schedule]), schedule=None))
        monitor.advanced(len(outcomes) / len(cases))
    return None if monitor.alarm.is_set or len(outcomes) < len(cases) else outcomes


def judged_apart(scenarios: Mapping[str, Case], plan: HeldPlan, settings: Settings, monitor: Monitor) -> Judged | None:
    """Return the figures of `settled_apart`."""
    outcomes = settled_apart(scenarios, plan, settings, monitor)
    return None if outcomes is None else judged(outcomes)


def trial_rows(outcomes: Sequence[Outcome]) -> list[dict[str, object]]:
    return [
        {"trial": number, "profit": outcome.profit, "feasible": bool(outcome.schedule), "scenario": outcome.label}
        for number, outcome in enumerate(outcomes, 1)
    ]
