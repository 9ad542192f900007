"""Cases as PyPSA networks, and PyPSA's results as schedules."""

import logging
from typing import TYPE_CHECKING

import numpy as np

from gspso.case.schedule import Schedule
from gspso.case.schema import Case

if TYPE_CHECKING:
    import pypsa

MARKET = "market"


def quiet() -> None:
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
