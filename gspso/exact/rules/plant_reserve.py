"""The reserve that a plant holds or offers, by unused rating or by pumping less. docs/markets.md has the rules.

    r ≤ reserve_max_mw
    r + Σ up ≤ generate_max_mw − g + q
    Σ down ≤ pump_max_mw − q + g

At both ends of the step, with r only at its end:

    (r · 1 h + Σ up · sustain_h) / generate_efficiency ≤ e − upper_min_mwh
    Σ down · sustain_h · efficiency ≤ upper_max_mwh − e
"""

import numpy as np

from gspso.case import features
from gspso.case.reserve_markets import DOWN, UP
from gspso.case.series import Varying
from gspso.exact.models import FirstLevel, PlantModel
from gspso.exact.programme import Term, shifted

HONOURS = {features.PLANT_RESERVE, features.PLANT_OFFERS}


def _at_the_beginning(model: PlantModel, name: str, terms: list[Term], sign: int, limit_mwh: Varying) -> None:
    """`sign` is 1 for the room below the upper `limit_mwh`, and -1 for the water above the lower."""
    plant, high = model.plant, np.roll(sign * np.broadcast_to(limit_mwh, model.hours), 1)
    first_limit_mwh = plant.first_limits_mwh(model.case.stretch)[sign > 0]
    if model.first_level is FirstLevel.THE_LAST:
        model.rows(name, [*terms, (sign, np.roll(model.level, 1))], high=high)
        return
    is_stated = model.first_level is FirstLevel.STATED
    high[0] = max(sign * (first_limit_mwh - plant.upper_initial_mwh), 0) if is_stated else np.inf
    model.rows(name, [*terms, (sign, shifted(model.level, 1))], high=high)


def add(model: PlantModel) -> None:
    plant, generate, pump = model.plant, model.generate_mw, model.pump_mw
    model.add_offers(plant.offers)
    if plant.reserve_max_mw:
        model.reserve_mw = model.variables("reserve_max_mw", 0, plant.reserve_max_mw, -model.case.reserve_price)
    drawn, stored = model.offered(UP, 1 / plant.generate_efficiency), model.offered(DOWN, plant.efficiency)
    if drawn or plant.reserve_max_mw:
        held: list[Term] = [(1, model.reserve_mw), *model.offered(UP)]
        model.rows("generate_max_mw", [*held, (1, generate), (-1, pump)], high=plant.generate_max_mw)
        lasting: Term = (model.case.stretch / plant.generate_efficiency, model.reserve_mw)
        model.rows("water for its reserve", [lasting, *drawn, (-1, model.level)], high=-plant.upper_min_mwh)
    if drawn:
        _at_the_beginning(model, "water for its reserve", drawn, -1, plant.upper_min_mwh)
    if stored:
        model.rows("pump_max_mw", [*model.offered(DOWN), (1, pump), (-1, generate)], high=plant.pump_max_mw)
        model.rows("room for its reserve", [*stored, (1, model.level)], high=plant.upper_max_mwh)
        _at_the_beginning(model, "room for its reserve", stored, 1, plant.upper_max_mwh)
