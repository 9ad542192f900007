"""The decisions for one case."""

from dataclasses import dataclass, field

import numpy as np

from gspso.case.series import Array

SALE, LOSSES = "market.net_sale_mw", "losses_mw"
# The columns of schedule.csv that may be negative.
SIGNED_COLUMNS = (SALE, LOSSES)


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
    offer_mw: Array = field(default_factory=lambda: np.zeros(0))
    """[offer, step], in the order of `Case.offers`."""

    def __post_init__(self) -> None:
        if not self.offer_mw.size:
            object.__setattr__(self, "offer_mw", np.zeros((0, self.generate_mw.shape[-1])))
        for key in ("spill_mw", "storage_reserve_mw"):
            if not getattr(self, key).size:
                object.__setattr__(self, key, np.zeros_like(self.generate_mw))
