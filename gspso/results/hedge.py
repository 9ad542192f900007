"""What a hedged run adds to a result: its bound, and the answer to "was it worth it?"."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gspso.results.gaps import Proof
from gspso.results.risk import Risk
from gspso.results.sample import Judged, interval

HEDGED, FORECAST = "hedged", "forecast"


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
            fresh = {
                name: own.figures(even) | interval(own.profits, even.probabilities) for name, own in self.fresh.items()
            }
            if FORECAST in fresh:
                fresh["gain"] = interval(self.fresh[HEDGED].profits - self.fresh[FORECAST].profits, even.probabilities)
            summary["fresh"] = {"count": count, **fresh}
        return summary
