"""The climb from the initial state as a derating, for methods that know a unit's limits but not its ramps.

Where a whole fleet begins at its minimum, the first hours need many more units than their ratings suggest.
"""

import numpy as np

from gspso.case.features import Place
from gspso.case.scenarios import with_series
from gspso.case.schema import Case
from gspso.case.series import Array

# No unit is derated below this, since an available_mw of 0 is an outage.
LEAST_MW = 1e-6


def with_first_ramps(case: Case, of_starts_too: bool = False) -> Case:
    """It has all the schedules of `case`, which is `in_steps`. With `of_starts_too`, units that are off count too."""
    caps: dict[Place, Array] = {}
    for name, unit in case.thermal.items():
        up_mw = min(unit.limit("ramp_up_mw"), unit.max_mw)
        if unit.initial_h > 0 and unit.initial_mw is not None:
            first_mw = max(unit.initial_mw, unit.min_mw) + up_mw
        elif unit.initial_h < 0 and of_starts_too:
            first_mw = min(unit.min_mw + up_mw, unit.limit("start_max_mw"))
        else:
            continue
        if first_mw < unit.max_mw:
            reach_mw = (first_mw + up_mw * np.arange(case.steps)).clip(max(unit.min_mw, LEAST_MW))
            available_mw = unit.max_mw if unit.available_mw is None else unit.available_mw
            caps["thermal", name, "available_mw"] = np.minimum(reach_mw, available_mw)
    return with_series(case, caps) if caps else case
