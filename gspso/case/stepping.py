"""A case with every step made an hour. Solvers work on this, and so know nothing of steps.

Its schedules are those of the real case, at the same profit. Power is as it was, so an amount of energy counts in
MW-steps, and a price is for a MW-step.
"""

from collections.abc import Callable, Iterable
from typing import Any

from gspso.case.features import FRACTIONAL_TIMES
from gspso.case.keys import ENERGY, PRICE, RAMP, TIME, Quantity, declared, uses_of
from gspso.case.records import Record, RecordType
from gspso.case.schema import ASSET_KINDS, Case
from gspso.case.storage import Plant
from gspso.case.thermal import Unit

_PER_HOUR = (RAMP, PRICE, Quantity.MONEY_PER_H, Quantity.QUADRATIC_PRICE, Quantity.PRICE_PER_TONNE)
Conversions = dict[Quantity, Callable[[Any], Any]]


def _conversions(case: Case) -> Conversions:
    """From each unit that has the hour in it to the same with the step."""
    step_h, steps_per_hour = case.step_h, case.steps_per_hour
    return {
        **dict.fromkeys(_PER_HOUR, lambda rate: rate * step_h),
        ENERGY: lambda mwh: mwh * steps_per_hour,
        TIME: case.whole_steps,
        Quantity.SHARE_PER_H: lambda share: 1 - (1 - share) ** step_h,
    }


def _converted(record: RecordType, conversions: Conversions) -> RecordType:
    changes = {}
    for name, own in declared(type(record)).items():
        if isinstance(value := getattr(record, name), list):
            changes[name] = [_converted(entry, conversions) for entry in value]
        elif value is not None and own.key.quantity in conversions:
            changes[name] = conversions[own.key.quantity](value)
    return record.model_copy(update=changes)


def _with_distinct_categories(unit: Unit) -> Unit:
    """Of two start categories that round to one step, the later counts."""
    first, *others = unit.start_cost
    distinct = {entry.after_h: entry for entry in others}.values()
    return unit.model_copy(update={"start_cost": [first.model_copy(update={"after_h": 0}), *distinct]})


def in_steps(case: Case) -> Case:
    """The case itself, if its steps and all its times are whole hours already."""
    used = (use.feature for unit in case.thermal.values() for use in uses_of(unit, ()))
    if case.step_minutes == 60 and FRACTIONAL_TIMES not in used:
        return case
    conversions = _conversions(case)
    changes: dict[str, Any] = {"hours": case.steps, "step_minutes": 60}
    changes |= {name: _converted(getattr(case, name), conversions) for name in ("reserve", "market")}
    for kind in ASSET_KINDS:
        changes[kind] = {name: _converted(asset, conversions) for name, asset in getattr(case, kind).items()}
    changes["thermal"] = {name: _with_distinct_categories(unit) for name, unit in changes["thermal"].items()}
    stepped = _converted(case, conversions).model_copy(update=changes)
    stepped._stretch = case.steps_per_hour
    return stepped


def scaled(record: Record, keys: Iterable[str], factor: float) -> dict[str, Any]:
    """Those of the `keys` that are stated, multiplied."""
    return {key: value * factor for key in keys if (value := getattr(record, key)) is not None}


def at_the_generator(case: Case) -> Case:
    """`in_steps`, with water counted by the output that it gives, so that generating loses none.

    Its flows and profits are those of the real case, but not its spill.
    """
    case = in_steps(case)
    if (case.plants("generate_efficiency") == 1).all():
        return case
    plants, levels = {}, [name for name, own in declared(Plant).items() if own.key.quantity is ENERGY]
    for name, plant in case.storage.items():
        share = plant.generate_efficiency
        changes = scaled(plant, (*levels, "efficiency", "inflow_mw"), share)
        changes |= scaled(plant, ["water_value"], 1 / share)
        plants[name] = plant.model_copy(update=changes | {"generate_efficiency": 1.0})
    return case.model_copy(update={"storage": plants})
