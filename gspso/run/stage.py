"""Solves a set of scenarios once: refusals that sums can show, the bound, the search, and the verdicts."""

import math
import time
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from gspso.case.feasibility import why_infeasible
from gspso.case.schema import Case
from gspso.errors import InfeasibleError, InputError
from gspso.exact.diagnosis import proof_of_infeasibility
from gspso.results.ledger import Ledger
from gspso.results.result import Outcome, Result
from gspso.run import bounds
from gspso.run.exact import run_milp
from gspso.run.observer import Observer
from gspso.settings import Memetic, Milp, Settings, Swarming

MOST_TRIALS = 2 * 10**6
DIAGNOSIS_S = 20.0
# HiGHS keeps its rows to about this share, so a bound may fall that far below a validated profit.
BOUND_SLACK = 1e-7
_MENDS = {"milp": "raise algo.time_limit_s", "memetic": "try algo=milp"}


def refuse_impossible(case: Case, settings: Settings, scenarios: int) -> None:
    """What can be refused before anything heavy is imported."""
    algo = settings.algo
    if not isinstance(algo, Memetic | Milp) and (keys := case.binding_ramps):
        raise InputError(f"{keys[0]}: algo={algo.name} cannot honour ramp limits; use algo=memetic or algo=milp")
    if (count := scenarios * len(settings.grid_points()) * settings.trials) > MOST_TRIALS:
        raise InputError(
            f"trials: {count:,} in all, over scenarios and grid points, are beyond the limit of {MOST_TRIALS:,}"
        )
    is_plain = not settings.scenarios.are_wanted
    if is_plain and (reason := why_infeasible(case)):
        raise InfeasibleError(f"no schedule exists: {reason}")


def _explain(outcome: Outcome, is_proven: bool, limit_s: float, name: str) -> None:
    proof = proof_of_infeasibility(outcome.case, limit_s) if limit_s > 0 else None
    outcome.is_infeasible = is_proven or proof is not None
    if outcome.is_infeasible:
        outcome.cause = f"no schedule exists: {proof or 'HiGHS proves the rules contradictory'}"
    else:
        mend = _MENDS.get(name, "try algo=memetic or algo=milp")
        outcome.cause = f"the search found no schedule, though one may exist; {mend}"


def _settle(
    outcomes: list[Outcome], ledger: Ledger, settings: Settings, observer: Observer, reason: str | None
) -> None:
    deadline = time.monotonic() + min(DIAGNOSIS_S, observer.seconds_left())
    for scenario, outcome in enumerate(outcomes):
        bound = float(ledger.bound[scenario])
        if scenario in ledger.best:
            outcome.schedule, outcome.profit = ledger.best[scenario], float(ledger.best_profit[scenario])
            if math.isfinite(bound) and settings.bound != "none":
                is_rounding = 0 < outcome.profit - bound <= BOUND_SLACK * (1 + abs(bound))
                outcome.bound = outcome.profit if is_rounding else bound
                outcome.bound_method = str(ledger.bound_method[scenario])
        elif outcome.cause is None and reason and bound > -math.inf:
            outcome.cause = f"the search found no schedule before it was cut short by {reason}"
        elif outcome.cause is None:
            _explain(outcome, bound == -math.inf, deadline - time.monotonic(), settings.algo.name)


def _trial_rows(
    outcomes: list[Outcome], trials: list[tuple[int, int, int]], ledger: Ledger, settings: Settings
) -> list[dict[str, Any]]:
    points = settings.grid_points()
    rows = []
    for place, (scenario, point, _) in enumerate(trials[: ledger.done]):
        profit = float(ledger.profit[place])
        row: dict[str, Any] = {"trial": place + 1, "profit": profit, "feasible": not math.isnan(profit)}
        row |= {"scenario": outcomes[scenario].label} if settings.scenarios.are_wanted else {}
        rows.append(row | ({"grid_point": point + 1, **points[point]} if len(points) > 1 else {}))
    return rows


def solve_stage(
    case: Case,
    scenarios: Mapping[str, Case],
    settings: Settings,
    observer: Observer,
    rule: Any,
    stage: str = "",
    has_sequel: bool = False,
) -> Result:
    """`rule` stands in for algo.velocity. `stage` names the checkpoint, which is kept if it `has_sequel`."""
    algo, cases = settings.algo, list(scenarios.values())
    outcomes = [Outcome(label, scenario) for label, scenario in scenarios.items()]
    for outcome in outcomes:
        if cause := why_infeasible(outcome.case):
            outcome.cause, outcome.is_infeasible = f"no schedule exists: {cause}", True
    wanted = [scenario for scenario, outcome in enumerate(outcomes) if outcome.cause is None]
    trials = list(product(wanted, range(len(settings.grid_points())), range(settings.trials)))
    iterations = algo.iterations if isinstance(algo, Swarming) else 0
    restored = observer.restore(stage)
    ledger = restored or Ledger.blank(len(cases), len(trials), iterations)
    reason, device = None, "cpu"
    if isinstance(algo, Milp):
        reason = run_milp(cases, wanted, algo, ledger, observer)
    elif trials:
        began = time.perf_counter()
        from gspso.run.searches import Searcher

        ledger.spend("import", time.perf_counter() - began)
        searcher = Searcher(settings, rule, observer.slot)
        if restored is None:
            bounds.bound_before(cases, wanted, settings, ledger, observer)
        if (ledger.bound[wanted] > -math.inf).any():
            reason, device = searcher.run(cases, trials, ledger, observer), str(searcher.device)
        if not reason:
            bounds.bound_after(cases, wanted, settings, ledger, observer)
    if has_sequel and not reason:
        observer.keep(lambda: ledger, urgent=True)
    _settle(outcomes, ledger, settings, observer, reason)
    samples = -(-ledger.last_iteration // ledger.stride) + 1
    return Result(
        case=case,
        settings=settings,
        scenarios=outcomes,
        trials=_trial_rows(outcomes, trials, ledger, settings),
        history=ledger.history[: ledger.done, :samples],
        history_iterations=(np.arange(samples) * ledger.stride).clip(max=ledger.last_iteration),
        device=device,
        is_compiled=ledger.is_compiled,
        evaluations=int(ledger.evaluations.sum()),
        seconds=dict(ledger.seconds),
        cut_short=reason,
    )
