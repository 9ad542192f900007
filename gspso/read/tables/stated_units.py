"""The unit that a table states for a column, wherever it does so, and the factor to a key's own."""

import math
import re
from collections.abc import Iterable

from gspso.case.schema import quantity_of
from gspso.errors import InputError
from gspso.read.tables.grid import text_of
from gspso.read.tables.headings import headed, heading_words, sample_of
from gspso.read.tables.measures import SPEED_SPELLINGS, UNIT_SIZES, WATTS, Measure, Unit, measure_of, size, unit_name
from gspso.read.tables.notes import remarks
from gspso.read.tables.numbers import number
from gspso.read.tables.other_units import misfit, other_factor
from gspso.read.tables.table import Table, folded

_WATT_WORDS = {"kilo": "k", "mega": "M", "giga": "G", "tera": "T"}
# A unit begins a word, or a hump of a name such as LoadKW.
_BEGINS = r"(?:(?<![a-z])|(?-i:(?=kW|[KMG]W|Kw|Km|Mph|Knot)))"
_WATT = re.compile(
    rf"{_BEGINS}(?P<prefix>[kMGT]|(?:kilo|mega|giga|tera)(?=watt)|(?<=[\[(])|(?<=\bin )|(?=watts\b))W(?:atts?)?"
    r"(?P<hour>h| ?-?hours?)?(?:e|el)?(?![a-z])(?!/m[²2^])(?P<rate>\)? ?/ ?(?:h|hr|hour|min|minute)\b)?",
    re.IGNORECASE,
)
_SPEED = re.compile(rf"{_BEGINS}(?:{'|'.join(SPEED_SPELLINGS.values())})(?![a-z])", re.IGNORECASE)
_PER = r"[\W_]*(?:/|per|pro|je)[\W_]*$"
_CENTS = re.compile(
    rf"(?:(?<![a-z])(?:(?:euro|€)?(?:cents?|cts?)|[öø]re|pence|snt|rp)(?:{_PER}|_$)|(?:(?<![a-z])[cp]|¢)€?{_PER})", re.I
)
_SHARE = re.compile(r"%|(?<![a-z])(?:pu|p\.u\.)(?![a-z])", re.IGNORECASE)
_UNIT_WORDS = r"\b(units?|uom|unité|unidad|unità|eenheid|enhet|dimension)\b|einheit"
# No column passes the size that its heading gives by so much.
OVERSIZE_FACTOR = 3
_TIME_HEADING = re.compile(r"(?:date|time|hour|day|period|interval)s?|timestamp|datetime", re.IGNORECASE)


def _unit(found: re.Match[str], before: str, is_clear: bool = True) -> Unit:
    if found.re is _SPEED:
        return Unit(str(unit_name(found[0])), is_clear=is_clear)
    prefix = _WATT_WORDS.get(found["prefix"].lower(), found["prefix"])
    rate = "min" if "min" in (found["rate"] or "").lower() else "h" * bool(found["rate"])
    name = str(unit_name(f"{prefix}W{'h' * bool(found['hour'])}"))
    return Unit(name, rate, bool(_CENTS.search(before)), is_clear)


def _may_be_the_unit(table: Table, column: int, amount: str, unit: Unit, is_bracketed: bool) -> bool:
    """`Turbine 2000 kW` gives a size, and no unit of the column, unless its values could not be MW."""
    if unit.is_energy and is_bracketed:
        return True

    def largest(texts: Iterable[str]) -> float:
        return max((x for text in texts for mark in ".," if (x := number(text, mark)) > 0), default=0)

    size_mw = largest([amount]) * UNIT_SIZES[unit.name]
    values = (
        min(filter(math.isfinite, (number(t, mark) for mark in ".,")), default=0) for t in sample_of(table, column)
    )
    return UNIT_SIZES[unit.name] < 1 and unit.name in WATTS and max(values, default=0) > OVERSIZE_FACTOR * size_mw


def _in_heading(table: Table, column: int, token: re.Pattern[str]) -> list[Unit]:
    units, heading = [], table.caption(column)
    for found in token.finditer(heading):
        before, after = heading[: found.start()], heading[found.end() :]
        if amount := re.search(r"(?:^|[\s(\[])(\d[\d.,]*) ?$", before):
            unit = _unit(found, before, is_clear=False)
            units += [unit] * _may_be_the_unit(
                table, column, amount[1], unit, bool(re.search(r"[\[(][^\])]*$", before))
            )
        else:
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


def _in_a_column(table: Table, column: int, token: re.Pattern[str], is_price: bool) -> list[Unit]:
    """Of several columns of units, the one that names this column counts, or else the next one on its right."""
    found: dict[int, list[Unit]] = {}
    for other, name in enumerate(table.names):
        is_named = bool(re.search(_UNIT_WORDS, heading_words(name)))
        if other == column or not any(map(token.search, sample_of(table, other))):
            continue
        cells = {text_of(cell) for cell in table.cells(other)} - {""}
        hits = [hit for text in cells if (hit := token.search(text)) and _stands_alone(hit)]
        if len(hits) == len(cells) and (is_named or len(cells) == 1):
            units = [
                _unit(hit, hit.string[: hit.start()], is_named or hit[0] != "KW")
                for hit in hits
                if token is _SPEED or is_price == bool(re.search(_PER, hit.string[: hit.start()], re.I))
            ]
            found |= {other: units} if units else {}
    own = folded(table.names[column])
    nearest = min(found, key=lambda c: (own not in folded(table.names[c]), c < column, abs(c - column)), default=-1)
    return found.get(nearest, [])


def _stands_alone(hit: re.Match[str]) -> bool:
    """Whether a cell holds nothing but a unit, with a currency before it at most."""
    before, after = hit.string[: hit.start()], hit.string[hit.end() :]
    return not after.strip("]) ") and bool(re.fullmatch(rf"[\[(]?(?:[^\d/]{{1,12}}{_PER})?", before, re.IGNORECASE))


def stated_unit(table: Table, column: int, measure: Measure) -> Unit | None:
    """The unit in the column's heading, or else in a column of units, or else in a note."""
    if measure is Measure.OTHER:
        return None
    token = _SPEED if measure is Measure.SPEED else _WATT
    units, is_price = _in_heading(table, column, token), measure is Measure.PRICE
    if not (units and units[0].is_clear):
        units = _in_a_column(table, column, token, is_price) or _in_notes(table, column, token, is_price) or units
    is_one = len({(UNIT_SIZES[unit.name], unit.in_cents) for unit in units}) == 1
    return max(units, key=lambda u: u.name != "MW")._replace(is_clear=is_one and units[0].is_clear) if units else None


def _units_beside(table: Table) -> list[str]:
    """What the columns of units say, if they say one thing throughout."""
    samples = (set(sample_of(table, column)) for column in headed(table, [*range(len(table.names))], _UNIT_WORDS))
    return [sample.pop() for sample in samples if len(sample) == 1 and len(table.rows) > 1]


def conversion(table: Table, column: int, key: str, cure: str) -> tuple[float, Unit | None]:
    """The factor from the unit that the table states to the key's own, and that unit."""
    measure, heading = measure_of(key), table.caption(column)
    unit = stated_unit(table, column, measure)
    fault, quantity = "", quantity_of(key.rpartition(".")[2])
    said = [heading] if unit else [heading, *_units_beside(table)]
    if any(misfit(text, quantity) for text in said) and (unit is None or measure is Measure.PRICE):
        wanted = f"{key} is in {quantity.value}" if measure is Measure.OTHER else f"{key} is {measure.value}"
        text = next(text for text in said if misfit(text, quantity))
        raise InputError(f"{table.path}: '{text}' has a unit that cannot be converted, since {wanted}; {cure}")
    if unit and not unit.is_clear and (size(unit, measure) != 1 or not _WATT.search(heading)):
        fault = f"may be in {unit}"
    elif unit is None and measure in (Measure.POWER, Measure.ENERGY) and any(map(_SHARE.search, said)):
        fault = "holds shares"
    elif unit is None and measure is Measure.POWER and re.search(r"m/s|km/h|mph", heading):
        fault = "holds speeds"
    if fault:
        raise InputError(f"{table.path}: '{heading}' {fault}, but {key} is {measure.value}; {cure}")
    return size(unit, measure) if unit else other_factor(heading, quantity), unit
