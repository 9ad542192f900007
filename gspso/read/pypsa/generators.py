"""PyPSA's generators as units, farms or the market."""

from typing import Any, NamedTuple

import numpy as np

from gspso.case.series import Array
from gspso.case.thermal import LONG_H
from gspso.read.pypsa.network import Clock, Component

NOT_STATED = {
    "p_nom_extendable": (0, "extendable capacity; fix p_nom"),
    "maintainable": (0, "choice of when to maintain; state the outage in p_max_pu"),
}
# A unit without a minimum stays on through such an hour, as in PyPSA. At 0 it would be out.
TRACE_MW = 1e-7
OUTAGE_RULE = (
    "where p_max_pu is below p_min_pu, gspso ends a run at once. PyPSA still asks for min_up_time and the ramps down"
)
SWITCH_RULE = (
    "gspso starts a unit within one ramp of its minimum, and stops it from there. PyPSA lets it jump as far as "
    "ramp_limit_start_up and ramp_limit_shut_down, and asks for nearly that much at the other end of a run"
)


class Generator(NamedTuple):
    """In MW at the bus, and at the case's costs: [snapshot]."""

    component: Component
    least_mw: Array
    most_mw: Array
    size_mw: float
    cost: Array
    quadratic_cost: Array
    is_committable: bool

    @property
    def has_ramps(self) -> bool:
        limits = (self.component.series(f"ramp_limit_{side}", np.nan) for side in ("up", "down"))
        return not all(np.isnan(own).all() for own in limits)

    @property
    def is_plain(self) -> bool:
        return not (self.is_committable or self.has_ramps or self.quadratic_cost.any())

    @property
    def can_take_power(self) -> bool:
        return bool((self.least_mw < 0).any())

    @property
    def is_farm(self) -> bool:
        """Its limits follow the weather, or something like it."""
        return self.is_plain and not np.ptp(self.cost) and bool(np.ptp(self.most_mw) or np.ptp(self.least_mw))


def is_unlimited(component: Component) -> bool:
    return component.number("p_nom", 0) == np.inf


def read_generator(component: Component, clock: Clock, unlimited_mw: float) -> Generator:
    """`unlimited_mw` stands for a p_nom of inf."""
    component.refuse_unless_default(NOT_STATED)
    sign, is_committable = component.number("sign", 1), bool(component.number("committable", 0))
    if not sign:
        raise component.refusal("sign", "must not be 0")
    shares = [component.series(key, default) for key, default in (("p_min_pu", 0), ("p_max_pu", 1))]
    if is_unlimited(component):
        if (shares[0] > 0).any() or (shares[1] < 0).any():
            raise component.refusal("p_nom", "is infinite, and so is what p_min_pu or p_max_pu then asks for")
        # Any share of no limit is no limit.
        size, shares = unlimited_mw / abs(sign), [np.sign(share) for share in shares]
    else:
        size = component.amount("p_nom", 0)
    limits = [size * share for share in shares]
    if not np.isnan(fixed := component.series("p_set", np.nan)).all():
        if is_committable:
            raise component.refusal("p_set", "gspso cannot fix the output of a committable generator")
        limits = [np.where(np.isnan(fixed), limits[0], np.fmax(limits[0], fixed)), np.fmin(limits[1], fixed)]
    least_mw, most_mw = (sign * limit for limit in (limits if sign > 0 else limits[::-1]))
    if not is_committable and (is_crossed := least_mw > most_mw + 1e-9).any():
        raise component.refusal("p_min_pu", f"or p_set cannot be met in snapshot {int(is_crossed.argmax()) + 1}")
    cost = component.series("marginal_cost", 0) * clock.cost_factor / sign
    quadratic_cost = component.series("marginal_cost_quadratic", 0) * clock.cost_factor / sign**2
    if (quadratic_cost < 0).any():
        raise component.refusal("marginal_cost_quadratic", "must be at least 0")
    return Generator(component, least_mw, most_mw, abs(sign) * size, cost, quadratic_cost, is_committable)


def as_market(generator: Generator) -> dict[str, Any]:
    """The case's keys for a generator that can take power."""
    if not generator.is_plain or (generator.most_mw < 0).any() or (generator.least_mw > 0).any():
        raise generator.component.refusal(
            "p_min_pu",
            "a generator that takes power is read as the market, and so needs a range that holds 0, with no "
            "commitment, ramps or quadratic cost",
        )
    market = {"sell_max_mw": -generator.least_mw + 0.0, "buy_max_mw": generator.most_mw + 0.0}
    return {"market": market, "energy_price": generator.cost, "load_pays": False}


def as_farm(generator: Generator) -> dict[str, Any]:
    capacity_mw = max(generator.size_mw, generator.most_mw.max())
    limits = {"available_mw": generator.most_mw, "min_mw": generator.least_mw, "capacity_mw": capacity_mw}
    return limits | {"om_cost": generator.cost[0]}


def _costs(generator: Generator, clock: Clock) -> dict[str, Any]:
    own, quadratic = generator.component, generator.quadratic_cost
    stand_by = own.series("stand_by_cost", 0) * clock.cost_factor * generator.is_committable
    if not (np.ptp(stand_by) or np.ptp(quadratic)):
        linear = {"variable_cost": generator.cost} if np.ptp(generator.cost) else {"linear_cost": generator.cost[0]}
        return linear | {"no_load_cost": stand_by[0], "quadratic_cost": quadratic[0]}
    # One series, the fuel's price, must then carry both.
    attribute, fuel_price = ("stand_by_cost", stand_by) if stand_by.any() else ("marginal_cost_quadratic", quadratic)
    if (fuel_price < 0).any():
        raise own.refusal(attribute, "varies over time, and must then be at least 0")
    ratio = quadratic.max() / fuel_price.max()
    if not np.allclose(quadratic, ratio * fuel_price, rtol=1e-9, atol=0):
        raise own.refusal("marginal_cost_quadratic", "may vary over time only in step with stand_by_cost")
    fuel = {"fuel_price": fuel_price, "no_load_cost": float(stand_by.any()), "quadratic_cost": ratio}
    return fuel | {"variable_cost": generator.cost}


def _commitment(own: Component, step_h: float) -> dict[str, Any]:
    """PyPSA counts times in snapshots. Of a unit that has a time both up and down, the time down counts."""
    own.refuse_unless_default({"p_nom_mod": (0, "modular commitment; give each module as a generator")})
    up, down = own.number("up_time_before", 1), own.number("down_time_before", 0)
    initial_h = -down * step_h if down > 0 else up * step_h if up > 0 else -LONG_H
    times = {f"min_{side}_h": max(own.number(f"min_{side}_time", 0), 1) * step_h for side in ("up", "down")}
    costs = {"start_cost": own.amount("start_up_cost", 0), "stop_cost": own.amount("shut_down_cost", 0)}
    return times | costs | {"initial_h": float(np.clip(initial_h, -LONG_H, LONG_H))}


def _ramps(generator: Generator, unit: dict[str, Any], step_h: float) -> tuple[dict[str, float], bool]:
    """The unit's keys, and whether SWITCH_RULE makes a difference. PyPSA's ramps are shares of p_nom for a snapshot."""
    own, keys, differs = generator.component, {}, False
    for side, switch, our_switch in (("up", "start_up", "start"), ("down", "shut_down", "stop")):
        shares = np.array([own.amount(f"ramp_limit_{name}", np.nan) for name in (side, switch)])
        if np.isnan(shares).all():
            continue
        shares = np.sign(shares) if is_unlimited(own) else shares
        ramp_mw, switch_mw = np.nan_to_num(shares, nan=1) * generator.size_mw
        keys[f"ramp_{side}_mw"] = ramp_mw / step_h
        if generator.is_committable:
            if switch_mw < unit["min_mw"] - 1e-9:
                raise own.refusal(f"ramp_limit_{switch}", f"is below p_min_pu, so the unit could never {our_switch}")
            keys[f"{our_switch}_max_mw"] = max(switch_mw, unit["min_mw"])
            differs |= bool(switch_mw > unit["min_mw"] + ramp_mw + 1e-9)
    first_mw = own.number("p_init", np.nan) * own.number("sign", 1)
    if keys and unit["initial_h"] > 0 and not np.isnan(first_mw):
        if not unit["min_mw"] - 1e-6 <= first_mw <= unit["max_mw"]:
            raise own.refusal("p_init", "lies outside the generator's range, though it is running")
        keys["initial_mw"] = first_mw
    return keys, differs


def as_unit(generator: Generator, clock: Clock) -> tuple[dict[str, Any], list[str]]:
    """With the rules of ours by which it may differ from PyPSA's."""
    own, rules = generator.component, []
    least_mw = own.constant("p_set" if own.varies("p_set") else "p_min_pu", generator.least_mw)
    if (generator.most_mw < 0).any():
        raise own.refusal("p_max_pu", "must be at least 0")
    unit = {"min_mw": least_mw, "max_mw": max(generator.size_mw, generator.most_mw.max(), least_mw)}
    unit |= _costs(generator, clock)
    always_on = {"must_run": True, "initial_h": LONG_H}
    unit |= _commitment(own, clock.step_h) if generator.is_committable else always_on
    if (generator.most_mw < unit["max_mw"]).any():
        unit["available_mw"] = generator.most_mw.clip(TRACE_MW)
    ramps, switches_differ = _ramps(generator, unit, clock.step_h)
    if (generator.most_mw < least_mw).any() and ("ramp_down_mw" in ramps or unit.get("min_up_h", 0) > clock.step_h):
        rules.append(OUTAGE_RULE)
    return unit | ramps, rules + [SWITCH_RULE] * switches_differ
