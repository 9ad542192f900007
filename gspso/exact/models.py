"""What the rules of the MILP work on: the variables of a unit, of a plant and of the whole system.

Cases here are `in_steps`, so an hour is a step, and water counts in MW-steps. Columns are [step], and ABSENT where an
asset has no such variable.
"""

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gspso.case.feasibility import TOLERANCE_MW
from gspso.case.reserve_markets import DOWN, UP
from gspso.case.rivers import Rivers
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.curves import Tangents
from gspso.exact.knots import Knots, Polyline
from gspso.exact.programme import ABSENT, Columns, Programme, Spans, Term

Mask = NDArray[np.bool_]


class AssetModel:
    """Adds variables and rows in one asset's name."""

    def __init__(self, programme: Programme, case: Case, name: str) -> None:
        self.programme, self.case, self.name, self.hours = programme, case, name, programme.hours
        self.absent: Columns = np.full(programme.hours, ABSENT)
        self.offers: dict[str, Columns] = {}
        """By reserve market."""

    def add_offers(self, most_mw: Mapping[str, float]) -> None:
        for name, market in self.case.reserve_markets.items():
            if name in most_mw:
                self.offers[name] = self.variables(f"offers.{name}", 0, most_mw[name], -market.price)

    def offered(self, side: str, per_sustained_hour: float | None = None) -> list[Term]:
        """The sum of its offers to one side. With a factor, each also counts for its market's sustain_h."""
        markets = ((self.case.reserve_markets[name], columns) for name, columns in self.offers.items())
        return [
            (1 if per_sustained_hour is None else per_sustained_hour * market.sustain_h * self.case.stretch, columns)
            for market, columns in markets
            if market.goes(side)
        ]

    def is_weighed(self, ending: str) -> bool:
        """Whether a limit has this column of its own."""
        return any(f"{self.name}.{ending}" in limit.of for limit in self.case.limits.values())

    def variables(
        self, name: str, low: ArrayLike, high: ArrayLike, cost: ArrayLike = 0.0, whole: ArrayLike = False
    ) -> Columns:
        return self.programme.variables(name, low, high, cost, whole, self.name)

    def rows(
        self,
        name: str,
        terms: list[Term],
        low: ArrayLike = -np.inf,
        high: ArrayLike = np.inf,
        spans: Spans | None = None,
    ) -> Columns:
        return self.programme.rows(name, terms, low, high, spans, self.name)


class Piece(NamedTuple):
    """Of the cost curve."""

    columns: Columns
    size_mw: float
    top_mw: float


class Threshold(NamedTuple):
    """Whole variables that are 1 while the output is above `mw`. Both are [step]."""

    columns: Columns
    mw: Array


class UnitModel(AssetModel):
    """`must` and `may` limit the commitment. The `fuel` cost is a polyline in a non-convex case."""

    def __init__(
        self, programme: Programme, case: Case, name: str, must: Mask, may: Mask, fuel: Tangents | Polyline
    ) -> None:
        super().__init__(programme, case, name)
        self.unit, self.must, self.may = case.thermal[name], must, may
        self.floor_mw = self.unit.floor_mw(case.reserve.counts_toward_min)
        self.fuel = fuel
        self.is_fixed = bool((must == may).all())
        self.has_ramps = bool(self.unit.binding_ramps(case.reserve.counts_toward_min))
        self.on = self.reserve_mw = self.start = self.stop = self.absent
        self.extra_mw = self.absent
        """Output above the floor."""
        self.most_reserve_mw: Array | float = np.inf
        """While on. No best schedule needs more."""
        self.lowers = self.absent
        """1 where it may offer downward. Only a unit that may run below min_mw needs this."""
        self.pieces: list[Piece] = []
        self.thresholds: list[Threshold] = []
        self.minimum_time_rows = self.absent, self.absent
        """Down, and up."""
        self.start_categories: list[Columns] = []
        self.switching: list[Columns] = []
        """The variables that follow from the commitment alone."""


class FirstLevel(Enum):
    """What a reservoir holds before the first step."""

    STATED = auto()
    FREE = auto()
    THE_LAST = auto()


class PlantModel(AssetModel):
    """A machine, and the reservoir that it states. A further machine's own level is 0 throughout."""

    def __init__(self, programme: Programme, case: Case, name: str, first_level: FirstLevel, rivers: Rivers) -> None:
        super().__init__(programme, case, name)
        self.plant, self.first_level, self.rivers = case.storage[name], first_level, rivers
        self.further_machines: list[PlantModel] | None = None
        """On its reservoir, if it has one of its own."""
        self.above: list[PlantModel] = []
        """The reservoirs that flow into that."""
        self.level = self.generate_mw = self.pump_mw = self.spill_mw = self.reserve_mw = self.water_rows = self.absent
        self.generates = self.absent
        """1 where it may generate, or must if it has a minimum; else it may pump."""
        self.pumps = self.absent
        """1 where it pumps, if that has a minimum."""
        self.generate_start = self.pump_start = self.absent
        self.has_generated, self.has_pumped = (sign * self.plant.initial_mw > TOLERANCE_MW for sign in (1, -1))
        """In the step before the first."""

    @property
    def machines(self) -> list["PlantModel"]:
        """With itself first. A stored list would be a cycle, and keep each programme until garbage is collected."""
        return [] if self.further_machines is None else [self, *self.further_machines]

    def called(self, side: str, factor: ArrayLike = 1) -> list[Term]:
        """Return what is called of its own offers to one side, times a factor."""
        markets = ((self.case.reserve_markets[name], columns) for name, columns in self.offers.items())
        return [
            (np.multiply(factor, market.called_share), columns)
            for market, columns in markets
            if market.goes(side) and np.any(market.called_share)
        ]

    def released(self) -> list[Term]:
        """Return what all machines draw from its reservoir."""
        shares = ((1 / own.plant.generate_efficiency, own) for own in self.machines)
        return [term for share, own in shares for term in ((share, own.generate_mw), *own.called(UP, share))]

    def lifted(self) -> list[Term]:
        """Return what all machines pump into its reservoir."""
        shares = ((own.plant.efficiency, own) for own in self.machines)
        return [term for share, own in shares for term in ((share, own.pump_mw), *own.called(DOWN, share))]


class SystemModel:
    """With a `miss_cost` per MW, balance, reserve and offers may be missed."""

    wind: Columns
    """[farm, step]."""
    farms: list[AssetModel]
    sale: Columns
    purchase: Columns
    """Where it pays a fee."""
    sold_reserve: Columns
    """[reserve market, step], as is the next: the total offer."""
    undelivered: Columns
    lot_digits: Columns
    """[digit, step]: those of `rules/lots.py`."""
    lot_digits_mw: Array
    limit_rows: Columns
    """[limit, step]."""
    misses: Columns
    """[load unserved, surplus, reserve short; step]."""
    balance_rows: Columns
    reserve_rows: Columns
    lost: list[Term]
    """Their sum is the losses, less their constant."""
    squares: Columns
    """[root or square, square, step]: those of `rules/losses.py`."""

    def __init__(
        self,
        programme: Programme,
        case: Case,
        units: list[UnitModel],
        plants: list[PlantModel],
        miss_cost: float | None,
        knots: Knots,
    ) -> None:
        self.knots = knots
        self.programme, self.case, self.units, self.plants, self.miss_cost = programme, case, units, plants, miss_cost

    @property
    def offers(self) -> Columns:
        """[offer, step], in the order of `Case.offers`."""
        every = [columns for asset in (*self.units, *self.farms, *self.plants) for columns in asset.offers.values()]
        return np.array(every, dtype=np.int64).reshape(-1, self.case.steps)
