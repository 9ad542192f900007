"""Which units fit a key, and by which factor."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from gspso.case.keys import ENERGY, MONEY, PLAIN, POWER, PRICE, RAMP, SHARE, SPEED, TIME, Quantity
from gspso.case.schema import quantity_of
from gspso.read.tables.units.vocabulary import (
    COIN,
    HEAT,
    HOUR,
    M3,
    M3_PER_S,
    M_PER_S,
    MW,
    MWH,
    ONE,
    PERIOD,
    TONNE,
    WHOLE,
    Unit,
)


class Measure(NamedTuple):
    """What a key measures."""

    meaning: str
    spelling: str
    """Of its own unit, as `unit` takes it."""
    units: tuple[Unit, ...]
    """Its own, and other ways to write that."""
    implied: Unit | None = None
    """What goes unsaid before a slash, as the MW do in `Ramp per minute`."""


_MEASURES = {
    POWER: Measure("a power in MW", "MW", (MW,)),
    RAMP: Measure("a ramp in MW/h", "MW/h", (MW / HOUR, MW), MW),
    ENERGY: Measure("an energy in MWh", "MWh", (MWH,)),
    TIME: Measure("a time in hours", "h", (HOUR,)),
    SPEED: Measure("a speed in m/s", "m/s", (M_PER_S,)),
    SHARE: Measure("a share of 1", "pu", (WHOLE, ONE)),
    MONEY: Measure("a sum of money", "money", (COIN,), COIN),
    PRICE: Measure("a price per MWh", "money/MWh", (COIN / MWH,), COIN),
    Quantity.MONEY_PER_H: Measure("a cost per hour", "money/h", (COIN / HOUR, COIN), COIN),
    Quantity.QUADRATIC_PRICE: Measure(
        "a cost per MW²h", "money/MW2/h", (COIN / MW / MWH, COIN / MW / MW, COIN / MWH / MWH), COIN
    ),
    Quantity.PRICE_PER_TONNE: Measure("a price per tonne", "money/t", (COIN / TONNE,), COIN),
    Quantity.EMISSION_RATE: Measure("in t/MWh", "t/MWh", (TONNE / MWH,), TONNE),
    Quantity.SHARE_PER_H: Measure("a share per hour", "pu/h", (WHOLE / HOUR, WHOLE), WHOLE),
    Quantity.PER_POWER: Measure("per MW", "rad/MW", (ONE / MW,), ONE),
    Quantity.FLOW: Measure("a flow in m³/s", "m3/s", (M3_PER_S,)),
    Quantity.VOLUME: Measure("a volume in hm³", "hm3", (1e6 * M3,)),
    PLAIN: Measure("a plain number", "", ()),
}
_WATER_POWER = Measure("in MW per m³/s", "MW/(m3/s)", (MW / M3_PER_S,))
# A key of these is a rate, and a row may hold what it comes to over the row's time.
_RATES = (POWER, PRICE, Quantity.FLOW)


class Fit(NamedTuple):
    factor: float
    is_amount: bool = False
    """Whether the unit lacks the key's time, as MWh does for a power. The factor is then that of an hour's row."""
    longest_row_s: float = 0.0
    """Where the unit is for each block or period: the longest row that can be one."""


def is_money(quantity: Quantity) -> bool:
    return _MEASURES[quantity].implied == COIN


class Target(NamedTuple):
    """A key that a column is read for."""

    key: str
    """With its place in the case, such as `storage.Dam.inflow_m3s`."""
    quantity: Quantity
    measure: Measure

    @classmethod
    def of(cls, key: str) -> "Target":
        quantity = quantity_of(name := key.rpartition(".")[2])
        return cls(key, quantity, _WATER_POWER if name == "mw_per_m3s" else _MEASURES[quantity])

    @property
    def name(self) -> str:
        return self.key.rpartition(".")[2]

    @property
    def pays_for_capacity(self) -> bool:
        """Whether it is what a MW of reserve earns. An energy's price "per MW" is only a loose way to say per MWh."""
        return self.quantity is PRICE and self.key.startswith("reserve_") and self.name != "called_price"

    def fit(self, unit: Unit, is_dangling: bool = False) -> Fit | None:
        """Return how values in `unit` become the key's own, or None if no factor does that."""
        implied = self.measure.implied
        if is_dangling:
            return self.fit(implied * unit) if implied else None
        if is_money(self.quantity) and not unit.dimension.money:
            if unit.dimension.heat == 1:
                # Costs are heat rates where a fuel's price multiplies them, but that price's unit is not known.
                found = self.fit(unit / HEAT * COIN)
                return found if found and found.factor == 1 else None
            if unit.is_like(MW, MWH, TONNE):
                return self.fit(COIN / unit)
        for own in self.measure.units:
            if unit.is_like(own):
                return Fit(_ratio(unit, own))
        return self._amount(unit) if self.quantity in _RATES else None

    def _amount(self, unit: Unit) -> Fit | None:
        hourly = self.measure.units[0] * HOUR
        if unit.is_like(hourly / PERIOD):
            return Fit(_ratio(unit, hourly), True, unit.longest_period_s)
        # MW/h is a common slip for MWh, but MW/min is a ramp.
        if self.quantity is POWER and unit.is_like(MW / HOUR) and round(math.log10(unit.size), 9) % 3 == 0:
            unit = replace(unit, dimension=MWH.dimension)
        return Fit(_ratio(unit, hourly), True) if unit.is_like(hourly) else None


def _ratio(unit: Unit, own: Unit) -> float:
    """Return the ratio of their sizes, without the rounding that would make 240 minutes a little over 4 hours."""
    ratio = unit.size / own.size
    simple = float(Fraction(ratio).limit_denominator(10**7)) if math.isfinite(ratio) else ratio
    return simple if math.isclose(simple, ratio, rel_tol=1e-14) else ratio
