"""Computes the fingerprint that the checkpoints of a run from before version 10 of the settings carry.

Such a run keeps it to its end, so every detail here is part of a stored format and must not change.
"""

import hashlib
import json
from typing import Any

import numpy as np

from gspso.case.features import Place
from gspso.case.records import Record
from gspso.case.scenarios import INTRADAY, series_at, series_keys, series_of, value_at
from gspso.case.schema import Case
from gspso.store.fingerprint import deciding_settings
from gspso.store.migrations.settings import StoredSettings, unchanged
from gspso.study.study import Study

NEW_FINGERPRINT_VERSION = 10
# Version 1 of the case had these series, and those of the farms. They come before all others.
_FIRST_SERIES = (
    *(("load_mw",), ("energy_price",), ("reserve_price",)),
    *(("reserve", "fixed_mw"), ("market", "sell_max_mw"), ("market", "buy_max_mw")),
)


def _is_later_series(key: Place) -> bool:
    return key[0] != "wind" and key not in _FIRST_SERIES


def _asked(study: Study, stored: StoredSettings) -> dict[str, Any]:
    """Return the settings that differed from the defaults of that time."""
    asked, implied = deciding_settings(study.settings, stored.retired_algo), stored.implied_algo
    asked["algo"] = {key: own for key, own in asked["algo"].items() if key not in implied or own != implied[key]}
    if not stored.has_earlier_defaults:
        return asked
    sections = {
        "scenarios": unchanged(asked, "scenarios") | stored.stated_scenarios,
        "rolling": unchanged(asked, "rolling"),
    }
    return {key: value for key, value in (asked | sections).items() if value or key not in sections}


def _without_series(asset: Record) -> dict[str, Any]:
    """Return an asset's keys that differ from their defaults, with a word in place of each series."""
    series = {key: "series" for key, value in asset if isinstance(value, np.ndarray)}
    keys = (asset := asset.model_copy(update=series)).model_dump(exclude_defaults=True)
    # These two had no default at first.
    return keys | asset.model_dump(include={"pump_max_mw", "efficiency"})


def _fleet(case: Case) -> list[object]:
    """Return what the scenarios have in common."""
    fleet: list[object] = [[name, _without_series(asset)] for name, asset in (case.thermal | case.storage).items()]
    fleet += [
        case.farms("om_cost")[:, 0].tolist(),
        case.reserve.model_dump(exclude={"fixed_mw"}, exclude_defaults=True),
    ]
    # All markets once had from_standstill, so it is the offers without it that count.
    gapped = {name for name, plant in case.storage.items() if plant.has_minimums}
    fleet += [
        own for own in case.offers if own.asset in gapped and not case.reserve_markets[own.market].from_standstill
    ]
    places = [use.place for use in case.uses() if use.place[0] not in ("thermal", "storage")]
    if places := [place for place in places if place[-1] != "from_standstill"]:
        fleet += [places, case.step_minutes, float(np.mean(case.co2_price)), float(np.mean(case.market.buy_fee))]
        covered = (("step_minutes",), ("load_pays",), ("co2_price",), ("market", "buy_fee"))
        values = (value_at(case, place) for place in places if place not in covered)
        fleet += [
            float(np.mean(own)) if isinstance(own, float | np.ndarray) else own
            for own in values
            if not isinstance(own, Record)
        ]
    return fleet


def earlier_fingerprint(study: Study, stored: StoredSettings) -> str:
    """Return the fingerprint of a study that began with the `stored` settings."""
    digest = hashlib.sha256(json.dumps([_asked(study, stored), _fleet(study.first_scenario)], sort_keys=True).encode())
    for scenario in study.scenarios.values():
        series = series_of(scenario)
        digest.update(
            (np.array([series[key] for key in sorted(series, key=_is_later_series)]) + 0.0).astype("<f8").tobytes()
        )
    if study.actual:
        expected = series_of(study.case)
        for key in sorted(series_keys(study.actual), key=_is_later_series):
            happened = series_at(study.actual, key)
            if key in expected or key == INTRADAY or not np.array_equal(happened, series_at(study.case, key)):
                digest.update((happened + 0.0).astype("<f8").tobytes())
    if study.probabilities is not None:
        digest.update(study.probabilities.astype("<f8").tobytes())
    return digest.hexdigest()
