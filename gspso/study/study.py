"""What is asked, with every file read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gspso.auto.strategy import Strategy, strategy_for
from gspso.case.bids import quantile_prices
from gspso.case.feasibility import why_infeasible
from gspso.case.following import FOLLOWING, limit_patterns
from gspso.case.parts import part_of
from gspso.case.plan import COMMITMENT, OFFERS, SALE, STORAGE, HeldPlan, parts_to_decide, sale_binds
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.errors import InfeasibleError, InputError
from gspso.exact.diagnosis import DIAGNOSIS_S, with_conflict
from gspso.exact.rules import MILP
from gspso.lazy import cached_property
from gspso.policy.honours import refuse_unless_taken
from gspso.results.risk import Risk
from gspso.results.validator import VALIDATOR
from gspso.settings.algorithms import Auto, Foraging
from gspso.settings.own import OwnFunctions
from gspso.settings.run import Settings
from gspso.swarm.honours import DEFAULT_SEARCH, REPAIRS, has_choices

MOST_TRIALS = 2 * 10**6


class ComparisonSettings(NamedTuple):
    """Of the runs that a hedged plan is set beside."""

    forecast: Settings
    foresight: Settings | None
    """Of its search, if one takes the case."""
    finish: Auto
    """How HiGHS goes on from that."""
    finishes_all: bool
    """Else only the scenarios in which the search has found nothing."""


class Tested(NamedTuple):
    """The scenarios of scenarios.test_file, by label."""

    scenarios: Mapping[str, Case]
    probabilities: Array | None


@dataclass(frozen=True)
class Study:
    case: Case
    scenarios: Mapping[str, Case]
    """By label. Without any asked for, the case itself is the one scenario."""
    settings: Settings
    own: OwnFunctions = field(default_factory=OwnFunctions)
    start: Schedule | None = None
    """The schedule that algo.start names."""
    plan: Schedule | HeldPlan | None = None
    """The stored schedule or hedged plan that scenarios.plan names."""
    probabilities: Array | None = None
    """[scenario], where a file states them."""
    comparison: ComparisonSettings | None = None
    actual: Case | None = None
    """What rolling.actual names."""
    test: Tested | None = None

    @property
    def first_scenario(self) -> Case:
        """It has every series that any scenario has, and so all the study's features."""
        return next(iter(self.scenarios.values()))

    @property
    def every_case(self) -> list[Case]:
        """Return the case, its scenarios, and what really happened."""
        return [self.case, *self.scenarios.values(), *filter(None, [self.actual])]

    @property
    def strategy(self) -> Strategy | None:
        """Return how the default algorithm solves it, or its first window. A stored plan or a policy is dispatched."""
        case, window_h = self.first_scenario, self.settings.rolling.window_h
        case = part_of(case, 0, min(window_h, case.hours)) if window_h else case
        return None if self.plan or self.settings.scenarios.is_policy else strategy_for(case, self.settings)

    @property
    def trial_count(self) -> int:
        return len(self.scenarios) * len(self.settings.grid_points()) * self.settings.trials

    @property
    def source_lines(self) -> list[str]:
        """All that was read, converted or left out."""
        actual = (f"rolling.actual: {line}" for line in (self.actual._sources if self.actual else ()))
        tested = next(iter(self.test.scenarios.values()))._sources[len(self.case._sources) :] if self.test else ()
        return [*self.case._caveats, *self.first_scenario._sources, *actual, *tested]

    @cached_property
    def following_units(self) -> list[int]:
        """The rows of the units that cannot keep one held commitment alike in all scenarios."""
        if COMMITMENT not in self.settings.scenarios.hold:
            return []
        return np.flatnonzero(limit_patterns(list(self.scenarios.values())).any(-1)).tolist()

    @cached_property
    def bid_prices(self) -> Array | None:
        """Return the prices that part the bands of a bid curve, if one is asked for."""
        asked = self.settings.scenarios.bid_prices
        if isinstance(asked, int):
            return quantile_prices([*self.scenarios.values()], self.risk.probabilities, asked)
        return None if asked is None else np.array(asked)

    @property
    def risk(self) -> Risk:
        return Risk.of(self.settings.scenarios, len(self.scenarios), self.probabilities)


def _default_hold(study: Study) -> list[str]:
    """Return all that the case decides ahead. The plants' flows follow the scenario wherever something else is held."""
    asked, parts = study.settings.scenarios, parts_to_decide(study.every_case)
    if isinstance(study.plan, HeldPlan):
        return [part for part in study.plan.hold if part != SALE or SALE in parts]
    is_stressed = asked.plan and not asked.is_hedged
    return parts if is_stressed or parts == [STORAGE] else [part for part in parts if part != STORAGE]


def with_default_hold(study: Study) -> Study:
    """Fill in an empty scenarios.hold. That of a stored plan waits until the plan has been read."""
    settings, asked = study.settings, study.settings.scenarios
    if asked.hold or not settings.has_plan or (asked.stored_plan and study.plan is None):
        return study
    asked = asked.model_copy(update={"hold": _default_hold(study)})
    return replace(study, settings=settings.model_copy(update={"scenarios": asked}))


def _refuse_unhonoured(study: Study) -> None:
    """What was asked for by name must honour every rule of the case."""
    case, algo = study.first_scenario, study.settings.algo
    for method in (VALIDATOR, MILP):
        for own in filter(None, (case, study.actual)):
            method.refuse(own, "leave the key out")
    if isinstance(algo, Foraging):
        REPAIRS[algo.repair].refuse(case, "use algo=auto or algo=milp", f"algo={algo.name}")
        if algo.commit and not has_choices([case]).any():
            raise InputError("algo.commit: no unit has a choice here, since all must run; leave it out")
    elif isinstance(algo, Auto) and not algo.finish:
        DEFAULT_SEARCH.refuse(case, "leave out algo.finish=false, and HiGHS solves it")


def _refuse_policy(study: Study) -> None:
    if isinstance(algo := study.settings.algo, Foraging):
        raise InputError(f"scenarios.plan=policy: HiGHS operates each stage, and no swarm; leave out algo={algo.name}")
    if study.settings.trials > 1:
        raise InputError("trials: a policy comes out the same every time; leave trials out")
    for scenarios in (study.scenarios, *([study.test.scenarios] if study.test else [])):
        refuse_unless_taken(next(iter(scenarios.values())))


def _refuse_plan(study: Study) -> None:
    asked, algo = study.settings.scenarios, study.settings.algo
    if SALE in asked.hold and not any(case.has_market for case in study.every_case):
        raise InputError("scenarios.hold has sale, but the case has no market; set market.sell_max_mw, or hold less")
    if (SALE in asked.hold or study.case.market.sold_mw is not None) and not sale_binds(study.every_case):
        sale, way_out = ("scenarios.hold has sale, which", "hold less")
        if study.case.market.sold_mw is not None:
            sale, way_out = "market.sold_mw", "leave it out"
        raise InputError(
            f"{sale} binds nothing, since what differs from it would earn the same price; "
            f"set market.imbalance_cost or market.intraday_price, or {way_out}"
        )
    if OFFERS in asked.hold and not study.case.reserve_markets:
        raise InputError("scenarios.hold has offers, but the case has no reserve_markets; add one, or hold less")
    if not asked.is_hedged:
        return
    if asked.bid_prices is not None and (SALE not in asked.hold or study.case.market.sold_mw is not None):
        way_out = (
            "set market.imbalance_cost, and scenarios.hold=[sale]"
            if SALE not in asked.hold
            else "leave out market.sold_mw"
        )
        raise InputError(f"scenarios.bid_prices: a curve is a bid for a sale that is held and still open; {way_out}")
    if not set(parts := parts_to_decide(study.every_case)).intersection(asked.hold):
        way_out = (
            "leave out scenarios.hold" if parts else "set market.imbalance_cost to hedge a bid, or leave out the plan"
        )
        raise InputError(
            "scenarios.plan=hedged: the plan would hold nothing that this case has, and so be perfect foresight; "
            + way_out
        )
    if study.following_units:
        FOLLOWING.refuse(study.first_scenario, "give the units the same outages and must_run in all scenarios")
    if isinstance(algo, Foraging):
        _refuse_hedging_swarm(study, algo)
    elif study.settings.trials > 1:
        raise InputError(f"trials: algo={algo.name} searches for a hedged plan once; leave trials out")


def _refuse_hedging_swarm(study: Study, algo: Foraging) -> None:
    faults = {
        "its particle is a commitment, and holds nothing else; set scenarios.hold=[commitment]": (
            study.settings.scenarios.hold != [COMMITMENT]
        ),
        "its particle is a commitment, and here no unit has a choice; let one stop": (
            not has_choices(list(study.scenarios.values())).any()
        ),
        "all scenarios decide its commitment together; leave out algo.commit": bool(algo.commit),
        "only one plan is reported; sweep the coefficients with -m": len(study.settings.grid_points()) > 1,
        "only the economic repair commits for several scenarios; set algo.repair=economic": algo.repair != "economic",
        "an hour has no profit of its own; set algo.memory=whole": getattr(algo, "memory", None) == "hourly",
    }
    for fault in filter(faults.get, faults):
        raise InputError(f"scenarios.plan=hedged: algo={algo.name} cannot do that, since {fault}, or use algo=auto")


def refuse_impossible(study: Study) -> None:
    """What can be refused before anything heavy is imported."""
    case, settings = study.case, study.settings
    if settings.scenarios.is_policy:
        _refuse_policy(study)
    _refuse_plan(study)
    _refuse_unhonoured(study)
    if (count := study.trial_count) > MOST_TRIALS:
        raise InputError(
            f"trials: {count:,} in all, over scenarios and grid points, are beyond the limit of {MOST_TRIALS:,}"
        )
    # Rolling windows go as far as they can.
    is_plain = not (settings.scenarios.are_wanted or settings.rolling.is_wanted)
    if is_plain and (reason := why_infeasible(case)):
        raise InfeasibleError(f"no schedule exists: {with_conflict(case, reason, DIAGNOSIS_S)}")
