"""A unit's offers. The upward ones count with its reserve, in `capacity` and `ramps`.

    0 ≤ offer ≤ offers[market] · u
    Σ downward offers ≤ p

Where reserve counts toward the minimum, the output may lie below min_mw, but not while it is offered downward. With z
0 or 1:

    Σ downward offers ≤ (max_mw − min_mw) · z
    Σ downward offers + (min_mw − floor) · z ≤ p
"""

from gspso.case import features
from gspso.case.reserve_markets import DOWN
from gspso.case.schema import Case
from gspso.exact.models import UnitModel

HONOURS = {features.UNIT_OFFERS}


def lowering_units(case: Case) -> list[int]:
    """The rows of those that have a z."""
    return [
        row
        for row, unit in enumerate(case.thermal.values() if case.reserve.counts_toward_min else ())
        if unit.floor_mw(True) < unit.min_mw and any(case.reserve_markets[name].goes(DOWN) for name in unit.offers)
    ]


def add(model: UnitModel) -> None:
    unit, span_mw = model.unit, model.unit.max_mw - model.floor_mw
    model.add_offers(unit.offers)
    for name, columns in model.offers.items():
        if unit.offers[name] < span_mw and not model.is_fixed:
            model.rows(f"offers.{name}", [(1, columns), (-unit.offers[name], model.on)], high=0)
    if downward := model.offered(DOWN):
        if model.floor_mw < unit.min_mw:
            model.lowers = model.variables("offers downward", 0, model.may, whole=True)
            model.rows("offers", [*downward, (unit.min_mw - unit.max_mw, model.lowers)], high=0)
        model.rows("min_mw", [*downward, (unit.min_mw - model.floor_mw, model.lowers), (-1, model.extra_mw)], high=0)
