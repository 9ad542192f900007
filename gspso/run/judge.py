"""The gate between solvers and results: only what the validator accepts gets through, at its price."""

from collections.abc import Iterable

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.results import validator
from gspso.results.ledger import Ledger


def best_valid(case: Case, candidates: Iterable[Schedule | None]) -> tuple[float, Schedule] | None:
    valid = [schedule for schedule in candidates if schedule and not validator.violations(case, schedule)]
    return max(
        ((validator.profit(case, schedule), schedule) for schedule in valid), key=lambda pair: pair[0], default=None
    )


def enter(ledger: Ledger, trial: int, scenario: int, case: Case, candidates: Iterable[Schedule | None]) -> None:
    """Record a trial's result."""
    if found := best_valid(case, candidates):
        ledger.profit[trial] = found[0]
        if found[0] > ledger.best_profit[scenario]:
            ledger.best_profit[scenario], ledger.best[scenario] = found
