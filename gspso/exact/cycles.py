"""The level at which a plant should both begin and end, where that is left open."""

from collections.abc import Sequence

import numpy as np

from gspso.case.schema import Case
from gspso.exact.dispatch import solved_values
from gspso.exact.formulation import Formulation
from gspso.exact.relaxation import TANGENTS


def _with_plants(case: Case, changes: dict[str, dict[str, float]]) -> Case:
    plants = {name: plant.model_copy(update=changes.get(name, {})) for name, plant in case.storage.items()}
    changed = case.model_copy(update={"storage": plants})
    changed._cyclic = ()
    return changed


def with_best_cycles(case: Case, names: Sequence[str]) -> Case:
    """The levels of these plants are the best for the linear relaxation. Without one, they stay as they are."""
    opened = _with_plants(case, {name: {"upper_initial_mwh": 0.0, "water_value": 0.0} for name in names})
    model = Formulation(opened, TANGENTS, is_cut=False)
    matrix, rows = model.programme.matrix(), [list(case.storage).index(name) for name in names]
    # The first step's water comes from the last step's level.
    last, first_rows = model.plants.level[rows, -1], model.plants.water_rows[rows, 0]
    places = np.searchsorted(matrix.rows, first_rows)
    closed = matrix._replace(
        rows=np.insert(matrix.rows, places, first_rows),
        columns=np.insert(matrix.columns, places, last),
        factors=np.insert(matrix.factors, places, -1.0),
    )
    if case.steps == 1 or (values := solved_values(closed.to_highs(relaxed=True))) is None:
        return case
    levels = (values[last] * case.step_h).clip(case.plants("lowest_mwh")[rows], case.plants("highest_mwh")[rows])
    return _with_plants(
        case, {name: {"upper_initial_mwh": mwh} for name, mwh in zip(names, levels.tolist(), strict=True)}
    )
