"""The company's total offer T in each reserve market. Each asset's offer has earned the price already.

    Σ offers + undelivered = T
    min_mw ≤ T ≤ max_mw
    T[t] = T[t−1]       within a block

Where T is sold already, it is initial_mw or sold_mw, and what is undelivered costs undelivered_price.
Elsewhere nothing is undelivered, unless misses have a price.
"""

import numpy as np

from gspso.case import features
from gspso.exact.models import SystemModel
from gspso.exact.programme import ABSENT, Columns, Term, shifted

HONOURS = {features.RESERVE_MARKETS}


def hold_through_blocks(model: SystemModel, market: str, columns: Columns) -> None:
    """Keep these variables the same throughout each of a market's blocks."""
    if (goes_on := np.diff(model.case.reserve_markets[market].blocks(model.case), prepend=-1) == 0).any():
        now, before = (np.where(goes_on, own, ABSENT) for own in (columns, shifted(columns, 1)))
        model.programme.rows("block_h", [(1, now), (-1, before)], 0, 0, asset=market)


def add(model: SystemModel) -> None:
    programme, case, totals, misses = model.programme, model.case, [], []
    assets = (*model.units, *model.farms, *model.plants)
    for name, market in case.reserve_markets.items():
        totals.append(total := programme.variables("total offer", *market.range_mw(case), asset=name))
        is_priced = market.may_fall_short(case)
        most_mw = np.where(is_priced, 0, 0 if model.miss_cost is None else np.inf)
        misses.append(programme.variables("undelivered", 0, most_mw, model.miss_cost or 0, asset=name))
        offers: list[Term] = [(1, asset.offers[name]) for asset in assets if name in asset.offers]
        if is_priced.any():
            # It has columns of its own, since it is no miss: it keeps its price where those of misses are changed.
            sold_mw, price = np.where(is_priced, market.range_mw(case)[0], 0), market.undelivered_price or 0
            offers.append((1, programme.variables("undelivered of initial_mw", 0, sold_mw, price, asset=name)))
        programme.rows("offers", [*offers, (1, misses[-1]), (-1, total)], 0, 0, asset=name)
        hold_through_blocks(model, name, total)
    model.sold_reserve, model.undelivered = np.array([totals, misses], dtype=np.int64).reshape(2, -1, case.steps)
