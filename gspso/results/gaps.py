"""How far a profit lies from its bound, and how profits spread."""

from collections.abc import Sequence

import numpy as np

from gspso.case.series import Array

# Less than the half cent that is printed, and a gap of 1,000%.
NO_MONEY, WIDEST_GAP = 0.005, 10
# HiGHS keeps its rows to about this share, so a bound may fall that far below a validated profit.
BOUND_SLACK = 1e-7


def relative_gap(bound: float | None, profit: float | None) -> float | None:
    """None also where the bound is so near 0 that a share of it says nothing."""
    if bound is None or profit is None:
        return None
    if abs(bound) < NO_MONEY and abs(profit) < NO_MONEY:
        return 0.0
    return (bound - profit) / abs(bound) if abs(bound - profit) <= WIDEST_GAP * abs(bound) else None


def above_rounding(bound: float, profit: float) -> float:
    """The bound to show beside this profit."""
    return profit if 0 < profit - bound <= BOUND_SLACK * (1 + abs(bound)) else bound


def is_within(bound: float, profit: float, gap: float) -> bool:
    return bool(np.isfinite(bound) and bound - profit <= max(gap * abs(bound), NO_MONEY))


def spread(values: Array | Sequence[float | None]) -> dict[str, float | None]:
    """As in the paper's Table 4, of the values that are known; std is the sample's."""
    known = np.array(values, dtype=float)
    known = known[np.isfinite(known)]
    if not known.size:
        return dict.fromkeys(("min", "mean", "max", "std"))
    low, high = float(known.min()), float(known.max())
    deviation = float(known.std(ddof=1)) if known.size > 1 else 0.0
    return {"min": low, "mean": min(max(float(known.mean()), low), high), "max": high, "std": deviation}
