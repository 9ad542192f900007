"""Cases as PyPSA networks, seeded random networks, and PyPSA's results as schedules."""

import logging
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from gspso.case.schedule import Schedule
from gspso.case.schema import Case

if TYPE_CHECKING:
    import pypsa

MARKET = "market"


def quiet() -> None:
    warnings.filterwarnings("ignore", category=FutureWarning, module="pypsa")
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)


def network_of(case: Case) -> "pypsa.Network":
    """For an hourly case with linear costs, one start category, no reserve and no ramps.

    PyPSA's objective leaves out what the load pays, and its reservoirs count from their lowest level.
    """
    import pandas as pd
    import pypsa

    assert case.step_h == 1 and not (case.base_reserve_mw.any() or case.units("quadratic_cost").any())
    network = pypsa.Network(name=case.name)
    network.set_snapshots(pd.date_range("2024-01-01", periods=case.hours, freq="h"))
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=case.load_mw)
    for name, unit in case.thermal.items():
        network.add(
            "Generator",
            name,
            bus="bus",
            committable=True,
            p_nom=unit.max_mw,
            p_min_pu=unit.min_mw / unit.max_mw,
            marginal_cost=unit.linear_cost + unit.om_cost,
            stand_by_cost=unit.no_load_cost,
            start_up_cost=unit.start_cost[0].cost,
            min_up_time=unit.min_up_h,
            min_down_time=unit.min_down_h,
            up_time_before=min(max(unit.initial_h, 0), case.hours),
            down_time_before=min(max(-unit.initial_h, 0), case.hours),
        )
    for name, farm in case.wind.items():
        size_mw = farm.available_mw.max()
        network.add(
            "Generator",
            name,
            bus="bus",
            p_nom=size_mw,
            p_max_pu=farm.available_mw / size_mw,
            marginal_cost=farm.om_cost,
        )
    if case.has_market:
        size_mw = max(case.market.buy_max_mw.max(), case.market.sell_max_mw.max())
        limits = {"p_max_pu": case.market.buy_max_mw / size_mw, "p_min_pu": -case.market.sell_max_mw / size_mw}
        network.add("Generator", MARKET, bus="bus", p_nom=size_mw, marginal_cost=case.energy_price, **limits)
    for name, plant in case.storage.items():
        network.add(
            "StorageUnit",
            name,
            bus="bus",
            p_nom=plant.generate_max_mw,
            p_min_pu=-plant.pump_max_mw / plant.generate_max_mw,
            max_hours=(plant.highest_mwh - plant.lowest_mwh) / plant.generate_max_mw,
            efficiency_store=plant.efficiency,
            state_of_charge_initial=plant.upper_initial_mwh - plant.lowest_mwh,
            state_of_charge_set=np.append(np.full(case.hours - 1, np.nan), plant.final_mwh - plant.lowest_mwh),
        )
    return network


def schedule_of(case: Case, network: "pypsa.Network") -> Schedule:
    """Of a solved `network_of` the case."""
    power, units, plants = network.generators_t.p, list(case.thermal), list(case.storage)
    return Schedule(
        on=network.generators_t.status[units].to_numpy().T.round(),
        thermal_mw=power[units].to_numpy().T,
        reserve_mw=np.zeros((len(units), case.steps)),
        wind_mw=power[list(case.wind)].to_numpy().T,
        generate_mw=network.storage_units_t.p_dispatch[plants].to_numpy().T,
        pump_mw=network.storage_units_t.p_store[plants].to_numpy().T,
        net_sale_mw=-power[MARKET].to_numpy() if case.has_market else np.zeros(case.steps),
    )


def optimum(network: "pypsa.Network", gap: float) -> float | None:
    """Minus PyPSA's objective; None if it has no solution."""
    options = {"output_flag": False, "mip_rel_gap": gap}
    status, _ = network.optimize(solver_name="highs", solver_options=options, include_objective_constant=False)
    return -network.objective if status == "ok" else None


def _random_generator(random: np.random.Generator, steps: int) -> dict[str, Any]:
    def often(**keys: Any) -> dict[str, Any]:
        return {key: value for key, value in keys.items() if random.random() < 0.4}

    size, least, cost = random.uniform(40, 150), random.choice([0, 0.2, 0.4]), random.uniform(15, 60)
    keys = {"p_nom": size, "marginal_cost": cost} | often(marginal_cost=cost * random.uniform(0.7, 1.3, steps))
    keys |= often(p_max_pu=random.choice([1, 1, 0.7, least], steps))
    ramps = often(ramp_limit_up=random.uniform(0.2, 0.5), ramp_limit_down=random.uniform(0.6, 0.8))
    if random.random() < 0.25:
        return keys | ramps | {"p_min_pu": least / 2}
    keys |= {"committable": True, "p_min_pu": least, "stand_by_cost": size * random.uniform(0, 6)}
    keys |= often(stand_by_cost=size * random.uniform(0, 6, steps), start_up_cost=size * 9, shut_down_cost=size * 3)
    up, down, before = (int(count) for count in random.integers(1, 7, 3))
    keys |= often(min_up_time=up, min_down_time=down, up_time_before=before - 1, down_time_before=before)
    keys |= often(p_init=size * random.uniform(least, 0.6))
    for ramp, switch in (("up", "start_up"), ("down", "shut_down")):
        keys[f"ramp_limit_{switch}"] = least + random.uniform(0, ramps.get(f"ramp_limit_{ramp}", 0.6))
    return keys | ramps


def random_network(seed: int) -> "pypsa.Network":
    """One bus, hourly for even seeds and else half-hourly, with all that gspso states exactly or nearly so."""
    import pandas as pd
    import pypsa

    random, step_h, steps = np.random.default_rng([seed, 3]), 0.5 if seed % 2 else 1.0, 16
    network = pypsa.Network(name=f"network{seed}")
    network.set_snapshots(pd.date_range("2025-03-01", periods=steps, freq=f"{step_h * 60:.0f}min"))
    for key, factor in {"objective": random.choice([1, 1, 7]), "stores": 1, "generators": 1}.items():
        network.snapshot_weightings[key] = step_h * factor
    day = np.sin(np.linspace(0, np.pi, steps)) ** 2
    network.add("Bus", "bus")
    network.add("Load", "town", bus="bus", p_set=110 + 130 * day + random.normal(0, 8, steps))
    network.add("Load", "works", bus="bus", p_set=25)
    for number in range(random.integers(3, 6)):
        network.add("Generator", f"G{number}", bus="bus", **_random_generator(random, steps))
    network.add("Generator", "wind", bus="bus", p_nom=80, p_max_pu=random.uniform(0, 1, steps), marginal_cost=1)
    network.add("Generator", "shedding", bus="bus", p_nom=400, marginal_cost=500)
    if random.random() < 0.5:
        price = 20 + 40 * day + random.normal(0, 5, steps)
        network.add("Generator", MARKET, bus="bus", p_nom=50, p_min_pu=-0.8, marginal_cost=price)
    for number in range(random.integers(0, 3)):
        ends = [{}, {"cyclic_state_of_charge": True}, {"state_of_charge_set": [*[np.nan] * (steps - 1), 30]}]
        keys = {"p_nom": 30, "p_min_pu": -0.9, "max_hours": random.uniform(2, 5), "state_of_charge_initial": 20}
        keys |= {"efficiency_store": 0.9, "efficiency_dispatch": 0.85, "marginal_cost": random.choice([0, 3])}
        keys |= {"inflow": random.choice([0, 12]) * random.uniform(0, 1, steps)} | ends[random.integers(3)]
        network.add("StorageUnit", f"S{number}", bus="bus", **keys)
    return network
