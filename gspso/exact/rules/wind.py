"""The wind that is used, and a farm's offers: Siahkali's (2019) eqs. (5) and (10).

min_mw + Σ downward offers ≤ W ≤ available_mw − Σ upward offers
cost = (om_cost + wind_share · reserve_price) · W       since the reserve that the wind calls for is not paid
"""

import numpy as np

from gspso.case import features
from gspso.case.reserve_markets import DOWN, UP
from gspso.exact.models import AssetModel, SystemModel

HONOURS = {features.FARM_OFFERS}


def add(model: SystemModel) -> None:
    case, used = model.case, []
    model.farms = [AssetModel(model.programme, case, name) for name in case.wind]
    for own, farm in zip(model.farms, case.wind.values(), strict=True):
        least_mw = np.minimum(farm.min_mw, farm.available_mw)
        cost = farm.om_cost + case.reserve.wind_share * case.reserve_price
        used.append(wind := own.variables("wind", least_mw, farm.available_mw, cost))
        own.add_offers(farm.offers)
        if upward := own.offered(UP):
            own.rows("available_mw", [*upward, (1, wind)], high=farm.available_mw)
        if downward := own.offered(DOWN):
            own.rows("min_mw", [*downward, (-1, wind)], high=-least_mw)
    model.wind = np.array(used, dtype=np.int64).reshape(-1, case.steps)
