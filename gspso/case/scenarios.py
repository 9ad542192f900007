"""Scenarios: cases that share a fleet and differ in their series."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gspso.case.schema import Case
from gspso.case.series import Array

Key = tuple[str, ...]


def series_of(case: Case) -> dict[Key, Array]:
    """Every series, by its place in the case."""
    keys: list[Key] = [("load_mw",), ("energy_price",), ("reserve_price",), ("reserve", "fixed_mw")]
    keys += [("market", "sell_max_mw"), ("market", "buy_max_mw")]
    found = {key: getattr(getattr(case, key[0]) if key[1:] else case, key[-1]) for key in keys}
    return found | {
        ("wind", name, key): getattr(farm, key)
        for name, farm in case.wind.items()
        for key in ("available_mw", "min_mw")
    }


def _replaced(node: Any, key: Key, value: Array) -> Any:
    if isinstance(node, dict):
        return node | {key[0]: _replaced(node[key[0]], key[1:], value)}
    return node.model_copy(update={key[0]: _replaced(getattr(node, key[0]), key[1:], value) if key[1:] else value})


def with_series(case: Case, series: Mapping[Key, Array], **fields: Any) -> Case:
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


def _noise(hour_correlation: float, seed: int, count: int, rows: int, hours: int) -> Array:
    """Standard normal AR(1) paths: [scenario, row, hour]. A scenario's do not depend on `count`."""
    noise = np.stack([np.random.default_rng([seed, number]).normal(size=(rows, hours)) for number in range(count)])
    kept = hour_correlation
    for hour in range(1, hours):
        noise[..., hour] = kept * noise[..., hour - 1] + np.sqrt(1 - kept**2) * noise[..., hour]
    return noise


def drawn_scenarios(case: Case, errors: ForecastErrors, seed: int, count: int) -> dict[str, Case]:
    """By label, from 1."""
    scenarios = {}
    # A path each for the load, the prices and the weather that all farms share, then one for each farm.
    noise = _noise(errors.hour_correlation, seed, count, 3 + len(case.wind), case.hours)
    for number, (load, price, weather, *own) in enumerate(noise, 1):
        series: dict[Key, Array] = {
            ("load_mw",): case.load_mw * (1 + errors.load * load).clip(0),
            ("energy_price",): case.energy_price * (1 + errors.price * price),
            ("reserve_price",): case.reserve_price * (1 + errors.price * price).clip(0),
        }
        for (name, farm), local in zip(case.wind.items(), own, strict=True):
            error = np.sqrt(errors.farm_correlation) * weather + np.sqrt(1 - errors.farm_correlation) * local
            capacity = farm.available_mw.max() if farm.capacity_mw is None else farm.capacity_mw
            series["wind", name, "available_mw"] = (farm.available_mw * (1 + errors.wind * error)).clip(0, capacity)
        scenarios[str(number)] = with_series(case, series)
    return scenarios
