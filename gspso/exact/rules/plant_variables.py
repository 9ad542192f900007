"""A plant's level and flows, and what they cost.

    0 ≤ spill ≤ inflow_mw       or any amount, in a cascade

The lower reservoir holds what the upper one lacks, so its limits are limits on e. The last level is fixed, or it is
free and earns the water_value. So does what is then still on its way to the reservoir.
"""

import numpy as np

from gspso.case import features
from gspso.case.series import Array
from gspso.exact.models import PlantModel
from gspso.exact.programme import Columns

HONOURS = {features.LOWER_RESERVOIR, features.WATER_VALUE, features.PLANT_OM_COST, features.VARYING_LEVELS}
# A last level that lies no further outside its limits is on them.
ROUNDING_MWH = 1e-6


def _level(model: PlantModel) -> Columns:
    plant, is_last = model.plant, np.arange(model.hours) == model.hours - 1
    low, high = (np.full(model.hours, limit) for limit in (plant.lowest_mwh, plant.highest_mwh))
    if not plant.has_free_end:
        low[-1], high[-1] = max(low[-1] - ROUNDING_MWH, plant.final_mwh), min(high[-1] + ROUNDING_MWH, plant.final_mwh)
    model.programme.fixed_cost += (plant.water_value or 0) * plant.upper_initial_mwh
    return model.variables("level", low, high, is_last * -(plant.water_value or 0.0))


def _worth_on_its_way(model: PlantModel) -> Array:
    """[release and spill, step]: what a MW that leaves its reservoir earns by not arriving before the end."""
    reservoir = model.rivers.reservoir_of(model.name)
    if not (worth := model.rivers.worth_on_its_way(reservoir)):
        return np.zeros((2, model.hours))
    plant, stretch = model.case.storage[reservoir], model.case.stretch
    assert plant.downstream is not None
    if reservoir == model.name:
        late_mwh = np.diff(plant.arrived_mwh(np.array([model.hours / stretch, np.inf])))[0]
        model.programme.fixed_cost -= worth * stretch * (late_mwh - plant.carried_mwh)
    steps_left = np.arange(model.hours)[::-1]
    return worth * (np.array(plant.downstream.delays_h)[:, None] * stretch - steps_left).clip(0, 1)


def add(model: PlantModel) -> None:
    plant, (released, spilt) = model.plant, _worth_on_its_way(model)
    model.level, cost = _level(model), plant.om_cost - released / plant.generate_efficiency
    model.generate_mw = model.variables("generate_max_mw", 0, plant.generate_max_mw, cost)
    model.pump_mw = model.variables("pump_max_mw", 0, plant.pump_max_mw)
    model.generates = model.variables("generates", 0, 1, whole=True)
    if (is_free := model.rivers.is_in_a_cascade(model.name)) or plant.has_inflow:
        model.spill_mw = model.variables("spill", 0, np.inf if is_free else plant.inflow_mw, -spilt)
