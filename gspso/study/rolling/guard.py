"""Checks that the state which a rolling window leaves is no dead end for the hours after it."""

import math

import numpy as np
from numpy.typing import NDArray

from gspso.case.horizon import DAY_H, WEEK_H
from gspso.case.limits import DAY
from gspso.case.parts import part_of, steps_of
from gspso.case.plan import MissPrices
from gspso.case.schema import Case
from gspso.exact.diagnosis import has_no_schedule
from gspso.lazy import cached_property
from gspso.results.boundaries import State, beginning_in, ending_at, final_levels, with_free_end

# A unit that stops now may have to start, run its time and stop again before it is of use.
MEMORY_SPANS = 2


def memory_h(case: Case) -> int:
    """Return how long a unit's state binds it, up to a week: by a minimum time, or by ramping across its range.

    A release binds its river until it has reached the last reservoir.
    """
    spans_h = [1.0, case.rivers().longest_travel_h]
    for unit in case.thermal.values():
        ramps_mw = (unit.limit("ramp_up_mw"), unit.limit("ramp_down_mw"))
        spans_h += [unit.min_up_h, unit.min_down_h, *((unit.max_mw - unit.min_mw) / mw for mw in ramps_mw if mw)]
    return min(math.ceil(max(spans_h)), WEEK_H)


def loosest(case: Case, state: State, first_h: float, end_h: float) -> Case:
    """Return these hours from `state`, with no last level unless they are the case's last."""
    window = beginning_in(part_of(case, first_h, end_h), state)
    return ending_at(window, final_levels(case)) if end_h == case.hours else with_free_end(window)


class Guard:
    """Guards the windows of one `case`, which are `window_h` long and look `look_ahead_h` further."""

    def __init__(self, case: Case, window_h: int, look_ahead_h: int) -> None:
        day_h = DAY_H if any(limit.per == DAY for limit in case.limits.values()) else 0
        self.case, self.look_ahead_h = case, look_ahead_h
        self.length_h = max(window_h, MEMORY_SPANS * memory_h(case), day_h)

    @cached_property
    def are_hard_to_reach(self) -> bool:
        """Say whether minimum flows leave gaps between the levels, or a river's water may come too late."""
        return bool(self.case.plants("has_minimums").any() or self.case.rivers().longest_travel_h)

    def end_h(self, kept_end_h: float) -> float:
        """Return the hour up to which it is checked that the state after a window's kept hours is no dead end.

        Where the last levels `are_hard_to_reach`, near the end all the rest is checked.
        """
        case = self.case
        if self.are_hard_to_reach and kept_end_h + self.look_ahead_h >= case.hours:
            return case.hours
        return min(kept_end_h + self.length_h, case.hours)

    def sold_until_h(self, first_h: float, kept_end_h: float, state: State) -> float:
        """Return the hour at which the last block of reserve ends that these hours have begun to sell.

        `state` is the one that they leave.
        """
        case, kept, ends = self.case, steps_of(self.case, first_h, kept_end_h), [kept_end_h]
        for name, blocks in self._long_blocks.items():
            first, end = blocks.searchsorted(blocks[kept.stop - 1] + np.arange(2))
            if first >= kept.start and state.sold_mw.get(name):
                ends.append(min(math.ceil(end / case.steps_per_hour), case.hours))
        return max(ends)

    @cached_property
    def _long_blocks(self) -> dict[str, NDArray[np.int64]]:
        """Return the blocks of each reserve market in which they outlast the guard."""
        markets = self.case.reserve_markets.items()
        return {name: own.blocks(self.case) for name, own in markets if (own.block_h or 0) >= self.length_h}

    def is_stranded(self, state: State, first_h: float, end_h: float, prices: MissPrices | None = None) -> bool:
        """Say whether these hours are proven to have no schedule from `state`, even with misses at these `prices`."""
        return has_no_schedule(loosest(self.case, state, first_h, end_h), prices)
