"""Estimates how large a case's prices are, so that tolerances and penalties do not depend on its unit of money."""

from statistics import median_low

import numpy as np

from gspso.case.schema import Case
from gspso.case.series import Array, Varying
from gspso.case.storage import Plant

# The price of so little energy is taken as rounding.
LEAST_MWH = 1e-4


def _mean(values: Varying) -> float:
    return float(values.mean()) if isinstance(values, np.ndarray) else values


def _first_water_value(plant: Plant) -> float:
    """Return the value at the first level. A policy's curve may have penalties far from it, which are no prices."""
    return float(plant.water_curve.value_at(plant.upper_initial_mwh)) if plant.water_value else 0.0


def average_cost(case: Case) -> Array:
    """Return each unit's cost per MWh at full output, at the mean prices of fuel and carbon: [unit]."""
    units = case.thermal.values()
    full = np.array([float(unit.fuel_cost(np.array(unit.max_mw)) * _mean(unit.fuel_price)) for unit in units])
    beside_fuel = case.units("om_cost") + np.array([_mean(unit.carbon_cost(case.co2_price)) for unit in units])
    return full / np.where(case.units("max_mw") > 0, case.units("max_mw"), 1) + beside_fuel


def typical_cost(case: Case) -> float:
    """Return the median cost of a MWh from the units. It is above 0."""
    return float(np.median(np.abs(average_cost(case)))) or 1.0


def price_scale(case: Case) -> float:
    """Return about the most that a MWh earns or costs anywhere in the case. It is above 0."""
    prices = [case.energy_price, case.reserve_price, average_cost(case), case.farms("om_cost")]
    prices += [case.energy_price + case.market.buy_fee, case.intraday_price, case.plants("om_cost")]
    prices += [own.price for own in case.reserve_markets.values()]
    prices += [own.called_share * case.called_price(name) for name, own in case.reserve_markets.items()]
    prices += [np.array([_first_water_value(plant) for plant in case.storage.values()])]
    return max(float(np.abs(values).max(initial=0)) for values in prices) or 1.0


def typical_price(case: Case) -> float:
    """Return a middling price of a MWh. It is above 0, and a very dear backstop unit does not move it."""
    prices = [float(abs(own)) for own in (np.abs(case.energy_price).mean(), *average_cost(case)) if own]
    return median_low(prices) if prices else price_scale(case)


def least_money(case: Case) -> float:
    """Return the sum below which a difference is rounding: half a cent where a MWh costs 50."""
    return LEAST_MWH * typical_price(case) * case.stretch
