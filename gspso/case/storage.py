"""A pumped-storage plant."""

import math
from typing import Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from gspso.case.outages import Outages, outage_caps_mw
from gspso.case.records import Amount, Number, Record
from gspso.case.series import VaryingAmount, collapsed, horizon_of

FLOWS = ("generate", "pump")
# An efficiency from here on was probably meant as a percentage.
LEAST_PERCENT = 10
INFLOW_BESIDE_LOWER = (
    "inflow_mw cannot stand beside limits on the lower reservoir, since what leaves that is not known; "
    "remove inflow_mw, or lower_initial_mwh, lower_min_mwh and lower_max_mwh"
)


class Plant(Record):
    generate_max_mw: VaryingAmount
    pump_max_mw: VaryingAmount
    efficiency: Number
    upper_max_mwh: Amount
    upper_initial_mwh: Amount
    upper_min_mwh: Amount = 0.0
    upper_final_mwh: Amount | None = None
    lower_min_mwh: Amount | None = None
    lower_max_mwh: Amount | None = None
    lower_initial_mwh: Amount | None = None
    outages: Outages | None = Field(None, exclude=True)
    generate_min_mw: Amount = 0.0
    pump_min_mw: Amount = 0.0
    generate_start_cost: Amount = 0.0
    pump_start_cost: Amount = 0.0
    initial_mw: Number = 0.0
    generate_efficiency: Number = 1.0
    om_cost: Number = 0.0
    inflow_mw: VaryingAmount = 0.0
    water_value: Number | None = None
    reserve_max_mw: Amount = 0.0
    later_keys = (
        *("generate_min_mw", "pump_min_mw", "generate_start_cost", "pump_start_cost", "initial_mw"),
        *("generate_efficiency", "om_cost", "inflow_mw", "water_value", "reserve_max_mw"),
    )

    def later_keys_in_use(self) -> list[str]:
        """Also the ratings, where they are series."""
        ratings = [f"{flow}_max_mw" for flow in FLOWS]
        return super().later_keys_in_use() + [key for key in ratings if np.ndim(getattr(self, key))]

    @model_validator(mode="after")
    def _flows_fit(self) -> Self:
        for flow in FLOWS:
            least, most = getattr(self, f"{flow}_min_mw"), np.max(getattr(self, f"{flow}_max_mw"))
            # A rating of 0 throughout is an outage.
            if 0 < most < least:
                raise ValueError(f"{flow}_min_mw ({least:g}) is above {flow}_max_mw ({most:g}); lower it")
            if getattr(self, f"{flow}_start_cost") and not least:
                raise ValueError(
                    f"{flow}_start_cost needs a {flow}_min_mw above 0, or a trickle would save every start; add it"
                )
        if self.has_inflow and (self.lower_initial_mwh, self.lower_min_mwh, self.lower_max_mwh) != (None,) * 3:
            raise ValueError(INFLOW_BESIDE_LOWER)
        return self

    @model_validator(mode="after")
    def _with_outages(self, info: ValidationInfo) -> Self:
        if not self.outages:
            return self
        caps_mw, ratings = outage_caps_mw(self.outages, horizon_of(info)), {}
        for flow in FLOWS:
            most_mw = np.minimum(getattr(self, f"{flow}_max_mw"), caps_mw)
            ratings[f"{flow}_max_mw"] = collapsed(most_mw * (most_mw >= getattr(self, f"{flow}_min_mw")))
        return self.model_copy(update={**ratings, "outages": None})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("efficiency", "generate_efficiency"):
            if not 0 < (share := getattr(self, key)) <= 1:
                hint = f"; write {share / 100:g}" if LEAST_PERCENT <= share <= 100 else ""
                raise ValueError(f"{key} is a share above 0 and at most 1, not {share:g}{hint}")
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
    def has_inflow(self) -> bool:
        return bool(np.any(self.inflow_mw))

    @property
    def has_minimums(self) -> bool:
        return bool(self.generate_min_mw or self.pump_min_mw)

    @property
    def has_free_end(self) -> bool:
        return self.water_value is not None and self.upper_final_mwh is None

    @property
    def final_mwh(self) -> float:
        """Unless it `has_free_end`."""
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
