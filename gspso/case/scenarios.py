"""Scenarios: cases that share a fleet and differ in their series."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gspso.case.limits import MAX_ASSET_HOURS
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.tables.scenarios import read_scenario_table
from gspso.errors import InputError
from gspso.settings import Scenarios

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


def _errors(wanted: Scenarios, seed: int, count: int, rows: int, hours: int) -> Array:
    """Standard normal AR(1) paths: [scenario, row, hour]. A scenario's do not depend on `count`."""
    noise = np.stack([np.random.default_rng([seed, number]).normal(size=(rows, hours)) for number in range(count)])
    kept = wanted.hour_correlation
    for hour in range(1, hours):
        noise[..., hour] = kept * noise[..., hour - 1] + np.sqrt(1 - kept**2) * noise[..., hour]
    return noise


def _drawn(case: Case, wanted: Scenarios, seed: int, count: int) -> dict[str, Case]:
    scenarios = {}
    for number, (load, price, weather, *own) in enumerate(
        _errors(wanted, seed, count, 3 + len(case.wind), case.hours), 1
    ):
        series: dict[Key, Array] = {
            ("load_mw",): case.load_mw * (1 + wanted.load_error * load).clip(0),
            ("energy_price",): case.energy_price * (1 + wanted.price_error * price),
            ("reserve_price",): case.reserve_price * (1 + wanted.price_error * price).clip(0),
        }
        for (name, farm), local in zip(case.wind.items(), own, strict=True):
            error = np.sqrt(wanted.farm_correlation) * weather + np.sqrt(1 - wanted.farm_correlation) * local
            capacity = farm.available_mw.max() if farm.capacity_mw is None else farm.capacity_mw
            series["wind", name, "available_mw"] = (farm.available_mw * (1 + wanted.wind_error * error)).clip(
                0, capacity
            )
        scenarios[str(number)] = with_series(case, series)
    return scenarios


def _weeks(case: Case, count: int) -> dict[str, Case]:
    if not case._sources or case._longer is None:
        raise InputError("scenarios.weeks cuts its horizons from the case's files, but no series here refers to a file")
    try:
        whole = case._longer(count)
    except InputError as failure:
        raise InputError(f"scenarios.weeks={count} needs {count * case.hours} hours of every file. {failure}") from None
    times, series = whole.times(), series_of(whole)
    case = case.model_copy()
    case._sources = whole._sources
    return {
        str(week + 1): with_series(
            case,
            {key: values[first : first + case.hours] for key, values in series.items()},
            start=times[first] if times else None,
        )
        for week, first in enumerate(range(0, whole.hours, case.hours))
    }


def make_scenarios(case: Case, wanted: Scenarios, seed: int) -> dict[str, Case]:
    """By label. Without any, the case itself is the one scenario."""
    assets = 1 + len(case.thermal) + len(case.wind) + len(case.storage)
    if (wanted.count or wanted.weeks or 0) * case.hours * assets > MAX_ASSET_HOURS:
        raise InputError(
            f"scenarios: so many are beyond the limit of {MAX_ASSET_HOURS:,} asset-hours in all; ask for fewer"
        )
    if wanted.count:
        return _drawn(case, wanted, seed, wanted.count)
    if wanted.weeks:
        return _weeks(case, wanted.weeks)
    if wanted.file:
        table = read_scenario_table(Path(wanted.file).expanduser(), list(series_of(case)), case.hours)
        return {label: with_series(case, series) for label, series in table.items()}
    return {"1": case}
