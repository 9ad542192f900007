"""The reserve that a plant holds or offers, by unused rating or by pumping less. docs/markets.md has the rules.

    r ≤ reserve_max_mw
    r + Σ up ≤ generate_max_mw − g + q
    Σ down ≤ pump_max_mw − q + g

`backing` has the water for them.
"""

from gspso.case import features
from gspso.case.reserve_markets import DOWN, UP
from gspso.exact.models import PlantModel
from gspso.exact.programme import Term

HONOURS = {features.PLANT_RESERVE, features.PLANT_OFFERS}


def add(model: PlantModel) -> None:
    plant, generate, pump = model.plant, model.generate_mw, model.pump_mw
    if plant.reserve_max_mw:
        model.reserve_mw = model.variables("reserve_max_mw", 0, plant.reserve_max_mw, -model.case.reserve_price)
    if plant.reserve_max_mw or model.offered(UP):
        held: list[Term] = [(1, model.reserve_mw), *model.offered(UP)]
        model.rows("generate_max_mw", [*held, (1, generate), (-1, pump)], high=plant.generate_max_mw)
    if downward := model.offered(DOWN):
        model.rows("pump_max_mw", [*downward, (1, pump), (-1, generate)], high=plant.pump_max_mw)
