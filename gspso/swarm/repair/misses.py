"""What an hour misses of its load and its reserve, and what that costs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gspso.case import estimates
from gspso.case.plan import MissPrices
from gspso.case.schema import Case

# In price scales: dearer than any MWh that could be bought or made instead.
MISSED_MWH_PRICE = 100
# The rows of `miss_prices`. The fee is paid once in each hour that misses anything.
SHORT_PRICE, SURPLUS_PRICE, RESERVE_PRICE, MISS_FEE = (slice(row, row + 1) for row in range(4))


class Misses(NamedTuple):
    """Holds each hour's unserved load, surplus output and missing reserve: [trial, particle, 1, hour]."""

    short_mw: Tensor
    surplus_mw: Tensor
    reserve_mw: Tensor

    @property
    def total_mw(self) -> Tensor:
        return self.short_mw + self.surplus_mw + self.reserve_mw

    def cost(self, prices: Tensor) -> Tensor:
        """Return what they cost at these `miss_prices`, without the fee."""
        short, surplus, reserve = (prices[..., row, :] for row in (SHORT_PRICE, SURPLUS_PRICE, RESERVE_PRICE))
        return short * self.short_mw + surplus * self.surplus_mw + reserve * self.reserve_mw


def _forbidding(case: Case) -> list[float]:
    """Return prices at which no miss is worth keeping. The fee is more than any unit costs for its shortest run."""
    scale = estimates.price_scale(case)
    held_h = np.maximum(case.units("min_up_h"), case.units("min_down_h")).clip(1, case.steps)
    starts = [max(entry.cost for entry in unit.start_cost) + unit.stop_cost for unit in case.thermal.values()]
    return [*[MISSED_MWH_PRICE * scale] * 3, float((starts + held_h * case.units("max_mw") * scale).max(initial=0))]


def miss_prices(cases: Sequence[Case], stated: MissPrices | None) -> Tensor:
    """Return [scenario, 1, row, 1] for cases that are `in_steps`. Without `stated` prices, misses are forbidden."""

    def priced(case: Case, prices: MissPrices) -> list[float]:
        shortfall, surplus, reserve = (price / case.stretch for price in prices)
        # Load that is not served also earns nothing.
        return [shortfall + float(case.load_price.mean()), surplus, min(reserve, shortfall), 0.0]

    rows = [priced(case, stated) if stated else _forbidding(case) for case in cases]
    return torch.tensor(rows, dtype=torch.float64)[:, None, :, None]
