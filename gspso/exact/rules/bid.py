"""A sale that is bid ahead, and what missing it costs: the first stage of García-González and others (2008).

    −buy_max_mw ≤ bid ≤ sell_max_mw
    sale − bid = over − under
    cost = imbalance_cost · (over + under)

Only a study that holds the sale adds this rule.
"""

import numpy as np

from gspso.case import features
from gspso.exact.models import SystemModel
from gspso.exact.programme import Columns

HONOURS = {features.IMBALANCE_COST}


def add(model: SystemModel) -> Columns:
    """Returns the bid's columns."""
    programme, market = model.programme, model.case.market
    bid = programme.variables("bid", -market.buy_max_mw, market.sell_max_mw)
    over, under = (
        programme.variables(name, 0, np.inf, market.imbalance_cost) for name in ("over the bid", "under the bid")
    )
    programme.rows("imbalance_cost", [(1, model.sale), (-1, bid), (-1, over), (1, under)], 0, 0)
    return bid
