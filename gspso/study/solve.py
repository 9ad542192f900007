"""The plain study, on which the others build: each scenario's bound, search and verdict."""

import math
import time
from itertools import product
from typing import Any

import numpy as np

from gspso.auto.thresholds import fits_one_milp
from gspso.batch.monitor import Monitor
from gspso.case import estimates
from gspso.case.feasibility import why_infeasible
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.diagnosis import DIAGNOSIS_S, proof_of_infeasibility, with_conflict
from gspso.exact.spill import with_even_spill
from gspso.results.front import Front, Point, front_of
from gspso.results.gaps import proof_of
from gspso.results.outcome import Cause, Failure, Outcome, infeasibility
from gspso.results.progress import Progress, Trial
from gspso.results.result import Result
from gspso.settings.algorithms import Auto, Milp, Swarming
from gspso.settings.run import Settings
from gspso.study.bounds import bound_before
from gspso.study.parts import can_be_cut, in_one_piece, in_parts
from gspso.study.priced import with_misses_priced
from gspso.study.study import Study

_MENDS: dict[type, str] = {
    Milp: "raise algo.time_limit_s if HiGHS stopped at it, or else look for a rating or cost far above the rest",
    Auto: "try algo.finish=true with more algo.finish_work, or algo=milp",
}


def _explained(case: Case, is_proven: bool, limit_s: float, algo: type) -> Failure:
    deadline = time.monotonic() + limit_s
    proof = why_infeasible(case) or (proof_of_infeasibility(case, limit_s) if limit_s > 0 else None)
    if is_proven or proof:
        proof = proof or "HiGHS proves the rules contradictory"
        return infeasibility(with_conflict(case, proof, deadline - time.monotonic()))
    mend = _MENDS.get(algo, "try algo=auto or algo=milp")
    if not fits_one_milp(case):
        mend = "a case of this size is best solved in windows, such as rolling.window_h=48"
    return Failure(Cause.NOT_FOUND, f"the search found no schedule, though one may exist; {mend}")


def _settle(
    outcomes: list[Outcome], progress: Progress, settings: Settings, monitor: Monitor, reason: str | None
) -> None:
    deadline = time.monotonic() + min(DIAGNOSIS_S, monitor.seconds_left())
    is_left_out = isinstance(settings.algo, Auto) and not settings.algo.search
    searched = progress.finishing.search_profit if progress.finishing and not is_left_out else progress.best_profit
    least_money = estimates.least_money(outcomes[0].case)
    for scenario, outcome in enumerate(outcomes):
        bound = float(progress.bound[scenario])
        if scenario in progress.best:
            outcome.schedule, outcome.profit = progress.best[scenario], float(progress.best_profit[scenario])
            if not monitor.stop_reason():
                outcome.schedule = with_even_spill(outcome.case, outcome.schedule, outcome.profit)
            outcome.search_profit = float(searched[scenario]) if math.isfinite(searched[scenario]) else None
            if settings.bound != "none":
                outcome.proof = proof_of(bound, str(progress.bound_method[scenario]), outcome.profit, least_money)
        elif reason and bound > -math.inf:
            outcome.failure = Failure(
                Cause.CUT_SHORT, f"the search found no schedule before it was cut short by {reason}"
            )
        else:
            outcome.failure = _explained(
                outcome.case, bound == -math.inf, deadline - time.monotonic(), type(settings.algo)
            )


def _trial_rows(
    outcomes: list[Outcome], trials: list[Trial], progress: Progress, settings: Settings
) -> list[dict[str, Any]]:
    points = settings.grid_points()
    rows = []
    for place in progress.ended:
        (scenario, point, _), profit = trials[place], float(progress.profit[place])
        row: dict[str, Any] = {"trial": place + 1, "profit": profit, "feasible": not math.isnan(profit)}
        row |= {"scenario": outcomes[scenario].label} if settings.scenarios.are_wanted else {}
        rows.append(row | ({"grid_point": point + 1, **points[point]} if len(points) > 1 else {}))
    return rows


def solve(study: Study, monitor: Monitor, checkpoint_name: str = "", is_last: bool = True) -> Result:
    """Solve each scenario alone. In a batch, one that has no schedule counts with its misses priced."""
    result = solve_strictly(study, monitor, checkpoint_name, is_last)
    if not study.settings.has_scenarios:
        return result
    return with_misses_priced(study, result, monitor, f"{checkpoint_name}_misses".lstrip("_"), is_last)


def solve_strictly(study: Study, monitor: Monitor, checkpoint_name: str = "", is_last: bool = True) -> Result:
    """Solve each scenario alone, with all its load and reserve met.

    Unless this `is_last` in its study, the checkpoint is written at the end, so that a resumed run skips it.
    """
    settings, algo, cases = study.settings, study.settings.algo, list(study.scenarios.values())
    wanted = [scenario for scenario, case in enumerate(cases) if not why_infeasible(case)]
    trials = [Trial(*trial) for trial in product(wanted, range(len(settings.grid_points())), range(settings.trials))]
    iterations = algo.iterations if isinstance(algo, Swarming) else 0
    restored = monitor.restore(checkpoint_name)
    progress = restored or Progress.blank(len(cases), len(trials), iterations)
    if settings.has_front and not restored:
        progress.proposals = {}
    progress.bound[np.setdiff1d(range(len(cases)), wanted)] = -math.inf
    if settings.parallel.is_wanted and can_be_cut(study, wanted, trials):
        name = checkpoint_name or "solve"
        reason, device = in_parts(study, wanted, trials, progress, monitor, restored is not None, name)
    else:
        if settings.parallel.is_wanted and trials and is_last:
            monitor.say("parallel.workers: there is only one trial or scenario to cut, so this runs in one piece.")
        reason, device = in_one_piece(study, wanted, trials, progress, monitor, restored is not None)
        has_misses_to_price = settings.has_scenarios and len(progress.best) < len(cases)
        if (has_misses_to_price or not is_last) and not reason:
            monitor.keep(lambda: progress, urgent=True)
    return _result(study, trials, progress, monitor, reason, device)


def judged_result(study: Study, schedule: Schedule, monitor: Monitor) -> Result:
    """Of a schedule from elsewhere, as if one trial had found it."""
    progress, case = Progress.blank(1, 1, 0), study.first_scenario
    bound_before([case], [0], study.settings, progress, monitor)
    progress.record(0, 0, case, [schedule])
    progress.history[0], progress.evaluations[0], progress.done = progress.profit[0], 1, 1
    return _result(study, [Trial(0, 0, 0)], progress, monitor, None, "cpu")


def _front(study: Study, trials: list[Trial], progress: Progress) -> Front | None:
    if not (study.settings.has_front and study.own.extra_cost and progress.proposals):
        return None
    from gspso.swarm.extra_cost import extra_cost_of

    points, grid = [], study.settings.grid_points()
    for place in sorted(progress.proposals.keys() & progress.ended):
        schedule, weight = progress.proposals[place], grid[trials[place].grid_point]["extra_weight"]
        extra = float(extra_cost_of(study.own.extra_cost, schedule))
        points.append(Point(weight, place + 1, float(progress.profit[place]), extra, schedule))
    return front_of(points) if points else None


def _result(
    study: Study, trials: list[Trial], progress: Progress, monitor: Monitor, reason: str | None, device: str
) -> Result:
    settings, outcomes = study.settings, [Outcome(label, scenario) for label, scenario in study.scenarios.items()]
    _settle(outcomes, progress, settings, monitor, reason)
    samples = progress.sample_of(progress.last_iteration) + 1
    return Result(
        case=study.case,
        settings=settings,
        scenarios=outcomes,
        trials=_trial_rows(outcomes, trials, progress, settings),
        history=progress.history[progress.ended, :samples],
        history_iterations=progress.iterations_sampled(),
        device=device,
        is_compiled=progress.is_compiled,
        evaluations=int(progress.evaluations.sum()),
        seconds=dict(progress.seconds),
        cut_short=reason,
        baselines=progress.baselines,
        probabilities=study.probabilities,
        front=_front(study, trials, progress),
    )
