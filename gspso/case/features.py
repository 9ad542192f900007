"""Which rules a case uses, and which of them a solver, a bound, a repair or a shortcut knows.

A *feature* is a rule that not every case has. The keys that state it name it in their declaration. Each `Method` lists
the features that it honours, and is never used on a case with another: a shortcut or a bound is skipped, the default
algorithm leaves its search out, and an algorithm that was asked for by name refuses.

What every case has needs no feature: load, prices, reserve, a market, and the ratings and costs of the paper.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Protocol

from gspso.errors import InputError

Place = tuple[str, ...]
"""A key's path in a case, such as ("thermal", "Coal", "max_mw")."""


class Scope(Enum):
    """What a rule binds."""

    UNIT = auto()
    PLANT = auto()
    FARM = auto()
    SYSTEM = auto()


class Feature(NamedTuple):
    name: str
    """As it reads after "cannot honour"."""
    scope: Scope


MINIMUM_TIMES = Feature("minimum up and down times", Scope.UNIT)
START_COSTS = Feature("start costs", Scope.UNIT)
COST_CURVES = Feature("cost curves", Scope.UNIT)
RAMPS = Feature("ramp limits", Scope.UNIT)
LOW_INITIAL_OUTPUT = Feature("an initial output below the minimum", Scope.UNIT)
FORCED_FALLS = Feature("forced falls", Scope.UNIT)
FRACTIONAL_TIMES = Feature("times in fractions of an hour", Scope.UNIT)
UNIT_OUTAGES = Feature("outages of units", Scope.UNIT)
MUST_RUN_HOURS = Feature("must_run as a series", Scope.UNIT)
FUEL_PRICES = Feature("fuel prices", Scope.UNIT)
EMISSIONS = Feature("emissions", Scope.UNIT)
VARIABLE_COSTS = Feature("variable costs", Scope.UNIT)
STOP_COSTS = Feature("stop costs", Scope.UNIT)
RESERVE_LIMITS = Feature("limits on a unit's reserve", Scope.UNIT)
VALVE_POINTS = Feature("valve points", Scope.UNIT)
ZONES = Feature("prohibited zones", Scope.UNIT)
NONCONVEX_CURVES = Feature("a cost curve that is not convex", Scope.UNIT)
UNIT_OFFERS = Feature("a unit's offers of reserve", Scope.UNIT)
FARM_OFFERS = Feature("a farm's offers of reserve", Scope.FARM)

LOWER_RESERVOIR = Feature("a lower reservoir", Scope.PLANT)
PLANT_OUTAGES = Feature("ratings of a plant that vary", Scope.PLANT)
GENERATING_LOSS = Feature("losses in generating", Scope.PLANT)
MINIMUM_FLOWS = Feature("minimum flows and their start costs", Scope.PLANT)
PLANT_OM_COST = Feature("a plant's O&M cost", Scope.PLANT)
INFLOW = Feature("inflow", Scope.PLANT)
WATER_VALUE = Feature("a water value", Scope.PLANT)
WATER_CURVE = Feature("a curve of water values", Scope.PLANT)
PLANT_RESERVE = Feature("a plant's reserve", Scope.PLANT)
STANDING_LOSS = Feature("a standing loss", Scope.PLANT)
VARYING_LEVELS = Feature("limits of a level that vary", Scope.PLANT)
PLANT_OFFERS = Feature("a plant's offers of reserve", Scope.PLANT)
SHARED_RESERVOIR = Feature("several machines on one reservoir", Scope.PLANT)
CASCADE = Feature("a plant downstream", Scope.PLANT)
LEAST_RELEASE = Feature("a least release", Scope.PLANT)

SHORT_STEPS = Feature("steps under an hour", Scope.SYSTEM)
CARBON_PRICE = Feature("a carbon price", Scope.SYSTEM)
UNPAID_LOAD = Feature("a load that does not pay", Scope.SYSTEM)
BUY_FEE = Feature("a fee on purchases", Scope.SYSTEM)
IMBALANCE_COST = Feature("an imbalance cost", Scope.SYSTEM)
INTRADAY_PRICE = Feature("an intraday price", Scope.SYSTEM)
LOSSES = Feature("transmission losses", Scope.SYSTEM)
POSITION = Feature("a sale that stands already", Scope.SYSTEM)
RESERVE_MARKETS = Feature("reserve markets", Scope.SYSTEM)
CALLED_RESERVE = Feature("reserve that is called", Scope.SYSTEM)
LIMITS = Feature("limits", Scope.SYSTEM)

# Short names for sets that several methods honour. A new feature joins none of them, so that no method gets it unseen.
CLASSIC = frozenset({MINIMUM_TIMES, START_COSTS, COST_CURVES, LOWER_RESERVOIR})
"""Textbook unit commitment, with the paper's reservoirs."""
CHANGING_DATA = frozenset(
    {SHORT_STEPS, FRACTIONAL_TIMES, UNIT_OUTAGES, PLANT_OUTAGES, GENERATING_LOSS}
    | {FUEL_PRICES, EMISSIONS, CARBON_PRICE, VARIABLE_COSTS, UNPAID_LOAD, IMBALANCE_COST, INTRADAY_PRICE}
)
"""These only change the numbers of a classic case, step by step. The last two change nothing without a bid."""
OPERATING_RULES = frozenset(
    {MUST_RUN_HOURS, STOP_COSTS, RESERVE_LIMITS, BUY_FEE}
    | {MINIMUM_FLOWS, PLANT_OM_COST, INFLOW, WATER_VALUE, PLANT_RESERVE}
)
"""The further rules of real plants."""
NONCONVEX = frozenset({VALVE_POINTS, ZONES, NONCONVEX_CURVES, LOSSES})
"""With any of these, the dispatch of a given commitment is no convex problem."""
RAMPING = frozenset({RAMPS, FORCED_FALLS, LOW_INITIAL_OUTPUT})
TRADING = frozenset({RESERVE_MARKETS, UNIT_OFFERS, FARM_OFFERS, PLANT_OFFERS, LIMITS, POSITION, VARYING_LEVELS})
"""What a company has sold, may sell or must keep to, beyond its load."""
RIVERS = frozenset({SHARED_RESERVOIR, CASCADE, LEAST_RELEASE})


class Use(NamedTuple):
    """A key that a case states, and the feature that it brings in."""

    place: Place
    feature: Feature


class HasUses(Protocol):
    def uses(self) -> Iterator[Use]: ...


@dataclass(frozen=True)
class Method:
    """A solver, a bound, a repair or a shortcut, and the features with which it is right."""

    name: str
    honours: Collection[Feature]
    never_reads: Scope | None = None
    """Assets that it does not look at, whose rules so cannot make it wrong."""

    def _first_unknown(self, case: HasUses) -> Use | None:
        unknown = (use for use in case.uses() if use.feature not in self.honours)
        return next((use for use in unknown if use.feature.scope is not self.never_reads), None)

    def takes(self, case: HasUses) -> bool:
        """The scenarios of a study use the same features, so any one of them can stand for all."""
        return self._first_unknown(case) is None

    def objection(self, case: HasUses, name: str | None = None) -> str | None:
        """Why it does not take the case. `name` is what the user calls it."""
        use = self._first_unknown(case)
        return use and f"{'.'.join(use.place)}: {name or self.name} cannot honour {use.feature.name}"

    def refuse(self, case: HasUses, way_out: str, name: str | None = None) -> None:
        """Raises an InputError unless it takes the case."""
        if objection := self.objection(case, name):
            raise InputError(f"{objection}; {way_out}")
