"""The decisions for one case."""

from dataclasses import dataclass, field

import numpy as np

from gspso.case.series import Array


@dataclass(frozen=True)
class Schedule:
    """Rows follow the order of the case's units, farms and plants; columns are steps."""

    on: Array
    """[unit, step], 0 or 1."""
    thermal_mw: Array
    reserve_mw: Array
    wind_mw: Array
    """[farm, step]."""
    generate_mw: Array
    """[plant, step]."""
    pump_mw: Array
    net_sale_mw: Array
    """[step]."""
    spill_mw: Array = field(default_factory=lambda: np.zeros(0))
    """[plant, step], as is the next. Both are 0 unless they are given."""
    storage_reserve_mw: Array = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        for key in ("spill_mw", "storage_reserve_mw"):
            if not getattr(self, key).size:
                object.__setattr__(self, key, np.zeros_like(self.generate_mw))
