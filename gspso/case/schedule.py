"""The decisions for one case."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np

from gspso.case.series import Array

SALE, LOSSES = "market.net_sale_mw", "losses_mw"
# The columns of schedule.csv that may be negative.
SIGNED_COLUMNS = (SALE, LOSSES)


@dataclass(frozen=True)
class Schedule:
    """Rows follow the order of the case's units, farms and plants; columns are steps.

    A *stack* holds the schedules of many trials, with an axis for the trial before that of the steps. It has no offers.
    """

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

    def of_trials(self, trials: int | slice) -> "Schedule":
        """Return one of a stack's schedules, or some as a stack. A single one is a copy, and may outlive the stack."""
        parts = {key: getattr(self, key)[..., trials, :] for key in _STACKED}
        return Schedule(**{key: own if isinstance(trials, slice) else own.copy() for key, own in parts.items()})


_STACKED = [own.name for own in fields(Schedule) if own.name != "offer_mw"]


def stacked(schedules: Sequence[Schedule]) -> Schedule:
    """Return these schedules as one stack."""
    return Schedule(**{key: np.stack([getattr(own, key) for own in schedules], -2) for key in _STACKED})
