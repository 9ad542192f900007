"""What is asked, with every file read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gspso.case.feasibility import why_infeasible
from gspso.case.plan import SALE, HeldPlan
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.errors import InfeasibleError, InputError
from gspso.results.risk import Risk
from gspso.settings.algorithms import Memetic, Milp
from gspso.settings.run import Settings

if TYPE_CHECKING:
    from gspso.swarm.velocity import Rule

MOST_TRIALS = 2 * 10**6
# Of the keys that later versions of the case add or widen. A plant's initial_mw matters only beside its start costs,
# and imbalance_cost only beside a bid.
_SWARMS_TAKE = {
    *("step_minutes", "min_up_h", "min_down_h", "initial_h", "start_cost", "co2_price", "co2_t_per_mwh", "fuel_price"),
    *("available_mw", "generate_max_mw", "pump_max_mw", "generate_efficiency", "initial_mw", "imbalance_cost"),
    *("variable_cost", "load_pays"),
}


class Rivals(NamedTuple):
    """The settings of the runs that a hedged plan is set beside."""

    forecast: Settings
    foresight: Settings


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
    plan: Schedule | HeldPlan | None = None
    """The stored schedule or hedged plan that scenarios.plan names."""
    probabilities: Array | None = None
    """[scenario], where a file states them."""
    rivals: Rivals | None = None
    actual: Case | None = None
    """What rolling.actual names."""

    @property
    def source_lines(self) -> list[str]:
        """All that was read, converted or left out."""
        actual = (f"rolling.actual: {line}" for line in (self.actual._sources if self.actual else ()))
        return [*next(iter(self.scenarios.values()))._sources, *actual]

    @property
    def risk(self) -> Risk:
        asked, count = self.settings.scenarios, len(self.scenarios)
        chances = np.full(count, 1 / count) if self.probabilities is None else self.probabilities
        return Risk(chances, asked.risk_weight, asked.cvar_share)


def _refuse_for_swarms(case: Case, name: str) -> None:
    beyond = dict.fromkeys(case.binding_ramps, "ramp limits")
    for key in case.later_keys_by_place():
        if key[-1] not in _SWARMS_TAKE:
            beyond[".".join(key)] = "must_run as a series" if key[-1] == "must_run" else key[-1]
    for place, rule in beyond.items():
        raise InputError(f"{place}: algo={name} cannot honour {rule}; use algo=memetic or algo=milp")


def _refuse_plan(study: Study) -> None:
    asked, algo = study.settings.scenarios, study.settings.algo
    if SALE in asked.hold and not any(case.has_market for case in study.scenarios.values()):
        raise InputError("scenarios.hold has sale, but the case has no market; set market.sell_max_mw, or hold less")
    if not asked.is_hedged:
        return
    if not isinstance(algo, Memetic | Milp):
        raise InputError(f"scenarios.plan=hedged: algo={algo.name} cannot hedge; use algo=memetic or algo=milp")
    if study.settings.trials > 1:
        raise InputError("trials: a hedged plan is searched for once; for more effort, raise algo.particles")


def refuse_impossible(study: Study) -> None:
    """What can be refused before anything heavy is imported."""
    case, settings, algo = study.case, study.settings, study.settings.algo
    _refuse_plan(study)
    if not isinstance(algo, Memetic | Milp):
        _refuse_for_swarms(next(iter(study.scenarios.values())), algo.name)
    if (count := len(study.scenarios) * len(settings.grid_points()) * settings.trials) > MOST_TRIALS:
        raise InputError(
            f"trials: {count:,} in all, over scenarios and grid points, are beyond the limit of {MOST_TRIALS:,}"
        )
    # Rolling windows go as far as they can.
    is_plain = not (settings.scenarios.are_wanted or settings.rolling.is_wanted)
    if is_plain and (reason := why_infeasible(case)):
        raise InfeasibleError(f"no schedule exists: {reason}")
