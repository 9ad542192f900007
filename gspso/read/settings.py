"""From a mapping to checked settings, with the defaults that depend on the case."""

from collections.abc import Mapping
from typing import Any

from gspso.auto.asked import task_of
from gspso.case.parts import part_of
from gspso.case.records import checked
from gspso.case.schema import Case
from gspso.errors import InputError, suggest
from gspso.read import presets
from gspso.read.document import read_mapping
from gspso.read.effort import default_effort
from gspso.settings.algorithms import (
    LABORATORY_KEYS,
    RETIRED_KEYS,
    Algorithm,
    Auto,
    Bacteria,
    Foraging,
    Milp,
    ParticleSwarm,
)
from gspso.settings.rolling import Rolling
from gspso.settings.run import Settings
from gspso.settings.scenarios import Scenarios

ENDLESS_WORK = 1e9
_KINDS: dict[str, type[Algorithm]] = {
    "swarm": ParticleSwarm,
    "bacteria": Bacteria,
    "auto": Auto,
    "memetic": Auto,
    "milp": Milp,
}


def read_settings(given: Mapping[str, Any], case: Case | None = None, count: int = 1) -> Settings:
    """Checked settings. With a `case` they are a new run's, and what `algo` leaves empty comes from conf/.

    `count` is of the scenarios, which a hedged plan's effort follows.
    """
    if not isinstance(given.get("algo"), Mapping):
        raise InputError("algo: choose one, as in algo=auto")
    algo = {key: value for key, value in given["algo"].items() if value is not None}
    kind = str(algo.get("kind"))
    if kind not in _KINDS:
        raise InputError(f"algo.kind: there is no '{kind}'. {suggest(kind, _KINDS)}")
    rolling, asked = checked(Rolling, given.get("rolling") or {}, "rolling"), given.get("scenarios") or {}
    scenarios = checked(Scenarios, asked, "scenarios")
    if case and "hold" in scenarios.model_fields_set and not scenarios.hold:
        raise InputError("scenarios.hold: must name at least one of commitment, storage, sale and offers")
    if case and rolling.window_h:
        case = part_of(case, 0, min(rolling.window_h, case.hours))
    defaults = read_mapping(presets.CONF_DIR / "defaults.yaml")
    if case and kind in ("swarm", "bacteria"):
        # The economic repair dispatches by the case's own costs, so only the plain one can answer a further cost.
        algo = {"repair": "plain" if "extra_cost" in algo else "economic"} | algo
    if case and kind == "swarm":
        algo = defaults["coefficients"].get(case.name, defaults["coefficients"]["sys6"]) | algo
    is_batch = scenarios.are_wanted and not scenarios.plan
    if case and _KINDS[kind] is Auto:
        task = task_of(scenarios, rolling.is_wanted)
        if given.get("time_limit_s") and "gap" in algo and not (is_batch or rolling.is_wanted):
            # Whoever names both wants one of the two, and no run that ends sooner by its work.
            algo = {"finish_work": ENDLESS_WORK} | algo
        algo = default_effort(given, case, task, count, defaults["effort"]) | {"finish": True} | algo
    for key in (key for key in LABORATORY_KEYS if key in algo and key not in _KINDS[kind].model_fields):
        raise InputError(
            f"algo.{key} is not for algo={algo.get('name')}; use it with a swarm, such as algo=cpso or algo=de"
        )
    for key in (key for key in RETIRED_KEYS if key in algo and _KINDS[kind] is Auto):
        raise InputError(f"algo.{key} has gone; leave it out. algo.particles and algo.iterations size the search")
    algorithm = checked(_KINDS[kind], algo, "algo")
    if isinstance(algorithm, Foraging):
        algorithm = algorithm.within_budget()
    trials = given.get("trials")
    # HiGHS gives the same schedule every time, and a sweep over algorithms must be able to set trials for the rest.
    if trials is None or (kind == "milp" and isinstance(trials, int) and trials > 1):
        trials = 1 if is_batch or scenarios.is_hedged else algorithm.default_trials
    has_no_bound = "extra_cost" in algo or ("bound" in given and given["bound"] is None)
    bound = "none" if has_no_bound else given.get("bound")
    read = {"algo": algorithm, "trials": trials, "scenarios": scenarios, "bound": bound, "rolling": rolling}
    return checked(Settings, {**given, **read})
