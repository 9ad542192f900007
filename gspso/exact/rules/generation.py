"""A unit's output and its cost: eq. (6), piecewise linear as in Carrión and Arroyo (2006).

    output = floor · u + p          p = Σ pieces, each from 0 to its size
    cost = fuel_price · (fuel(floor) · u + Σ slope · piece) + (om_cost + carbon and variable cost) · output
           + (om_cost − reserve_price) · r

The slopes rise, so the pieces fill in order. They never lie above the true cost, and so a bound holds for that too.
Outages, must_run and the initial state are the bounds of u.
"""

import numpy as np

from gspso.case import features
from gspso.exact.models import Piece, UnitModel

HONOURS = {
    *(features.COST_CURVES, features.FUEL_PRICES, features.EMISSIONS, features.CARBON_PRICE),
    *(features.VARIABLE_COSTS, features.MUST_RUN_HOURS),
}


def add(model: UnitModel) -> None:
    unit, case, may, (mw, cost) = model.unit, model.case, model.may, model.curve
    beside_fuel, span_mw = unit.om_cost + unit.carbon_cost(case.co2_price), mw[-1] - mw[0]
    model.on = model.variables("on", model.must, may, unit.fuel_price * cost[0] + beside_fuel * mw[0], whole=True)
    model.extra_mw = model.variables("output", 0, span_mw * may, beside_fuel)
    most_reserve_mw = min(span_mw, unit.limit("reserve_max_mw"))
    model.reserve_mw = model.variables("reserve", 0, most_reserve_mw * may, unit.om_cost - case.reserve_price)
    model.pieces = [
        Piece(model.variables("output", 0, size * may, unit.fuel_price * rise / size), size, top)
        for size, rise, top in zip(np.diff(mw), np.diff(cost), mw[1:], strict=True)
    ]
    model.rows("output", [(-1, model.extra_mw), *((1, piece.columns) for piece in model.pieces)], 0, 0)
