"""A thermal unit: its limits, costs and initial state."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from gspso.case import features
from gspso.case.features import Place, Use
from gspso.case.keys import MONEY, PLAIN, POWER, PRICE, RAMP, TIME, Key, Quantity, uses_of
from gspso.case.outages import Outages, outage_caps_mw
from gspso.case.records import Amount, Number, NumberRows, Record, whole_if_it_is
from gspso.case.reserve_markets import Offers, offers_key
from gspso.case.series import Array, Varying, VaryingAmount, VaryingNumber, VaryingTruth, collapsed, horizon_of

LONG_H = 10**6
MOST_VALVE_POINTS = 200
RAMP_KEYS = ("ramp_up_mw", "ramp_down_mw", "start_max_mw", "stop_max_mw")


Time = Annotated[Number, AfterValidator(whole_if_it_is), PlainSerializer(whole_if_it_is, Any)]
Hours = Annotated[Number, Field(ge=0, le=LONG_H), AfterValidator(whole_if_it_is), PlainSerializer(whole_if_it_is, Any)]


class CostPoint(Record):
    mw: Annotated[Amount, Key(POWER, "an output")]
    cost: Annotated[Number, Key(Quantity.MONEY_PER_H, "the fuel cost at that output")]


class StartCost(Record):
    after_h: Annotated[Hours, Key(TIME, "from so many hours off")]
    cost: Annotated[Amount, Key(MONEY, "what a start then costs")]


def _categories(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [{"after_h": 1, "cost": given}]


CostCurve = Annotated[list[CostPoint], Field(min_length=1)]
StartCosts = Annotated[list[StartCost], Field(min_length=1), BeforeValidator(_categories)]


def _ramp(quantity: Quantity, meaning: str) -> Key:
    return Key(quantity, meaning, features.RAMPS, "no limit", lifted=None)


class Unit(Record):
    min_mw: Annotated[Amount, Key(POWER, "the least output while on", lifted=0)]
    max_mw: Annotated[Amount, Key(POWER, "the most output and reserve")]
    no_load_cost: Annotated[Number, Key(Quantity.MONEY_PER_H, "the fuel cost's constant, while on")] = 0.0
    linear_cost: Annotated[Number, Key(PRICE, "its linear term")] = 0.0
    quadratic_cost: Annotated[Amount, Key(Quantity.QUADRATIC_PRICE, "its quadratic term")] = 0.0
    om_cost: Annotated[Number, Key(PRICE, "on output and on reserve")] = 0.0
    cost_curve: Annotated[
        CostCurve | None,
        Key(
            PLAIN,
            "in place of the three terms: `{mw, cost}` points that cover `min_mw` to `max_mw`",
            features.COST_CURVES,
        ),
    ] = None
    valve_cost: Annotated[
        Amount,
        Key(
            Quantity.MONEY_PER_H,
            "adds abs(this · sin(`valve_frequency` · (`min_mw` − output))) to the fuel cost",
            features.VALVE_POINTS,
        ),
    ] = 0.0
    valve_frequency: Annotated[Amount, Key(Quantity.PER_POWER, "in radians", features.VALVE_POINTS)] = 0.0
    zones: Annotated[
        NumberRows,
        Key(
            POWER,
            "`[low, high]` pairs: the output is never strictly between them",
            features.ZONES,
            "none",
            lifted=(),
        ),
    ] = ()
    start_cost: Annotated[
        StartCosts,
        Key(
            MONEY,
            "a number, or `{after_h, cost}` entries. A start pays the last entry whose `after_h` the unit has been off "
            "for, or the first entry after a shorter pause",
            feature=features.START_COSTS,
            default="0",
        ),
    ] = Field(default_factory=lambda: [StartCost(after_h=1, cost=0.0)])
    min_up_h: Annotated[Hours, Key(TIME, "the shortest time on", features.MINIMUM_TIMES, lifted=0)] = 1
    min_down_h: Annotated[Hours, Key(TIME, "the shortest time off", features.MINIMUM_TIMES, lifted=0)] = 1
    initial_h: Annotated[
        Time, Key(TIME, "hours on before the horizon, or minus the hours off", default="on for long")
    ] = LONG_H
    initial_mw: Annotated[
        Amount | None,
        Key(
            POWER,
            "the output before the horizon. Without it, a running unit has no ramp into hour 1. For a unit that "
            "must run it may be below `min_mw`, if one ramp brings it up to there",
        ),
    ] = None
    ramp_up_mw: Annotated[Amount | None, _ramp(RAMP, "the most that output and reserve rise")] = None
    ramp_down_mw: Annotated[Amount | None, _ramp(RAMP, "the most that output falls")] = None
    start_max_mw: Annotated[Amount | None, _ramp(POWER, "the most output and reserve in a start's step")] = None
    stop_max_mw: Annotated[Amount | None, _ramp(POWER, "the same in the last step before a stop")] = None
    available_mw: Annotated[
        VaryingAmount | None,
        Key(POWER, "caps output and reserve", features.UNIT_OUTAGES, "max_mw", is_known_ahead=True, lifted=None),
    ] = None
    outages: Annotated[Outages | None, Key(PLAIN, "laid over `available_mw`; see [outages](#outages)")] = Field(
        None, exclude=True
    )
    must_run: Annotated[
        VaryingTruth,
        Key(
            PLAIN,
            "true, or a series of 0 and 1",
            as_series=features.MUST_RUN_HOURS,
            is_known_ahead=True,
            lifted=False,
        ),
    ] = False
    fuel_price: Annotated[
        VaryingAmount,
        Key(PLAIN, "multiplies the fuel cost, whose terms or curve are then heat rates", features.FUEL_PRICES),
    ] = 1.0
    co2_t_per_mwh: Annotated[
        Number, Key(Quantity.EMISSION_RATE, "pays `co2_price` on the output", features.EMISSIONS)
    ] = 0.0
    variable_cost: Annotated[
        VaryingNumber, Key(PRICE, "on output, beside the fuel; it may be negative", features.VARIABLE_COSTS)
    ] = 0.0
    stop_cost: Annotated[Amount, Key(MONEY, "at every stop, an outage's too", features.STOP_COSTS)] = 0.0
    reserve_max_mw: Annotated[
        Amount | None,
        Key(POWER, "the most reserve that it holds; 0 for none", features.RESERVE_LIMITS, "no limit", lifted=None),
    ] = None
    offers: Annotated[Offers, offers_key(features.UNIT_OFFERS)] = Field(default_factory=dict)
    forced_fall_mw: Annotated[
        VaryingAmount,
        Key(
            POWER,
            "a fall into a step that is allowed whatever `ramp_down_mw` says. A [backtest](rolling.md) sets it",
            feature=features.FORCED_FALLS,
        ),
    ] = 0.0
    _stated: "Unit | None" = PrivateAttr(default=None)

    @model_validator(mode="after")
    def _with_outages(self, info: ValidationInfo) -> Self:
        if not self.outages:
            return self
        available_mw = outage_caps_mw(self.outages, horizon_of(info)).clip(max=self.max_mw)
        if self.available_mw is not None:
            available_mw = np.minimum(available_mw, self.available_mw)
        return self.model_copy(update={"available_mw": collapsed(available_mw), "outages": None})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_mw > self.max_mw:
            raise ValueError(f"min_mw ({self.min_mw:g}) is above max_mw ({self.max_mw:g}); lower it")
        if self.initial_h == 0:
            raise ValueError("initial_h cannot be 0: give hours on (positive) or off (negative)")
        if any(a.after_h >= b.after_h for a, b in pairwise(self.start_cost)):
            raise ValueError("start_cost: after_h must rise from each entry to the next")
        for key in ("start_max_mw", "stop_max_mw"):
            if self.limit(key) < self.min_mw:
                raise ValueError(
                    f"{key} ({self.limit(key):g}) is below min_mw ({self.min_mw:g}), so the unit "
                    f"could never {key.split('_')[0]}; raise it"
                )
        if self.initial_mw and self.initial_h < 0:
            raise ValueError("initial_mw is above 0, but initial_h says that the unit is off")
        if (self.initial_mw or 0) > self.max_mw:
            raise ValueError(f"initial_mw ({self.initial_mw:g}) is above max_mw ({self.max_mw:g})")
        if self.cost_curve is not None:
            self._check_curve(self.cost_curve)
        if self.valve_cost and (count := self.max_mw * self.valve_frequency / np.pi) > MOST_VALVE_POINTS:
            raise ValueError(
                f"valve_frequency ({self.valve_frequency:g}) gives {count:,.0f} valve points up to max_mw, and the "
                f"limit is {MOST_VALVE_POINTS}. It is in radians per MW"
            )
        if self.zones:
            self._check_zones()
        return self

    def _check_zones(self) -> None:
        for zone in self.zones:
            if len(zone) != 2 or zone[0] >= zone[1]:
                raise ValueError(f"zones: each is [low, high], with low below high, and not {list(zone)}")
        if not len(self.allowed_mw(counts_toward_min=False)):
            raise ValueError(f"zones leave no output from min_mw ({self.min_mw:g}) to max_mw ({self.max_mw:g})")

    def _check_curve(self, curve: list[CostPoint]) -> None:
        for key in ("no_load_cost", "linear_cost", "quadratic_cost"):
            if getattr(self, key):
                raise ValueError(f"cost_curve stands in place of {key}; give one of them")
        if any(a.mw >= b.mw for a, b in pairwise(curve)):
            raise ValueError("cost_curve: mw must rise from each point to the next")
        if curve[0].mw > self.min_mw + 1e-6 or curve[-1].mw < self.max_mw - 1e-6:
            raise ValueError(
                f"cost_curve runs from {curve[0].mw:g} to {curve[-1].mw:g} MW, but must cover "
                f"min_mw ({self.min_mw:g}) to max_mw ({self.max_mw:g})"
            )

    @property
    def stated(self) -> "Unit":
        """The unit itself, or in a case `in_steps` the one that it was made from, whose times are not rounded."""
        return self._stated or self

    @property
    def has_valves(self) -> bool:
        return bool(self.valve_cost and self.valve_frequency)

    @property
    def has_nonconvex_curve(self) -> bool:
        """Whether the cost of a further MWh falls anywhere along cost_curve, by more than rounding."""
        slopes = [(b.cost - a.cost) / (b.mw - a.mw) for a, b in pairwise(self.cost_curve or [])]
        return any(after < before - 1e-7 * max(abs(before), 1e-3) for before, after in pairwise(slopes))

    @property
    def is_nonconvex(self) -> bool:
        return bool(self.valve_cost or self.valve_frequency or self.zones) or self.has_nonconvex_curve

    def uses(self, place: Place, counts_toward_min: bool, step_h: float) -> Iterator[Use]:
        """As `uses_of`, but a ramp that is too wide to bind brings in nothing."""
        binding = self.binding_ramps(counts_toward_min, step_h)
        yield from (use for use in uses_of(self, place) if use.feature != features.RAMPS or use.place[-1] in binding)
        if self.has_nonconvex_curve:
            yield Use((*place, "cost_curve"), features.NONCONVEX_CURVES)
        if self.begins_low(counts_toward_min):
            yield Use((*place, "initial_mw"), features.LOW_INITIAL_OUTPUT)

    def begins_low(self, counts_toward_min: bool) -> bool:
        """Whether it is on before the horizon, but still on the way up to its minimum."""
        floor_mw = self.floor_mw(counts_toward_min)
        return self.initial_h > 0 and self.initial_mw is not None and self.initial_mw < floor_mw - 1e-6

    def limit(self, key: str) -> float:
        """One of RAMP_KEYS or reserve_max_mw, infinite where it is not given."""
        value = getattr(self, key)
        return np.inf if value is None else float(value)

    def carbon_cost(self, co2_price: Varying) -> Varying:
        """Of a MWh. `variable_cost` is paid in the same way, and so solvers know it as a part of this."""
        return self.co2_t_per_mwh * co2_price + self.variable_cost

    def floor_mw(self, counts_toward_min: bool) -> float:
        """The least output while on."""
        return max(self.min_mw - self.limit("reserve_max_mw"), 0.0) if counts_toward_min else self.min_mw

    @property
    def cap_mw(self) -> Varying:
        """The most output and reserve while on. Where the unit is out, this is of no account."""
        if self.available_mw is None:
            return self.max_mw
        return np.where(self.is_out, self.max_mw, np.minimum(self.available_mw, self.max_mw))[()]

    @property
    def is_out(self) -> Any:
        """True or false, or one of them for each step."""
        return self.available_mw is not None and (self.available_mw < self.min_mw) | (self.available_mw == 0)

    def binding_ramps(self, counts_toward_min: bool, step_h: float = 1.0) -> list[str]:
        """The ramp keys that are tight enough to forbid something."""
        span = self.max_mw - self.floor_mw(counts_toward_min)
        if self.initial_mw is not None and self.initial_h > 0:
            span = max(span, self.max_mw - self.initial_mw)
        reach = (span / step_h, span / step_h, self.max_mw, self.max_mw)
        return [key for key, most in zip(RAMP_KEYS, reach, strict=True) if self.limit(key) < most]

    def fuel_cost(self, mw: Array) -> Array:
        """Cost of an hour on at `mw`, before fuel_price: eq. (6) or the curve, and the valves' ripple."""
        if self.cost_curve is None:
            cost = self.no_load_cost + self.linear_cost * mw + self.quadratic_cost * mw**2
        else:
            cost = np.interp(mw, [p.mw for p in self.cost_curve], [p.cost for p in self.cost_curve])
        return cost + self.ripple_cost(mw) if self.has_valves else cost

    def ripple_cost(self, mw: Array) -> Array:
        return np.abs(self.valve_cost * np.sin(self.valve_frequency * (self.min_mw - mw)))

    def valve_points_mw(self, low_mw: float) -> Array:
        """The outputs from `low_mw` to max_mw at which the ripple is 0."""
        if not self.has_valves:
            return np.zeros(0)
        apart_mw = np.pi / self.valve_frequency
        first, last = np.ceil((low_mw - self.min_mw) / apart_mw), np.floor((self.max_mw - self.min_mw) / apart_mw)
        return self.min_mw + apart_mw * np.arange(first, last + 1)

    def allowed_mw(self, counts_toward_min: bool) -> Array:
        """[range, low and high]: what the zones leave of the outputs from floor to maximum, rising."""
        ranges, low = [], self.floor_mw(counts_toward_min)
        for zone_low, zone_high in (*sorted(self.zones), (np.inf, np.inf)):
            if low <= (high := min(zone_low, self.max_mw)):
                ranges.append((low, high))
            if zone_low >= self.max_mw:
                break
            low = max(low, zone_high)
        return np.reshape(ranges, (-1, 2))

    def knots_mw(self, counts_toward_min: bool) -> Array:
        """Outputs from floor to maximum between which the cost is smooth, and all is allowed or nothing."""
        floor = self.floor_mw(counts_toward_min)
        corners = [*(p.mw for p in self.cost_curve or []), *self.valve_points_mw(floor), *np.ravel(self.zones)]
        return np.unique([floor, self.min_mw, *(mw for mw in corners if floor < mw < self.max_mw), self.max_mw])

    def start_cost_after(self, off_h: float) -> float:
        """The cost of a start after `off_h` hours off. The tensors' tables of start costs are made from this."""
        reached = [entry for entry in self.start_cost if entry.after_h <= off_h]
        return (reached[-1] if reached else self.start_cost[0]).cost
