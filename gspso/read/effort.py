"""How hard the default algorithm tries: the row of conf/defaults.yaml that fits a study, scaled to its case."""

from collections.abc import Mapping
from typing import Any

from gspso.case.features import CLASSIC, RAMPS
from gspso.case.schema import Case
from gspso.dynamic.honours import has_dynamic_programme
from gspso.exact.size_limits import is_linear_in_reach, is_relaxed_by_dual
from gspso.settings.algorithms import SMALL_FLEET_UNITS
from gspso.settings.scenarios import Scenarios

SWARM_KEYS = ("particles", "iterations", "stall", "rounds", "water_values")
EFFORT_KEYS = (*SWARM_KEYS, "search", "finish_gap", "finish_work", "finish_audit")
# The rows of one finished case.
SINGLE_ROWS = ("one_case", "real_plant", "window")
BATCH_ROWS = ("batch", "real_plant_batch", "storage_value")
# Beyond this, the linear relaxation alone takes longer than the search.
UNSEARCHED_UP_TO_DECISIONS = 20_000
# From so many units with ramps on, the schedule that the finish builds from the dual is better than the search's.
LARGE_FLEET_UNITS = 50
# What a step of each costs the search, with a step of a plain unit as 1.
RAMPED_UNIT_WORK, PLANT_WORK = 3, 14
# For a huge case, `least` gives way where it would take more work than this.
MOST_WORK = {"particles": 3e6, "iterations": 1e8}


def asks_for_search(given: Mapping[str, Any]) -> bool:
    """`given` are the run's settings, in which any sign of wanting it counts."""
    algo = given["algo"]
    is_set = algo.get("search") is True or any(algo.get(key) is not None for key in SWARM_KEYS)
    return is_set or given.get("trials") not in (None, 1) or str(given.get("device")).startswith("cuda")


def _is_large_ramped_fleet(case: Case) -> bool:
    is_built_from_dual = is_linear_in_reach(case) and is_relaxed_by_dual(case)
    return is_built_from_dual and len(case.thermal) >= LARGE_FLEET_UNITS and case.has_binding_ramps


def row_for(case: Case, asked: Scenarios, is_window: bool, is_finished: bool, is_search_asked: bool) -> str:
    """A *real plant* is a convex case with any rule beyond classic unit commitment with ramps."""
    is_real_plant = not (case.used_features <= CLASSIC | {RAMPS} or case.is_nonconvex)
    if asked.is_hedged:
        return "hedged_window" if is_window else "hedged"
    if asked.are_wanted and not asked.plan:
        return (
            "storage_value" if asked.weeks or asked.storage_value else "real_plant_batch" if is_real_plant else "batch"
        )
    if not is_finished:
        return "search_alone"
    if is_window:
        return "window"
    if _is_large_ramped_fleet(case) and not is_search_asked:
        return "large_ramped_fleet"
    return "real_plant" if is_real_plant else "one_case"


def needs_search(case: Case, row: str, given: Mapping[str, Any]) -> bool:
    """Whether the swarm runs before the finish. `given` are the run's settings.

    A small fleet is solved sooner from its relaxation than torch can be loaded.
    """
    is_small = len(case.thermal) <= SMALL_FLEET_UNITS and case.decisions <= UNSEARCHED_UP_TO_DECISIONS
    is_needed = case.is_nonconvex or given["algo"].get("finish") is False
    is_quick = row in SINGLE_ROWS or (row in BATCH_ROWS and has_dynamic_programme(case, given.get("compile")))
    return is_needed or asks_for_search(given) or not (is_small and is_quick)


def scaled_effort(row: Mapping[str, Any], case: Case, count: int) -> dict[str, Any]:
    """A small case gets more particles, which cost it little, and a large one fewer iterations.

    `count` is of the scenarios that are searched together.
    """
    unit_work = RAMPED_UNIT_WORK if case.has_binding_ramps else 1
    size = count * case.steps * (unit_work * len(case.thermal) + PLANT_WORK * len(case.storage) + 1)
    effort = dict(row)
    if isinstance(rule := row["finish_work"], Mapping):
        # Short steps make a case harder by as much as they make it larger.
        effort["finish_work"] = min(max(int(rule["work"] * case.steps_per_hour / size), rule["least"]), rule["most"])
    for key, most_work in MOST_WORK.items():
        if isinstance(rule := row[key], Mapping):
            least = min(rule["least"], max(1, int(most_work / size)))
            effort[key] = min(max(int(rule["work"] / size), least), rule["most"])
        size *= effort[key]
    if isinstance(rule := row["stall"], Mapping):
        effort["stall"] = max(rule["least"], int(rule["per_unit"] * len(case.thermal)))
    return effort
