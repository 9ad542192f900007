"""A pumped-storage plant."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from gspso.case import features
from gspso.case.horizon import Horizon
from gspso.case.keys import ENERGY, MONEY, PLAIN, POWER, PRICE, SHARE, STAYS, Key, Quantity
from gspso.case.outages import Outages, outage_caps_mw
from gspso.case.records import LARGEST_NUMBER, Amount, Number, NumberRows, Record, Share, checked
from gspso.case.reserve_markets import Offers, offers_key
from gspso.case.series import Array, Varying, VaryingAmount, VaryingLevel, at_step, collapsed, horizon_of
from gspso.case.water import TWINS, Downstream, WaterKeys
from gspso.case.water_curve import WaterCurve, WaterValue, as_curve

FLOWS = ("generate", "pump")
Positive = Annotated[Amount, Field(gt=0)]
# An efficiency from here on was probably meant as a percentage.
LEAST_PERCENT = 10
INFLOW_BESIDE_LOWER = (
    "inflow_mw cannot stand beside limits on the lower reservoir, since what leaves that is not known; "
    "remove inflow_mw, or lower_initial_mwh, lower_min_mwh and lower_max_mwh"
)
# A further machine on another plant's reservoir has none of these.
RESERVOIR_KEYS = (
    *(twin.key for twin in TWINS.values()),
    *("water_value", "loss_per_h", "downstream", "arriving_mw", "mw_per_m3s"),
)


def _in_energy(given: Mapping[str, Any], context: Any) -> dict[str, Any]:
    """A plant's keys, with those in the units of water converted."""
    stated = {key: value for key, value in given.items() if key in TWINS and value is not None}
    for key in stated:
        if given.get(TWINS[key].key) is not None:
            raise ValueError(f"the units of water are mixed, since it has both {key} and {TWINS[key].key}; give one")
        if given.get("mw_per_m3s") is None:
            raise ValueError(f"{key} needs mw_per_m3s, the MW that a m³/s gives; add it, or state {TWINS[key].key}")
    rest = {key: value for key, value in given.items() if key not in TWINS}
    if not stated:
        return rest
    water, mw_per_m3s = (
        checked(WaterKeys, stated, context=context),
        checked(_Head, {"mw_per_m3s": given["mw_per_m3s"]}).mw_per_m3s,
    )
    return rest | {TWINS[key].key: getattr(water, key) * TWINS[key].factor * mw_per_m3s for key in stated}


class _Head(Record):
    mw_per_m3s: Positive


def _rating(meaning: str) -> Key:
    return Key(POWER, meaning, as_series=features.PLANT_OUTAGES, is_known_ahead=True)


def _upper(meaning: str, lifted: float) -> Key:
    return Key(ENERGY, meaning, as_series=features.VARYING_LEVELS, is_known_ahead=True, lifted=lifted)


def _lower(meaning: str, default: str, lifted: object = STAYS) -> Key:
    return Key(ENERGY, meaning, features.LOWER_RESERVOIR, default, lifted=lifted)


class Plant(Record):
    other_keys = tuple(TWINS)

    generate_max_mw: Annotated[VaryingAmount, _rating("the most that it generates")]
    pump_max_mw: Annotated[VaryingAmount, _rating("the most that it pumps")] = 0.0
    efficiency: Annotated[Number, Key(SHARE, "of the pumping that is stored")] = 1.0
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
        Amount | None, _lower("its initial level, required if it has a limit", "no limits", None)
    ] = None
    outages: Annotated[Outages | None, Key(PLAIN, "as for a unit; they cap both flows")] = Field(None, exclude=True)
    generate_min_mw: Annotated[
        Amount, Key(POWER, "it generates 0, or at least this", features.MINIMUM_FLOWS, lifted=0)
    ] = 0.0
    pump_min_mw: Annotated[
        Amount,
        Key(
            POWER,
            "the same for pumping. For a pump of one speed it is `pump_max_mw`",
            features.MINIMUM_FLOWS,
            lifted=0,
        ),
    ] = 0.0
    generate_start_cost: Annotated[
        Amount, Key(MONEY, "when generating begins; it needs `generate_min_mw` above 0", features.MINIMUM_FLOWS)
    ] = 0.0
    pump_start_cost: Annotated[Amount, Key(MONEY, "the same for pumping", features.MINIMUM_FLOWS)] = 0.0
    initial_mw: Annotated[Number, Key(POWER, "net output before the horizon, negative when pumping")] = 0.0
    generate_efficiency: Annotated[
        Number, Key(SHARE, "the reservoir loses the output divided by this", features.GENERATING_LOSS)
    ] = 1.0
    om_cost: Annotated[Number, Key(PRICE, "on what it generates", features.PLANT_OM_COST)] = 0.0
    inflow_mw: Annotated[
        VaryingAmount,
        Key(
            POWER,
            "into the upper reservoir. Any of it may be spilt, for nothing. It is refused beside `lower_*`",
            feature=features.INFLOW,
            is_known_ahead=True,
        ),
    ] = 0.0
    water_value: Annotated[
        WaterValue,
        Key(
            PRICE,
            "the worth of the last level beyond the first: a number, or [a curve](water.md#a-curve-of-water-values). "
            "That level is then free, unless `upper_final_mwh` is given",
            feature=features.WATER_VALUE,
            as_record=features.WATER_CURVE,
        ),
    ] = None
    reserve_max_mw: Annotated[
        Amount, Key(POWER, "the most reserve that it holds; see [the rules](model.md#rules)", features.PLANT_RESERVE)
    ] = 0.0
    loss_per_h: Annotated[
        Share,
        Key(Quantity.SHARE_PER_H, "of the level that is lost. It is refused beside `lower_*`", features.STANDING_LOSS),
    ] = 0.0
    offers: Annotated[Offers, offers_key(features.PLANT_OFFERS)] = Field(default_factory=dict)
    reservoir: Annotated[
        str | None,
        Key(
            PLAIN,
            "another plant's name. This is then one more machine on its reservoir. Give the reservoir's keys, such as "
            "`upper_max_mwh`, only on that plant",
            feature=features.SHARED_RESERVOIR,
            default="its own",
        ),
    ] = None
    downstream: Annotated[
        Downstream | None,
        Key(PLAIN, "`{plant, delay_h, spill_delay_h, ratio}`; see [rivers](model.md#rivers)", features.CASCADE),
    ] = None
    release_min_mw: Annotated[
        VaryingAmount,
        Key(POWER, "the least release and spill together", features.LEAST_RELEASE, is_known_ahead=True, lifted=0),
    ] = 0.0
    release_before_mw: Annotated[Amount, Key(POWER, "the release before the horizon, which is on its way")] = 0.0
    arriving_mw: Annotated[
        NumberRows,
        Key(
            PLAIN,
            "more on its way, as `[until_h, mw]` pairs from the start on. `start_from` sets it",
            default="none",
        ),
    ] = ()
    mw_per_m3s: Annotated[Positive | None, Key(PLAIN, "what a m³/s gives; it allows the next keys")] = None
    kind: Annotated[Literal["storage", "battery"], Key(PLAIN, "or `battery`. It changes only the words in reports")] = (
        "storage"
    )
    _limits_before_mwh: tuple[float, float] | None = PrivateAttr(default=None)
    """In a part of a longer horizon: the upper limits at the end of the step before it, in real MWh."""

    @model_validator(mode="wrap")
    @classmethod
    def _as_held(cls, given: Any, build: Any, info: ValidationInfo) -> Any:
        """A further machine holds an empty reservoir, so that all plants are alike to what needs no river."""
        if not isinstance(given, Mapping):
            return build(given)
        if given.get("reservoir") is None:
            return build(_in_energy(given, info.context))
        for key in (key for key in (*RESERVOIR_KEYS, *TWINS) if given.get(key) is not None):
            raise ValueError(
                f"{key} is a key of a reservoir, but this is a machine on {given['reservoir']}'s; state it there"
            )
        return build(
            {key: own for key, own in given.items() if key not in TWINS} | {"upper_max_mwh": 0, "upper_initial_mwh": 0}
        )

    @model_validator(mode="after")
    def _flows_fit(self) -> Self:
        if any(len(pair) != 2 or min(pair) < 0 for pair in self.arriving_mw) or any(
            one[0] >= other[0] for one, other in pairwise(self.arriving_mw)
        ):
            raise ValueError("arriving_mw: each entry is [until_h, mw], with neither below 0 and with until_h rising")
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

    def arrived_mwh(self, hours: Array) -> Array:
        """Of what has left before the horizon, by so many real `hours` after its start."""
        until_h, flow_mw = np.array([(0, 0), *self.arriving_mw]).T
        carried_mwh = np.interp(hours, until_h, np.cumsum(np.diff(until_h, prepend=0) * flow_mw))
        if not self.downstream:
            return carried_mwh
        return carried_mwh + self.release_before_mw * np.minimum(hours, self.downstream.delay_h)

    @property
    def carried_mwh(self) -> float:
        """All of arriving_mw."""
        until_h, flow_mw = np.array([(0, 0), *self.arriving_mw]).T
        return float(np.diff(until_h, prepend=0) @ flow_mw)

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
    def water_curve(self) -> WaterCurve:
        """Return the water_value as a curve, whatever its form."""
        return as_curve(self.water_value)

    @property
    def has_a_policy(self) -> bool:
        """Say whether its water values come from a policy, and so are known before the case's end too."""
        return isinstance(self.water_value, WaterCurve) and self.water_value.earlier is not None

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
    def range_of_lower_mwh(self) -> tuple[float, float]:
        """Return the lowest and the highest upper level that the lower reservoir's limits allow."""
        room = math.inf if self.lower_max_mwh is None else self.lower_max_mwh
        most_mwh = math.inf if self.lower_initial_mwh is None else self.water_mwh - (self.lower_min_mwh or 0.0)
        return self.water_mwh - room, most_mwh

    @property
    def lowest_mwh(self) -> Varying:
        """The least upper level that both reservoirs allow."""
        return np.maximum(self.upper_min_mwh, self.range_of_lower_mwh[0])

    @property
    def highest_mwh(self) -> Varying:
        """The greatest upper level that both reservoirs allow."""
        return np.minimum(self.upper_max_mwh, self.range_of_lower_mwh[1])
