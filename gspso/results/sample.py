"""What a plan or a policy earns in a sample of scenarios, beside its rivals."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array
from gspso.results.outcome import Outcome
from gspso.results.risk import Risk

FIGURES = ("mean", "cvar", "shortfall_chance", "reserve_shortfall_chance")
FORESIGHT = "perfect_foresight"
CONFIDENCE = 0.95


class Judged(NamedTuple):
    """One plan in each scenario."""

    profits: Array
    """NaN where it cannot be kept."""
    has_shortfall: NDArray[np.bool_]
    lacks_reserve: NDArray[np.bool_]

    def figures(self, risk: Risk) -> dict[str, float | None]:
        if not np.isfinite(self.profits).all():
            return dict.fromkeys(FIGURES)
        chances = (risk.mean(happens.astype(float)) for happens in (self.has_shortfall, self.lacks_reserve))
        return dict(zip(FIGURES, (risk.mean(self.profits), risk.cvar(self.profits), *chances), strict=True))


def judged(outcomes: Sequence[Outcome]) -> Judged:
    profits = np.array([outcome.profit for outcome in outcomes], dtype=float)
    missed = [[bool(own.figures.get(key)) for own in outcomes] for key in ("shortfall_mwh", "reserve_shortfall_mwh")]
    return Judged(profits, *np.array(missed))


def interval(values: Array, probabilities: Array) -> dict[str, float | None]:
    """Return the mean with Student's interval. Unequal probabilities count as Kish's effective number of scenarios."""
    from scipy.special import stdtrit

    if not np.isfinite(values).all():
        return dict.fromkeys(("mean", "low", "high"))
    mean, freedom = float(probabilities @ values), 1 / (probabilities @ probabilities) - 1
    if freedom < 1e-9:
        return {"mean": mean, "low": None, "high": None}
    error = np.sqrt(probabilities @ (values - mean) ** 2 / freedom)
    half = float(stdtrit(max(freedom, 1), (1 + CONFIDENCE) / 2) * error)
    return {"mean": mean, "low": mean - half, "high": mean + half}


@dataclass
class Sample:
    """The outcomes of a plan or a policy in some scenarios, and the profits of other ways in the same ones."""

    outcomes: list[Outcome]
    risk: Risk
    rivals: dict[str, Judged] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        """Return its figures. Each rival's also have the `gain` over it, and perfect foresight's are of the bounds."""
        own, chances = judged(self.outcomes), self.risk.probabilities
        summary: dict[str, Any] = {"count": len(self.outcomes), "cvar_share": self.risk.share}
        summary |= own.figures(self.risk) | interval(own.profits, chances)
        for name, rival in self.rivals.items():
            gain = interval(own.profits - rival.profits, chances)
            summary[name] = rival.figures(self.risk) | interval(rival.profits, chances) | {"gain": gain}
        if np.isfinite(bounds := np.array([outcome.bound for outcome in self.outcomes], float)).all():
            summary[FORESIGHT] = interval(bounds, chances) | {"cvar": self.risk.cvar(bounds)}
        return summary

    def records(self) -> list[dict[str, Any]]:
        """Return a row for each scenario."""
        return [
            outcome.record() | {f"profit_{name}": float(own.profits[place]) for name, own in self.rivals.items()}
            for place, outcome in enumerate(self.outcomes)
        ]
