"""Start costs that depend on the time off, as in Morales-España, Latorre and Ramos (2013).

    Σ over categories s of d[s, t] = v[t]
    d[s, t] ≤ Σ w[t − lag], over the lags from after_h of s up to that of the next

Each start pays the last category, less what its own saves. Their rows assume that colder starts cost more. Where one
costs less, it is also forbidden while any stop is too recent for it: d[s, t] + w[t − lag] ≤ 1.

In the relaxation, a part of one stop can so make many parts of starts hot. Knueven, Ostrowski and Watson (2020) match
each stop with one start. A large fleet gets that for each category from a stock k of the stops that are not yet used:

    d[s, t] + k[s, t] ≤ the sum above       d[s, t] + k[s, t] ≤ k[s, t − 1] + w[t − the first lag]
"""

from itertools import pairwise

import numpy as np

from gspso.case import features
from gspso.exact.models import UnitModel
from gspso.exact.programme import shifted

HONOURS = {features.START_COSTS}
# So large a fleet is solved from its relaxation alone. A smaller one has branching and HiGHS's cuts too.
MATCHED_FROM_UNITS = 200


def add(model: UnitModel) -> None:
    case, unit, entries, hours = model.case, model.unit.stated, model.unit.stated.start_cost, model.hours
    if len(entries) == 1 or not model.switching:
        return
    edges = [1, *(max(case.steps_until(entry.after_h), 1) for entry in entries[1:])]
    # The category of a first start in each step, or -1 for a unit that was on.
    first_edges = [0, *(case.steps_until(entry.after_h, -unit.initial_h) for entry in entries[1:])]
    first = np.searchsorted(first_edges, np.arange(hours), "right") * (unit.initial_h < 0) - 1
    chosen = [model.variables("start category", 0, 1, entry.cost - entries[-1].cost) for entry in entries]
    model.start_categories = chosen
    model.switching += chosen
    model.rows("start_cost", [*((1, category) for category in chosen), (-1, model.start)], 0, 0)
    for place, (low, high) in enumerate(pairwise(edges)):
        lags = range(max(low, int(model.unit.min_down_h)), min(high, hours))
        stops = [(-1, shifted(model.stop, lag)) for lag in lags]
        used = [(1, chosen[place])]
        if stops and len(case.thermal) >= MATCHED_FROM_UNITS:
            model.switching.append(stock := model.variables("start category", 0, 1))
            used.append((1, stock))
            model.rows("start_cost", [*used, (-1, shifted(stock, 1)), stops[0]], high=first == place)
        model.rows("start_cost", [*used, *stops], high=first == place)
    for place, (category, low) in enumerate(zip(chosen, edges, strict=True)):
        if any(hotter.cost > entries[place].cost for hotter in entries[:place]):
            model.rows("start_cost", [(1, category)], high=(first < 0) | (first >= place))
            for lag in range(1, min(low, hours)):
                model.rows("start_cost", [(1, category), (1, shifted(model.stop, lag))], high=1)
