"""The reserve that the system must hold: Siahkali's (2019) eq. (9).

Σ r + missing reserve ≥ load_share · load_mw + wind_share · Σ W + fixed_mw
"""

from gspso.case.features import Feature
from gspso.exact.models import SystemModel
from gspso.exact.programme import Term

HONOURS: set[Feature] = set()


def add(model: SystemModel) -> None:
    case, (*_, missing) = model.case, model.misses
    held: list[Term] = [(1, unit.reserve_mw) for unit in model.units]
    held += [(1, plant.reserve_mw) for plant in model.plants]
    terms = [*held, (1, missing), *((-case.reserve.wind_share, wind) for wind in model.wind)]
    model.reserve_rows = model.programme.rows("reserve", terms, low=case.base_reserve_mw)
