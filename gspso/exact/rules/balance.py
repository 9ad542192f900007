"""Supply meets the load in every step: Siahkali's (2019) eq. (8).

    Σ (floor · u + p) + Σ W + Σ (g − q) + unserved − surplus = load_mw + losses + sale

The misses are 0 unless they have a price. This rule also makes that of the reserve.
"""

import numpy as np

from gspso.case.features import Feature
from gspso.exact.models import SystemModel
from gspso.exact.programme import Term, negated

HONOURS: set[Feature] = set()
# Load is served before reserve is held.
MISS_WEIGHTS = {"unserved load": 2, "surplus": 2, "missing reserve": 1}


def add(model: SystemModel) -> None:
    programme, load_mw, most_mw = model.programme, model.case.load_mw, 0 if model.miss_cost is None else np.inf
    costs = {name: weight * (model.miss_cost or 0) for name, weight in MISS_WEIGHTS.items()}
    model.misses = unserved, surplus, _ = np.array(
        [programme.variables(name, 0, most_mw, cost) for name, cost in costs.items()]
    )
    given = (*(unit.extra_mw for unit in model.units), *model.wind, *(plant.generate_mw for plant in model.plants))
    taken = (*(plant.pump_mw for plant in model.plants), model.sale)
    supply: list[Term] = [(unit.floor_mw, unit.on) for unit in model.units]
    supply += [(1, columns) for columns in (*given, unserved)] + [(-1, columns) for columns in (*taken, surplus)]
    supply += negated(model.lost)
    needed_mw = load_mw + model.case.losses.constant_mw
    model.balance_rows = programme.rows("load_mw", supply, needed_mw, needed_mw)
