"""A pumped-storage plant."""

import math
from typing import Self

from pydantic import model_validator

from gspso.case.records import Amount, Number, Record


class Plant(Record):
    generate_max_mw: Amount
    pump_max_mw: Amount
    efficiency: Number
    upper_max_mwh: Amount
    upper_initial_mwh: Amount
    upper_min_mwh: Amount = 0.0
    upper_final_mwh: Amount | None = None
    lower_min_mwh: Amount | None = None
    lower_max_mwh: Amount | None = None
    lower_initial_mwh: Amount | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 0 < self.efficiency <= 1:
            hint = f"; write {self.efficiency / 100:g}" if 1 < self.efficiency <= 100 else ""
            raise ValueError(f"efficiency is a share above 0 and at most 1, not {self.efficiency:g}{hint}")
        if self.lower_initial_mwh is None and (self.lower_min_mwh or self.lower_max_mwh is not None):
            raise ValueError("lower_min_mwh and lower_max_mwh need lower_initial_mwh; add it")
        for side, levels in (("upper", ("initial", "final")), ("lower", ("initial",))):
            chains = [("min", "max")] + [p for x in levels for p in (("min", x), (x, "max"))]
            for small, large in chains:
                keys = f"{side}_{small}_mwh", f"{side}_{large}_mwh"
                low, high = (getattr(self, key) for key in keys)
                if low is not None and high is not None and low > high:
                    raise ValueError(f"{keys[0]} ({low:g}) is above {keys[1]} ({high:g}); change one")
        return self

    @property
    def final_mwh(self) -> float:
        return self.upper_initial_mwh if self.upper_final_mwh is None else self.upper_final_mwh

    @property
    def water_mwh(self) -> float:
        """Both reservoirs together: constant, by eqs. (12) and (13)."""
        return self.upper_initial_mwh + (self.lower_initial_mwh or 0.0)

    @property
    def lowest_mwh(self) -> float:
        """The least upper level that both reservoirs allow."""
        room = math.inf if self.lower_max_mwh is None else self.lower_max_mwh
        return max(self.upper_min_mwh, self.water_mwh - room)

    @property
    def highest_mwh(self) -> float:
        """The greatest upper level that both reservoirs allow."""
        if self.lower_initial_mwh is None:
            return self.upper_max_mwh
        return min(self.upper_max_mwh, self.water_mwh - (self.lower_min_mwh or 0.0))
