"""The scenarios that the settings ask for: drawn, cut from the case's files, or from a table."""

import math
from pathlib import Path

import numpy as np

from gspso.case.horizon import DAY_H
from gspso.case.scenarios import drawn_scenarios, is_a_market_price, series_at, series_of, with_series
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.sizes import MAX_ASSET_HOURS, MAX_HOURS
from gspso.case.storage import INFLOW_BESIDE_LOWER
from gspso.errors import InputError
from gspso.read.tables.scenarios import read_scenario_table
from gspso.read.text import user_path
from gspso.settings.scenarios import Scenarios


def _weeks(case: Case, count: int) -> dict[str, Case]:
    if case._longer is None:
        raise InputError("scenarios.weeks cuts its horizons from the case's files, but no series here refers to a file")
    if any(plant.has_a_policy for plant in case.storage.values()):
        raise InputError(
            "scenarios.weeks: a policy's curve is for one date, and not for each week; state a water_value"
        )
    if count * case.hours > MAX_HOURS:
        raise InputError(f"scenarios.weeks can cut {MAX_HOURS:,} hours at most; scenarios.years takes longer histories")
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
            {key: values[first : first + case.steps] for key, values in series.items()},
            start=times[first] if times else None,
        )
        for week, first in enumerate(range(0, whole.steps, case.steps))
    }


def _years(case: Case, count: int) -> dict[str, Case]:
    """Return the case with the series of each of so many years. Its dates stay its own."""
    if case._in_years is None:
        raise InputError(
            "scenarios.years cuts its scenarios from histories, but no series here is one; "
            "add `years: [first, last]` beside a series' `file`"
        )
    try:
        years = case._in_years(count)
    except InputError as failure:
        raise InputError(f"scenarios.years={count}: {failure}") from None
    # A series that does not vary in one year is a number there.
    keys = dict.fromkeys(key for own in years.values() for key in series_of(own))
    return {label: with_series(case, {key: series_at(own, key) for key in keys}) for label, own in years.items()}


def _days(case: Case, count: int, seen_h: float) -> dict[str, Case]:
    """Return the case with the market prices of earlier days, by how many days ago.

    The latest lies so far back that a plan for `seen_h` hours has only prices from before its first hour.
    """
    if case._days_before is None:
        raise InputError(
            "scenarios.days takes earlier days from the file of energy_price; give that as a file with stamps, and "
            "the case a start"
        )
    lags = range(first := math.ceil(seen_h / DAY_H), first + count)
    try:
        days = case._days_before(lags)
    except InputError as failure:
        raise InputError(
            f"scenarios.days={count} needs prices from {lags[-1]} days before the start; ask for fewer days, or add "
            f"earlier prices. {failure}"
        ) from None
    keys = dict.fromkeys(key for own in days for key in series_of(own) if is_a_market_price(key))
    return {
        f"{lag} day{'s' * (lag > 1)} before": with_series(case, {key: series_at(own, key) for key in keys})
        for lag, own in zip(lags, days, strict=True)
    }


def with_mean_prices(case: Case, scenarios: list[Case]) -> Case:
    """Return the case with the mean of these scenarios' market prices as its forecast."""
    keys = filter(is_a_market_price, series_of(scenarios[0]))
    return with_series(case, {key: np.mean([series_at(own, key) for own in scenarios], 0) for key in keys})


def refuse_inflow_beside_lower(case: Case, place: str = "") -> None:
    """A case's own checks do not see series that were laid over it."""
    for name, plant in case.storage.items():
        if plant.lower_initial_mwh is not None and plant.has_inflow:
            raise InputError(f"{place}storage.{name}: {INFLOW_BESIDE_LOWER}")


def from_file(case: Case, path: Path, setting: str = "file") -> tuple[dict[str, Case], Array | None]:
    """Read scenarios by label, and their probabilities if the file has any. `setting` is the one that names it."""
    table, probabilities, notes = read_scenario_table(path, case)
    case = case.model_copy()
    case._sources += tuple(f"scenarios.{setting}: {path.name}: {note}" for note in notes)
    scenarios = {label: with_series(case, series) for label, series in table.items()}
    for label, scenario in scenarios.items():
        refuse_inflow_beside_lower(scenario, f"{path}: scenario '{label}', ")
    return scenarios, probabilities


def weighted_scenarios(
    case: Case, wanted: Scenarios, seed: int, window_h: int | None = None
) -> tuple[dict[str, Case], Array | None]:
    """By label, with their probabilities where a file states them. Without any, the case itself is the one scenario."""
    assets = 1 + len(case.thermal) + len(case.wind) + len(case.storage)
    if (wanted.count or wanted.weeks or wanted.years or wanted.days or 0) * case.steps * assets > MAX_ASSET_HOURS:
        raise InputError(
            f"scenarios: so many are beyond the limit of {MAX_ASSET_HOURS:,} asset-steps in all; ask for fewer"
        )
    if wanted.file:
        return from_file(case, user_path(wanted.file))
    if wanted.count:
        return drawn_scenarios(case, wanted.errors, seed, range(wanted.count)), None
    if wanted.days:
        return _days(case, wanted.days, min(window_h or case.hours, case.hours)), None
    if wanted.years:
        return _years(case, wanted.years), None
    return _weeks(case, wanted.weeks) if wanted.weeks else {"1": case}, None
