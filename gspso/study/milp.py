"""`algo=milp`: one scenario after another on HiGHS."""

import math
import time
from collections.abc import Sequence

import numpy as np

from gspso.batch.monitor import Frame, Monitor
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.milp import solve_milp
from gspso.results.progress import Progress
from gspso.results.validator import best_valid
from gspso.settings.algorithms import Milp
from gspso.study.bounds import fill_with_prices


class Watcher:
    """Passes each move of HiGHS's best profit or bound on to the monitor, and tells HiGHS when to stop."""

    def __init__(self, monitor: Monitor, shows_moves: bool = True) -> None:
        self.monitor, self.shows_moves = monitor, shows_moves
        self.moves: list[tuple[float, float]] = []

    def __call__(self, profit: float, bound: float) -> bool:
        if self.shows_moves and math.isfinite(profit) and (profit, bound) not in self.moves[-1:]:
            self.monitor.frame(Frame(len(self.moves), np.array([profit]), bound))
            self.moves.append((profit, bound))
        return bool(self.monitor.stop_reason())


def run_milp(
    cases: Sequence[Case],
    wanted: Sequence[int],
    algo: Milp,
    threads: int | None,
    start: Schedule | None,
    progress: Progress,
    monitor: Monitor,
) -> str | None:
    """Returns why it was cut short, if it was. A resumed run takes the scenario under way from its start."""
    if start is not None and len(cases) == 1 and best_valid(cases[0], [start]) is None:
        monitor.say("algo.start breaks a rule of this case; HiGHS gets its commitment as a hint only.")
    monitor.say("Device: cpu (HiGHS)")
    watch = Watcher(monitor, shows_moves=len(cases) == 1)
    for trial in range(progress.done, len(wanted)):
        scenario, began = wanted[trial], time.perf_counter()
        limit_s = min(algo.time_limit_s or math.inf, monitor.seconds_left())
        outcome = solve_milp(cases[scenario], algo.gap, limit_s, start, watch, threads)
        progress.spend("solve", time.perf_counter() - began)
        reason = monitor.stop_reason()
        if reason and not outcome.is_solved:
            monitor.keep(lambda: progress, urgent=True)
        progress.record(trial, scenario, cases[scenario], [*outcome.schedules, start])
        progress.tighten(scenario, outcome.bound, "milp")
        fill_with_prices(cases, [scenario], progress)
        progress.history[trial], progress.evaluations[trial], progress.done = (
            progress.profit[trial],
            outcome.nodes,
            trial + 1,
        )
        monitor.advanced(progress.done / len(wanted))
        if outcome.is_solved:
            monitor.keep(lambda: progress, urgent=bool(reason))
        elif outcome.is_timed_out and not reason:
            monitor.say(f"HiGHS stopped at algo.time_limit_s={algo.time_limit_s:g}, before it reached algo.gap.")
        if reason and not (outcome.is_solved and progress.done == len(wanted)):
            return reason
    monitor.frame(Frame(len(watch.moves), progress.profit, float(progress.bound[0]) if len(cases) == 1 else math.inf))
    return None
