"""The reserve that a unit may hold, and the lower half of Siahkali's (2019) eq. (11).

floor · u + p + r ≥ min_mw · u      where reserve counts toward the minimum
r ≤ reserve_max_mw · u
"""

from gspso.case import features
from gspso.exact.models import UnitModel

HONOURS = {features.RESERVE_LIMITS}


def add(model: UnitModel) -> None:
    unit, most_mw = model.unit, model.unit.limit("reserve_max_mw")
    if model.case.reserve.counts_toward_min:
        model.rows(
            "min_mw", [(1, model.extra_mw), (1, model.reserve_mw), (model.floor_mw - unit.min_mw, model.on)], low=0
        )
    # Under a fixed commitment, the variable's own bound says it all.
    if most_mw < unit.max_mw - model.floor_mw and not model.is_fixed:
        model.rows("reserve_max_mw", [(1, model.reserve_mw), (-most_mw, model.on)], high=0)
