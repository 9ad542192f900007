"""A first schedule from the relaxation: decisions that are partly made are settled, and the rest adapts to them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array
from gspso.exact.formulation import Formulation
from gspso.exact.linear import Linear
from gspso.exact.matrix import Matrix
from gspso.exact.running import Stopper
from gspso.finish.grouping import is_open
from gspso.finish.solver import CALL_WORK, ENTRIES_PER_RESUMING_WORK, Point

# In a small fleet, only decisions so far apart hardly bear on each other.
APART_H = 12
# In a large one, this share of the units in doubt is settled at once.
SETTLED_SHARE = 0.4
# With no branching around it, a simplex iteration is quick.
LINEAR_ITERATION_WORK = 0.2
Places = NDArray[np.int64]
Choice = Callable[[Formulation, Array], Places]
"""From the merits [decision, step] to the flat places of those that are made 1 together, the best first."""


def far_apart(model: Formulation, merits: Array) -> Places:
    rows, by_step, reach, places = merits.argmax(0), merits.max(0), APART_H * model.case.stretch, []
    while by_step.any():
        step = int(by_step.argmax())
        places.append(rows[step] * len(by_step) + step)
        by_step[max(step - reach, 0) : step + reach + 1] = 0
    return np.array(places, dtype=np.int64)


def across_units(model: Formulation, merits: Array) -> Places:
    """Of each unit that is chosen, all its fullest steps."""
    by_row = merits.max(1)
    rows = np.argsort(-by_row, kind="stable")[: int(np.ceil(SETTLED_SHARE * np.count_nonzero(by_row)))]
    chosen, steps = np.isclose(merits[rows], by_row[rows, None]).nonzero()
    return rows[chosen] * model.case.steps + steps


def point_of(model: Formulation, matrix: Matrix, values: Array) -> Point:
    """Of a relaxation's `values` that leave no decision open."""
    decisions, whole = model.shares(values) > 0.5, values.copy()
    whole[model.decisions] = decisions
    return Point(decisions, whole, -float(matrix.fixed_cost + (matrix.cost * values).sum()))


def dive(
    model: Formulation, linear: Linear, choice: Choice, stopper: Stopper, patience: float = np.inf
) -> tuple[Point | None, float]:
    """With its work. None where it runs into a contradiction, or must stop.

    The fullest and largest go first, so that small units can fit in around them. In a large fleet, each unit that is
    made on may only turn another partly off, hundreds of times. So once the units in doubt have not become fewer for
    `patience` steps, all that is on stays on.
    """
    weights = np.sqrt(1 + model.sizes_mw)[:, None]
    values, solves, point = linear.solve(), 1, None
    is_free = (linear.matrix.low < linear.matrix.high)[model.decisions]
    units_in_doubt: list[int] = []

    def settled(places: Places, value: int) -> Array | None:
        nonlocal solves
        linear.limit(columns := model.decisions.ravel()[places], value, value)
        found, solves = linear.solve(), solves + 1
        if found is None:
            linear.limit(columns, 0, 1)
        return found

    while point is None and values is not None and not stopper.stop_reason():
        if is_open(shares := model.shares(values)).any():
            units_in_doubt.append(int(is_open(shares).any(1).sum()))
            if len(units_in_doubt) - np.argmin(units_in_doubt) > patience:
                linear.limit(model.on[(is_free & (shares > 0.5) & ~is_open(shares))[: len(model.on)]], 1, 1)
            places = choice(model, is_open(shares) * shares * weights)
            tries = [(places, 1)] * (len(places) > 1) + [(places[:1], 1), (places[:1], 0)]
            values = next((found for own in tries if (found := settled(*own)) is not None), None)
        else:
            point = point_of(model, linear.matrix, values)
    resuming_work = CALL_WORK + solves * len(linear.matrix.rows) / ENTRIES_PER_RESUMING_WORK
    return point, linear.iterations * LINEAR_ITERATION_WORK + resuming_work
