"""Start costs that depend on the time off, as in Morales-España, Latorre and Ramos (2013).

    Σ over categories s of d[s, t] = v[t]
    d[s, t] ≤ Σ w[t − lag], over the lags from after_h of s up to that of the next

Each start pays the last category, less what its own saves. Their rows assume that colder starts cost more. Where one
costs less, it is also forbidden while any stop is too recent for it: d[s, t] + w[t − lag] ≤ 1.
"""

import numpy as np

from gspso.case import features
from gspso.exact.models import UnitModel
from gspso.exact.programme import shifted

HONOURS = {features.START_COSTS}


def add(model: UnitModel) -> None:
    unit, entries, hours = model.unit, model.unit.start_cost, model.hours
    if len(entries) == 1 or not model.switching:
        return
    first_off_h = np.arange(hours) - unit.initial_h if unit.initial_h < 0 else np.full(hours, -1)
    edges = [1, *(max(int(entry.after_h), 1) for entry in entries[1:])]
    chosen = [model.variables("start category", 0, 1, entry.cost - entries[-1].cost) for entry in entries]
    model.switching += chosen
    model.rows("start_cost", [*((1, category) for category in chosen), (-1, model.start)], 0, 0)
    for category, low, high in zip(chosen, edges, edges[1:], strict=False):
        stops = [(-1, shifted(model.stop, lag)) for lag in range(max(low, int(unit.min_down_h)), min(high, hours))]
        model.rows("start_cost", [(1, category), *stops], high=(low <= first_off_h) & (first_off_h < high))
    for place, (category, low) in enumerate(zip(chosen, edges, strict=True)):
        if any(hotter.cost > entries[place].cost for hotter in entries[:place]):
            model.rows("start_cost", [(1, category)], high=(first_off_h < 0) | (first_off_h >= low))
            for lag in range(1, min(low, hours)):
                model.rows("start_cost", [(1, category), (1, shifted(model.stop, lag))], high=1)
