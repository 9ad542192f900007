"""Which upper bound a run gets, and how much time that may take."""

import math
import time
from collections.abc import Sequence

from gspso.case.schema import Case
from gspso.exact.milp import solve_milp
from gspso.exact.prices import price_bounds
from gspso.exact.relaxation import relaxation_bound
from gspso.results.ledger import Ledger
from gspso.run.observer import Observer
from gspso.settings import Memetic, Settings

FIRST_TRY_S = 1.5
SHARE_OF_SEARCH = 0.25
PATIENT_S = 600.0
MILP_GAP = 1e-4
# No relaxation is begun that this estimate says cannot end in time.
LEAST_S_PER_UNIT_HOUR = 5e-5


def _relax(cases: Sequence[Case], wanted: Sequence[int], ledger: Ledger, observer: Observer, budget_s: float) -> None:
    deadline = time.monotonic() + min(budget_s, observer.seconds_left())
    least_s = LEAST_S_PER_UNIT_HOUR * cases[0].hours * len(cases[0].thermal)
    for scenario in wanted:
        left_s = deadline - time.monotonic()
        if left_s <= least_s or observer.stop_reason():
            return
        if ledger.bound_method[scenario] in ("none", "prices"):
            bound = relaxation_bound(cases[scenario], left_s)
            if bound < math.inf:
                ledger.bound[scenario], ledger.bound_method[scenario] = min(bound, ledger.bound[scenario]), "lp"


def bound_before(
    cases: Sequence[Case], wanted: Sequence[int], settings: Settings, ledger: Ledger, observer: Observer
) -> None:
    """Relaxations for as many of the `wanted` scenarios as a moment allows, and price bounds for the rest."""
    if settings.bound == "none":
        return
    began = time.perf_counter()
    # A search that stops at a gap must get the same bound on a slow machine as on a fast one.
    is_needed = isinstance(settings.algo, Memetic) and settings.algo.gap is not None
    limit_s = settings.bound_time_limit_s if settings.bound == "lp" else None
    _relax(cases, wanted, ledger, observer, limit_s or (PATIENT_S if is_needed else FIRST_TRY_S))
    fill_with_prices(cases, wanted, ledger)
    ledger.spend("bound", time.perf_counter() - began)


def fill_with_prices(cases: Sequence[Case], wanted: Sequence[int], ledger: Ledger) -> None:
    if missing := [scenario for scenario in wanted if ledger.bound[scenario] == math.inf]:
        for scenario, bound in zip(missing, price_bounds([cases[scenario] for scenario in missing]), strict=True):
            ledger.tighten(scenario, float(bound), "prices")


def bound_after(
    cases: Sequence[Case], wanted: Sequence[int], settings: Settings, ledger: Ledger, observer: Observer
) -> None:
    began = time.perf_counter()
    if settings.bound == "milp":
        for place, scenario in enumerate(wanted):
            if observer.stop_reason():
                break
            left_s = (settings.bound_time_limit_s or PATIENT_S) - (time.perf_counter() - began)
            limit_s = min(left_s, observer.seconds_left()) / (len(wanted) - place)
            start = ledger.best.get(scenario)
            outcome = solve_milp(cases[scenario], MILP_GAP, limit_s, start, lambda *_: bool(observer.stop_reason()))
            ledger.tighten(scenario, outcome.bound, "milp")
    elif settings.bound == "lp" and (budget_s := SHARE_OF_SEARCH * ledger.seconds.get("solve", 0)) > FIRST_TRY_S:
        _relax(cases, wanted, ledger, observer, budget_s)
    ledger.spend("bound", time.perf_counter() - began)
