"""Fills the default algorithm's settings from the row of conf/defaults.yaml that its strategy names."""

from collections.abc import Mapping
from typing import Any

from gspso.auto.asked import Asked, Task
from gspso.auto.strategy import choose
from gspso.case.schema import Case

SWARM_KEYS = ("particles", "iterations", "stall")
EFFORT_KEYS = (*SWARM_KEYS, "search", "finish_gap", "finish_work", "finish_audit")
# What a step of each costs the search, with a step of a plain unit as 1.
RAMPED_UNIT_WORK, PLANT_WORK = 3, 14
# For a huge case, `least` gives way where it would take more work than this.
MOST_WORK = {"particles": 3e7, "iterations": 1e9}
# A CPU's kernel takes up to so many particles for the price of one.
PARTICLES_AT_ONCE = 16


def _search_asked(given: Mapping[str, Any]) -> bool | None:
    """Return what the run's settings say of the search. Any sign of wanting it counts."""
    algo = given["algo"]
    if algo.get("search") is not None:
        return bool(algo["search"])
    is_sized = any(algo.get(key) is not None for key in SWARM_KEYS)
    return is_sized or given.get("trials") not in (None, 1) or str(given.get("device")).startswith("cuda") or None


def default_effort(
    given: Mapping[str, Any], case: Case, task: Task, count: int, rows: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the `EFFORT_KEYS` for a run that has the `given` settings and so many scenarios."""
    may_compile = str(given.get("compile")).lower() != "false"
    strategy = choose(case, Asked(task, _search_asked(given), given["algo"].get("finish") is not False, may_compile))
    return _scaled(rows[strategy.effort], case, count if task.is_hedged else 1) | {"search": strategy.wants_search}


def _scaled(row: Mapping[str, Any], case: Case, count: int) -> dict[str, Any]:
    """Scale a row to a case, of which so many scenarios are searched together.

    A small case gets more particles, which cost it little, and a large one fewer iterations.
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
            multiple = PARTICLES_AT_ONCE if key == "particles" else 1
            effort[key] = min(max(int(rule["work"] / size / multiple) * multiple, least), rule["most"])
        size *= effort[key]
    return effort
