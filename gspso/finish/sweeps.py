"""Better decisions for the hours in which the proof is hard: each such window is solved with the rest held.

In short steps, branching on one step only moves a run by that step, and so settles little. A window is therefore first
solved with its starts and stops on a coarse grid, and these are then moved to their best steps.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from gspso.exact.formulation import Formulation
from gspso.exact.programme import ABSENT, Columns
from gspso.exact.running import Stopper
from gspso.finish.neighbourhoods import near_switches, part_for
from gspso.finish.solver import Point, Solver, best_of

GRID_H = 2
# Enough to solve most windows.
WINDOW_CHECKS = 400
Map = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


def _off_the_grid(model: Formulation, start: Point) -> Columns:
    """The starts and stops between the grid's points. Those of the schedule itself may still be undone."""
    is_between = np.arange(model.case.steps) % (GRID_H * model.case.stretch) > 0
    switches = np.array([(unit.start, unit.stop) for unit in model.system.units]).reshape(-1, len(is_between))
    switches = switches[(switches != ABSENT) & is_between]
    return switches[start.values[switches] < 0.5]


def _improved(solver: Solver, start: Point, gap: float, stopper: Stopper, steps: range) -> tuple[Point, float]:
    model, best, work = solver.model, start, 0.0
    assert isinstance(model, Formulation)
    free = np.zeros_like(start.decisions)
    free[:, steps.start : steps.stop] = True
    part = part_for(model.case, free)._replace(most_checks=WINDOW_CHECKS)
    if model.case.stretch > 1:
        attempt = solver.attempt(part._replace(held=_off_the_grid(model, start)), start, gap, stopper)
        best, work = attempt.best or start, attempt.work
        part = part._replace(decisions=free & near_switches(model.case, best.decisions))
    attempt = solver.attempt(part, best, gap, stopper)
    return attempt.best or best, work + attempt.work


def swept(
    solver: Solver, best: Point, windows: Sequence[range], gap: float, stopper: Stopper, each: Map
) -> tuple[Point, float]:
    """With the work of all. Every second window is solved side by side, and then those between them."""
    work = 0.0
    for apart in filter(None, (windows[::2], windows[1::2])):
        points, works = zip(*each(partial(_improved, solver, best, gap, stopper), apart), strict=True)
        changes = np.any([point.decisions != best.decisions for point in points], 0)
        together = solver.point(best.decisions ^ changes, stopper) if changes.any() else None
        best, work = best_of(best, together, *points) or best, work + sum(works)
    return best, work
