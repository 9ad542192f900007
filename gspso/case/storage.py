"""A pumped-storage plant."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from gspso.case import features
from gspso.case.horizon import Horizon
from gspso.case.keys import ENERGY, MONEY, PLAIN, POWER, PRICE, SHARE, STAYS, Key, Quantity, Widening
from gspso.case.outages import Outages, outage_caps_mw
from gspso.case.records import LARGEST_NUMBER, Amount, Number, Record, Share
from gspso.case.reserve_markets import Offers, offers_key
from gspso.case.series import Varying, VaryingAmount, VaryingLevel, at_step, collapsed, horizon_of

FLOWS = ("generate", "pump")
# An efficiency from here on was probably meant as a percentage.
LEAST_PERCENT = 10
INFLOW_BESIDE_LOWER = (
    "inflow_mw cannot stand beside limits on the lower reservoir, since what leaves that is not known; "
    "remove inflow_mw, or lower_initial_mwh, lower_min_mwh and lower_max_mwh"
)


def _rating(meaning: str) -> Key:
    return Key(POWER, meaning, as_series=Widening(2, features.PLANT_OUTAGES), is_known_ahead=True)


def _upper(meaning: str, lifted: float) -> Key:
    return Key(ENERGY, meaning, as_series=Widening(6, features.VARYING_LEVELS), is_known_ahead=True, lifted=lifted)


def _lower(meaning: str, default: str, lifted: object = STAYS) -> Key:
    return Key(ENERGY, meaning, 1, features.LOWER_RESERVOIR, default, lifted=lifted)


class Plant(Record):
    generate_max_mw: Annotated[VaryingAmount, _rating("the most that it generates")]
    pump_max_mw: Annotated[VaryingAmount, _rating("the most that it pumps")]
    efficiency: Annotated[Number, Key(SHARE, "of the pumping that is stored")]
    upper_max_mwh: Annotated[
        VaryingLevel, _upper("the upper reservoir's highest level, at a step's end", LARGEST_NUMBER)
    ]
    upper_initial_mwh: Annotated[
        Amount, Key(ENERGY, "its level before the first step; it may lie outside a limit that is a series")
    ]
    upper_min_mwh: Annotated[VaryingLevel, _upper("its lowest level", 0)] = 0.0
    upper_final_mwh: Annotated[
        Amount | None, Key(ENERGY, "its level after the last step", default="the initial level", lifted=None)
    ] = None
    lower_min_mwh: Annotated[Amount | None, _lower("the lower reservoir's lowest level", "0")] = None
    lower_max_mwh: Annotated[Amount | None, _lower("its highest level", "no limit", None)] = None
    lower_initial_mwh: Annotated[
        Amount | None, _lower("its first level, which the other two need", "no limits", None)
    ] = None
    outages: Annotated[Outages | None, Key(PLAIN, "as for a unit; they cap both flows", 2)] = Field(None, exclude=True)
    generate_min_mw: Annotated[
        Amount, Key(POWER, "it generates 0, or at least this", 2, features.MINIMUM_FLOWS, lifted=0)
    ] = 0.0
    pump_min_mw: Annotated[
        Amount,
        Key(
            POWER,
            "the same for pumping. For a pump of one speed it is `pump_max_mw`",
            2,
            features.MINIMUM_FLOWS,
            lifted=0,
        ),
    ] = 0.0
    generate_start_cost: Annotated[
        Amount, Key(MONEY, "when generating begins; it needs `generate_min_mw` above 0", 2, features.MINIMUM_FLOWS)
    ] = 0.0
    pump_start_cost: Annotated[Amount, Key(MONEY, "the same for pumping", 2, features.MINIMUM_FLOWS)] = 0.0
    initial_mw: Annotated[Number, Key(POWER, "net output before the horizon, negative when pumping", 2)] = 0.0
    generate_efficiency: Annotated[
        Number, Key(SHARE, "the reservoir loses the output divided by this", 2, features.GENERATING_LOSS)
    ] = 1.0
    om_cost: Annotated[Number, Key(PRICE, "on what it generates", 2, features.PLANT_OM_COST)] = 0.0
    inflow_mw: Annotated[
        VaryingAmount,
        Key(
            POWER,
            "into the upper reservoir. Any of it may be spilt, for nothing. It is refused beside `lower_*`",
            since=2,
            feature=features.INFLOW,
            is_known_ahead=True,
        ),
    ] = 0.0
    water_value: Annotated[
        Number | None,
        Key(
            PRICE,
            "the worth of the last level beyond the first. That level is then free, unless `upper_final_mwh` is given",
            since=2,
            feature=features.WATER_VALUE,
        ),
    ] = None
    reserve_max_mw: Annotated[
        Amount, Key(POWER, "the most reserve that it holds; see [the rules](model.md#rules)", 2, features.PLANT_RESERVE)
    ] = 0.0
    loss_per_h: Annotated[
        Share,
        Key(
            Quantity.SHARE_PER_H, "of the level that is lost. It is refused beside `lower_*`", 4, features.STANDING_LOSS
        ),
    ] = 0.0
    offers: Annotated[Offers, offers_key(features.PLANT_OFFERS)] = Field(default_factory=dict)
    _limits_before_mwh: tuple[float, float] | None = PrivateAttr(default=None)
    """In a part of a longer horizon: the upper limits at the end of the step before it, in real MWh."""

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
        if self.loss_per_h and (self.lower_initial_mwh, self.lower_min_mwh, self.lower_max_mwh) != (None,) * 3:
            raise ValueError(
                "loss_per_h cannot stand beside lower_*, since where the loss goes is not known; remove one"
            )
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
    def _consistent(self, info: ValidationInfo) -> Self:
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
                if low is not None and high is not None and not np.ndim(low > high) and low > high:
                    raise ValueError(f"{keys[0]} ({low:g}) is above {keys[1]} ({high:g}); change one")
        if self.has_varying_levels:
            self._check_series(horizon_of(info))
        return self

    def _check_series(self, horizon: Horizon) -> None:
        for step in np.flatnonzero(self.upper_min_mwh > self.upper_max_mwh)[:1]:
            low, high = self.limits_at_mwh(step)
            raise ValueError(f"upper_min_mwh ({low:g}) is above upper_max_mwh ({high:g}) in {horizon.name_of(step)}")
        low, high = self.limits_at_mwh(-1)
        if not (self.has_free_end or low <= self.final_mwh <= high):
            raise ValueError(
                f"the last level ({self.final_mwh:g}) lies outside the last step's upper_min_mwh ({low:g}) and "
                f"upper_max_mwh ({high:g}); state upper_final_mwh within them, or a water_value"
            )

    def limits_at_mwh(self, step: int) -> tuple[float, float]:
        """Of the upper reservoir, at the step's end."""
        return at_step(self.upper_min_mwh, step), at_step(self.upper_max_mwh, step)

    def first_limits_mwh(self, stretch: int = 1) -> tuple[float, float]:
        """At the first step's beginning. `stretch` is that of its case."""
        if self._limits_before_mwh is None:
            return self.limits_at_mwh(0)
        return stretch * self._limits_before_mwh[0], stretch * self._limits_before_mwh[1]

    @property
    def has_varying_levels(self) -> bool:
        return isinstance(self.upper_min_mwh, np.ndarray) or isinstance(self.upper_max_mwh, np.ndarray)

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
    def lowest_mwh(self) -> Varying:
        """The least upper level that both reservoirs allow."""
        room = math.inf if self.lower_max_mwh is None else self.lower_max_mwh
        return np.maximum(self.upper_min_mwh, self.water_mwh - room)

    @property
    def highest_mwh(self) -> Varying:
        """The greatest upper level that both reservoirs allow."""
        if self.lower_initial_mwh is None:
            return self.upper_max_mwh
        return np.minimum(self.upper_max_mwh, self.water_mwh - (self.lower_min_mwh or 0.0))
