"""The level at which a plant should both begin and end, where that is left open."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gspso.case.features import CHANGING_DATA, CLASSIC, OPERATING_RULES, Method, Scope
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.branching import branch_and_bound
from gspso.exact.formulation import Formulation
from gspso.exact.matrix import Matrix
from gspso.exact.relaxation import TANGENTS

# The relaxation's level can cost a small fleet a start, which is a percent of a day. So the hours about the horizon's
# ends are solved again with whole decisions, and with a free dispatch somewhat further in.
COMMITTED_H, DISPATCHED_H = 12, 36
# In a case of more unit-hours a start weighs little, and a part of more nonzeros would take many seconds.
MOST_UNIT_HOURS, MOST_NONZEROS = 1_200, 20_000
# Nodes are counted and not seconds, so that every machine chooses the same.
MOST_NODES, GAP = 100, 1e-4
# With these, a whole cycle can be raised or lowered for nothing.
CENTRING = Method("centring a cycle", CLASSIC | CHANGING_DATA | OPERATING_RULES, never_reads=Scope.UNIT)


def _with_committed_ends(case: Case, matrix: Matrix, step: NDArray[np.int64], relaxed: Array) -> Array:
    """The columns' values. The `relaxed` ones stand where that is too much work, or finds nothing."""
    if case.steps * len(case.thermal) > MOST_UNIT_HOURS:
        return relaxed
    from_an_end_h = np.minimum(step, case.steps - 1 - step) * case.step_h
    is_free = from_an_end_h < DISPATCHED_H
    ends = matrix._replace(is_whole=matrix.is_whole & (from_an_end_h < COMMITTED_H)).restricted(is_free, relaxed)
    if len(ends.rows) > MOST_NONZEROS:
        return relaxed
    found = branch_and_bound(ends, GAP, mip_max_nodes=MOST_NODES).values
    if found is None:
        return relaxed
    values = relaxed.copy()
    values[is_free] = found
    return values


def _with_plants(case: Case, changes: dict[str, dict[str, float]]) -> Case:
    plants = {name: plant.model_copy(update=changes.get(name, {})) for name, plant in case.storage.items()}
    changed = case.model_copy(update={"storage": plants})
    changed._cyclic = ()
    return changed


def with_best_cycles(case: Case, names: Sequence[str]) -> Case:
    """The levels of these plants are those of the best cycle. Where there is none, they stay as they are."""
    if case.steps == 1:
        return case
    opened = _with_plants(case, {name: {"upper_initial_mwh": 0.0, "water_value": 0.0} for name in names})
    model = Formulation(opened, TANGENTS, is_cut=False, cyclic=names)
    closed, rows = model.programme.matrix(), [list(case.storage).index(name) for name in names]
    if (values := closed.solve_linear().values) is None:
        return case
    paths_mwh = (
        _with_committed_ends(case, closed, model.programme.column_steps, values)[model.plants.level[rows]] * case.step_h
    )
    lowest_mwh, highest_mwh = (case.plant_series(key)[rows] for key in ("lowest_mwh", "highest_mwh"))
    # In the middle of its reservoir, a cycle leaves the commitment room on both sides.
    raised_mwh = ((highest_mwh - paths_mwh).min(-1) - (paths_mwh - lowest_mwh).min(-1)) / 2 * CENTRING.takes(case)
    levels = (paths_mwh[:, -1] + raised_mwh).clip(lowest_mwh[:, -1], highest_mwh[:, -1])
    return _with_plants(
        case, {name: {"upper_initial_mwh": mwh} for name, mwh in zip(names, levels.tolist(), strict=True)}
    )
