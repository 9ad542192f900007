"""Scenarios: cases that share a fleet and differ in their series."""

from collections.abc import Mapping, Sequence
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np

from gspso.case.features import Place
from gspso.case.horizon import DAY_H
from gspso.case.keys import declared
from gspso.case.limits import STEP, Limit
from gspso.case.records import Record
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.storage import RESERVOIR_KEYS, Plant
from gspso.case.thermal import Unit
from gspso.case.water import TWINS, WaterKeys

INTRADAY: Place = ("market", "intraday_price")


def is_a_market_price(key: Sequence[str]) -> bool:
    """Say whether a market sets this series, so that it is not known when the bids are due."""
    is_imbalance = key[0] == "market" and "imbalance_cost" in key
    return is_imbalance or key[-1] in ("energy_price", "reserve_price", "intraday_price", "price", "called_price")


def value_at(case: Case, key: Place) -> Any:
    return reduce(lambda node, part: node[part] if isinstance(node, dict) else getattr(node, part), key, case)


@cache
def _series_names(kind: type[Record]) -> list[str]:
    return [own.name for own in declared(kind).values() if own.series]


def _may_vary(part: Record, name: str) -> bool:
    """Of the keys that may be none, only a unit's available_mw has a number that means the same."""
    value = getattr(part, name)
    if isinstance(value, Record) or (isinstance(part, Limit) and part.per != STEP):
        return False
    if isinstance(part, Plant) and part.reservoir is not None and name in RESERVOIR_KEYS:
        return False
    return value is not None or isinstance(part, Unit)


def series_keys(case: Case) -> list[Place]:
    """Return the places of all that a scenario may change."""
    parts = case.parts().items()
    return [(*place, name) for place, part in parts for name in _series_names(type(part)) if _may_vary(part, name)]


def variable_keys(case: Case) -> list[Place]:
    """Return the `series_keys`, and the intraday price, which scenarios and actuals may bring to a case without one."""
    return list(dict.fromkeys([*series_keys(case), INTRADAY]))


def water_series(case: Case) -> dict[Place, tuple[Place, float]]:
    """Series that may be given in units of water, each with its twin among the `series_keys` and its factor."""
    return {
        ("storage", name, key): (("storage", name, twin.key), twin.factor * plant.mw_per_m3s)
        for name, plant in case.storage.items()
        for key, twin in TWINS.items()
        if plant.mw_per_m3s and declared(WaterKeys)[key].series
    }


def series_of(case: Case) -> dict[Place, Array]:
    """Every series that is an array, by its place. The scenarios of one study have the same places."""
    return {key: values for key in series_keys(case) if isinstance(values := value_at(case, key), np.ndarray)}


def series_at(case: Case, key: Place) -> Array:
    """[step], also where the case has one number or none."""
    values = case.intraday_price if key == INTRADAY else value_at(case, key)
    return np.broadcast_to(np.asarray(case.thermal[key[1]].max_mw if values is None else values, float), case.steps)


def _replaced(node: Any, key: Place, value: Array) -> Any:
    if isinstance(node, dict):
        return node | {key[0]: _replaced(node[key[0]], key[1:], value)}
    return node.model_copy(update={key[0]: _replaced(getattr(node, key[0]), key[1:], value) if key[1:] else value})


def with_series(case: Case, series: Mapping[Place, Array], **fields: Any) -> Case:
    """`case` with other series. A farm's min_mw gives way where less wind than that is available."""
    case = case.model_copy(update=fields)
    for key, values in series.items():
        case = _replaced(case, key, values)
    for name, farm in case.wind.items():
        if (farm.min_mw > farm.available_mw).any():
            case = _replaced(case, ("wind", name, "min_mw"), np.minimum(farm.min_mw, farm.available_mw))
    return case


class ForecastErrors(NamedTuple):
    """Standard deviations as shares of the forecast, and how the errors hang together."""

    wind: float
    price: float
    load: float
    hour_correlation: float
    farm_correlation: float
    wind_is_of_capacity: bool = False
    """Whether the wind's error is a share of each farm's capacity instead."""
    inflow: float = 0.0
    inflow_correlation: float = 0.0
    """This is from one day to the next, since a river forgets far more slowly than the wind."""


def _noise(step_correlation: float, seed: int, numbers: range, rows: int, steps: int, *stream: int) -> Array:
    """Standard normal AR(1) paths: [scenario, row, step]. A scenario's depend on its number alone."""
    noise = np.stack([np.random.default_rng([seed, number, *stream]).normal(size=(rows, steps)) for number in numbers])
    kept = step_correlation
    for step in range(1, steps):
        noise[..., step] = kept * noise[..., step - 1] + np.sqrt(1 - kept**2) * noise[..., step]
    return noise


def _inflow_factors(case: Case, errors: ForecastErrors, seed: int, numbers: range) -> Array:
    """Return lognormal factors [scenario, step] with a mean of 1. All reservoirs share their weather."""
    spread, step_correlation = np.sqrt(np.log1p(errors.inflow**2)), errors.inflow_correlation ** (case.step_h / DAY_H)
    return np.exp(spread * _noise(step_correlation, seed, numbers, 1, case.steps, 1)[:, 0] - spread**2 / 2)


def drawn_scenarios(case: Case, errors: ForecastErrors, seed: int, numbers: range) -> dict[str, Case]:
    """By label, which is one more than the number."""
    scenarios = {}
    # A path each for the load, the prices and the weather that all farms share, then one for each farm.
    noise = _noise(errors.hour_correlation**case.step_h, seed, numbers, 3 + len(case.wind), case.steps)
    wetness = _inflow_factors(case, errors, seed, numbers) if errors.inflow else None
    for number, (load, price, weather, *own) in enumerate(noise, numbers.start + 1):
        series: dict[Place, Array] = {
            ("load_mw",): case.load_mw * (1 + errors.load * load).clip(0),
            ("energy_price",): case.energy_price * (1 + errors.price * price),
            ("reserve_price",): case.reserve_price * (1 + errors.price * price).clip(0),
        }
        if case.market.intraday_price is not None:
            series[INTRADAY] = case.intraday_price * (1 + errors.price * price)
        for name, market in case.reserve_markets.items():
            series["reserve_markets", name, "price"] = market.price * (1 + errors.price * price).clip(0)
            if market.called_price is not None:
                series["reserve_markets", name, "called_price"] = case.called_price(name) * (1 + errors.price * price)
        for (name, farm), local in zip(case.wind.items(), own, strict=True):
            error = np.sqrt(errors.farm_correlation) * weather + np.sqrt(1 - errors.farm_correlation) * local
            capacity = farm.available_mw.max() if farm.capacity_mw is None else farm.capacity_mw
            drawn_mw = farm.available_mw * (1 + errors.wind * error)
            if errors.wind_is_of_capacity:
                drawn_mw = farm.available_mw + capacity * errors.wind * error
            series["wind", name, "available_mw"] = drawn_mw.clip(0, capacity)
        for name, plant in case.storage.items():
            if wetness is not None and plant.reservoir is None and plant.lower_initial_mwh is None:
                series["storage", name, "inflow_mw"] = plant.inflow_mw * wetness[number - 1 - numbers.start]
        scenarios[str(number)] = with_series(case, series)
    return scenarios
