"""Chooses how the default algorithm solves a case: its relaxation, its starts, its improvers and its effort.

`choose` is the only place where that is decided. It goes by the case and by what is asked, and thresholds.py has every
size that it compares with. docs/algorithms.md has a table of the routes, which a test holds to this file.
"""

import math
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from gspso.auto import thresholds
from gspso.auto.aim import MEAN_ERROR_SHARE
from gspso.auto.asked import Asked, Task, asked_by
from gspso.auto.heuristic import Heuristic
from gspso.auto.improve.branch_and_bound import BranchAndBound
from gspso.auto.improve.crossover import Crossover
from gspso.auto.improve.fix_and_optimise import FixAndOptimise
from gspso.auto.improve.reduced_cost_fixing import ReducedCostFixing
from gspso.auto.improve.rins import Rins
from gspso.auto.improve.scenario_by_scenario import ScenarioByScenario
from gspso.auto.improve.side_by_side import SideBySide
from gspso.auto.improve.thin_margin import OnAThinMargin
from gspso.auto.improve.time_blocks import TimeBlocks
from gspso.auto.problem import Stopping
from gspso.auto.start.column_generation import ColumnGeneration
from gspso.auto.start.common_decisions import CommonDecisions
from gspso.auto.start.dive import Dive
from gspso.auto.start.fleet_dive import FleetDive
from gspso.case.features import CLASSIC, RAMPS
from gspso.case.schema import Case
from gspso.exact.branching import CHEAP_NODES, NO_HEURISTICS, ONLY_RINS
from gspso.exact.refinement import needs_knots
from gspso.settings.algorithms import Auto
from gspso.settings.run import Settings
from gspso.swarm.honours import DEFAULT_SEARCH

# The heuristics that each of the two workers takes in turn. The first searches deeply, and the second tries many
# things quickly. A new neighbourhood is named here.
WORKERS = (
    (Rins(), Crossover(), Rins(is_widened=True), Crossover(), FixAndOptimise(frees_few_units=True)),
    (Crossover(), FixAndOptimise(), Crossover()),
)

# These stages work on schedules and not on one MILP, and so run outside the loop: in swarm/start.py, in
# study/piecewise.py, and in nonconvex/.
SEARCH, PIECES = "swarm", "fix-and-optimise in pieces"
HULLS, ANNEALING, REFINEMENT = "branch and bound on the hulls", "simulated annealing", "refinement of the polylines"
Stage = Heuristic | str

# A search has dispatched its schedule exactly, and what it leaves of a narrow gap can seldom be closed.
AFTER_A_SEARCH = Stopping(least_work_share=0.15, tangent_error_share=MEAN_ERROR_SHARE)
# A small fleet's proof is mostly within reach, so less of the work is saved. Its dispatch lies where the tangents
# meet, which is where they err most. With linear costs there is only rounding.
PROVING_WORK_SHARE, KINK_ERROR_SHARE, ROUNDING_SHARE = 0.6, 0.35, 0.05
# A small fleet's first attempt on the whole gets so many times the usual callbacks, since a later one begins anew.
PROVING_CALLBACKS_FACTOR = 16
# An attempt on a core that is too narrow for a proof gets so many.
IMPROVING_CALLBACKS = 200


class Route(StrEnum):
    NONCONVEX = "non-convex"
    SEARCH_ALONE = "search alone"
    HEDGED = "hedged plan"
    PRICED = "priced misses"
    IN_PIECES = "in pieces"
    DYNAMIC = "tiny fleet"
    SMALL_FLEET = "small fleet"
    SEARCHED = "searched small fleet"
    MEDIUM_FLEET = "medium fleet"
    LARGE_FLEET = "large fleet"


class Relaxation(StrEnum):
    LINEAR = "linear programme"
    LAGRANGIAN = "Lagrangian relaxation"
    DYNAMIC = "dynamic programme"
    POLYLINES = "polylines"


@dataclass(frozen=True)
class Strategy:
    route: Route
    relaxation: Relaxation
    starts: tuple[Stage, ...]
    improvers: tuple[Stage, ...]
    stopping: Stopping = AFTER_A_SEARCH
    effort: str = ""
    """The row of conf/defaults.yaml that fills the settings which are left out."""
    wants_search: bool = False
    """The default of `algo.search`. The search still only runs on a case whose rules it knows."""
    is_bounded_first: bool = False
    """Whether a single case gets its linear relaxation before the search, which may then stop by it."""

    @property
    def searches(self) -> bool:
        return SEARCH in self.starts

    @property
    def begins_with_a_dive(self) -> bool:
        """Say whether its first schedule is that of a small fleet's dive."""
        return bool(self.starts) and isinstance(self.starts[0], Dive)

    @property
    def heuristics(self) -> list[Heuristic]:
        """Return the stages that the loop runs, in the order in which it asks them."""
        return [stage for stage in (*self.starts, *self.improvers) if isinstance(stage, Heuristic)]

    def to_mapping(self) -> dict[str, Any]:
        """Return it as summary.json has it."""
        stages = {"starts": _names(self.starts), "improvers": _names(self.improvers)}
        return {"route": str(self.route), "relaxation": str(self.relaxation), **stages, "effort": self.effort}

    def __str__(self) -> str:
        starts, improvers = (", ".join(_names(stages)) or "none" for stages in (self.starts, self.improvers))
        return f"Strategy: {self.route}. Relaxation: {self.relaxation}. Starts: {starts}. Improvers: {improvers}."


def _names(stages: tuple[Stage, ...]) -> list[str]:
    names = (name for stage in stages for name in ([stage] if isinstance(stage, str) else stage.names))
    return list(dict.fromkeys(names))


def _neighbourhoods(case: Case) -> SideBySide:
    """Improve on a search's schedule. The first attempt on the whole only tries to prove it."""
    up_to_nonzeros = thresholds.SEARCHED_WHOLE_UP_TO_NONZEROS * case.steps_per_hour
    return SideBySide(BranchAndBound(up_to_nonzeros, thresholds.TRUSTED_GAP, NO_HEURISTICS), WORKERS)


def _proof(case: Case, up_to_nonzeros: int, **settings: Any) -> SideBySide:
    """Prove a small fleet's schedule, on the whole MILP if that has at most so many nonzeros."""
    has_minimum_flows = any(plant.has_minimums for plant in case.storage.values())
    whole = BranchAndBound(
        max(up_to_nonzeros, thresholds.SEARCHED_WHOLE_UP_TO_NONZEROS * case.steps_per_hour),
        thresholds.TRUSTED_GAP_WITH_MINIMUM_FLOWS if has_minimum_flows else thresholds.TRUSTED_GAP,
        quick_options=ONLY_RINS | (CHEAP_NODES if case.hours <= thresholds.SHORT_UP_TO_H else {}),
        options=ONLY_RINS,
        quick_up_to_nonzeros=thresholds.UNSPLIT_UP_TO_NONZEROS,
        callbacks_factor=PROVING_CALLBACKS_FACTOR,
        prices_wide_rows=True,
    )
    return SideBySide(replace(whole, **settings), WORKERS)


def _time_blocks(case: Case) -> TimeBlocks:
    """Split a small fleet into days. Without units only water ties those together, so that blocks pay at any size."""
    is_split_anyway = not case.thermal and case.hours > thresholds.SHORT_UP_TO_H
    from_nonzeros = 0 if is_split_anyway else thresholds.UNSPLIT_UP_TO_NONZEROS
    return TimeBlocks(from_nonzeros, thresholds.WHOLE_UP_TO_NONZEROS, thresholds.WHOLE_UP_TO_NONZEROS)


def _reduced_cost_fixing(case: Case) -> ReducedCostFixing:
    """Set up the loops of the cores. Branching alone solves so few decisions, and only short steps need blocks."""
    usual, last = thresholds.WHOLE_UP_TO_NONZEROS, thresholds.LAST_CORE_WHOLE_UP_TO_NONZEROS
    blocks, branching_alone = TimeBlocks(usual / case.steps_per_hour, usual, usual), NO_HEURISTICS | CHEAP_NODES
    briefly = {"options": ONLY_RINS | CHEAP_NODES, "cold_options": CHEAP_NODES, "first_callbacks": IMPROVING_CALLBACKS}
    # A poor incumbent is no reason for thorough heuristics here, since a later core will have them.
    briefly["trusted_gap"] = math.inf
    return ReducedCostFixing(
        improving=(Dive(), blocks, _proof(case, usual, quick_options=branching_alone, **briefly)),
        proving=(
            Dive(),
            replace(blocks, stalled_up_to_nonzeros=last),
            _proof(case, last, quick_options=branching_alone),
        ),
    )


def _blocks_and_proof(case: Case) -> tuple[Heuristic, ...]:
    return _time_blocks(case), _proof(case, thresholds.WHOLE_UP_TO_NONZEROS)


def _small_fleet(case: Case) -> Strategy:
    error_share = KINK_ERROR_SHARE if case.units("quadratic_cost").any() else ROUNDING_SHARE
    stopping = Stopping(PROVING_WORK_SHARE, error_share)
    starts = (Dive(not thresholds.is_long_storage(case), thresholds.MANY_AT_ONCE_FROM_NONZEROS),)
    return Strategy(Route.SMALL_FLEET, Relaxation.LINEAR, starts, _blocks_and_proof(case), stopping)


def _medium_fleet(case: Case) -> Strategy:
    return Strategy(Route.MEDIUM_FLEET, Relaxation.LINEAR, (FleetDive(),), (_neighbourhoods(case),))


def _tiny_fleet(case: Case) -> Strategy:
    """Put reduced-cost fixing before a small fleet's improvers, which take over if there is no dynamic programme."""
    small = _small_fleet(case)
    improvers = (_reduced_cost_fixing(case), *small.improvers)
    return replace(small, route=Route.DYNAMIC, relaxation=Relaxation.DYNAMIC, improvers=improvers)


def _hedged(case: Case, asked: Asked) -> Strategy:
    starts: tuple[Stage, ...] = ()
    improvers: tuple[Stage, ...] = (_neighbourhoods(case),)
    if asked.holds_trades:
        from_nonzeros = thresholds.SCENARIO_BY_SCENARIO_FROM_NONZEROS
        starts = (CommonDecisions(from_nonzeros),)
        improvers = (ScenarioByScenario(from_nonzeros, thresholds.SETTLED_BID_GAP), *improvers)
    if needs_knots(case) and thresholds.is_refined_whole(case):
        improvers = (*improvers, REFINEMENT)
    return Strategy(Route.HEDGED, Relaxation.LINEAR, starts, improvers)


def _route(case: Case, asked: Asked, searches: bool) -> Strategy:
    """Return the first route that fits, without the search among its starts."""
    is_small, is_piece = len(case.thermal) <= thresholds.SMALL_FLEET_UNITS, asked.task is Task.PIECE
    if asked.task.is_hedged:
        return _hedged(case, asked)
    if asked.task is Task.PRICED:
        return Strategy(Route.PRICED, Relaxation.LINEAR, (), (_neighbourhoods(case),))
    if case.is_nonconvex:
        last = REFINEMENT if thresholds.is_refined_whole(case) else FixAndOptimise.name
        return Strategy(Route.NONCONVEX, Relaxation.POLYLINES, (HULLS,), (ANNEALING, last))
    if not asked.finish:
        relaxation = Relaxation.LAGRANGIAN if thresholds.is_relaxed_by_dual(case) else Relaxation.LINEAR
        return Strategy(Route.SEARCH_ALONE, relaxation, (), ())
    if searches and not thresholds.fits_one_milp(case):
        return Strategy(Route.IN_PIECES, Relaxation.LAGRANGIAN, (), (PIECES,))
    if thresholds.is_long_storage(case) and not searches:
        return _small_fleet(case)
    if asked.may_compile and not is_piece and thresholds.has_dynamic_programme(case):
        return _tiny_fleet(case)
    if thresholds.is_relaxed_by_dual(case) and (searches or is_piece or not is_small):
        return Strategy(Route.LARGE_FLEET, Relaxation.LAGRANGIAN, (ColumnGeneration(),), (_neighbourhoods(case),))
    if not is_small:
        return _medium_fleet(case)
    if not searches:
        return _small_fleet(case)
    as_if_unsearched = OnAThinMargin(thresholds.THIN_MARGIN, _blocks_and_proof(case))
    return Strategy(Route.SEARCHED, Relaxation.LINEAR, (Dive(),), (as_if_unsearched, _neighbourhoods(case)))


def _wants_search(case: Case, asked: Asked) -> bool:
    """Say whether to search. A small fleet is solved sooner without, in a batch only by its dynamic programme."""
    if asked.search is not None:
        return asked.search
    is_small = len(case.thermal) <= thresholds.SMALL_FLEET_UNITS
    is_small = is_small and (case.decisions <= thresholds.UNSEARCHED_UP_TO_DECISIONS or not case.thermal)
    if asked.task.is_batch:
        is_small = is_small and asked.may_compile and thresholds.has_dynamic_programme(case)
    return asked.task.is_hedged or not asked.finish or case.is_nonconvex or not is_small


def _is_searchable(case: Case, asked: Asked) -> bool:
    if asked.task.is_hedged:
        return asked.holds_commitment and bool(case.thermal) and DEFAULT_SEARCH.takes(case)
    return asked.task not in (Task.PIECE, Task.PRICED) and DEFAULT_SEARCH.takes(case)


def _effort(case: Case, asked: Asked) -> str:
    """Name the row of effort. A *real plant* is a convex case with any rule beyond unit commitment with ramps."""
    is_real_plant = not (case.used_features <= CLASSIC | {RAMPS} or case.is_nonconvex)
    if asked.task is Task.BATCH:
        return "real_plant_batch" if is_real_plant else "batch"
    if asked.task in (Task.HEDGED, Task.HEDGED_WINDOW, Task.STORAGE_VALUE):
        return asked.task.name.lower()
    if not asked.finish:
        return "search_alone"
    if asked.task is Task.WINDOW:
        return "window"
    return "real_plant" if is_real_plant else "one_case"


def choose(case: Case, asked: Asked) -> Strategy:
    """Return the strategy for a case. Of a batch or a hedged plan it is any scenario, and of a rolling run a window."""
    wants_search = _wants_search(case, asked)
    searches = wants_search and _is_searchable(case, asked)
    strategy = _route(case, asked, searches)
    return replace(
        strategy,
        starts=(SEARCH,) * searches + strategy.starts,
        effort=_effort(case, asked),
        wants_search=wants_search,
        is_bounded_first=case.decisions <= thresholds.QUICK_UP_TO_DECISIONS,
    )


def for_recourse(case: Case) -> Strategy:
    """Return the strategy for the decisions that a plan leaves to a scenario. It compiles and searches nothing."""
    if len(case.thermal) <= thresholds.SMALL_FLEET_UNITS:
        return _small_fleet(case)
    # In so little work, branch and bound on a larger fleet gets no further than its root, which finds nothing.
    return replace(_medium_fleet(case), improvers=(Crossover(),))


def strategy_for(case: Case, settings: Settings) -> Strategy | None:
    """Return the strategy that these settings give the case, or None if they name another algorithm."""
    return choose(case, asked_by(settings)) if isinstance(settings.algo, Auto) else None
