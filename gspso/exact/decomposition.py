"""A bound for a large fleet that keeps all of each unit's rules: only the load and the reserve are priced.

The programme then falls apart into its assets, whose linear relaxations are solved in seconds where the whole's would
take many minutes. Any prices give a true bound, and the duals of the whole's relaxation give its optimum.
"""

from collections.abc import Iterator
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from gspso.case.series import Array
from gspso.exact.formulation import Formulation
from gspso.exact.matrix import Matrix
from gspso.exact.programme import Columns
from gspso.exact.running import Map, Stopper

# Units are solved together up to about so many nonzeros. Fewer would pay for HiGHS's setting up.
GROUP_NONZEROS = 30_000


class Plans(NamedTuple):
    """What the assets would do at some prices, each by itself."""

    bound: float
    """inf where time has run out, and the `values` are then of no use."""
    values: Array
    iterations: int


def tying_rows(model: Formulation) -> Columns:
    """[load or reserve, step], flat."""
    return np.append(model.system.balance_rows, model.system.reserve_rows)


def _groups(model: Formulation, untied: Matrix) -> Iterator[Matrix]:
    """Each unit's columns and rows follow the last one's. The last group also has all that is not a unit."""
    count = min(len(untied.rows) // GROUP_NONZEROS + 1, len(model.on))
    first_columns = [units[0] for units in np.array_split(model.on[:, 0], count)]
    group_of = np.searchsorted(first_columns, untied.columns, "right") - 1
    assert (np.diff(group_of) >= 0).all(), "another row ties the units together"
    first_entries = np.searchsorted(group_of, np.arange(count))
    spans = (
        starmap(slice, pairwise([*firsts, None]))
        for firsts in (first_columns, [0, *untied.rows[first_entries[1:]]], first_entries)
    )
    for columns, rows, entries in zip(*spans, strict=True):
        yield untied._replace(
            fixed_cost=0.0,
            cost=untied.cost[columns],
            low=untied.low[columns],
            high=untied.high[columns],
            is_whole=untied.is_whole[columns],
            row_low=untied.row_low[rows],
            row_high=untied.row_high[rows],
            rows=untied.rows[entries] - rows.start,
            columns=untied.columns[entries] - columns.start,
            factors=untied.factors[entries],
            weeks=None,
        )


def plans_at(model: Formulation, matrix: Matrix, prices: Array, stopper: Stopper, each: Map = map) -> Plans:
    """`prices` are those of the `tying_rows`. The case must be one that the Lagrangian bound takes."""

    def planned(group: Matrix) -> Plans:
        if not stopper.stop_reason():
            ended = group.solve_linear(max(stopper.seconds_left(), 0), presolve="off")
            if ended.values is not None:
                return Plans(ended.bound, ended.values, ended.iterations)
        return Plans(np.inf, group.low, 0)

    untied = matrix.priced(tying_rows(model), prices)
    bounds, values, iterations = zip(*each(planned, _groups(model, untied)), strict=True)
    return Plans(sum(bounds) - untied.fixed_cost, np.concatenate(values), sum(iterations))
