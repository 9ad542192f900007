"""`water_value: {run: FOLDER}`: the curves that a stored policy has for a case's end, and for the hours before it."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gspso.case.horizon import DAY_H, WEEK_H, in_year
from gspso.case.scenarios import series_at, series_keys
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.water_curve import WaterCurve
from gspso.errors import InputError, StorageError
from gspso.policy.problem import reservoir_of
from gspso.policy.values import WaterValues, band_means
from gspso.read.arrays import read_arrays
from gspso.read.presets import merged
from gspso.read.text import user_path

POLICY_FILE, POLICY_VERSION = "policy.npz", 1
# A policy of at least so many hours stands for any year.
YEAR_H = 52 * WEEK_H
DECIMALS = 6


class StoredPolicy(NamedTuple):
    """The content of a policy's file."""

    values: WaterValues
    plant: str
    start: str | None
    final_mwh: float | None
    """The last level, if one was required."""
    last_values: list[float]
    """[band]: the water_value of the policy's own case."""


def policy_header(case: Case, values: WaterValues) -> dict[str, Any]:
    """Return what a policy's file says of its case, beside the values."""
    (name,), plant = case.reservoirs, reservoir_of(case)
    final_mwh, last_values = (
        None if plant.has_free_end else plant.final_mwh,
        band_means(plant.water_curve, values.levels_mwh),
    )
    return dict(zip(StoredPolicy._fields[1:], (name, case.time_at(0), final_mwh, last_values.tolist()), strict=True))


def _read(folder: Path) -> StoredPolicy:
    if not (path := folder / POLICY_FILE).is_file():
        raise InputError(f"{folder} holds no policy; name the folder of a run with scenarios.plan=policy")
    header, arrays = read_arrays(path, POLICY_VERSION, mend := "run the policy again")
    try:
        return StoredPolicy(WaterValues(**arrays), *(header[key] for key in StoredPolicy._fields[1:]))
    except (KeyError, TypeError):
        raise StorageError(f"{path} is damaged; {mend}") from None


def _hours_between(earlier: datetime, later: datetime) -> float:
    """Count real hours, or those on the clock unless both times state their zone."""
    if earlier.tzinfo and later.tzinfo:
        return (later.timestamp() - earlier.timestamp()) / 3600
    return (later.replace(tzinfo=None) - earlier.replace(tzinfo=None)) / timedelta(hours=1)


def _policy_hours(policy: StoredPolicy, case: Case, hours: np.ndarray) -> np.ndarray:
    """Return where these hours of the case lie in the policy's horizon. Without dates, the two begin together."""
    length_h, ours = int(policy.values.hours[-1]), case.beginning()
    theirs = datetime.fromisoformat(policy.start) if policy.start else None
    own = hours + (_hours_between(theirs, ours) if theirs and ours else 0)
    if own[0] >= 0 and own[-1] <= length_h:
        return own
    if theirs and ours and length_h >= YEAR_H:
        years = range(ours.year - 1, (ours + timedelta(hours=case.hours)).year + 1)
        since = np.array([hours + _hours_between(in_year(theirs, year), ours) for year in years])
        # An end at the very turn of the policy's year belongs to the year that is over.
        return np.where(since >= (hours > 0), since, np.inf).min(0).clip(max=length_h)
    period = f"{length_h} hours" + f" from {policy.start}" * bool(theirs and ours)
    raise InputError(
        f"that policy covers {period}, but this case is its hours {own[0] + 1:g} to {own[-1]:g}; "
        "make the policy for a horizon that holds the case's"
    )


def _values_at(policy: StoredPolicy, series: Array, hour: float, policy_hour: float) -> Array:
    """Return the values [band] after so many hours of the case, in the state that its latest `series` suggest."""
    values = policy.values
    ours, theirs = int(hour), int(policy_hour)
    seen_h = min(ours, theirs, int(values.hours[1]))
    if not seen_h or len(values.hours) == 2:
        return values.expected(0, 0, policy_hour)
    time = 1 + int(np.abs(values.hours[1:-1] - policy_hour).argmin())
    above_mean = series[:, ours - seen_h : ours] - values.means[:, theirs - seen_h : theirs]
    (state,) = values.nearest_states(time, np.nan_to_num(above_mean)[None])
    return values.expected(time, state, policy_hour)


def _hourly_series(policy: StoredPolicy, case: Case, name: str) -> Array:
    """Return the case's series [key, hour] by which the policy tells its states. One that it lacks is NaN."""
    known = set(series_keys(case))
    keys = [("storage", name, key[-1]) if key[:2] == ("storage", policy.plant) else key for key in policy.values.keys]
    series = [series_at(case, key) if key in known else np.full(case.steps, np.nan) for key in keys]
    whole_h = int(case.hours)
    steps = np.reshape(series, (len(keys), case.steps))[:, : case.steps_in(whole_h)]
    return steps.reshape(len(keys), whole_h, case.steps_per_hour).mean(-1)


def _keys_from(policy: StoredPolicy, case: Case, name: str) -> tuple[dict[str, Any], str]:
    """Return the plant's keys that the policy sets, and a line that says so."""
    values, plant = policy.values, case.storage[name]
    if not values.levels_mwh[0] <= plant.upper_initial_mwh <= values.levels_mwh[-1]:
        raise InputError(
            f"that policy is for {policy.plant}, from {values.levels_mwh[0]:g} to {values.levels_mwh[-1]:g} MWh, "
            f"but {name} begins at {plant.upper_initial_mwh:g}; make a policy for this reservoir"
        )
    hours = np.append(np.arange(0, case.hours, min(values.hours[1], DAY_H)), case.hours)
    series, policy_hours = _hourly_series(policy, case, name), _policy_hours(policy, case, hours)
    table = np.array([_values_at(policy, series, *own) for own in zip(hours, policy_hours, strict=True)])
    table, keys = np.minimum.accumulate(table.round(DECIMALS), 1), dict[str, Any]()
    if policy_hours[-1] == values.hours[-1] and policy.final_mwh is not None:
        # Its last values are only the penalty by which it steers to that level, and no money.
        table[-1] = policy.last_values
        keys["upper_final_mwh"] = policy.final_mwh if plant.upper_final_mwh is None else plant.upper_final_mwh
    curve = WaterCurve.model_construct(
        from_mwh=values.levels_mwh[:-1], value=table[-1], earlier_h=hours[:-1], earlier=table[:-1]
    )
    line = f"the policy's curve after its hour {policy_hours[-1]:g}: {curve.value_at(plant.upper_initial_mwh):.6g}"
    return keys | {"water_value": curve}, f"{line} at {plant.upper_initial_mwh:.6g} MWh"


def named_runs(plants: Any) -> dict[str, Any]:
    """Return what each plant's `water_value: {run: ...}` names, by the plant's name."""
    stated = plants.items() if isinstance(plants, Mapping) else ()
    values = {name: plant.get("water_value") for name, plant in stated if isinstance(plant, Mapping)}
    return {name: own["run"] for name, own in values.items() if isinstance(own, Mapping) and "run" in own}


def without_runs(stated: dict[str, Any]) -> dict[str, Any]:
    """Return a case's keys with a water value of 0 in place of each that names a run."""
    plants = {name: {"water_value": 0} for name in named_runs(stated.get("storage"))}
    return merged(stated, {"storage": plants}) if plants else stated


def with_policies(case: Case, runs: Mapping[str, Any], folder: Path) -> Case:
    """Give these plants the curves of their `runs`, which lie beside the case in its `folder`, or else here."""
    for name, run in runs.items():
        place, typed = f"storage.{name}.water_value", user_path(str(run))
        path = folder / typed if (folder / typed).exists() else typed
        try:
            keys, line = _keys_from(_read(path), case, name)
        except InputError as failure:
            raise InputError(f"{place}.run: {failure}") from None
        case = case.model_copy(update={"storage": case.storage | {name: case.storage[name].model_copy(update=keys)}})
        case._sources += (f"{place}: {path}, {line}",)
    return case
