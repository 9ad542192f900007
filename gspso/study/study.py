"""What is asked, with every file read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gspso.case.feasibility import why_infeasible
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.errors import InfeasibleError, InputError
from gspso.settings.algorithms import Memetic, Milp
from gspso.settings.run import Settings

if TYPE_CHECKING:
    from gspso.swarm.velocity import Rule

MOST_TRIALS = 2 * 10**6
# Of the keys that version 2 of the case adds or widens. A plant's initial_mw matters only beside its start costs.
_SWARMS_TAKE = {
    *("step_minutes", "min_up_h", "min_down_h", "initial_h", "start_cost", "co2_price", "co2_t_per_mwh", "fuel_price"),
    *("available_mw", "generate_max_mw", "pump_max_mw", "generate_efficiency", "initial_mw"),
}


@dataclass(frozen=True)
class Study:
    case: Case
    scenarios: Mapping[str, Case]
    """By label. Without any asked for, the case itself is the one scenario."""
    settings: Settings
    own_rule: "Rule | None" = None
    """The user's function that algo.velocity names."""
    start: Schedule | None = None
    """The schedule that algo.start names."""
    plan: Schedule | None = None
    """The stored schedule that scenarios.plan names."""


def _refuse_for_swarms(case: Case, name: str) -> None:
    beyond = dict.fromkeys(case.binding_ramps, "ramp limits")
    for key in case.keys_of_version_2():
        if key[-1] not in _SWARMS_TAKE:
            beyond[".".join(key)] = "must_run as a series" if key[-1] == "must_run" else key[-1]
    for place, rule in beyond.items():
        raise InputError(f"{place}: algo={name} cannot honour {rule}; use algo=memetic or algo=milp")


def refuse_impossible(study: Study) -> None:
    """What can be refused before anything heavy is imported."""
    case, settings, algo = study.case, study.settings, study.settings.algo
    if not isinstance(algo, Memetic | Milp):
        _refuse_for_swarms(next(iter(study.scenarios.values())), algo.name)
    if (count := len(study.scenarios) * len(settings.grid_points()) * settings.trials) > MOST_TRIALS:
        raise InputError(
            f"trials: {count:,} in all, over scenarios and grid points, are beyond the limit of {MOST_TRIALS:,}"
        )
    is_plain = not settings.scenarios.are_wanted
    if is_plain and (reason := why_infeasible(case)):
        raise InfeasibleError(f"no schedule exists: {reason}")
