"""How much of a limit over a day or the horizon is kept back for the hours after a window.

Each step gets the least that it must use, and the rest is shared out by how much more each could use. Like the corridor
of the reservoirs, that looks ahead at the load and the outages, but not at the prices.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gspso.auto.thresholds import LINEAR_UP_TO_DECISIONS
from gspso.case.columns import STARTS
from gspso.case.limits import HORIZON, Beyond
from gspso.case.parts import part_of, steps_of
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.curves import Tangents
from gspso.exact.dispatch import MISS_PRICE
from gspso.exact.formulation import Formulation
from gspso.lazy import cached_property
from gspso.results.boundaries import ending_at, leaving

ROUNDING = 1e-6
Steps = NDArray[np.bool_]


def with_hard_limits(case: Case) -> Case:
    """Return the case without its limits' excess prices, so that their rows hold nothing but what they weigh."""
    limits = {name: limit.model_copy(update={"excess_price": None}) for name, limit in case.limits.items()}
    return case.model_copy(update={"limits": limits})


def _extreme_uses(part: Case, names: list[str]) -> Array | None:
    """[limit, least and most, step], in the relaxation and each with no regard to the other limits."""
    last_levels = [np.clip(own.upper_initial_mwh, *own.limits_at_mwh(-1)) for own in part.storage.values()]
    model = Formulation(with_hard_limits(ending_at(part, last_levels)), Tangents(1.0), miss_cost=0.0)
    matrix, step_of = model.programme.matrix(), model.programme.column_steps
    matrix.row_low[model.system.limit_rows], matrix.row_high[model.system.limit_rows] = -np.inf, np.inf
    missed, uses = np.zeros(len(matrix.cost)), []
    missed[model.misses] = missed[model.system.undelivered] = MISS_PRICE
    for name in names:
        is_own = matrix.rows == model.system.limit_rows[list(part.limits).index(name), 0]
        weights = np.bincount(matrix.columns[is_own], matrix.factors[is_own], len(missed))
        for sign in (1, -1):
            if (values := matrix.with_costs(missed + sign * weights).solve_linear().values) is None:
                return None
            uses.append(np.bincount(step_of, weights * values) * part.limits[name].grain)
    return np.reshape(uses, (len(names), 2, -1))


class Pacer:
    def __init__(self, case: Case) -> None:
        self.case = case

    @cached_property
    def _extremes(self) -> dict[str, Array]:
        """[least and most, step] of the limits over the horizon, found a week or less at a time."""
        case, names = self.case, [name for name, own in self.case.limits.items() if own.per == HORIZON]
        length_h = case.hours_with(LINEAR_UP_TO_DECISIONS)
        firsts_h, parts = np.linspace(0, case.hours, math.ceil(case.hours / length_h) + 1, dtype=int)[:-1].tolist(), []
        for first_h, end_h in pairwise([*firsts_h, case.hours] if names else ()):
            if (uses := _extreme_uses(part_of(case, first_h, end_h), names)) is None:
                return {}
            parts.append(uses)
        return dict(zip(names, np.concatenate(parts, -1), strict=True)) if parts else {}

    def _later(self, steps: slice, name: str) -> tuple[Steps, Steps]:
        """Return the case's steps in the span in which these `steps` end: from their first on, and after their last."""
        spans = self.case.limits[name].spans(self.case)
        is_left = (spans == spans[steps.stop - 1]) & (np.arange(len(spans)) >= steps.start)
        return is_left, is_left & (np.arange(len(spans)) >= steps.stop)

    def _kept_back(self, part: Case, steps: slice, name: str) -> Beyond:
        """Return the share of the span's hours after the `part`, which has these `steps` and knows what came before."""
        limit, (is_left, is_later) = part.limits[name], self._later(steps, name)
        least, most = self._extremes.get(name, np.array([np.zeros(len(is_left)), np.ones(len(is_left))]))
        # Storage moves its use in time, and so only sums say what is possible.
        room, later_room = ((most - least)[own].sum() for own in (is_left, is_later))
        share = float(np.clip(later_room / room, 0, 1)) if room > ROUNDING else is_later.sum() / is_left.sum()
        left = (edge[-1] for edge in limit.between(after=Beyond(0, 0)).range(part))
        for_min, for_max = (
            least[is_later].sum() + share * (own - least[is_left].sum()) if np.isfinite(own) else 0.0 for own in left
        )
        return Beyond(*np.clip([for_max, for_min], *limit.unknown))

    def needs(self, part: Case, first_h: float) -> dict[str, Beyond]:
        """Return the least and the most that the hours after a `part` can add to each limit over the horizon."""
        steps = steps_of(self.case, first_h, first_h + part.hours)
        return {
            name: Beyond(*np.clip(self._extremes[name][:, steps.stop :].sum(1), *limit.unknown))
            for name, limit in part.limits.items()
            if limit.after and limit.per == HORIZON and name in self._extremes
        }

    def paced(self, part: Case, first_h: float) -> Case:
        """Return the `part` with its share of each span that goes on after it."""
        steps = steps_of(self.case, first_h, first_h + part.hours)
        return leaving(
            part, {name: self._kept_back(part, steps, name) for name, own in part.limits.items() if own.after}
        )


def rest_after(window: Case, name: str, used: float, later: Beyond) -> Beyond:
    """What to keep back after a `window`: that which a look-ahead needs `later`, as long as it is left what it `used`.

    A part of a start is rounded up, or no window would ever get a whole one.
    """
    limit = window.limits[name]
    start = max((weight for own, weight in window.weighed()[name].items() if own.field == STARTS), default=0)
    most_used = max(used, np.ceil(used / start - ROUNDING) * start) if start > 0 else used
    low, high = (edge[-1] for edge in limit.between(after=Beyond(0, 0)).range(window))
    return Beyond(*np.clip([min(later.least, high - most_used), max(later.most, low - used)], *limit.unknown))
