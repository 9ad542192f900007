"""From a mapping to checked settings, with the defaults that depend on the case."""

from collections.abc import Mapping
from typing import Any

from gspso.case.parts import part_of
from gspso.case.records import checked
from gspso.case.schema import Case
from gspso.errors import InputError, suggest
from gspso.read import presets
from gspso.read.document import read_mapping
from gspso.settings.algorithms import Algorithm, Bacteria, Memetic, Milp, ParticleSwarm
from gspso.settings.rolling import Rolling
from gspso.settings.run import Settings
from gspso.settings.scenarios import Scenarios, with_priced_misses

# What an hour of each costs the memetic search, with an hour of a plain unit as 1.
RAMPED_UNIT_WORK, PLANT_WORK = 3, 14
_KINDS: dict[str, type[Algorithm]] = {
    "swarm": ParticleSwarm,
    "bacteria": Bacteria,
    "memetic": Memetic,
    "milp": Milp,
}


def _effort(stated: Mapping[str, Any], case: Case, is_finished: bool, is_window: bool, count: int) -> dict[str, Any]:
    """A small case gets more particles, which cost it little, and a large one fewer iterations.

    `count` is of the scenarios that are searched together.
    """
    unit_work = RAMPED_UNIT_WORK if case.binding_ramps else 1
    size = count * case.steps * (unit_work * len(case.thermal) + PLANT_WORK * len(case.storage) + 1)
    effort = dict(stated)
    applies = {"finished": is_finished, "short_steps": case.step_h < 1, "real_plants": case.format_version > 1}
    applies["rolling"] = is_window
    for circumstance, is_so in applies.items():
        if (changes := effort.pop(circumstance, None)) and is_so:
            effort |= changes
    if isinstance(rule := effort["finish_work"], Mapping):
        # Short steps make a case harder by as much as they make it larger.
        effort["finish_work"] = min(max(int(rule["work"] * case.steps_per_hour / size), rule["least"]), rule["most"])
    for key in ("particles", "iterations"):
        if isinstance(rule := effort[key], Mapping):
            least = min(rule["least"], max(1, int(rule["most_work"] / size)))
            effort[key] = min(max(int(rule["work"] / size), least), rule["most"])
        size *= effort[key]
    return effort | {"stall": max(effort["stall"]["least"], int(effort["stall"]["per_unit"] * len(case.thermal)))}


def read_settings(given: Mapping[str, Any], case: Case | None = None, count: int = 1) -> Settings:
    """Checked settings. With a `case` they are a new run's, and what `algo` leaves empty comes from conf/.

    `count` is of the scenarios, which a hedged plan's effort follows.
    """
    if not isinstance(given.get("algo"), Mapping):
        raise InputError("algo: choose one, as in algo=memetic")
    algo = {key: value for key, value in given["algo"].items() if value is not None}
    kind = str(algo.get("kind"))
    if kind not in _KINDS:
        raise InputError(f"algo.kind: there is no '{kind}'. {suggest(kind, _KINDS)}")
    rolling, asked = checked(Rolling, given.get("rolling") or {}, "rolling"), given.get("scenarios") or {}
    if rolling.actual and isinstance(asked, Mapping):
        asked = with_priced_misses(asked)
    scenarios = checked(Scenarios, asked, "scenarios")
    if case and rolling.window_h:
        case = part_of(case, 0, min(rolling.window_h, case.hours))
    defaults = read_mapping(presets.CONF_DIR / "defaults.yaml")
    if case and kind in ("swarm", "bacteria"):
        # An algorithm of the user's own need not build on a shipped one.
        algo = {"repair": presets.preset("algo", "cpso")["repair"]} | algo
    if case and kind == "swarm":
        algo = defaults["coefficients"].get(case.name, defaults["coefficients"]["sys6"]) | algo
    is_batch = scenarios.are_wanted and not scenarios.plan
    if case and kind == "memetic":
        purpose = "weeks" if scenarios.weeks or scenarios.storage_value else "scenarios"
        algo = {"finish": presets.preset("algo", "memetic")["finish"]} | algo
        purpose = "hedged" if scenarios.is_hedged else purpose if is_batch else "one_case"
        together = count if scenarios.is_hedged else 1
        algo = _effort(defaults["effort"][purpose], case, algo["finish"] is True, rolling.is_wanted, together) | algo
    algorithm = checked(_KINDS[kind], algo, "algo")
    trials = given.get("trials")
    # HiGHS gives the same schedule every time, and a sweep over algorithms must be able to set trials for the rest.
    if trials is None or (kind == "milp" and isinstance(trials, int) and trials > 1):
        trials = 1 if is_batch else algorithm.default_trials
    bound = "none" if "bound" in given and given["bound"] is None else given.get("bound")
    return checked(
        Settings,
        {**given, "algo": algorithm, "trials": trials, "scenarios": scenarios, "bound": bound, "rolling": rolling},
    )
