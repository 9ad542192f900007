"""Seeded cases that are small enough for brute force."""

import numpy as np


def tiny_case(seed, ramps):
    """Two units for up to four hours, with every rule in play now and then."""
    random = np.random.default_rng(seed)
    has_plant = random.random() < 0.4
    hours = int(random.integers(1, 4 if has_plant else 5))

    def number(low, high):
        return int(random.integers(low, high + 1))

    def unit():
        least, state = number(5, 30), int(random.choice([-3, -1, 1, 2, 5]))
        own = {
            "min_mw": least,
            "max_mw": number(60, 100),
            "no_load_cost": number(0, 400),
            "linear_cost": number(10, 40),
        }
        own |= {"om_cost": number(0, 4), "min_up_h": number(1, 3), "min_down_h": number(1, 2), "initial_h": state}
        own["start_cost"] = [{"after_h": after, "cost": number(0, 500)} for after in (1, 2, 4)[: number(1, 3)]]
        if ramps:
            own |= {"ramp_up_mw": number(15, 60), "ramp_down_mw": number(15, 60)}
            own |= {"start_max_mw": least + number(0, 40), "stop_max_mw": least + number(0, 40)}
            own["initial_mw"] = least + number(0, 30) if state > 0 and random.random() < 0.7 else None
        return own

    plant = {
        "generate_max_mw": 25,
        "pump_max_mw": 20,
        "efficiency": 0.77,
        "upper_max_mwh": 41.3,
        "upper_initial_mwh": 19.1,
    }
    return {
        "hours": hours,
        "load_mw": random.integers(30, 110, hours),
        "energy_price": random.integers(-20, 60, hours),
        "reserve_price": random.integers(0, 7, hours),
        "reserve": {"load_share": 0.1, "wind_share": 0.2, "counts_toward_min": bool(random.random() < 0.2)},
        "market": {"sell_max_mw": number(0, 1) * 30, "buy_max_mw": number(0, 2) * 25},
        "thermal": {"A": unit(), "B": unit()},
        "wind": {
            "W": {"available_mw": random.integers(5, 70, hours), "min_mw": number(0, 5), "om_cost": number(0, 20)}
        },
        "storage": {"S": plant | {"upper_final_mwh": 19.1 + number(0, 1) * 3.3}} if has_plant else {},
    }


def tiny_real_case(seed):
    """`tiny_case` with the rules of real plants, each now and then."""
    random = np.random.default_rng([seed, 1])
    case = tiny_case(seed, ramps=random.random() < 0.5)
    steps = case["hours"]

    def some(**keys):
        return {key: value for key, value in keys.items() if random.random() < 0.4}

    def series(*values):
        return random.choice(values, steps)

    if steps % 2 == 0 and random.random() < 0.6:
        case |= {"hours": 1, "step_minutes": 60 // steps}
    case |= some(co2_price=series(0, 20, 60))
    case["market"] |= {"buy_max_mw": 60} | some(buy_fee=series(0, 5, 30))
    for unit in case["thermal"].values():
        unit |= some(available_mw=series(0, 3, 45, 100, 100), must_run=series(0, 0, 1), fuel_price=series(0.5, 1, 2))
        unit |= some(co2_t_per_mwh=0.6, stop_cost=300, reserve_max_mw=int(random.choice([0, 4, 12])))
        unit |= some(min_up_h=0.7, min_down_h=0.2, initial_h=unit["initial_h"] / 3)
    for unit in case["thermal"].values():
        unit |= some(variable_cost=series(-25, 0, 15))
    case |= some(load_pays=False)
    for plant in case["storage"].values():
        plant |= some(generate_efficiency=0.85, om_cost=7, inflow_mw=series(0, 10, 40), reserve_max_mw=15)
        plant |= some(generate_max_mw=series(0, 15, 25), pump_max_mw=series(0, 20), water_value=28, upper_min_mwh=8)
        plant |= some(upper_final_mwh=None, initial_mw=int(random.choice([-20, 12])))
        if random.random() < 0.5:
            plant |= {"generate_min_mw": 9, "generate_start_cost": int(random.choice([0, 60]))}
        if random.random() < 0.5:
            plant |= {"pump_min_mw": int(random.choice([12, 20])), "pump_start_cost": int(random.choice([0, 80]))}
    for plant in case["storage"].values():
        plant |= some(loss_per_h=0.08)
    return case


def falling_value(*values):
    return [{"from_mwh": from_mwh, "value": own} for from_mwh, own in zip((0, 9, 24), values, strict=True)]


def tiny_trading_case(seed):
    """`tiny_real_case` with reserve markets, limits, a position and levels that vary, each now and then."""
    random = np.random.default_rng([seed, 6])
    case = next(
        own for more in range(0, 10**9, 10**6) if len((own := tiny_real_case(seed + more))["load_mw"]) in (2, 3)
    )
    steps, step_h = len(case["load_mw"]), case.get("step_minutes", 60) / 60

    def some(**keys):
        return {key: value for key, value in keys.items() if random.random() < 0.45}

    def series(*values):
        return random.choice(values, steps)

    def market():
        keys = some(block_h=2 * step_h, sustain_h=float(random.choice([0, 0.25, 2])), max_mw=series(12, 30))
        keys |= {"min_mw": series(0, 0, 4)} if random.random() < 0.2 else {}
        return {"direction": str(random.choice(["up", "down", "both"])), "price": series(-2, 6, 20, 45), **keys}

    case |= some(start="2026-03-02T23:00")
    case["reserve_markets"] = {name: market() for name in "MN"[: random.integers(3)]}
    columns = {"A.mw": 50, "B.mw": 50, "W.mw": 30, "A.reserve_mw": 15, "B.on": 0.7, "A.starts": 0.3, "B.starts": 0.3}
    columns |= {"market.net_sale_mw": 10} | {"S.generate_mw": 5, "S.pump_mw": 5} if case["storage"] else {}
    for name, asset in (case["thermal"] | case["wind"] | case["storage"]).items():
        asset["offers"] = some(**dict.fromkeys(case["reserve_markets"], float(random.choice([8, 100]))))
        columns |= {f"{name}.{own}.mw": 5 for own in asset["offers"]}
    case["limits"] = {}
    for name in "KL"[: random.integers(3)]:
        weights = {str(own): float(random.choice([1, 1, 0.4, 30, -1])) for own in random.choice(list(columns), 2)}
        per, usual = str(random.choice(["step", "day", "horizon"])), sum(columns[k] * own for k, own in weights.items())
        edge = usual * {"step": series(0.6, 1, 2), "day": 24, "horizon": case["hours"]}[per]
        case["limits"][name] = {"of": weights, "per": per, "max" if random.random() < 0.7 else "min": edge}
    if random.random() < 0.4:
        case["market"] |= {"sold_mw": series(-20, 0, 25), "imbalance_cost": {"short": series(5, 40), "long": 9}}
    for plant in case["storage"].values():
        if random.random() < 0.5:
            plant |= {"upper_min_mwh": series(0, 8, 24), "upper_max_mwh": series(25, 41.3), "water_value": 28}
            plant |= {"upper_final_mwh": None, "upper_initial_mwh": float(random.choice([19.1, 30]))}
    for own in case["reserve_markets"].values():
        own |= some(from_standstill=True, block_offset_h=step_h * ("block_h" in own))
    case["market"] |= some(intraday_price=series(-15, 20, 45, 90))
    for plant in case["storage"].values():
        plant |= some(water_value=falling_value(60, 25, -5))
    for own in case["reserve_markets"].values():
        own |= some(lot_mw=float(random.choice([2.5, 6])), called_share=series(0, 0.1, 0.5))
        own |= some(called_price=series(-30, 10, 90)) if "called_share" in own else {}
    for limit in case["limits"].values():
        limit |= some(excess_price=float(random.choice([0, 3, 40, 900])))
        limit["of"] |= some(**{"S.called_up_mw": 1}) if case["storage"] else {}
    return case


def tiny_river_case(seed):
    """A `tiny_trading_case` of two steps, whose plant has a further machine or stations below it, or both."""
    random = np.random.default_rng([seed, 7])
    cases = (tiny_trading_case(1000 * seed + more) for more in range(1000))
    case = next(own for own in cases if own["storage"] and len(own["load_mw"]) == 2)
    plants, step_h = case["storage"], case.get("step_minutes", 60) / 60
    case["thermal"]["A"] |= {"must_run": True, "initial_h": 5}

    def some(**keys):
        return {key: value for key, value in keys.items() if random.random() < 0.45}

    def way_to(name):
        way = some(delay_h=step_h * random.choice([0.25, 1, 1.5, 3]), spill_delay_h=0.6 * step_h, ratio=0.4)
        return {"downstream": way | {"plant": name}} | some(
            release_before_mw=7, release_min_mw=random.choice([0, 4], 2)
        )

    if has_machine := random.random() < 0.5:
        plants["S2"] = {"reservoir": "S", "generate_max_mw": 12, "pump_max_mw": 15, "efficiency": 0.9}
        plants["S2"] |= some(pump_min_mw=15, generate_min_mw=5, generate_efficiency=0.8, reserve_max_mw=6)
        plants["S2"]["offers"] = some(**dict.fromkeys(case["reserve_markets"], 9))
    for upper, name in ("ST", "TU")[: random.integers(not has_machine, 3)]:
        plants[upper] |= way_to(name)
        plants[name] = {"generate_max_mw": 18, "upper_max_mwh": 14, "upper_initial_mwh": 6}
        plants[name] |= some(water_value=22, inflow_mw=5, loss_per_h=0.05, reserve_max_mw=5)
    for name in sorted(plants.keys() & {"T", "U"}):
        plants[name] |= some(water_value=falling_value(40, 18, 3))
    return case
