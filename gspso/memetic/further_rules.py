"""The plants' minimum flows, start costs and reserve. The search simplifies them, and HiGHS then makes them exact."""

from collections.abc import Sequence

import numpy as np

from gspso.case.scenarios import with_series
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.dispatch import dispatch, with_finer_dispatch
from gspso.exact.plant_modes import with_best_modes
from gspso.results.validator import best_valid

# Of a plant's rating and of its reservoir. The rest stays free to move energy.
MOST_SET_ASIDE = 0.5
_LEFT_OUT = dict.fromkeys(("generate_min_mw", "pump_min_mw", "generate_start_cost", "pump_start_cost"), 0.0)


def without_minimum_flows(case: Case) -> Case:
    if not case.plants("has_minimums").any():
        return case
    plants = {name: plant.model_copy(update=_LEFT_OUT) for name, plant in case.storage.items()}
    return case.model_copy(update={"storage": plants})


def with_standing_reserve(cases: Sequence[Case]) -> list[Case]:
    """Each plant sets power and water aside for the required reserve, so that no unit runs for that alone.

    The cases are `at_the_generator`.
    """
    first, cases = cases[0], list(cases)
    for name, plant in first.storage.items():
        spare_mwh = min(plant.upper_initial_mwh, plant.final_mwh) - plant.upper_min_mwh
        water_mw = min(spare_mwh, MOST_SET_ASIDE * (plant.highest_mwh - plant.upper_min_mwh)) / first.stretch
        most_mw = min(plant.reserve_max_mw, water_mw, max(case.base_reserve_mw.max() for case in cases))
        for place, case in enumerate(cases if most_mw > 0 else ()):
            own = case.storage[name]
            held_mw = np.minimum(case.base_reserve_mw, MOST_SET_ASIDE * own.generate_max_mw).clip(0, most_mw)
            less = {
                "generate_max_mw": own.generate_max_mw - held_mw,
                "upper_min_mwh": own.upper_min_mwh + most_mw * first.stretch,
            }
            storage = case.storage | {name: own.model_copy(update=less)}
            cases[place] = with_series(
                case, {("reserve", "fixed_mw"): case.reserve.fixed_mw - held_mw}, storage=storage
            )
    return cases


def with_further_rules(case: Case, rough: Schedule) -> Schedule | None:
    """The commitment of `rough`, with a storage schedule and a dispatch that keep every rule if that can be."""
    on = rough.on > 0.5
    if case.plants("has_minimums").any():
        found = with_best_modes(case, on)
        candidates = with_finer_dispatch(case, found) if found else []
    elif case.plants("reserve_max_mw").any():
        exact = dispatch(case, on, rough.generate_mw - rough.pump_mw)
        candidates = [exact[0]] if exact else []
    else:
        return rough
    best = best_valid(case, [*candidates, rough])
    return best.schedule if best else None
