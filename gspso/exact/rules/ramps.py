"""Ramp limits, by the two-period rows of Damcı-Kurt, Küçükyavuz, Rajan and Atamtürk (2016).

    p[t] + r[t] − p[t−1] ≤ ramp_up_mw · u[t] − (ramp_up_mw + min_mw − start_max_mw)⁺ · v[t]
    p[t−1] − p[t] ≤ ramp_down_mw · u[t−1] − (ramp_down_mw + min_mw − stop_max_mw)⁺ · w[t]

Where reserve counts toward the minimum, the output may lie below min_mw, and the plain rows of docs/model.md stand.
No ramp holds into an outage, or into the first hour of a running unit without initial_mw. The start and stop limits
themselves are in `capacity`. A forced_fall_mw widens the second row. Upward offers count with r.
"""

import numpy as np

from gspso.case import features
from gspso.case.reserve_markets import UP
from gspso.exact.models import UnitModel
from gspso.exact.programme import Term, shifted

HONOURS = features.RAMPING


def add(model: UnitModel) -> None:
    if not model.has_ramps:
        return
    unit, floor_mw, first_hour = model.unit, model.floor_mw, model.programme.first_hour
    up, down, below = unit.limit("ramp_up_mw"), unit.limit("ramp_down_mw"), floor_mw - unit.min_mw
    was_on = unit.initial_h > 0
    before = first_hour(unit.initial_mw - unit.min_mw if was_on and unit.initial_mw is not None else 0.0)
    free = np.where(unit.is_out, np.inf, first_hour(np.inf if was_on and unit.initial_mw is None else 0))
    on, earlier_on, extra, earlier = model.on, shifted(model.on, 1), model.extra_mw, shifted(model.extra_mw, 1)
    rise: list[Term] = [(1, extra), (1, model.reserve_mw), *model.offered(UP), (-1, earlier)]
    fall: list[Term] = [(1, earlier), (-1, extra)]
    if up < unit.max_mw - min(floor_mw, unit.min_mw + before[0]):
        if below:
            model.rows("ramp_up_mw", [*rise, (below, on), (-below, earlier_on)], high=up + before + free)
        else:
            unused = max(0.0, up + unit.min_mw - unit.limit("start_max_mw"))
            model.rows("ramp_up_mw", [*rise, (-up, on), (unused, model.start)], high=before + free)
    if down < unit.max_mw - floor_mw:
        free = free + np.maximum(unit.forced_fall_mw - down, 0)
        if below:
            model.rows("ramp_down_mw", [*fall, (below, earlier_on), (-below, on)], high=down - before + free)
        else:
            unused = max(0.0, down + unit.min_mw - unit.limit("stop_max_mw"))
            limit = first_hour(down * was_on) - before + free
            model.rows("ramp_down_mw", [*fall, (-down, earlier_on), (unused, model.stop)], high=limit)
