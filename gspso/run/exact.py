"""`algo=milp`: one scenario after another on HiGHS."""

import math
import time
from collections.abc import Sequence

import numpy as np

from gspso.case.schema import Case
from gspso.exact.milp import solve_milp
from gspso.results.folder import stored_schedule
from gspso.results.ledger import Ledger
from gspso.run.bounds import fill_with_prices
from gspso.run.judge import best_valid, enter
from gspso.run.observer import Frame, Observer
from gspso.settings import Milp


def run_milp(
    cases: Sequence[Case], wanted: Sequence[int], algo: Milp, ledger: Ledger, observer: Observer
) -> str | None:
    """Returns why it was cut short, if it was. A resumed run takes the scenario under way from its start."""
    start = stored_schedule(cases[0], algo.start) if algo.start else None
    if start is not None and len(cases) == 1 and best_valid(cases[0], [start]) is None:
        observer.say("algo.start breaks a rule of this case; HiGHS gets its commitment as a hint only.")
    observer.say("Device: cpu (HiGHS)")
    moves: list[tuple[float, float]] = []

    def watch(profit: float, bound: float) -> bool:
        if len(cases) == 1 and math.isfinite(profit) and (profit, bound) not in moves[-1:]:
            observer.frame(Frame(len(moves), np.array([profit]), bound))
            moves.append((profit, bound))
        return bool(observer.stop_reason())

    for trial in range(ledger.done, len(wanted)):
        scenario, began = wanted[trial], time.perf_counter()
        limit_s = min(algo.time_limit_s or math.inf, observer.seconds_left())
        outcome = solve_milp(cases[scenario], algo.gap, limit_s, start, watch)
        ledger.spend("solve", time.perf_counter() - began)
        reason = observer.stop_reason()
        if reason and not outcome.is_solved:
            observer.keep(lambda: ledger, urgent=True)
        enter(ledger, trial, scenario, cases[scenario], [*outcome.schedules, start])
        ledger.tighten(scenario, outcome.bound, "milp")
        fill_with_prices(cases, [scenario], ledger)
        ledger.history[trial], ledger.evaluations[trial], ledger.done = ledger.profit[trial], outcome.nodes, trial + 1
        observer.progress(ledger.done / len(wanted))
        if outcome.is_solved:
            observer.keep(lambda: ledger, urgent=bool(reason))
        elif not reason:
            observer.say(f"HiGHS stopped at algo.time_limit_s={algo.time_limit_s:g}, before it reached algo.gap.")
        if reason and not (outcome.is_solved and ledger.done == len(wanted)):
            return reason
    observer.frame(Frame(len(moves), ledger.profit, float(ledger.bound[0]) if len(cases) == 1 else math.inf))
    return None
