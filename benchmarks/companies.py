"""Seeded ordinary weeks of small companies: from hours to quarter hours, and from thin margins to fat ones."""

from typing import Any, NamedTuple

import numpy as np

from benchmarks.generator import wandering
from gspso.case.horizon import DAY_H, WEEK_H
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.read.load import load_case

HOUR = np.arange(WEEK_H)
IS_WEEKEND = HOUR >= 5 * DAY_H
# Seeds take these in turn.
STEP_MINUTES = (60, 60, 60, 30, 60, 60, 15)


class Kind(NamedTuple):
    """Of a thermal unit. Shares are of its size."""

    cost: float
    min_share: float
    start_cost_per_mw: float
    up_h: int
    down_h: int
    ramp_share: float | None
    co2_t_per_mwh: float


KINDS = {
    "Waste": Kind(20, 0.65, 110, 24, 8, 0.25, 0.0),
    "Lignite": Kind(22, 0.5, 100, 12, 8, 0.35, 1.0),
    "Coal": Kind(35, 0.35, 80, 6, 6, 0.5, 0.8),
    "Combined": Kind(50, 0.45, 50, 4, 3, 0.9, 0.35),
    "Engine": Kind(70, 0.25, 10, 1, 1, None, 0.45),
    "Turbine": Kind(90, 0.3, 25, 2, 1, None, 0.55),
}


def _bump(at_h: float, width_h: float) -> Array:
    return np.exp(-(((HOUR % DAY_H - at_h) / width_h) ** 2))


def _unit(random: np.random.Generator, kind: Kind, is_curved: bool) -> dict[str, Any]:
    size, cost = 10 * int(random.integers(3, 26)), kind.cost * random.uniform(0.88, 1.12)
    hot = kind.start_cost_per_mw * size
    unit: dict[str, Any] = {"min_mw": round(kind.min_share * size), "max_mw": size, "linear_cost": cost}
    unit |= {"no_load_cost": 0.12 * cost * size, "quadratic_cost": is_curved * 0.05 * cost / size}
    unit |= {"min_up_h": kind.up_h, "min_down_h": kind.down_h, "initial_h": 48 if kind.up_h > 4 else -48}
    unit |= {"co2_t_per_mwh": kind.co2_t_per_mwh, "start_cost": hot}
    if kind.down_h > 1 and random.random() < 0.3:
        unit["start_cost"] = [{"after_h": 1, "cost": 0.7 * hot}, {"after_h": 3 * kind.down_h, "cost": hot}]
    if kind.ramp_share and random.random() < 0.7:
        unit |= dict.fromkeys(("ramp_up_mw", "ramp_down_mw"), kind.ramp_share * size)
    if random.random() < 0.15:
        first = int(random.integers(12, 130))
        unit["outages"] = [{"from": first, "to": first + int(random.integers(6, 36))}]
    return unit


def _plant(random: np.random.Generator, fleet_mw: float) -> dict[str, Any]:
    rating, hours = round(fleet_mw * random.uniform(0.08, 0.25)), random.uniform(4, 10)
    plant = {"generate_max_mw": rating, "pump_max_mw": rating, "efficiency": random.uniform(0.72, 0.82)}
    plant |= {"upper_max_mwh": hours * rating, "upper_initial_mwh": 0.45 * hours * rating}
    return plant | ({"pump_min_mw": rating, "pump_start_cost": 3 * rating} if random.random() < 0.4 else {})


def ordinary_week(seed: int) -> Case:
    random = np.random.default_rng([2027, seed])
    is_curved, names = random.random() < 0.25, random.choice(list(KINDS), random.integers(2, 13))
    thermal = {f"{name}{number}": _unit(random, KINDS[name], is_curved) for number, name in enumerate(names, 1)}
    fleet_mw = sum(unit["max_mw"] for unit in thermal.values())
    shape = (0.65 + 0.3 * _bump(11, 5) + 0.25 * _bump(19, 3)) * (1 - 0.18 * IS_WEEKEND)
    load_mw = fleet_mw * random.uniform(0.3, 0.6) * shape * (1 + 0.02 * wandering(random, WEEK_H))
    wind = (0.35 + 0.25 * wandering(random, WEEK_H)).clip(0, 1)
    # The sun and the wind push the price below 0 at times.
    sun = random.uniform(0, 1) * _bump(13, 3) * (1 + 0.6 * IS_WEEKEND)
    price = 0.75 + 0.5 * _bump(8, 2) + 0.8 * _bump(19, 2.2) - sun - 0.6 * (wind - 0.35) - 0.15 * IS_WEEKEND
    trade_mw = max(random.choice([0.35, 0.6, 1.5]) * fleet_mw, 0.8 * load_mw.max())
    case = {
        "name": f"week{seed}",
        "hours": WEEK_H,
        "step_minutes": STEP_MINUTES[seed % len(STEP_MINUTES)],
        "load_mw": load_mw.tolist(),
        "energy_price": (random.uniform(55, 125) * (price + 0.06 * random.normal(size=WEEK_H))).tolist(),
        "co2_price": random.uniform(25, 75),
        "market": {"sell_max_mw": trade_mw, "buy_max_mw": trade_mw, "buy_fee": float(random.choice([0, 2, 8]))},
        "thermal": thermal,
        "wind": {"Farm": {"available_mw": (fleet_mw * random.uniform(0.05, 0.25) * wind).tolist()}},
        "storage": {"Lake": _plant(random, fleet_mw)} if random.random() < 0.7 else {},
    }
    if random.random() < 0.6:
        case |= {"reserve": {"load_share": 0.04}, "reserve_price": float(random.choice([0, 5]))}
    return load_case(case)
