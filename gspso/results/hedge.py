"""What a hedged run adds to a result: its bound, and the answer to "was it worth it?"."""

from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array
from gspso.results.gaps import Proof
from gspso.results.risk import Risk

HEDGED, FORECAST, FORESIGHT = "hedged", "forecast", "perfect_foresight"
FIGURES = ("mean", "cvar", "shortfall_chance", "reserve_shortfall_chance")
# Standard errors each way for a 95% interval. There are always enough fresh scenarios for the normal law.
INTERVAL_ERRORS = NormalDist().inv_cdf(0.975)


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


def _interval(values: Array) -> dict[str, float | None]:
    if not np.isfinite(values).all():
        return dict.fromkeys(("mean", "low", "high"))
    mean, half = float(values.mean()), INTERVAL_ERRORS * float(values.std(ddof=1)) / len(values) ** 0.5
    return {"mean": mean, "low": mean - half, "high": mean + half}


@dataclass
class Hedge:
    objective: float
    proof: Proof = field(default_factory=Proof)
    plans: dict[str, Judged] = field(default_factory=dict)
    """HEDGED, and as far as the run came, FORECAST and FORESIGHT."""
    fresh: dict[str, Judged] = field(default_factory=dict)
    """HEDGED and FORECAST, in scenarios that neither was made for."""

    def summary(self, risk: Risk) -> dict[str, Any]:
        summary: dict[str, Any] = {"objective": self.objective, "risk_weight": risk.weight}
        summary |= {name: judged.figures(risk) for name, judged in self.plans.items()}
        if self.fresh:
            count = len(self.fresh[HEDGED].profits)
            even = risk._replace(probabilities=np.full(count, 1 / count))
            fresh = {name: own.figures(even) | _interval(own.profits) for name, own in self.fresh.items()}
            if FORECAST in fresh:
                fresh["gain"] = _interval(self.fresh[HEDGED].profits - self.fresh[FORECAST].profits)
            summary["fresh"] = {"count": count, **fresh}
        return summary
