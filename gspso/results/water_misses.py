"""The validator for a policy's schedule, which may miss a rule of the reservoir that it had no water left to keep.

As with load, what is missed is read off the schedule, taken off the case, and priced. The rest must keep every rule.
"""

from typing import Any

import numpy as np

from gspso.case.features import Place
from gspso.case.scenarios import with_series
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.results.derived import TOLERANCE, levels_mwh, release_mw

WATER = "water_missed"


def with_water_as_kept(case: Case, schedule: Schedule) -> tuple[Case, float]:
    """Return the case with the last level, least levels and least releases that are kept, and the MWh that are not."""
    changes: dict[Place, Any] = {}
    missed_mwh = 0.0
    for name, row in case.reservoirs.items():
        plant, level = case.storage[name], levels_mwh(case, schedule, row)[0]
        outflow_mw = release_mw(case, schedule, case.rivers().rows(name)) + schedule.spill_mw[row]
        if (short_mw := (plant.release_min_mw - outflow_mw).clip(0)).max() > TOLERANCE:
            changes["storage", name, "release_min_mw"] = plant.release_min_mw - short_mw
            missed_mwh += short_mw.sum() * case.step_h
        if (short_mwh := (plant.upper_min_mwh - level.clip(0)).clip(0)).max() > TOLERANCE:
            changes["storage", name, "upper_min_mwh"] = plant.upper_min_mwh - short_mwh
            missed_mwh += short_mwh.max()
        if not plant.has_free_end and (off_mwh := np.abs(level[-1] - plant.final_mwh)) > TOLERANCE:
            changes["storage", name, "upper_final_mwh"] = level[-1]
            missed_mwh += off_mwh
    return with_series(case, changes), float(missed_mwh)
