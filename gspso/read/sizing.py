"""How the values of a file's column become a key's own unit: by `unit`, `scale`, `peak`, or what the file states."""

from dataclasses import dataclass

from gspso.errors import InputError
from gspso.read.tables.measures import Measure, Unit, fits, measure_of, size
from gspso.read.tables.options import Reference
from gspso.read.tables.stated_units import conversion, stated_unit
from gspso.read.tables.table import Table

# Every other unit of speed needs a smaller factor than this, so a larger `scale` is for something else.
LARGEST_SPEED_CONVERSION = 0.8


@dataclass(frozen=True)
class Sizing:
    factor: float
    """With `scale` in it."""
    per_row: bool
    """Whether a value is an amount for its whole row, and not a rate."""
    note: str


def _chosen(table: Table, column: int, key: str, reference: Reference) -> tuple[float, Unit | None]:
    """The factor and the unit. `peak` needs no factor, and `scale` alone is taken as the conversion."""
    measure = measure_of(key)
    stated = stated_unit(table, column, measure)
    is_scaled = "scale" in reference.model_fields_set
    if reference.unit:
        if not fits(reference.unit, measure):
            raise InputError(f"unit: {reference.unit} does not fit, since this is {measure.value}")
        unit = Unit(reference.unit, in_cents=bool(stated and stated.in_cents and not is_scaled))
        return size(unit, measure), unit
    converts = is_scaled and (measure is not Measure.SPEED or reference.scale < LARGEST_SPEED_CONVERSION)
    if converts or reference.peak is not None:
        return 1.0, stated
    return conversion(table, column, key, "add `unit` or `scale`")


def _is_per_row(place: str, key: str, unit: Unit | None, reference: Reference, step_s: int) -> bool:
    measure = measure_of(key)
    if unit is None or measure is Measure.SPEED:
        return False
    if measure is Measure.PRICE:
        # A price per MW, and not per MW and hour, is often for the whole block.
        per_row = step_s > 3600 and unit.name.endswith("W") and not unit.rate
        choice = "`unit: MW` if each price is for its whole block, or `unit: MWh` if it is for each hour"
    else:
        per_row = unit.is_energy and (bool(reference.unit) or reference.peak is None)
        power = unit.name.removesuffix("h")
        choice = f"`unit: {power}h` if each row is energy (summed), or `unit: {power}` if it is power (averaged)"
    if per_row and not reference.unit and step_s != 3600:
        raise InputError(f"{place} comes in steps of {step_s // 60} minutes; add {choice}")
    return per_row


def sizing(table: Table, column: int, key: str, reference: Reference, step_s: int) -> Sizing:
    """`step_s` is how long the file's rows last."""
    factor, unit = _chosen(table, column, key, reference)
    per_row = _is_per_row(f"{table.path}: '{table.caption(column)}'", key, unit, reference, step_s)
    note = ""
    if unit and reference.peak is None and size(unit, measure_of(key)) != 1:
        note = f" in {unit}, " + (f"multiplied by {factor:g}" if factor != 1 else "converted by `scale` alone")
    return Sizing(factor * reference.scale, per_row, note)
