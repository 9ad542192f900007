"""One thermal unit's variables and rows: eq. (11), minimum times, start costs and ramps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.schema import Case
from gspso.case.thermal import Unit
from gspso.exact.curves import under_curve
from gspso.exact.programme import Columns, Programme, Term, shifted


class UnitColumns(NamedTuple):
    on: Columns
    extra_mw: Columns
    """Output above the floor."""
    reserve_mw: Columns


class _Switches(NamedTuple):
    start: Columns
    stop: Columns


def _first_hour(programme: Programme, value: float, later: float = 0.0) -> NDArray[np.float64]:
    return np.where(np.arange(programme.hours) == 0, value, later)


def _switches(programme: Programme, unit: Unit, on: Columns) -> _Switches:
    too_high_to_stop = (unit.initial_mw or 0) > unit.limit("stop_max_mw") + 1e-6
    start = programme.variables(0, 1, unit.start_cost[-1].cost)
    stop = programme.variables(0, _first_hour(programme, not too_high_to_stop, 1))
    before = _first_hour(programme, unit.initial_h > 0)
    programme.rows([(1, on), (-1, shifted(on, 1)), (-1, start), (1, stop)], before, before)
    for switch, least_h, sign, limit in ((start, unit.min_up_h, -1, 0), (stop, unit.min_down_h, 1, 1)):
        recent = [(1, shifted(switch, lag)) for lag in range(min(max(least_h, 1), programme.hours))]
        programme.rows([*recent, (sign, on)], high=limit)
    return _Switches(start, stop)


def _start_categories(programme: Programme, unit: Unit, switches: _Switches) -> None:
    """Each start pays the last category, less what a stop at the right distance saves."""
    entries, hours = unit.start_cost, programme.hours
    first_off_h = np.arange(hours) - unit.initial_h if unit.initial_h < 0 else np.full(hours, -1)
    edges = [1, *(max(entry.after_h, 1) for entry in entries[1:])]
    chosen = [programme.variables(0, 1, entry.cost - entries[-1].cost) for entry in entries]
    programme.rows([*((1, category) for category in chosen), (-1, switches.start)], 0, 0)
    for category, low, high in zip(chosen, edges, edges[1:], strict=False):
        stops = [(-1, shifted(switches.stop, lag)) for lag in range(max(low, unit.min_down_h), min(high, hours))]
        programme.rows([(1, category), *stops], high=(low <= first_off_h) & (first_off_h < high))
    for place, (category, low) in enumerate(zip(chosen, edges, strict=True)):
        # A category cheaper than a hotter one would be claimed too soon.
        if any(hotter.cost > entries[place].cost for hotter in entries[:place]):
            programme.rows([(1, category)], high=(first_off_h < 0) | (first_off_h >= low))
            for lag in range(1, min(low, hours)):
                programme.rows([(1, category), (1, shifted(switches.stop, lag))], high=1)


def _within(programme: Programme, unit: Unit, terms: list[Term], starts: list[Term], stop: Term) -> None:
    """`terms` <= 0, tightened by recent starts and the next stop, in one row where they exclude each other."""
    if unit.min_up_h > 1 or not stop[0] or not starts[0][0]:
        programme.rows([*terms, *starts, stop], high=0)
    else:
        programme.rows([*terms, *starts], high=0)
        programme.rows([*terms, stop], high=0)


def _ramps(programme: Programme, unit: Unit, floor_mw: float, own: UnitColumns, switches: _Switches) -> None:
    up, down, below = unit.limit("ramp_up_mw"), unit.limit("ramp_down_mw"), floor_mw - unit.min_mw
    was_on = unit.initial_h > 0
    first_mw = unit.initial_mw - unit.min_mw if was_on and unit.initial_mw is not None else 0.0
    free = _first_hour(programme, np.inf if was_on and unit.initial_mw is None else 0)
    before = _first_hour(programme, first_mw)
    on, earlier_on, extra, earlier = own.on, shifted(own.on, 1), own.extra_mw, shifted(own.extra_mw, 1)
    rise: list[Term] = [(1, extra), (1, own.reserve_mw), (-1, earlier)]
    fall: list[Term] = [(1, earlier), (-1, extra)]
    if up < unit.max_mw - floor_mw:
        if below:
            programme.rows([*rise, (below, on), (-below, earlier_on)], high=up + before + free)
        else:
            unused = max(0.0, up + unit.min_mw - unit.limit("start_max_mw"))
            programme.rows([*rise, (-up, on), (unused, switches.start)], high=before + free)
    if down < unit.max_mw - floor_mw:
        if below:
            programme.rows([*fall, (below, earlier_on), (-below, on)], high=down - before + free)
        else:
            unused = max(0.0, down + unit.min_mw - unit.limit("stop_max_mw"))
            limit = _first_hour(programme, down * was_on) - before + free
            programme.rows([*fall, (-down, earlier_on), (unused, switches.stop)], high=limit)


def add_unit(
    programme: Programme, case: Case, unit: Unit, must: NDArray[np.bool_], may: NDArray[np.bool_], tolerance: float
) -> UnitColumns:
    """`must` and `may` [hour] limit the commitment; `tolerance` is that of `under_curve`."""
    counts = case.reserve.counts_toward_min
    mw, cost = under_curve(unit, counts, tolerance)
    floor, span, has_ramps = mw[0], mw[-1] - mw[0], bool(unit.binding_ramps(counts))
    own = UnitColumns(
        programme.variables(must, may, cost[0] + unit.om_cost * floor, whole=True),
        programme.variables(0, span * may, unit.om_cost),
        programme.variables(0, span * may, unit.om_cost - case.reserve_price),
    )
    lengths = np.diff(mw)
    pieces = [
        programme.variables(0, size * may, rise / size) for size, rise in zip(lengths, np.diff(cost), strict=True)
    ]
    programme.rows([(-1, own.extra_mw), *((1, piece) for piece in pieces)], 0, 0)
    if counts:
        programme.rows([(1, own.extra_mw), (1, own.reserve_mw), (-unit.min_mw, own.on)], low=0)
    held: list[Term] = [(1, own.extra_mw), (1, own.reserve_mw), (-span, own.on)]
    # With the commitment fixed, the pieces' own bounds say it all.
    loose = [] if (must == may).all() else list(zip(pieces, lengths, mw[1:], strict=True))

    if has_ramps or max(unit.min_up_h, unit.min_down_h) > 1 or any(entry.cost for entry in unit.start_cost):
        switches = _switches(programme, unit, own.on)
        if len(unit.start_cost) > 1:
            _start_categories(programme, unit, switches)
    if not has_ramps:
        for terms in (held, *([(1, piece), (-size, own.on)] for piece, size, _ in loose)):
            programme.rows(terms, high=0)
        return own

    up, next_stop = min(unit.limit("ramp_up_mw"), unit.max_mw), shifted(switches.stop, -1)
    start_mw, stop_mw = min(unit.limit("start_max_mw"), unit.min_mw + up), unit.limit("stop_max_mw")
    lags = range(min(max(unit.min_up_h - 1, 1), programme.hours, 8))
    starts: list[Term] = [(max(0.0, unit.max_mw - start_mw - lag * up), shifted(switches.start, lag)) for lag in lags]
    _within(programme, unit, held, starts, (max(0.0, unit.max_mw - stop_mw), next_stop))
    for piece, size, top in loose:
        cut_start, cut_stop = (min(max(top - limit, 0.0), size) for limit in (start_mw, stop_mw))
        _within(programme, unit, [(1, piece), (-size, own.on)], [(cut_start, switches.start)], (cut_stop, next_stop))
    _ramps(programme, unit, floor, own, switches)
    return own
