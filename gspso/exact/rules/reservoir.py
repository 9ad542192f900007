"""A plant's water: Siahkali's (2019) eqs. (12) and (13), with inflow, spill and a standing loss.

    e[t] = (1 − loss_per_h) · e[t−1] + efficiency · q[t] − g[t] / generate_efficiency + inflow_mw[t] − spill[t]
    0 ≤ spill ≤ inflow_mw

The lower reservoir holds what the upper one lacks, so its limits are limits on e. The last level is fixed, or it is
free and earns the water_value. This rule also makes the variables of the flows.
"""

import numpy as np

from gspso.case import features
from gspso.exact.models import FirstLevel, PlantModel
from gspso.exact.programme import Columns, shifted

HONOURS = {
    features.LOWER_RESERVOIR,
    features.GENERATING_LOSS,
    features.INFLOW,
    features.WATER_VALUE,
    features.PLANT_OM_COST,
    features.STANDING_LOSS,
    features.VARYING_LEVELS,
}
# A last level that lies no further outside its limits is on them.
ROUNDING_MWH = 1e-6


def _level(model: PlantModel) -> Columns:
    plant, is_last = model.plant, np.arange(model.hours) == model.hours - 1
    low, high = (np.full(model.hours, limit) for limit in (plant.lowest_mwh, plant.highest_mwh))
    if not plant.has_free_end:
        low[-1], high[-1] = max(low[-1] - ROUNDING_MWH, plant.final_mwh), min(high[-1] + ROUNDING_MWH, plant.final_mwh)
    model.programme.fixed_cost += (plant.water_value or 0) * plant.upper_initial_mwh
    return model.variables("level", low, high, is_last * -(plant.water_value or 0.0))


def add(model: PlantModel) -> None:
    plant, first_hour = model.plant, model.programme.first_hour
    model.level = level = _level(model)
    model.generate_mw = model.variables("generate_max_mw", 0, plant.generate_max_mw, plant.om_cost)
    model.pump_mw = model.variables("pump_max_mw", 0, plant.pump_max_mw)
    model.generates = model.variables("generates", 0, 1, whole=True)
    if plant.has_inflow:
        model.spill_mw = model.variables("spill", 0, plant.inflow_mw)
    before = np.roll(level, 1) if model.first_level is FirstLevel.THE_LAST else shifted(level, 1)
    kept = 1 - plant.loss_per_h
    gained = first_hour(kept * plant.upper_initial_mwh * (model.first_level is FirstLevel.STATED)) + plant.inflow_mw
    leeway = first_hour(np.inf if model.first_level is FirstLevel.FREE else 0)
    flows = [
        (1 / plant.generate_efficiency, model.generate_mw),
        (-plant.efficiency, model.pump_mw),
        (1, model.spill_mw),
    ]
    model.water_rows = model.rows(
        "water balance", [(1, level), (-kept, before), *flows], gained - leeway, gained + leeway
    )
