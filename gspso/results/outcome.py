"""What was found for one scenario."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.results.gaps import Proof, relative_gap
from gspso.results.pricing import profit_terms

MISSES = ("shortfall", "surplus", "reserve_shortfall")
# A further miss, in a case with reserve markets.
UNDELIVERED = "undelivered"


class Marginals(NamedTuple):
    """[step], and the water's [plant, step]. NaN where no more can be served, held or stored."""

    cost: Array
    """Of a MWh of load, with the reserve that it calls for."""
    reserve_cost: Array
    """Of a MW of required reserve for an hour, beyond the reserve price."""
    water_value: Array
    shadow_price: Array
    """[limit, step]: what raising the limit of that step's span by 1 would earn."""
    shadow_price_throughout: Array
    """[limit, part of the horizon that was priced apart]: the same for a rise in all of that part's spans at once."""


class Cause(Enum):
    """The kinds of reason for having no schedule."""

    INFEASIBLE = auto()
    """It is proven that none exists."""
    NOT_FOUND = auto()
    CUT_SHORT = auto()
    PLAN_NOT_KEPT = auto()
    SOLVER_FAILED = auto()


class Failure(NamedTuple):
    kind: Cause
    text: str


def infeasibility(proof: str) -> Failure:
    return Failure(Cause.INFEASIBLE, f"no schedule exists: {proof}")


@dataclass
class Outcome:
    """One scenario's best validated schedule, or the `failure` to find one."""

    label: str
    case: Case
    schedule: Schedule | None = None
    profit: float | None = None
    search_profit: float | None = None
    """The best before the finish."""
    proof: Proof = field(default_factory=Proof)
    failure: Failure | None = None
    is_infeasible: bool = False
    """Whether a batch counts it with its misses priced. It then has both a schedule and a `failure`."""
    note: str = ""
    """How it departs from its plan."""
    figures: dict[str, float | None] = field(default_factory=dict)
    """Further columns of scenarios.csv."""
    misses_mw: Array | None = None
    """Under a fixed plan: [load unserved, surplus, reserve short; hour]. `case` then holds what was served."""
    charges: dict[str, float] = field(default_factory=dict)
    """Under a fixed plan: what misses and the bid add to the profit's terms."""
    step_charges: Array | None = None
    """[step]: their sum."""
    undelivered_mw: Array | None = None
    """Under a fixed plan: [reserve market, step]."""
    marginals: Marginals | None = None
    """For the schedule that the command writes as schedule.csv."""

    @property
    def is_feasible(self) -> bool:
        return self.profit is not None and not self.is_infeasible

    @property
    def cause(self) -> str | None:
        return self.failure.text if self.failure else None

    @property
    def bound(self) -> float | None:
        return self.proof.bound

    @property
    def bound_method(self) -> str:
        return self.proof.method

    @property
    def gap(self) -> float | None:
        return relative_gap(self.bound, self.profit)

    def profit_terms(self) -> dict[str, float]:
        """Return the terms that add up to the profit. A miss or a bid has one only where it changes the profit."""
        assert self.schedule is not None
        terms = profit_terms(self.case, self.schedule)
        return terms | {key: terms.get(key, 0) + value for key, value in self.charges.items() if value}

    def record(self) -> dict[str, Any]:
        row = {"scenario": self.label, "profit": self.profit, "feasible": self.is_feasible}
        if self.schedule is not None:
            unused = (self.case.farms("available_mw") - self.schedule.wind_mw).clip(0).sum()
            row |= {
                "wind_curtailed_mwh": round(float(unused) * self.case.step_h, 6),
                "pumped_mwh": round(float(self.schedule.pump_mw.sum()) * self.case.step_h, 6),
            }
        else:
            row |= dict.fromkeys(("wind_curtailed_mwh", "pumped_mwh"))
        row |= {"bound": self.bound, "gap": self.gap, "bound_method": self.bound_method, **self.figures}
        row |= {"note": self.note} if self.note else {}
        return row | ({"start": self.case.start} if self.case.start else {}) | {"cause": self.cause}
