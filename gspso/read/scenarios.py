"""The scenarios that the settings ask for: drawn, cut from the case's files, or from a table."""

from pathlib import Path

from gspso.case.limits import MAX_ASSET_HOURS
from gspso.case.scenarios import ForecastErrors, drawn_scenarios, series_of, with_series
from gspso.case.schema import Case
from gspso.case.storage import INFLOW_BESIDE_LOWER
from gspso.errors import InputError
from gspso.read.tables.scenarios import read_scenario_table
from gspso.settings.scenarios import Scenarios


def _weeks(case: Case, count: int) -> dict[str, Case]:
    if case._longer is None:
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
            {key: values[first : first + case.steps] for key, values in series.items()},
            start=times[first] if times else None,
        )
        for week, first in enumerate(range(0, whole.steps, case.steps))
    }


def make_scenarios(case: Case, wanted: Scenarios, seed: int) -> dict[str, Case]:
    """By label. Without any, the case itself is the one scenario."""
    assets = 1 + len(case.thermal) + len(case.wind) + len(case.storage)
    if (wanted.count or wanted.weeks or 0) * case.steps * assets > MAX_ASSET_HOURS:
        raise InputError(
            f"scenarios: so many are beyond the limit of {MAX_ASSET_HOURS:,} asset-steps in all; ask for fewer"
        )
    if wanted.count:
        errors = ForecastErrors(
            wanted.wind_error, wanted.price_error, wanted.load_error, wanted.hour_correlation, wanted.farm_correlation
        )
        return drawn_scenarios(case, errors, seed, wanted.count)
    if wanted.weeks:
        return _weeks(case, wanted.weeks)
    if wanted.file:
        table = read_scenario_table(Path(wanted.file).expanduser(), case)
        scenarios = {label: with_series(case, series) for label, series in table.items()}
        for label, scenario in scenarios.items():
            for name, plant in scenario.storage.items():
                if plant.lower_initial_mwh is not None and plant.has_inflow:
                    raise InputError(f"{wanted.file}: scenario '{label}', storage.{name}: {INFLOW_BESIDE_LOWER}")
        return scenarios
    return {"1": case}
