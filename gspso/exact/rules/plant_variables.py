"""A plant's level and flows, and what they cost.

    0 ≤ spill ≤ inflow_mw       or any amount, in a cascade
    called = called_share · offer       upward it earns called_price and pays om_cost, and downward it pays that price

The lower reservoir holds what the upper one lacks, so its limits are limits on e. The last level is fixed, unless
it has a water_value.
"""

import numpy as np

from gspso.case import features
from gspso.case.reserve_markets import DOWN, UP
from gspso.exact.models import PlantModel
from gspso.exact.programme import Columns

HONOURS = {features.LOWER_RESERVOIR, features.PLANT_OM_COST, features.VARYING_LEVELS, features.CALLED_RESERVE}
# A last level that lies no further outside its limits is on them.
ROUNDING_MWH = 1e-6


def _level(model: PlantModel) -> Columns:
    plant = model.plant
    low, high = (np.full(model.hours, limit) for limit in (plant.lowest_mwh, plant.highest_mwh))
    if not plant.has_free_end:
        low[-1], high[-1] = max(low[-1] - ROUNDING_MWH, plant.final_mwh), min(high[-1] + ROUNDING_MWH, plant.final_mwh)
    return model.variables("level", low, high)


def add(model: PlantModel) -> None:
    plant, model.level = model.plant, _level(model)
    model.generate_mw = model.variables("generate_max_mw", 0, plant.generate_max_mw, plant.om_cost)
    model.pump_mw = model.variables("pump_max_mw", 0, plant.pump_max_mw)
    model.generates = model.variables("generates", 0, 1, whole=True)
    if (is_free := model.rivers.is_in_a_cascade(model.name)) or plant.has_inflow:
        model.spill_mw = model.variables("spill", 0, np.inf if is_free else plant.inflow_mw)
    model.add_offers(plant.offers)
    for name, offer in model.offers.items():
        market, price = model.case.reserve_markets[name], model.case.called_price(name)
        cost = market.goes(UP) * (plant.om_cost - price) + market.goes(DOWN) * price
        model.programme.add_cost(offer, market.called_share * cost)
