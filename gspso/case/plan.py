"""What is decided before the scenario is known, and what a miss costs afterwards."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from gspso.case.schedule import Schedule
from gspso.case.series import Array

COMMITMENT, STORAGE, SALE = "commitment", "storage", "sale"


@dataclass(frozen=True)
class HeldPlan:
    """None for what each scenario decides for itself."""

    on: Array | None = None
    """[unit, step], 0 or 1."""
    storage_mw: Array | None = None
    """[plant, step]: net output."""
    bid_mw: Array | None = None
    """[step]: the net sale that is bid."""

    @property
    def _parts(self) -> dict[str, Array | None]:
        return {COMMITMENT: self.on, STORAGE: self.storage_mw, SALE: self.bid_mw}

    @property
    def hold(self) -> list[str]:
        return [name for name, part in self._parts.items() if part is not None]

    def only(self, hold: Collection[str]) -> "HeldPlan":
        return HeldPlan(*(part if name in hold else None for name, part in self._parts.items()))


def plan_of(schedule: Schedule) -> HeldPlan:
    return HeldPlan(schedule.on.round(), schedule.generate_mw - schedule.pump_mw, schedule.net_sale_mw)


class MissPrices(NamedTuple):
    """Per MWh. Unserved load and surplus also earn nothing."""

    shortfall: float
    surplus: float
    reserve_shortfall: float
