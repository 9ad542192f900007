"""A unit's output and its cost: eq. (6), piecewise linear as in Carrión and Arroyo (2006).

    output = floor · u + p          p = Σ pieces, each from 0 to its size
    cost = fuel_price · (fuel(floor) · u + Σ slope · piece) + (om_cost + carbon and variable cost) · output
           + (om_cost − reserve_price) · r

The slopes rise, so the pieces fill in order. They never lie above the true cost, and so a bound holds for that too.
Outages, must_run and the initial state are the bounds of u.
"""

import numpy as np

from gspso.case import features
from gspso.exact.curves import under_curve
from gspso.exact.knots import Polyline
from gspso.exact.models import Piece, UnitModel

HONOURS = {
    *(features.COST_CURVES, features.FUEL_PRICES, features.EMISSIONS, features.CARBON_PRICE),
    *(features.VARIABLE_COSTS, features.MUST_RUN_HOURS),
}


def add(model: UnitModel) -> None:
    """A polyline gets its pieces from the next rule."""
    unit, case, may = model.unit, model.case, model.may
    beside_fuel, span_mw = unit.om_cost + unit.carbon_cost(case.co2_price), unit.max_mw - model.floor_mw
    fuel = model.fuel
    mw, cost = fuel[:2] if isinstance(fuel, Polyline) else under_curve(unit, case.reserve.counts_toward_min, fuel)
    on_cost = unit.fuel_price * cost[0] + beside_fuel * model.floor_mw
    model.on = model.variables("on", model.must, may, on_cost, whole=True)
    model.extra_mw = model.variables("output", 0, span_mw * may, beside_fuel)
    most_reserve_mw = min(span_mw, unit.limit("reserve_max_mw"))
    model.reserve_mw = model.variables("reserve", 0, most_reserve_mw * may, unit.om_cost - case.reserve_price)
    if isinstance(fuel, Polyline):
        return
    model.pieces = [
        Piece(model.variables("output", 0, size * may, unit.fuel_price * rise / size), size, top)
        for size, rise, top in zip(np.diff(mw), np.diff(cost), mw[1:], strict=True)
    ]
    model.rows("output", [(-1, model.extra_mw), *((1, piece.columns) for piece in model.pieces)], 0, 0)
