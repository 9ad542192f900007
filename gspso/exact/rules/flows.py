"""A plant generates or pumps, never both: Siahkali's (2019) eqs. (2) and (3), with minimum flows and their starts.

With x for generating and y for pumping, each 0 or 1:

    generate_min_mw · x ≤ g ≤ generate_max_mw · x
    pump_min_mw · y ≤ q ≤ pump_max_mw · y
    x + y ≤ 1
    start ≥ x[t] − x[t−1], and the same for y

A pump without a minimum needs no variable of its own: y is then 1 − x.
"""

from gspso.case import features
from gspso.exact.models import PlantModel
from gspso.exact.programme import Columns, shifted

HONOURS = {features.MINIMUM_FLOWS, features.PLANT_OUTAGES}


def _paid_starts(model: PlantModel, key: str, flows: Columns, flowed_before: bool) -> Columns:
    if not (cost := getattr(model.plant, key)):
        return model.absent
    start = model.variables("start", 0, 1, cost)
    model.rows(key, [(1, flows), (-1, shifted(flows, 1)), (-1, start)], high=model.programme.first_hour(flowed_before))
    return start


def add(model: PlantModel) -> None:
    plant, generate, pump, generates = model.plant, model.generate_mw, model.pump_mw, model.generates
    model.rows("generate_max_mw", [(1, generate), (-plant.generate_max_mw, generates)], high=0)
    if plant.generate_min_mw:
        model.rows("generate_min_mw", [(1, generate), (-plant.generate_min_mw, generates)], low=0)
        model.generate_start = _paid_starts(model, "generate_start_cost", generates, model.has_generated)
    if not plant.pump_min_mw:
        model.rows("pump_max_mw", [(1, pump), (plant.pump_max_mw, generates)], high=plant.pump_max_mw)
        return
    model.pumps = pumps = model.variables("pumps", 0, 1, whole=True)
    model.rows("pump_max_mw", [(1, pump), (-plant.pump_max_mw, pumps)], high=0)
    model.rows("pump_min_mw", [(1, pump), (-plant.pump_min_mw, pumps)], low=0)
    model.rows("one flow at a time", [(1, generates), (1, pumps)], high=1)
    model.pump_start = _paid_starts(model, "pump_start_cost", pumps, model.has_pumped)
