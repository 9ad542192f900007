"""A reserve market's total offer T is a whole number of lots.

    T = least total + lot_mw · Σ 2^k · b_k
    b_k[t] = b_k[t−1]       within a block

The number of lots is written in binary digits b, so that they are on/off decisions like all the others.
"""

import numpy as np
from numpy.typing import NDArray

from gspso.case import features
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.models import SystemModel
from gspso.exact.programme import Term
from gspso.exact.rules.reserve_markets import hold_through_blocks

HONOURS = {features.RESERVE_MARKETS}
# Of a lot: a total that is so near a whole number of them is one.
ROUNDING = 1e-5


def _lots_above_the_least(case: Case, totals_mw: Array) -> dict[str, Array]:
    markets = zip(case.reserve_markets.items(), totals_mw, strict=True)
    return {name: (mw - own.range_mw(case)[0]).clip(0) / own.lot_mw for (name, own), mw in markets if own.lot_mw}


def digits_of(case: Case, totals_mw: Array) -> NDArray[np.bool_]:
    """Return the digits [digit, step] of the whole lots within these totals [reserve market, step]."""
    digits = [
        (lots + ROUNDING).astype(np.int64) >> place & 1
        for name, lots in _lots_above_the_least(case, totals_mw).items()
        for place in range(case.most_lots(name).bit_length())
    ]
    return np.array(digits, bool).reshape(-1, case.steps)


def are_whole_lots(case: Case, totals_mw: Array) -> bool:
    return all((np.abs(own - own.round()) <= ROUNDING).all() for own in _lots_above_the_least(case, totals_mw).values())


def add(model: SystemModel) -> None:
    programme, case, digits, sizes_mw = model.programme, model.case, [], []
    for (name, market), total in zip(case.reserve_markets.items(), model.sold_reserve, strict=True):
        if not market.lot_mw:
            continue
        terms: list[Term] = [(1, total)]
        for place in range(case.most_lots(name).bit_length()):
            digits.append(programme.variables("lot_mw", 0, 1, whole=True, asset=name))
            sizes_mw.append(market.lot_mw * 2**place)
            terms.append((-sizes_mw[-1], digits[-1]))
            hold_through_blocks(model, name, digits[-1])
        programme.rows("lot_mw", terms, least_mw := market.range_mw(case)[0], least_mw, asset=name)
    model.lot_digits, model.lot_digits_mw = np.array(digits, np.int64).reshape(-1, case.steps), np.array(sizes_mw)
