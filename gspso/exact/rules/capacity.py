"""The most that a unit gives: eq. (11), with the start and stop limits of Gentile, Morales-España and Ramos (2017).

With C the lesser of max_mw and available_mw, SU the start limit, SD the stop limit and RU the ramp up:

    floor · u + p + r ≤ C · u[t] − Σ over lags (C − SU − lag · RU)⁺ · v[t − lag] − (C − SD)⁺ · w[t + 1]

The lags are those of Pan and Guan (2016). Each piece of the cost curve gets the same cut, as in Knueven, Ostrowski and
Watson (2020). They also have the row for the way down, with RD the ramp down and L the lesser of SD and min_mw + RD:

    floor · u + p ≤ C · u[t] − Σ over leads (C − L − lead · RD)⁺ · w[t + 1 + lead] − the starts that exclude those stops

Upward offers count with r. A run of one hour has both its start and its stop, and so needs a row for each.
"""

import math

import numpy as np

from gspso.case import features
from gspso.case.reserve_markets import UP
from gspso.exact.models import UnitModel
from gspso.exact.programme import Term
from gspso.exact.rules.minimum_times import started_before, stopping_after

HONOURS = {features.UNIT_OUTAGES}
# The hours after a start in which its ramp tightens the unit's limit. More make the rows long, and cut off little.
MOST_RAMP_LAGS = 8


def _within(model: UnitModel, name: str, terms: list[Term], starts: list[Term], stop: Term) -> None:
    """`terms` <= 0, tightened by recent starts and the next stop, in one row where they exclude each other."""
    if model.unit.min_up_h > 1 or not np.any(stop[0]) or not np.any(starts[0][0]):
        model.rows(name, [*terms, *starts, stop], high=0)
    else:
        model.rows(name, [*terms, *starts], high=0)
        model.rows(name, [*terms, stop], high=0)


def _below_the_way_down(model: UnitModel, name: str, starts: list[Term]) -> None:
    """The ramp before a stop limits the output, and not the reserve."""
    unit = model.unit
    down_mw = max(unit.limit("ramp_down_mw"), np.max(unit.forced_fall_mw))
    last_mw = min(unit.limit("stop_max_mw"), unit.min_mw + down_mw)
    if unit.min_mw + down_mw >= unit.max_mw:
        return
    leads = min(math.ceil((unit.max_mw - last_mw) / max(down_mw, 1e-9)), max(int(unit.min_up_h), 1), MOST_RAMP_LAGS)
    stops: list[Term] = [
        (np.maximum(0.0, unit.cap_mw - last_mw - lead * down_mw), stopping_after(model, lead + 1))
        for lead in range(leads)
    ]
    output: list[Term] = [(1, model.extra_mw), (model.floor_mw - unit.cap_mw, model.on)]
    model.rows(name, [*output, *stops, *starts[: max(int(unit.min_up_h) - leads, 0)]], high=0)


def add(model: UnitModel) -> None:
    unit, cap_mw = model.unit, model.unit.cap_mw
    name = "max_mw" if unit.available_mw is None else "available_mw"
    held: list[Term] = [
        (1, model.extra_mw),
        (1, model.reserve_mw),
        *model.offered(UP),
        (model.floor_mw - cap_mw, model.on),
    ]
    # Under a fixed commitment, the pieces' own bounds say it all.
    pieces = [] if model.is_fixed else model.pieces
    if not model.has_ramps:
        model.rows(name, held, high=0)
        for piece in pieces:
            model.rows(name, [(1, piece.columns), (-piece.size_mw, model.on)], high=0)
        return

    name += " with its limits at starts and stops"
    up_mw = min(unit.limit("ramp_up_mw"), unit.max_mw)
    start_mw, stop_mw = min(unit.limit("start_max_mw"), unit.min_mw + up_mw), unit.limit("stop_max_mw")
    next_stop = stopping_after(model, 1)
    starts: list[Term] = [
        (np.maximum(0.0, cap_mw - start_mw - lag * up_mw), started_before(model, lag))
        for lag in range(min(max(int(unit.min_up_h) - 1, 1), model.hours, MOST_RAMP_LAGS))
    ]
    _within(model, name, held, starts, (np.maximum(0.0, cap_mw - stop_mw), next_stop))
    if not model.is_fixed:
        _below_the_way_down(model, name, starts)
    for columns, size_mw, top_mw in pieces:
        cut_start, cut_stop = (min(max(top_mw - limit, 0.0), size_mw) for limit in (start_mw, stop_mw))
        _within(model, name, [(1, columns), (-size_mw, model.on)], [(cut_start, model.start)], (cut_stop, next_stop))
