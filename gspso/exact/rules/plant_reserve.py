"""The reserve that a plant holds, by unused rating or by pumping less. The paper has none; docs/model.md has the rule.

r ≤ reserve_max_mw
r ≤ generate_max_mw − g + q
r · 1 h / generate_efficiency ≤ e − upper_min_mwh
"""

from gspso.case import features
from gspso.exact.models import PlantModel

HONOURS = {features.PLANT_RESERVE}


def add(model: PlantModel) -> None:
    plant = model.plant
    if not plant.reserve_max_mw:
        return
    model.reserve_mw = reserve = model.variables("reserve_max_mw", 0, plant.reserve_max_mw, -model.case.reserve_price)
    model.rows(
        "generate_max_mw", [(1, reserve), (1, model.generate_mw), (-1, model.pump_mw)], high=plant.generate_max_mw
    )
    lasting = model.case.stretch / plant.generate_efficiency
    model.rows("water for its reserve", [(lasting, reserve), (-1, model.level)], high=-plant.upper_min_mwh)
