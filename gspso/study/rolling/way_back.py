"""The guarantee that rolling windows reach the end, wherever the case in one piece has a schedule.

The look-ahead, the pace and the guard make dead ends rare, but none of them sees all the rest. So a window may find
that its hours have no schedule from the state that it was left. The run then goes back to the last window from whose
state they still had one, plans that window through them, and goes on from there. At worst that is the first window,
and the case in one piece. The windows after it are guarded through the same hours. Each return lengthens a window
and keeps those before it, so the returns come to an end.

That gives the result of an operator who had checked each plan against all the later load and outages, and costs
nothing where no plan needed the check. No later price is seen. A backtest never goes back over hours in which anything
but a price differed from the forecast, since it would then undo a decision because of what happened after it.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.auto.thresholds import fits_one_milp
from gspso.batch.monitor import Monitor
from gspso.case.feasibility import why_infeasible
from gspso.case.plan import MissPrices
from gspso.case.scenarios import series_at, series_keys
from gspso.exact.diagnosis import has_no_schedule
from gspso.results.boundaries import State
from gspso.results.windows import Window
from gspso.study.keeping import dispatch_prices
from gspso.study.rolling.guard import loosest
from gspso.study.rolling.look_ahead import is_a_price
from gspso.study.rolling.planning import MISSES_NOTE, Plan
from gspso.study.study import Study


class Return(NamedTuple):
    """The window at this place is to be planned again, through so many hours of the case."""

    place: int
    until_h: float


def secured_h(windows: Sequence[Window]) -> float:
    """Return the last hour that any of these windows was planned through."""
    return max((own.record["last_hour"] for own in windows), default=0)


def _last_open(is_dead_end: Callable[[int], bool], first: int, dead: int) -> int | None:
    """Return the last place from `first` on that is no dead end, given that `dead` is one.

    It is mostly near, and a check costs more the further back it begins. So the steps double before they halve.
    """
    length, found = 1, None
    while dead > first and (found is None or dead - found > 1):
        place = max(dead - length, first) if found is None else (found + dead) // 2
        if is_dead_end(place):
            dead, length = place, 2 * length
        else:
            found = place
    return found


def _surprising_windows(study: Study) -> NDArray[np.int64]:
    """Return the places of the windows in whose kept hours anything but a price differs from the forecast."""
    case, actual = study.case, study.actual or study.case
    differs = np.zeros(case.steps, dtype=bool)
    for key in series_keys(actual):
        if not is_a_price(key):
            differs |= series_at(actual, key) != series_at(case, key)
    return np.unique(np.flatnonzero(differs) // (study.settings.rolling.kept_h * case.steps_per_hour))


class WayBack:
    """Finds the window that has led a run into a dead end."""

    def __init__(self, study: Study) -> None:
        self.study, self.kept_h = study, study.settings.rolling.kept_h
        self.surprises = _surprising_windows(study)

    def before(self, plan: Plan, windows: Sequence[Window], states: Sequence[State], monitor: Monitor) -> Return | None:
        """Return where to go back to from the window that has this `plan`, or None if there is no need or no way.

        `windows` are those before it, and `states` those in which they and it begin. For a backtest, a plan that must
        miss load or reserve is a dead end too.
        """
        place = len(windows)
        first = int(self.surprises[self.surprises < place].max(initial=-1)) + 1
        if plan.held is None:
            prices = dispatch_prices(self.study) if self.study.settings.is_settled else None
            is_proven = prices is None and plan.is_infeasible
            return self._from(place * self.kept_h + plan.hours, first, windows, states, prices, is_proven, monitor)
        if plan.dead_end_h is None:
            return None
        # An earlier miss that stands could not be avoided, so there is no schedule without misses from before it.
        first = max([first, *(at + 1 for at in range(first, place) if MISSES_NOTE in windows[at].record["note"])])
        return self._from(plan.dead_end_h, first, windows, states, None, True, monitor)

    def _from(
        self,
        failed_h: float,
        first: int,
        windows: Sequence[Window],
        states: Sequence[State],
        prices: MissPrices | None,
        is_proven: bool,
        monitor: Monitor,
    ) -> Return | None:
        """Return the last window from `first` on that can reach `failed_h`, with misses only if they have `prices`.

        `is_proven` says that the window after the `windows` is known not to.
        """

        def is_dead_end(place: int, until_h: float) -> bool:
            rest = loosest(self.study.case, states[place], place * self.kept_h, until_h)
            if monitor.stop_reason() or not fits_one_milp(rest) or (prices is None and why_infeasible(rest)):
                return True
            return has_no_schedule(rest, prices, monitor.seconds_left())

        dead = len(windows)
        if dead == first or not (is_proven or is_dead_end(dead, failed_h)):
            return None
        # Hours that an earlier return has secured must stay within reach, unless that is asked too much.
        for until_h in sorted({failed_h, max(failed_h, secured_h(windows))}, reverse=True):
            place = _last_open(partial(is_dead_end, until_h=until_h), first, dead)
            # A window that was planned so far has left a schedule, whatever the tolerances of the check say.
            while place is not None and place < dead and windows[place].record["last_hour"] >= until_h:
                place += 1
            if place is not None and (place < dead or until_h > failed_h):
                return Return(place, until_h)
        return None
