"""Fix-and-optimise, of Helber and Sahling (2010): some assets are free for a window of time, and all else is held."""

from dataclasses import dataclass

import numpy as np

from gspso.auto.heuristic import Call, Found, Heuristic, Turn, found_by
from gspso.auto.neighbourhoods import (
    DEEP_CALLBACKS_PER_DECISION,
    SHORTEST_WINDOW_H,
    WIDE_FACTOR,
    doubt_of,
    sub_mip_about,
    window_at,
)
from gspso.auto.solver import Decisions

# An asset that nothing puts in doubt is drawn with this weight, beside 1 for one that is in doubt throughout.
LEAST_WEIGHT = 0.01
# A few units are freed for so many hours at least.
FEW_UNITS_H = 48


def _drawn(in_doubt: Decisions, size: int, least_steps: int, turn: Turn) -> Decisions:
    """Return about `size` decisions: a window, for assets that are drawn by how much is in doubt in it."""
    assets, steps = in_doubt.shape
    window = window_at(steps, max(least_steps, size // assets), turn.place)
    weights, count = LEAST_WEIGHT + in_doubt[:, window].mean(-1), np.clip(size // window.sum(), min(2, assets), assets)
    drawn = turn.random().choice(assets, count, False, weights / weights.sum())
    return np.isin(np.arange(assets), drawn)[:, None] & window


@dataclass
class FixAndOptimise(Heuristic):
    frees_few_units: bool = False
    """Whether it searches a few units deeply for days, or else many units quickly for some hours."""
    name = "fix-and-optimise"

    def run(self, call: Call) -> Found:
        problem, case, turn = self.problem, self.problem.case, call.turn
        assert call.incumbent is not None
        in_doubt = doubt_of(case, call.incumbent.decisions, problem.relaxation().on)
        if self.frees_few_units:
            free = _drawn(in_doubt, turn.size, min(case.steps, FEW_UNITS_H * case.stretch), turn)
            sub_mip = sub_mip_about(case, free, DEEP_CALLBACKS_PER_DECISION * turn.size)
        else:
            free = _drawn(in_doubt, WIDE_FACTOR * turn.size, SHORTEST_WINDOW_H * case.stretch, turn)
            sub_mip = sub_mip_about(case, free)
        return found_by(problem.solver.attempt(sub_mip, call.incumbent, problem.aim.sub_mip_gap, call.stopper))
