"""A reservoir's water and room for the reserve and the offers of all its machines.

At both ends of the step, with r only at its end:

    Σ (r · 1 h + up · sustain_h) / generate_efficiency ≤ e − upper_min_mwh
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
    plant, machines, stretch = model.plant, model.machines, model.case.stretch
    drawn = [term for own in machines for term in own.offered(UP, 1 / own.plant.generate_efficiency)]
    stored = [term for own in machines for term in own.offered(DOWN, own.plant.efficiency)]
    lasting: list[Term] = [
        (stretch / own.plant.generate_efficiency, own.reserve_mw) for own in machines if own.plant.reserve_max_mw
    ]
    if drawn or lasting:
        model.rows("water for its reserve", [*lasting, *drawn, (-1, model.level)], high=-plant.upper_min_mwh)
    if drawn:
        _at_the_beginning(model, "water for its reserve", drawn, -1, plant.upper_min_mwh)
    if stored:
        model.rows("room for its reserve", [*stored, (1, model.level)], high=plant.upper_max_mwh)
        _at_the_beginning(model, "room for its reserve", stored, 1, plant.upper_max_mwh)
