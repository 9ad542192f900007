"""What each key measures, and the sizes of the units of power, energy and speed."""

import re
from enum import Enum
from typing import NamedTuple

from gspso.case.keys import ENERGY, POWER, PRICE, RAMP, SPEED
from gspso.case.schema import quantity_of


class Measure(Enum):
    POWER = "a power in MW"
    ENERGY = "an energy in MWh"
    PRICE = "a price per MWh"
    SPEED = "a speed in m/s"
    OTHER = "a plain number"


_MEASURES = {
    POWER: Measure.POWER,
    RAMP: Measure.POWER,
    ENERGY: Measure.ENERGY,
    PRICE: Measure.PRICE,
    SPEED: Measure.SPEED,
}
# Each unit's size in MW, in MWh, or in m/s.
WATTS = {
    f"{prefix}W{hour}": size
    for hour in ("", "h")
    for prefix, size in {"M": 1.0, "k": 1e-3, "G": 1e3, "T": 1e6, "": 1e-6}.items()
}
_SPEEDS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600, "ft/s": 0.3048}
UNIT_SIZES = WATTS | _SPEEDS
SPEED_SPELLINGS = {
    "m/s": r"m ?[/_] ?s(?:ec)?|m ?s\^?[-⁻][1¹]|mps|met(?:er|re)s? per second",
    "km/h": r"km ?[/_]? ?hr?|kmph|kph|km h\^?[-⁻][1¹]|kilomet(?:er|re)s? per hour",
    "mph": r"mph|mp/h|mi ?/ ?hr?|miles? ?(?:per |/)h(?:our)?",
    "knots": r"knots?|knoten|kts?|kn",
    "ft/s": r"ft ?/ ?s|feet per second",
}


class Unit(NamedTuple):
    name: str
    """A key of UNIT_SIZES."""
    rate: str = ""
    """`h` or `min` where the unit is per hour or per minute."""
    in_cents: bool = False
    is_clear: bool = True
    """False for a word in the midst of a heading, which may be no unit: KW is also a power station."""

    @property
    def is_energy(self) -> bool:
        return self.name.endswith("Wh") and not self.rate

    def __str__(self) -> str:
        return f"{'hundredths per ' * self.in_cents}{self.name}{'/' * bool(self.rate)}{self.rate}"


def measure_of(key: str) -> Measure:
    return _MEASURES.get(quantity_of(key.rpartition(".")[2]), Measure.OTHER)


def unit_name(text: str) -> str | None:
    """The name in UNIT_SIZES for any spelling of it."""
    spellings = {name: name for name in WATTS} | SPEED_SPELLINGS
    return next((name for name, forms in spellings.items() if re.fullmatch(forms, text, re.IGNORECASE)), None)


def size(unit: Unit, measure: Measure) -> float:
    """What a value in `unit` is multiplied by."""
    if measure is Measure.PRICE:
        return (0.01 if unit.in_cents else 1.0) / UNIT_SIZES[unit.name]
    return UNIT_SIZES[unit.name] * (60 if unit.rate == "min" else 1)


def fits(name: str, measure: Measure) -> bool:
    return measure is Measure.OTHER or (name in _SPEEDS) == (measure is Measure.SPEED)
