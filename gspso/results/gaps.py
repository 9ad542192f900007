"""How far a profit lies from its bound, and how profits spread."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gspso.case.series import Array

# A gap of 1,000%.
WIDEST_GAP = 10
# A smaller one is the rounding of the sums.
LEAST_GAP = 1e-10
# HiGHS keeps its rows to about this share, so a bound may fall that far below a validated profit.
BOUND_SLACK = 1e-7


def relative_gap(bound: float | None, profit: float | None) -> float | None:
    """None also where the bound is so near 0 that a share of it says nothing."""
    if bound is None or profit is None or abs(bound - profit) > WIDEST_GAP * abs(bound):
        return None
    return (bound - profit) / abs(bound) if abs(bound - profit) > LEAST_GAP * abs(bound) else 0.0


class Proof(NamedTuple):
    """What may be said of a validated profit."""

    bound: float | None = None
    method: str = "none"
    is_refuted: bool = False
    """A solver claimed a bound below that profit. That is a fault, and there is then no bound."""


def proof_of(bound: float, method: str, profit: float, least_money: float) -> Proof:
    if bound == np.inf:
        return Proof()
    if not bound >= profit - BOUND_SLACK * abs(profit) - least_money:
        return Proof(is_refuted=True)
    return Proof(profit if bound < profit or max(abs(bound), abs(profit)) < least_money else bound, method)


def is_within(bound: float, profit: float, gap: float, least_money: float) -> bool:
    return bool(np.isfinite(bound) and bound - profit <= max(gap * abs(bound), least_money))


def spread(values: Array | Sequence[float | None]) -> dict[str, float | None]:
    """As in the paper's Table 4, of the values that are known; std is the sample's."""
    known = np.array(values, dtype=float)
    known = known[np.isfinite(known)]
    if not known.size:
        return dict.fromkeys(("min", "mean", "max", "std"))
    low, high = float(known.min()), float(known.max())
    deviation = float(known.std(ddof=1)) if known.size > 1 else 0.0
    return {"min": low, "mean": min(max(float(known.mean()), low), high), "max": high, "std": deviation}
