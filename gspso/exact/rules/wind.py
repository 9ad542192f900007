"""The wind that is used: Siahkali's (2019) eqs. (5) and (10).

min_mw ≤ W ≤ available_mw
cost = (om_cost + wind_share · reserve_price) · W       since the reserve that the wind calls for is not paid
"""

import numpy as np

from gspso.case.features import Feature
from gspso.exact.models import SystemModel

HONOURS: set[Feature] = set()


def add(model: SystemModel) -> None:
    case, farms = model.case, []
    for name, farm in case.wind.items():
        least_mw, cost = (
            np.minimum(farm.min_mw, farm.available_mw),
            farm.om_cost + case.reserve.wind_share * case.reserve_price,
        )
        farms.append(model.programme.variables("wind", least_mw, farm.available_mw, cost, asset=name))
    model.wind = np.array(farms, dtype=np.int64).reshape(-1, case.hours)
