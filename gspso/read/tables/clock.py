"""From wall-clock stamps to the moments at which the rows' intervals begin."""

from collections import Counter, defaultdict
from datetime import tzinfo
from itertools import pairwise

import numpy as np

from gspso.case.series import Array
from gspso.read.tables.dates import DAY_S, as_datetime
from gspso.read.tables.stamps import Stamps


def usual_step_s(seconds: Array) -> int:
    steps = np.diff(np.unique(seconds[~np.isnan(seconds)]))
    return int(min(Counter(steps.tolist()).items(), key=lambda s: (-s[1], s[0]))[0]) if steps.size else 3600


def _offset_s(zone: tzinfo, wall_s: float, fold: int = 0) -> float:
    offset = zone.utcoffset(as_datetime(wall_s).replace(fold=fold))
    return offset.total_seconds() if offset else 0.0


def _localised(wall_s: Array, zone: tzinfo, has_value: list[bool]) -> Array:
    """UTC seconds. Of a stamp that the autumn change repeats, the later row is the later hour."""
    rows = np.flatnonzero(~np.isnan(wall_s))
    newest_first = np.sign(np.diff(wall_s[rows])).sum() < 0
    moments = np.full_like(wall_s, np.nan)
    seen: set[float] = set()
    for row in (rows[::-1] if newest_first else rows).tolist():
        wall = float(wall_s[row])
        before, after = _offset_s(zone, wall), _offset_s(zone, wall, fold=1)
        if before < after and not has_value[row]:
            continue  # An empty row for the hour that the spring change skips.
        moments[row] = wall - (after if before > after and wall in seen else before)
        seen.add(wall)
    return moments


def _count_elapsed_periods(moments: Array, wall_s: Array, stamps: Stamps, zone: tzinfo) -> None:
    """On a short or long day whose periods are numbered straight through, count them from midnight."""
    rows_of: dict[int, list[int]] = defaultdict(list)
    for row in np.flatnonzero(~np.isnan(wall_s)).tolist():
        rows_of[stamps.day[row] or 0].append(row)
    for day, rows in rows_of.items():
        midnight, following = (d * DAY_S - _offset_s(zone, d * DAY_S) for d in (day, day + 1))
        elapsed = wall_s[rows] - day * DAY_S
        edges = [*np.unique(elapsed).tolist(), following - midnight]
        if edges[0] == 0 and len({b - a for a, b in pairwise(edges)}) == 1:
            moments[rows] = midnight + elapsed


def beginnings_s(stamps: Stamps, zone: tzinfo, stamp: str | None, has_value: list[bool]) -> tuple[Array, bool]:
    """Each row's beginning in UTC seconds (NaN without a stamp), and whether stamps were read as ends."""
    pairs = list(zip(stamps.day, stamps.time, strict=True))
    wall_s = np.array([np.nan if d is None or t is None else d * DAY_S + t.seconds for d, t in pairs])
    if np.isnan(wall_s).all():
        return wall_s, False
    # Spreadsheets store times as fractions of a day, a second off here and there.
    wall_s = np.round(wall_s / 60) * 60
    stated_s = np.array([np.nan if t is None or t.offset_s is None else t.offset_s for t in stamps.time])
    step_s = usual_step_s(wall_s)
    if stamps.marks_end is False or stamp:
        ends = stamps.marks_end is not False and stamp == "end"
    else:
        # Whole days that begin one step after midnight and close on it are stamped at the end.
        whole_days = np.nanmin(wall_s) % DAY_S == step_s < 3600 and np.nanmax(wall_s) % DAY_S == 0
        ends = bool(stamps.marks_end or whole_days)
    moments = _localised(wall_s - ends * step_s, zone, has_value)
    if ends:
        # An end is a label of the hour before it, or a true moment. The two differ at a clock change.
        true_ends = _localised(wall_s, zone, has_value) - step_s
        moments = max(moments, true_ends, key=lambda m: (np.diff(np.unique(m)) == step_s).sum())
    if stamps.numbered_step_s:
        _count_elapsed_periods(moments, wall_s, stamps, zone)
    return np.where(np.isnan(stated_s), moments, wall_s - stated_s - ends * step_s), ends
