"""What a policy's run adds to a result: its water values, and what they are worth in their own scenarios."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gspso.case.schema import Case
from gspso.policy.values import WaterValues
from gspso.results.sample import Sample

CONSTANT, WITHOUT_STORAGE = "constant_value", "without_storage"
FORESIGHT_METHOD = "foresight"
VALUE_COLUMNS = ("hour", "time", "plant", "state", "level_mwh", "water_value")
DECIMALS = 6


@dataclass
class Operated:
    values: WaterValues
    constant: float
    """The one water value that the policy is set beside. It is NaN if there is only one stage."""
    own: Sample

    def summary(self) -> dict[str, Any]:
        values = self.values
        sizes = {"stages": len(values.hours) - 1, "states": int(np.diff(values.first_rows).max())}
        sizes["levels"] = len(values.levels_mwh)
        return {
            **sizes,
            "constant_water_value": None if math.isnan(self.constant) else self.constant,
        } | self.own.summary()

    def value_rows(self, case: Case) -> Iterator[tuple[Any, ...]]:
        """Yield the rows of water_values.csv. A value holds from its level to the next."""
        values, (plant,) = self.values, case.reservoirs
        levels = values.levels_mwh.round(DECIMALS).tolist()
        for time, hour in list(enumerate(values.hours.tolist()))[1:]:
            stamp = case.time_at(hour * case.steps_per_hour) or ""
            for state, own in enumerate((values.values[values.rows(time)].round(DECIMALS) + 0.0).tolist(), 1):
                yield from ((hour, stamp, plant, state, *pair) for pair in zip(levels, [*own, own[-1]], strict=True))
