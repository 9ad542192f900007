"""What each key measures, which unit a table states for it, and the factor between the two."""

import re
from enum import Enum
from typing import NamedTuple

from gspso.case.keys import ENERGY, POWER, PRICE, RAMP, SPEED
from gspso.case.schema import quantity_of
from gspso.errors import InputError
from gspso.read.tables.notes import remarks
from gspso.read.tables.table import Table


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
_WATTS = {
    f"{prefix}W{hour}": size
    for hour in ("", "h")
    for prefix, size in {"M": 1.0, "k": 1e-3, "G": 1e3, "T": 1e6, "": 1e-6}.items()
}
_SPEEDS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600, "ft/s": 0.3048}
UNIT_SIZES = _WATTS | _SPEEDS
_SPEED_SPELLINGS = {
    "m/s": r"m ?[/_] ?s(?:ec)?|m ?s\^?[-⁻][1¹]|mps|met(?:er|re)s? per second",
    "km/h": r"km ?[/_]? ?hr?|kmph|kph|km h\^?[-⁻][1¹]|kilomet(?:er|re)s? per hour",
    "mph": r"mph|mp/h|mi ?/ ?hr?|miles? ?(?:per |/)h(?:our)?",
    "knots": r"knots?|knoten|kts?|kn",
    "ft/s": r"ft ?/ ?s|feet per second",
}
_WATT_WORDS = {"kilo": "k", "mega": "M", "giga": "G", "tera": "T"}
# A unit begins a word, or a hump of a name such as LoadKW.
_BEGINS = r"(?:(?<![a-z])|(?-i:(?=kW|[KMG]W|Kw|Km|Mph|Knot)))"
_WATT = re.compile(
    rf"{_BEGINS}(?P<prefix>[kMGT]|(?:kilo|mega|giga|tera)(?=watt)|(?<=[\[(])|(?<=\bin )|(?=watts\b))W(?:atts?)?"
    r"(?P<hour>h| ?-?hours?)?(?:e|el)?(?![a-z])(?!/m[²2^])(?P<rate>\)? ?/ ?(?:h|hr|hour|min|minute)\b)?",
    re.IGNORECASE,
)
_SPEED = re.compile(rf"{_BEGINS}(?:{'|'.join(_SPEED_SPELLINGS.values())})(?![a-z])", re.IGNORECASE)
_PER = r"[\W_]*(?:/|per|pro|je)[\W_]*$"
_CENTS = re.compile(
    rf"(?:(?<![a-z])(?:(?:euro|€)?(?:cents?|cts?)|[öø]re|pence|snt|rp)(?:{_PER}|_$)|(?:(?<![a-z])[cp]|¢)€?{_PER})", re.I
)
_SHARE = re.compile(r"%|(?<![a-z])(?:pu|p\.u\.)(?![a-z])", re.IGNORECASE)
_TIME_HEADING = re.compile(r"(?:date|time|hour|day|period|interval)s?|timestamp|datetime", re.IGNORECASE)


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
    spellings = {name: name for name in _WATTS} | _SPEED_SPELLINGS
    return next((name for name, forms in spellings.items() if re.fullmatch(forms, text, re.IGNORECASE)), None)


def _unit(found: re.Match[str], before: str, is_clear: bool = True) -> Unit:
    if found.re is _SPEED:
        return Unit(str(unit_name(found[0])), is_clear=is_clear)
    prefix = _WATT_WORDS.get(found["prefix"].lower(), found["prefix"])
    rate = "min" if "min" in (found["rate"] or "").lower() else "h" * bool(found["rate"])
    name = str(unit_name(f"{prefix}W{'h' * bool(found['hour'])}"))
    return Unit(name, rate, bool(_CENTS.search(before)), is_clear)


def _in_heading(heading: str, token: re.Pattern[str]) -> list[Unit]:
    units = []
    for found in token.finditer(heading):
        before, after = heading[: found.start()], heading[found.end() :]
        # `Turbine 2000 kW` gives a size, and no unit of the column.
        if not re.search(r"(?:^|[\s(\[])\d[\d.,]* ?$", before):
            set_apart = re.search(r"[\[(][^\])]*$|(?:/|\bin|\bper) ?$", before) or not re.search(r"[^\W\d_]{2}", after)
            units.append(_unit(found, before, bool(set_apart) or token is _SPEED))
    return [unit for unit in units if unit.is_clear] or units


def _in_notes(table: Table, column: int, token: re.Pattern[str], is_price: bool) -> list[Unit]:
    others = [other for other, name in enumerate(table.names) if not _TIME_HEADING.fullmatch(name)]
    for said in remarks(table, column, others, token):
        units = [
            _unit(found, before)
            for found, before, after in said
            # A unit beside a number belongs to that number, as in `capacity (kW): 2000`.
            if not re.search(r"\d ?$", before) and not re.match(r"[\])]?\s*[:=,]\s*\d", after)
            if re.search(r"(?:\b(?:in|are|is|per|pro|je|units?)|[:=,/\[(]|^#?)[\s\"']*$", before, re.IGNORECASE)
            if token is _SPEED or is_price == bool(re.search(_PER, before, re.IGNORECASE))
        ]
        if units:
            return units
    return []


def stated_unit(table: Table, column: int, measure: Measure) -> Unit | None:
    """The unit in the column's heading, or else in a note above it."""
    if measure is Measure.OTHER:
        return None
    token = _SPEED if measure is Measure.SPEED else _WATT
    units = _in_heading(table.caption(column), token)
    if not (units and units[0].is_clear):
        units = _in_notes(table, column, token, measure is Measure.PRICE) or units
    is_one = len({(UNIT_SIZES[unit.name], unit.in_cents) for unit in units}) == 1
    return max(units, key=lambda u: u.name != "MW")._replace(is_clear=is_one and units[0].is_clear) if units else None


def size(unit: Unit, measure: Measure) -> float:
    """What a value in `unit` is multiplied by."""
    if measure is Measure.PRICE:
        return (0.01 if unit.in_cents else 1.0) / UNIT_SIZES[unit.name]
    return UNIT_SIZES[unit.name] * (60 if unit.rate == "min" else 1)


def fits(name: str, measure: Measure) -> bool:
    return measure is Measure.OTHER or (name in _SPEEDS) == (measure is Measure.SPEED)


def conversion(table: Table, column: int, key: str, cure: str) -> tuple[float, Unit | None]:
    """The factor from the unit that the table states to the key's own, and that unit."""
    measure, heading = measure_of(key), table.caption(column)
    unit = stated_unit(table, column, measure)
    fault = ""
    if unit and not unit.is_clear and (size(unit, measure) != 1 or not _WATT.search(heading)):
        fault = f"may be in {unit}"
    elif unit is None and measure in (Measure.POWER, Measure.ENERGY) and _SHARE.search(heading):
        fault = "holds shares"
    elif unit is None and measure is Measure.POWER and re.search(r"m/s|km/h|mph", heading):
        fault = "holds speeds"
    if fault:
        raise InputError(f"{table.path}: '{heading}' {fault}, but {key} is {measure.value}; {cure}")
    return size(unit, measure) if unit else 1.0, unit
