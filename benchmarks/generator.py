"""Seeded random cases, for tests and benchmarks."""

from typing import Any

import numpy as np

from gspso.case import estimates
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.read.load import load_case


def wandering(random: np.random.Generator, hours: int) -> Array:
    """Smooth noise with a standard deviation of about 1."""
    kernel = np.hanning(13)
    return np.convolve(random.normal(size=hours + 12), kernel / np.linalg.norm(kernel), "valid")


def _unit(random: np.random.Generator, timed: bool, curves: bool, ramps: bool) -> dict[str, Any]:
    size, cost = round(random.uniform(30, 300)), random.uniform(12, 40)
    least = round(size * random.uniform(0.1, 0.5))
    idle, bend = size * random.uniform(1, 7), random.choice([0, 1, 1]) * random.uniform(0.1, 3) / size
    unit: dict[str, Any] = {"min_mw": least, "max_mw": size, "om_cost": round(random.uniform(0, 2), 1)}
    if curves:
        unit["cost_curve"] = [{"mw": x, "cost": idle + cost * x + 2 * bend * x * x} for x in np.linspace(0, size, 4)]
    else:
        unit |= {"no_load_cost": idle, "linear_cost": cost, "quadratic_cost": bend}
    if timed:
        up, down = (int(hours) for hours in random.integers(1, 7, 2))
        hot = size * random.uniform(0, 20)
        starts = [{"after_h": 1, "cost": hot}, {"after_h": down + int(random.integers(1, 6)), "cost": 2 * hot}]
        state = int(random.integers(1, 10)) if random.random() < 0.7 else -down - int(random.integers(0, 9))
        unit |= {"min_up_h": up, "min_down_h": down, "initial_h": state, "start_cost": starts[: random.integers(1, 3)]}
    if ramps:
        rate, edge = (size - least) * random.uniform(0.3, 1), least + (size - least) * random.choice([0, 0.3, 1])
        unit |= {"ramp_up_mw": rate, "ramp_down_mw": rate, "start_max_mw": edge, "stop_max_mw": edge}
    return unit


def _plant(random: np.random.Generator, peak_mw: float) -> dict[str, Any]:
    rating = peak_mw * random.uniform(0.04, 0.2)
    size = rating * random.uniform(2, 10)
    first = size * random.uniform(0.2, 0.8)
    return {
        "generate_max_mw": rating,
        "pump_max_mw": rating * random.uniform(0.7, 1.1),
        "efficiency": random.uniform(0.7, 0.9),
        "upper_min_mwh": size * random.choice([0, 0.1]),
        "upper_max_mwh": size,
        "upper_initial_mwh": first,
        "upper_final_mwh": first + random.choice([0, 1]) * rating * random.uniform(-0.2, 0.2),
    }


def random_case(seed: int, hours: int | None = None, units: int | None = None, ramps: bool = False) -> Case:
    """Tight or loose capacity, no or high reserve prices, little or much wind, and 0 to 3 plants.

    Nearly all have a schedule, but that is not assured.
    """
    random = np.random.default_rng(seed)
    hours = hours or int(random.choice([24, 48, 72]))
    count = int(random.integers(4, 13)) if units is None else units
    timed, curves = random.random() < 0.7, random.random() < 0.2
    thermal = {f"G{number + 1}": _unit(random, timed, curves, ramps) for number in range(count)}
    peak = max(sum(unit["max_mw"] for unit in thermal.values()), 50) * random.choice([0.5, 0.7, 0.85])
    day = np.sin(np.pi * (np.arange(hours) - 2) / 24) ** 2
    shape = (0.55 + 0.42 * day + 0.03 * wandering(random, hours)).clip(0.3, 1)
    windiness = peak * random.choice([0.05, 0.2, 0.5])
    wind = {
        f"W{number + 1}": {
            "available_mw": windiness * (0.45 + 0.3 * wandering(random, hours)).clip(0, 1),
            "om_cost": round(random.uniform(0, 4), 1),
        }
        for number in range(random.integers(0, 4))
    }
    market = {key: peak * random.uniform(0.05, 0.3) for key in ("sell_max_mw", "buy_max_mw")}
    return load_case(
        {
            "name": f"random{seed}",
            "hours": hours,
            "load_mw": peak * shape,
            "energy_price": 25 + 45 * day + random.choice([5, 30]) * wandering(random, hours),
            "reserve_price": random.choice([0, 2, 15]) * (0.2 + 0.8 * day),
            "reserve": {
                "load_share": random.choice([0, 0.05, 0.1]) * bool(count),
                "wind_share": random.choice([0, 0.1, 0.2]),
                "counts_toward_min": bool(random.random() < 0.1),
            },
            "market": market if random.random() < 0.5 or not count else {},
            "thermal": thermal,
            "wind": wind,
            "storage": {f"S{number + 1}": _plant(random, peak) for number in range(random.integers(0, 4))},
        }
    )


def mixed_case(seed: int) -> Case:
    """A small case that mixes every rule, tight or loose. A few have no schedule."""
    random = np.random.default_rng([seed, 1])
    hours, units = int(random.choice([6, 8, 12, 16, 24])), int(random.integers(2, 10))
    case = random_case(seed, hours, units, ramps=random.random() < 0.6).to_mapping()
    slowness = random.choice([0.4, 1])
    for unit in case["thermal"].values():
        unit["must_run"] = bool(random.random() < 0.08)
        for key in {"ramp_up_mw", "ramp_down_mw"} & unit.keys():
            unit[key] *= slowness
        if unit["initial_h"] > 0 and random.random() < 0.5:
            unit["initial_mw"] = random.uniform(unit["min_mw"], 0.7 * unit["max_mw"])
    for plant in case["storage"].values():
        if random.random() < 0.3:
            plant["lower_initial_mwh"] = plant["upper_max_mwh"] * random.uniform(0.1, 0.5)
    for farm in case["wind"].values():
        farm["min_mw"] = random.choice([0, 0, 0.3]) * np.array(farm["available_mw"])
    case["reserve"]["fixed_mw"] = random.choice([0, 0, 0.03]) * np.max(case["load_mw"])
    case["energy_price"] = np.array(case["energy_price"]) - random.choice([0, 0, 50])
    return load_case(case | {"name": f"mixed{seed}"})


def _often(random: np.random.Generator, **keys: Any) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if random.random() < 0.35}


def _outage(random: np.random.Generator, hours: int, available_mw: float) -> list[dict[str, float]]:
    first = int(random.integers(1, hours + 1))
    return [{"from": first, "to": min(hours, first + int(random.integers(0, 8))), "available_mw": available_mw}]


def with_real_rules(case: Case, seed: int, for_plain_repair: bool = False) -> Case:
    """Each rule of real plants comes in now and then. `for_plain_repair` leaves out those that it refuses."""
    random, stated, hours = np.random.default_rng([seed, 2]), case.to_mapping(), case.hours
    if hours <= 12 and random.random() < 0.4:
        stated["step_minutes"] = step_minutes = int(random.choice([30, 15]))
        steps = hours * 60 // step_minutes
        stated["energy_price"] = case.energy_price.repeat(steps // hours) + 5 * random.normal(size=steps)
    stated |= _often(random, co2_price=20 * (1 + 0.3 * wandering(random, hours)).clip(0))
    gas_price, peak_mw = (1 + 0.3 * wandering(random, hours)).clip(0.3), float(case.load_mw.max())
    for unit in stated["thermal"].values():
        size = unit["max_mw"]
        unit |= _often(random, fuel_price=gas_price, co2_t_per_mwh=random.uniform(0.3, 1))
        if random.random() < 0.25 and not unit["must_run"]:
            unit["outages"] = _outage(random, hours, random.choice([0, 0, 0.8]) * size)
        if not for_plain_repair:
            unit |= _often(random, stop_cost=size * random.uniform(0, 5), reserve_max_mw=size * random.uniform(0, 0.5))
            if random.random() < 0.1 and unit["initial_h"] > 0 and "outages" not in unit:
                unit["must_run"] = wandering(random, hours) > 0.5
    for plant in stated["storage"].values():
        generate_mw, pump_mw = plant["generate_max_mw"], plant["pump_max_mw"]
        plant |= _often(random, generate_efficiency=random.uniform(0.85, 1), outages=_outage(random, hours, 0))
        if for_plain_repair:
            continue
        plant |= _often(random, om_cost=random.uniform(0, 8), reserve_max_mw=generate_mw * random.uniform(0.2, 1))
        plant |= _often(random, water_value=random.uniform(10, 60), upper_final_mwh=None)
        if "lower_initial_mwh" not in plant:
            plant |= _often(random, inflow_mw=generate_mw * (0.4 + 0.5 * wandering(random, hours)).clip(0))
        if random.random() < 0.3:
            plant |= {"pump_min_mw": pump_mw, **_often(random, pump_start_cost=5 * pump_mw, initial_mw=-pump_mw)}
        if random.random() < 0.3:
            plant |= {"generate_min_mw": 0.3 * generate_mw, **_often(random, generate_start_cost=3 * generate_mw)}
    # Some market is added, so that outages seldom leave a case without a schedule.
    stated["market"]["buy_max_mw"] = max(stated["market"]["buy_max_mw"], random.choice([0, 0.3, 0.3]) * peak_mw)
    stated["market"] |= {} if for_plain_repair else _often(random, buy_fee=random.uniform(0, 15))
    for plant in stated["storage"].values():
        if not for_plain_repair and "lower_initial_mwh" not in plant and random.random() < 0.15:
            plant["loss_per_h"] = random.choice([0.001, 0.02])
    return load_case(stated | {"name": f"real_{case.name}"})


def real_case(seed: int) -> Case:
    """`mixed_case` with the rules of real plants."""
    return with_real_rules(mixed_case(seed), seed)


def _reserve_market(random: np.random.Generator, hours: int, direction: str, peak_mw: float) -> dict[str, Any]:
    price = random.uniform(3, 18) * np.exp(0.4 * wandering(random, hours))
    keys = _often(random, sustain_h=random.choice([0.25, 2]), max_mw=random.uniform(0.03, 0.2) * peak_mw)
    return {"direction": direction, "price": price, "block_h": random.choice([None, 1, 4, 4, 24]), **keys}


def _limits(case: Case, random: np.random.Generator) -> dict[str, Any]:
    """Each is set against the merit order's use, so that most can be met and many bind."""
    order, max_mw = estimates.average_cost(case).argsort(), case.units("max_mw")
    before_mw = (max_mw[order].cumsum() - max_mw[order])[order.argsort()]
    net_mw = case.load_mw - case.farms("available_mw").sum(0)
    used_mwh = (net_mw - before_mw[:, None]).clip(0, max_mw[:, None]).sum(1) * case.step_h
    names, limits = list(case.thermal), {}
    if names:
        cheap, dear, any_unit = order[0], order[-1], names[random.integers(len(names))]
        rates = np.where(estimates.average_cost(case) <= np.median(estimates.average_cost(case)), 0.9, 0.4)
        carbon = {"of": {f"{name}.mw": rate for name, rate in zip(names, rates, strict=True)}}
        limits |= _often(random, Carbon=carbon | {"max": rates @ used_mwh * random.uniform(0.95, 1.3)})
        limits |= _often(random, Contract={"of": {f"{names[dear]}.mw": 1}, "min": 0.25 * max_mw[dear] * case.hours})
        limits |= _often(random, Wear={"of": {f"{any_unit}.starts": 1}, "max": 1 + case.hours // 72})
        limits |= _often(random, Mine={"of": {f"{names[cheap]}.mw": 1}, "max": 20 * max_mw[cheap], "per": "day"})
    for name, plant in list(case.storage.items())[:1]:
        rating_mw, flows = np.max(plant.generate_max_mw), {f"{name}.generate_mw": 1, f"{name}.pump_mw": -1}
        limits |= _often(random, Warranty={"of": {f"{name}.generate_mw": 1}, "max": 3 * rating_mw, "per": "day"})
        for farm, own in list(case.wind.items())[:1]:
            most_mw = max(0.7 * (rating_mw + own.available_mw.mean()), own.min_mw.max())
            limits |= _often(random, Cable={"of": flows | {f"{farm}.mw": 1}, "max": most_mw, "per": "step"})
    return limits


def with_trading_rules(case: Case, seed: int) -> Case:
    """Reserve markets, limits, a position, a level that varies and a curve of water values come in now and then."""
    random, stated, hours = np.random.default_rng([seed, 7]), case.to_mapping(), case.hours
    peak_mw, directions = float(case.load_mw.max()), random.permutation(["up", "down", "both"])[: random.integers(4)]
    markets = {f"R{direction}": _reserve_market(random, hours, direction, peak_mw) for direction in directions.tolist()}
    for kind, rating in (("thermal", "max_mw"), ("wind", "available_mw"), ("storage", "generate_max_mw")):
        for asset in stated[kind].values():
            most_mw = np.max(asset[rating]) * random.uniform(0.1, 1 if kind == "storage" else 0.3)
            asset["offers"] = {name: most_mw for name in markets if random.random() < 0.6}
    for plant in stated["storage"].values():
        if random.random() < 0.3 and "reservoir" not in plant:
            is_late = (np.arange(hours) % 24 >= 8) & (np.arange(hours) < hours - 3)
            plant["upper_min_mwh"] = np.where(is_late, 0.8 * plant["upper_initial_mwh"], plant["upper_min_mwh"])
    if case.has_market and random.random() < 0.3:
        sold_mw = np.max(stated["market"]["sell_max_mw"]) * (0.3 + 0.4 * wandering(random, hours)).clip(-1, 1)
        stated["market"] |= {"sold_mw": sold_mw, "imbalance_cost": {"short": 25, "long": random.uniform(0, 10)}}
    stated |= {"reserve_markets": markets, "limits": _limits(case, random)}
    for market in markets.values():
        market |= _often(random, from_standstill=True, block_offset_h=3 * bool(market["block_h"]))
    stated["market"] |= _often(random, intraday_price=case.energy_price * (1 + 0.3 * wandering(random, case.steps)))
    for name in case.reservoirs:
        levels_mwh = np.max(case.storage[name].upper_max_mwh) * np.array([0, 0.3, 0.6])
        bands = zip(levels_mwh, np.sort(random.uniform(0, 90, 3))[::-1], strict=True)
        stated["storage"][name] |= _often(random, water_value=[{"from_mwh": mwh, "value": own} for mwh, own in bands])
    for market in markets.values():
        called_share = (0.1 + 0.1 * wandering(random, hours)).clip(0, 1)
        market |= _often(random, lot_mw=0.01 * peak_mw, called_share=called_share)
        market |= _often(random, called_price=1.5 * case.energy_price)
    for limit in stated["limits"].values():
        limit |= _often(random, excess_price=random.choice([5, 50, 5000]))
    return load_case(stated | {"name": f"trading_{case.name}"})


def with_river(case: Case, seed: int) -> Case:
    """Its plants get further machines and stations below them. A case without a plant gets one."""
    random, stated, hours = np.random.default_rng([seed, 9]), case.to_mapping(), case.hours
    plants = stated["storage"] or {"Top": _plant(random, max(float(case.load_mw.max()), 50))}
    rating_mw = max(np.max(plant["generate_max_mw"]) for plant in plants.values())
    stations = [f"Station{number}" for number in range(random.integers(1, 4))]

    def way_to(names: list[str], plant: dict[str, Any]) -> dict[str, Any]:
        delays = {"delay_h": random.choice([0, 0.25, 1, 2.5, 7]) * (not plant.get("pump_max_mw"))}
        way = {"plant": names[0], "ratio": random.uniform(0.2, 1.2), **delays, **_often(random, spill_delay_h=1.5)}
        return {"downstream": way, "release_before_mw": rating_mw * random.uniform(0, 0.2)}

    for name, plant in list(plants.items()):
        plant.pop("lower_initial_mwh", None)
        plant |= way_to(stations, plant)
        if random.random() < 0.5:
            flows = {key: plant[key] for key in plant if key.startswith(("generate_", "pump_", "offers"))}
            plants[f"{name}_2"] = flows | {"reservoir": name, "efficiency": random.uniform(0.7, 0.9)}
    for place, name in enumerate(stations):
        size_mwh, inflow_mw = rating_mw * random.uniform(2, 12), rating_mw * random.uniform(0.05, 0.3)
        plant = {"generate_max_mw": rating_mw * random.uniform(0.3, 0.8), "upper_max_mwh": size_mwh}
        plant |= {"upper_initial_mwh": size_mwh / 2, "inflow_mw": inflow_mw * np.exp(0.3 * wandering(random, hours))}
        plant |= _often(random, release_min_mw=0.3 * inflow_mw, water_value=40, reserve_max_mw=0.2 * rating_mw)
        plants[name] = plant | (way_to(later, plant) if (later := stations[place + 1 :]) else {})
    return load_case(stated | {"storage": plants, "name": f"river_{case.name}"})


def _bent(unit: dict[str, Any], random: np.random.Generator) -> None:
    """A curve whose slopes come in any order, as those of several fuels do."""
    knots_mw = np.linspace(0, unit["max_mw"], 5)
    rises = np.diff(knots_mw) * random.uniform(10, 45, 4)
    for key in ("no_load_cost", "linear_cost", "quadratic_cost"):
        unit.pop(key, None)
    unit["cost_curve"] = [{"mw": mw, "cost": cost} for mw, cost in zip(knots_mw, np.cumsum([100, *rises]), strict=True)]


def with_nonconvex_rules(case: Case, seed: int) -> Case:
    """Valve points, zones, curves that are not convex and losses come in now and then, and at least one of them."""
    random, stated = np.random.default_rng([seed, 5]), case.to_mapping()
    has_losses = random.random() < 0.4
    for place, unit in enumerate(stated["thermal"].values()):
        low, high = unit["min_mw"], unit["max_mw"]
        if random.random() < 0.2:
            _bent(unit, random)
        if random.random() < 0.6 or not (place or has_losses):
            unit |= {"valve_cost": high * random.uniform(0.1, 1.5), "valve_frequency": random.uniform(3, 16) / high}
        if random.random() < 0.3:
            # One may overlap another, or cover the maximum.
            middles = random.uniform(low + 0.15 * (high - low), high, random.integers(1, 3))
            unit["zones"] = [[mw - 0.06 * (high - low), mw + 0.06 * (high - low)] for mw in middles if high > low]
    if has_losses and (count := len(case.thermal)):
        factors, size_mw = random.normal(size=(count, count)), case.units("max_mw").sum()
        # Not all networks' matrices are positive definite, or symmetric.
        matrix = factors @ factors.T / count + 0.3 + random.choice([0, 0, 1]) * factors
        linear, constant_mw = random.uniform(-0.005, 0.01, count), random.choice([0, 0.002]) * size_mw
        stated["losses"] = {"quadratic": 0.03 * matrix / size_mw, "linear": linear, "constant_mw": constant_mw}
    return load_case(stated | {"name": f"nonconvex_{case.name}"})
