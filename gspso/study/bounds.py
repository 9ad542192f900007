"""Which upper bound a run gets, and how much time that may take."""

import math
import time
from collections.abc import Sequence

from gspso.batch.monitor import Monitor
from gspso.case.schema import Case
from gspso.exact.milp import solve_milp
from gspso.exact.prices import price_bounds
from gspso.exact.relaxation import relaxation_bound
from gspso.results.progress import Progress
from gspso.settings.algorithms import Memetic
from gspso.settings.run import Settings

FIRST_TRY_S = 1.5
SHARE_OF_SEARCH = 0.25
PATIENT_S = 600.0
MILP_GAP = 1e-4
# No relaxation is begun that this estimate says cannot end in time.
LEAST_S_PER_UNIT_HOUR = 5e-5


def _relax(cases: Sequence[Case], wanted: Sequence[int], progress: Progress, monitor: Monitor, budget_s: float) -> None:
    deadline = time.monotonic() + min(budget_s, monitor.seconds_left())
    least_s = LEAST_S_PER_UNIT_HOUR * cases[0].hours * len(cases[0].thermal)
    for scenario in wanted:
        left_s = deadline - time.monotonic()
        if left_s <= least_s or monitor.stop_reason():
            return
        if progress.bound_method[scenario] in ("none", "prices"):
            bound = relaxation_bound(cases[scenario], left_s)
            if bound < math.inf:
                progress.bound[scenario], progress.bound_method[scenario] = min(bound, progress.bound[scenario]), "lp"


def bound_before(
    cases: Sequence[Case], wanted: Sequence[int], settings: Settings, progress: Progress, monitor: Monitor
) -> None:
    """Relaxations for as many of the `wanted` scenarios as a moment allows, and price bounds for the rest."""
    if settings.bound == "none":
        return
    began = time.perf_counter()
    # A search that stops at a gap must get the same bound on a slow machine as on a fast one.
    is_needed = isinstance(settings.algo, Memetic) and settings.algo.gap is not None
    limit_s = settings.bound_time_limit_s if settings.bound == "lp" else None
    _relax(cases, wanted, progress, monitor, limit_s or (PATIENT_S if is_needed else FIRST_TRY_S))
    fill_with_prices(cases, wanted, progress)
    progress.spend("bound", time.perf_counter() - began)


def fill_with_prices(cases: Sequence[Case], wanted: Sequence[int], progress: Progress) -> None:
    if missing := [scenario for scenario in wanted if progress.bound[scenario] == math.inf]:
        for scenario, bound in zip(missing, price_bounds([cases[scenario] for scenario in missing]), strict=True):
            progress.tighten(scenario, float(bound), "prices")


def bound_after(
    cases: Sequence[Case], wanted: Sequence[int], settings: Settings, progress: Progress, monitor: Monitor
) -> None:
    began = time.perf_counter()
    if settings.bound == "milp":
        for place, scenario in enumerate(wanted):
            if monitor.stop_reason():
                break
            left_s = (settings.bound_time_limit_s or PATIENT_S) - (time.perf_counter() - began)
            limit_s = min(left_s, monitor.seconds_left()) / (len(wanted) - place)
            start = progress.best.get(scenario)
            outcome = solve_milp(cases[scenario], MILP_GAP, limit_s, start, lambda *_: bool(monitor.stop_reason()))
            progress.tighten(scenario, outcome.bound, "milp")
    elif settings.bound == "lp" and (budget_s := SHARE_OF_SEARCH * progress.seconds.get("solve", 0)) > FIRST_TRY_S:
        _relax(cases, wanted, progress, monitor, budget_s)
    progress.spend("bound", time.perf_counter() - began)
