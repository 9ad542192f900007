"""Starts, stops, and minimum up and down times: Garver's (1962) three variables, and Rajan and Takriti's (2005) rows.

    u[t] − u[t−1] = v[t] − w[t]
    Σ v over the last min_up_h ≤ u[t]       leaving out starts before an outage, which ends a run at any age
    Σ w over the last min_down_h ≤ 1 − u[t]

A start pays the last start category here, and a stop pays stop_cost. A unit that needs neither gets no v and w.
"""

import numpy as np

from gspso.case import features
from gspso.exact.models import UnitModel
from gspso.exact.programme import ABSENT, Columns, shifted

HONOURS = {features.MINIMUM_TIMES, features.STOP_COSTS}


def _without_outage(model: UnitModel, columns: Columns, lag: int) -> Columns:
    moved = shifted(columns, lag)
    if model.unit.available_mw is None:
        return moved
    outages = np.broadcast_to(model.unit.is_out, model.hours).cumsum()
    return np.where(outages == np.roll(outages, lag), moved, ABSENT)


def started_before(model: UnitModel, lag: int) -> Columns:
    """The start of `lag` hours before, where no outage has come since."""
    return _without_outage(model, model.start, lag)


def stopping_after(model: UnitModel, lead: int) -> Columns:
    """The stop of `lead` hours later, where no outage comes until then."""
    return _without_outage(model, model.stop, -lead)


def add(model: UnitModel) -> None:
    unit, on, first_hour = model.unit, model.on, model.programme.first_hour
    pays_to_switch = unit.stop_cost or any(entry.cost for entry in unit.stated.start_cost)
    if not (model.has_ramps or max(unit.min_up_h, unit.min_down_h) > 1 or pays_to_switch or model.is_weighed("starts")):
        return
    too_high_to_stop = (unit.initial_mw or 0) > unit.limit("stop_max_mw") + 1e-6 and not np.ravel(unit.is_out)[0]
    model.start = start = model.variables("start", 0, 1, unit.start_cost[-1].cost)
    model.stop = stop = model.variables("stop", 0, first_hour(not too_high_to_stop, 1), unit.stop_cost)
    model.switching += [start, stop]
    before = first_hour(unit.initial_h > 0)
    model.rows("starts and stops", [(1, on), (-1, shifted(on, 1)), (-1, start), (1, stop)], before, before)
    up_lags, down_lags = (range(min(max(int(h), 1), model.hours)) for h in (unit.min_up_h, unit.min_down_h))
    up_rows = model.rows("min_up_h", [*((1, started_before(model, lag)) for lag in up_lags), (-1, on)], high=0)
    down_rows = model.rows("min_down_h", [*((1, shifted(stop, lag)) for lag in down_lags), (1, on)], high=1)
    model.minimum_time_rows = down_rows, up_rows
