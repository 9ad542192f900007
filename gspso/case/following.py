"""How the units follow a planned commitment when outages come that the plan did not know."""

import numpy as np
from numpy.typing import NDArray

from gspso.case.schema import Case


def kept_commitment(case: Case, planned: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """[unit, step]. A unit does as planned as soon as its outages, must_run and minimum times let it."""
    must, may = case.commitment_limits()
    on, is_out = (planned | must) & may, case.unit_series("is_out") > 0
    units = list(case.thermal.values())
    for row in np.flatnonzero((on != planned).any(-1)):
        unit = units[row]
        was_on, age = unit.initial_h > 0, case.whole_steps(abs(unit.initial_h))
        for step in range(case.steps):
            if age < case.whole_steps(unit.min_up_h if was_on else unit.min_down_h):
                on[row, step] = was_on and not is_out[row, step]
            was_on, age = on[row, step], age + 1 if on[row, step] == was_on else 1
    return on
