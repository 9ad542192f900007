"""Tells one study from another, so that a checkpoint is never taken for a case or for settings that are not its own.

A study has the same fingerprint when it is read back from its folder. Keys at their defaults are left out, so a key
that a later version adds does not change it.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from gspso.case.features import Place
from gspso.case.scenarios import series_at, series_keys, value_at
from gspso.case.schema import Case
from gspso.settings.paths import without_machine_paths
from gspso.settings.run import Settings
from gspso.study.study import Study

# What a resumed run may change, since its trials do not depend on it.
FREE_SETTINGS = ("time_limit_s", "device", "threads", "bound_time_limit_s", "parallel.backend", "parallel.slurm")


def deciding_settings(settings: Settings, retired_algo: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings on which the trials depend, where they differ from their defaults.

    A stored run also has the `retired_algo` keys that it began with.
    """
    asked = without_machine_paths(settings.model_dump(exclude={*FREE_SETTINGS, "parallel"}, exclude_defaults=True))
    asked["algo"] |= retired_algo
    if asked["algo"].pop("own", None):
        # What counts is the values that `propose` gets, and not how they are written.
        points = settings.own_points()
        asked["algo"] |= {"own_points": points} if len(points) > 1 else {"own": points[0]}
    return asked | {"workers": settings.parallel.workers} if settings.parallel.workers > 1 else asked


def _encoded(content: object) -> bytes:
    """Return plain data as bytes that depend neither on the order of its keys nor on whether 5 is written as 5.0."""
    return json.dumps(json.loads(json.dumps(content), parse_int=float), sort_keys=True).encode()


def _departures(other: Case, case: Case, known: Mapping[Place, object]) -> bytes:
    """Return the series in which a scenario or the actuals differ from the `case`, whose own values are `known`."""

    def is_same(key: Place) -> bool:
        # Most series of a scenario are the very objects of its case, which spares comparing them.
        return key in known and (
            value_at(other, key) is known[key] or np.array_equal(series_at(other, key), series_at(case, key))
        )

    keys = sorted(key for key in series_keys(other) if not is_same(key))
    # Adding 0 turns -0.0 into 0.0.
    return json.dumps(keys).encode() + (np.array([series_at(other, key) for key in keys]) + 0.0).astype("<f8").tobytes()


def fingerprint(study: Study, retired_algo: Mapping[str, Any] | None = None) -> str:
    """Return a digest of the study's case, scenarios, actuals and settings."""
    case = study.case
    keys = {key: own for key, own in case.to_short_mapping().items() if key not in ("version", "name")}
    # A schedule's rows follow the order of the assets and of the markets.
    order = [*case.thermal, *case.wind, *case.storage, *case.reserve_markets]
    digest = hashlib.sha256(_encoded([deciding_settings(study.settings, retired_algo or {}), keys, order]))
    known = {key: value_at(case, key) for key in series_keys(case)}
    for other in (*study.scenarios.values(), *([study.actual] if study.actual else [])):
        digest.update(_departures(other, case, known))
    for other in study.test.scenarios.values() if study.test else ():
        digest.update(_departures(other, case, known))
    for probabilities in (study.probabilities, study.test.probabilities if study.test else None):
        if probabilities is not None:
            digest.update(probabilities.astype("<f8").tobytes())
    return digest.hexdigest()
