"""What the load and the market pay. The company is a price taker, as in Arroyo and Conejo (2000).

−buy_max_mw ≤ sale ≤ sell_max_mw
bought ≥ −sale, and bought ≥ 0
cost = −energy_price · (sale + the load, if it pays) + buy_fee · bought
"""

import numpy as np

from gspso.case import features
from gspso.exact.models import SystemModel
from gspso.exact.programme import ABSENT

HONOURS = {features.BUY_FEE, features.UNPAID_LOAD}


def add(model: SystemModel) -> None:
    programme, case, market = model.programme, model.case, model.case.market
    programme.fixed_cost -= case.load_revenue
    model.sale = programme.variables("net sale", -market.buy_max_mw, market.sell_max_mw, -case.energy_price)
    model.purchase = np.full(case.steps, ABSENT)
    if np.any(market.buy_fee):
        model.purchase = programme.variables("purchase", 0, market.buy_max_mw, market.buy_fee)
        programme.rows("buy_fee", [(1, model.purchase), (1, model.sale)], low=0)
