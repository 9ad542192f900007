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


def refuse_impossible(study: Study) -> None:
    """What can be refused before anything heavy is imported."""
    case, settings, algo = study.case, study.settings, study.settings.algo
    if not isinstance(algo, Memetic | Milp) and (keys := case.binding_ramps):
        raise InputError(f"{keys[0]}: algo={algo.name} cannot honour ramp limits; use algo=memetic or algo=milp")
    if (count := len(study.scenarios) * len(settings.grid_points()) * settings.trials) > MOST_TRIALS:
        raise InputError(
            f"trials: {count:,} in all, over scenarios and grid points, are beyond the limit of {MOST_TRIALS:,}"
        )
    is_plain = not settings.scenarios.are_wanted
    if is_plain and (reason := why_infeasible(case)):
        raise InfeasibleError(f"no schedule exists: {reason}")
