"""One thermal unit's variables and rows: eq. (11), minimum times, start costs and ramps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.thermal import Unit
from gspso.exact.curves import Tangents, under_curve
from gspso.exact.programme import ABSENT, Columns, Programme, Term, shifted

Mask = NDArray[np.bool_]
# The hours after a start in which its ramp tightens the unit's limit. More make the rows long, and cut off little.
MOST_RAMP_LAGS = 8


class UnitColumns(NamedTuple):
    on: Columns
    extra_mw: Columns
    """Output above the floor."""
    reserve_mw: Columns


class _Switches(NamedTuple):
    start: Columns
    stop: Columns


def _since(programme: Programme, unit: Unit, switch: Columns, lag: int) -> Columns:
    """The `switch` of `lag` hours before, where no outage has come since."""
    outages = np.broadcast_to(unit.is_out, programme.hours).cumsum() if np.any(unit.is_out) else None
    earlier = shifted(switch, lag)
    return earlier if outages is None else np.where(outages == np.roll(outages, lag), earlier, ABSENT)


def _switches(programme: Programme, unit: Unit, on: Columns) -> _Switches:
    too_high_to_stop = (unit.initial_mw or 0) > unit.limit("stop_max_mw") + 1e-6 and not np.ravel(unit.is_out)[0]
    start = programme.variables(0, 1, unit.start_cost[-1].cost)
    stop = programme.variables(0, programme.first_hour(not too_high_to_stop, 1), unit.stop_cost)
    programme.switching += [start, stop]
    before = programme.first_hour(unit.initial_h > 0)
    programme.rows([(1, on), (-1, shifted(on, 1)), (-1, start), (1, stop)], before, before)
    up_lags, down_lags = (range(min(max(int(h), 1), programme.hours)) for h in (unit.min_up_h, unit.min_down_h))
    programme.rows([*((1, _since(programme, unit, start, lag)) for lag in up_lags), (-1, on)], high=0)
    programme.rows([*((1, shifted(stop, lag)) for lag in down_lags), (1, on)], high=1)
    return _Switches(start, stop)


def _start_categories(programme: Programme, unit: Unit, switches: _Switches) -> None:
    """Each start pays the last category, less what a stop at the right distance saves."""
    entries, hours = unit.start_cost, programme.hours
    first_off_h = np.arange(hours) - unit.initial_h if unit.initial_h < 0 else np.full(hours, -1)
    edges = [1, *(max(int(entry.after_h), 1) for entry in entries[1:])]
    chosen = [programme.variables(0, 1, entry.cost - entries[-1].cost) for entry in entries]
    programme.switching += chosen
    programme.rows([*((1, category) for category in chosen), (-1, switches.start)], 0, 0)
    for category, low, high in zip(chosen, edges, edges[1:], strict=False):
        stops = [(-1, shifted(switches.stop, lag)) for lag in range(max(low, int(unit.min_down_h)), min(high, hours))]
        programme.rows([(1, category), *stops], high=(low <= first_off_h) & (first_off_h < high))
    for place, (category, low) in enumerate(zip(chosen, edges, strict=True)):
        # A category cheaper than a hotter one would be claimed too soon.
        if any(hotter.cost > entries[place].cost for hotter in entries[:place]):
            programme.rows([(1, category)], high=(first_off_h < 0) | (first_off_h >= low))
            for lag in range(1, min(low, hours)):
                programme.rows([(1, category), (1, shifted(switches.stop, lag))], high=1)


def _within(programme: Programme, unit: Unit, terms: list[Term], starts: list[Term], stop: Term) -> None:
    """`terms` <= 0, tightened by recent starts and the next stop, in one row where they exclude each other."""
    if unit.min_up_h > 1 or not np.any(stop[0]) or not np.any(starts[0][0]):
        programme.rows([*terms, *starts, stop], high=0)
    else:
        programme.rows([*terms, *starts], high=0)
        programme.rows([*terms, stop], high=0)


def _ramps(programme: Programme, unit: Unit, floor_mw: float, own: UnitColumns, switches: _Switches) -> None:
    up, down, below = unit.limit("ramp_up_mw"), unit.limit("ramp_down_mw"), floor_mw - unit.min_mw
    was_on = unit.initial_h > 0
    first_mw = unit.initial_mw - unit.min_mw if was_on and unit.initial_mw is not None else 0.0
    free = np.where(unit.is_out, np.inf, programme.first_hour(np.inf if was_on and unit.initial_mw is None else 0))
    before = programme.first_hour(first_mw)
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
            limit = programme.first_hour(down * was_on) - before + free
            programme.rows([*fall, (-down, earlier_on), (unused, switches.stop)], high=limit)


def _priced_columns(
    programme: Programme, case: Case, unit: Unit, must: Mask, may: Mask, curve: tuple[Array, Array]
) -> tuple[UnitColumns, list[Columns]]:
    """With a column for each piece of the cost `curve`."""
    (mw, cost), beside_fuel = curve, unit.om_cost + unit.carbon_cost(case.co2_price)
    floor, span = mw[0], mw[-1] - mw[0]
    own = UnitColumns(
        programme.variables(must, may, unit.fuel_price * cost[0] + beside_fuel * floor, whole=True),
        programme.variables(0, span * may, beside_fuel),
        programme.variables(0, min(span, unit.limit("reserve_max_mw")) * may, unit.om_cost - case.reserve_price),
    )
    pieces = [
        programme.variables(0, size * may, unit.fuel_price * rise / size)
        for size, rise in zip(np.diff(mw), np.diff(cost), strict=True)
    ]
    programme.rows([(-1, own.extra_mw), *((1, piece) for piece in pieces)], 0, 0)
    return own, pieces


def add_unit(programme: Programme, case: Case, unit: Unit, must: Mask, may: Mask, tangents: Tangents) -> UnitColumns:
    """`must` and `may` [hour] limit the commitment."""
    counts = case.reserve.counts_toward_min
    mw, _ = curve = under_curve(unit, counts, tangents)
    floor, cap_mw, has_ramps = mw[0], unit.cap_mw, bool(unit.binding_ramps(counts))
    own, pieces = _priced_columns(programme, case, unit, must, may, curve)
    if counts:
        programme.rows([(1, own.extra_mw), (1, own.reserve_mw), (floor - unit.min_mw, own.on)], low=0)
    held: list[Term] = [(1, own.extra_mw), (1, own.reserve_mw), (floor - cap_mw, own.on)]
    # With the commitment fixed, the pieces' own bounds say it all.
    is_fixed = (must == may).all()
    loose = [] if is_fixed else list(zip(pieces, np.diff(mw), mw[1:], strict=True))
    if unit.limit("reserve_max_mw") < unit.max_mw - floor and not is_fixed:
        programme.rows([(1, own.reserve_mw), (-unit.limit("reserve_max_mw"), own.on)], high=0)

    pays_to_switch = unit.stop_cost or any(entry.cost for entry in unit.start_cost)
    if has_ramps or max(unit.min_up_h, unit.min_down_h) > 1 or pays_to_switch:
        switches = _switches(programme, unit, own.on)
        if len(unit.start_cost) > 1:
            _start_categories(programme, unit, switches)
    if not has_ramps:
        for terms in (held, *([(1, piece), (-size, own.on)] for piece, size, _ in loose)):
            programme.rows(terms, high=0)
        return own

    up = min(unit.limit("ramp_up_mw"), unit.max_mw)
    next_stop = shifted(np.where(unit.is_out, ABSENT, switches.stop), -1)
    start_mw, stop_mw = min(unit.limit("start_max_mw"), unit.min_mw + up), unit.limit("stop_max_mw")
    starts: list[Term] = [
        (np.maximum(0.0, cap_mw - start_mw - lag * up), _since(programme, unit, switches.start, lag))
        for lag in range(min(max(int(unit.min_up_h) - 1, 1), programme.hours, MOST_RAMP_LAGS))
    ]
    _within(programme, unit, held, starts, (np.maximum(0.0, cap_mw - stop_mw), next_stop))
    for piece, size, top in loose:
        cut_start, cut_stop = (min(max(top - limit, 0.0), size) for limit in (start_mw, stop_mw))
        _within(programme, unit, [(1, piece), (-size, own.on)], [(cut_start, switches.start)], (cut_stop, next_stop))
    _ramps(programme, unit, floor, own, switches)
    return own
