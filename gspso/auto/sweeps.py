"""The one way to solve windows of a schedule again: a sweep of fix-and-optimise over time, with all assets free.

In short steps, branching on one step only moves a run by that step, and so settles little. A window can therefore first
be solved with its starts and stops on a coarse grid. These are then moved to their best steps.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gspso.auto.neighbourhoods import near_switches, sub_mip_about
from gspso.auto.solver import Point, Solver, SubMip, best_of
from gspso.exact.branching import Options
from gspso.exact.formulation import Formulation
from gspso.exact.programme import ABSENT, Columns
from gspso.exact.running import Map, Stopper


@dataclass
class Sweep:
    solver: Solver
    gap: float
    most_callbacks: int
    """For each window."""
    options: Options
    stopper: Stopper
    frees_dispatch_around: bool = False
    """Whether the dispatch may also change in the hours about a window."""
    grid_steps: int = 1

    def _off_the_grid(self, start: Point) -> Columns:
        """Return the starts and stops between the grid's points. Those of the schedule itself may still be undone."""
        model = self.solver.model
        assert isinstance(model, Formulation)
        is_between = np.arange(model.case.steps) % self.grid_steps > 0
        switches = np.array([(unit.start, unit.stop) for unit in model.system.units]).reshape(-1, len(is_between))
        switches = switches[(switches != ABSENT) & is_between]
        return switches[start.values[switches] < 0.5]

    def _solved_again(self, start: Point, window: range) -> tuple[Point, float]:
        case, best, work = self.solver.model.case, start, 0.0
        is_within = np.isin(np.arange(case.steps), window)
        free = np.broadcast_to(is_within, start.decisions.shape)
        steps = sub_mip_about(case, free).steps if self.frees_dispatch_around else is_within
        sub_mip = SubMip(free, steps, self.most_callbacks, self.options)
        if self.grid_steps > 1:
            coarse = sub_mip._replace(held=self._off_the_grid(start))
            attempt = self.solver.attempt(coarse, start, self.gap, self.stopper)
            best, work = attempt.best or start, attempt.work
            sub_mip = sub_mip._replace(decisions=free & near_switches(case, best.decisions))
        attempt = self.solver.attempt(sub_mip, best, self.gap, self.stopper)
        return attempt.best or best, work + attempt.work

    def run(
        self, best: Point, groups: Iterable[Sequence[range]], most_work: float = math.inf, each: Map = map
    ) -> tuple[Point, float]:
        """Solve one group of windows after another, those of a group side by side. Return the point and the work."""
        work = 0.0
        for windows in filter(None, groups):
            if work >= most_work or self.stopper.stop_reason():
                break
            points, works = zip(*each(partial(self._solved_again, best), windows), strict=True)
            changes, together = np.any([point.decisions != best.decisions for point in points], 0), None
            if len(points) > 1 and changes.any():
                together = self.solver.dispatched(best.decisions ^ changes, self.stopper)
            best, work = best_of(best, together, *points) or best, work + sum(works)
        return best, work
