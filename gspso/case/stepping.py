"""A case with every step made an hour. Solvers work on this, and so know nothing of steps.

Its schedules are those of the real case, at the same profit. Power is as it was, so an amount of energy counts in
MW-steps, and a price is for a MW-step.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from gspso.case.features import FRACTIONAL_TIMES
from gspso.case.keys import ENERGY, PRICE, RAMP, TIME, Quantity, declared, uses_of
from gspso.case.records import Record, RecordType
from gspso.case.schema import ASSET_KINDS, Case
from gspso.case.storage import Plant
from gspso.case.thermal import Unit
from gspso.case.water_curve import WaterCurve, curve_of

_PER_HOUR = (RAMP, PRICE, Quantity.MONEY_PER_H, Quantity.QUADRATIC_PRICE, Quantity.PRICE_PER_TONNE)
# A reservoir is cut only beyond this many times what its flows can move.
FAR_FACTOR = 100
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
    changes: dict[str, Any] = {}
    for name, own in declared(type(record)).items():
        if isinstance(value := getattr(record, name), list):
            changes[name] = [_converted(entry, conversions) for entry in value]
        elif isinstance(value, Record):
            changes[name] = _converted(value, conversions)
        elif value is not None and own.key.quantity in conversions:
            changes[name] = conversions[own.key.quantity](value)
    return record.model_copy(update=changes)


def _with_distinct_categories(unit: Unit, stated: Unit) -> Unit:
    """Of two start categories that round to one step, the later counts."""
    first, *others = unit.start_cost
    distinct = {entry.after_h: entry for entry in others}.values()
    unit = unit.model_copy(update={"start_cost": [first.model_copy(update={"after_h": 0}), *distinct]})
    unit._stated = stated
    return unit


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
    # Their times stay real hours, and so does all of a limit.
    markets = case.reserve_markets.items()
    changes["reserve_markets"] = {name: _converted(own, {PRICE: conversions[PRICE]}) for name, own in markets}
    changes["thermal"] = {
        name: _with_distinct_categories(unit, case.thermal[name]) for name, unit in changes["thermal"].items()
    }
    stepped = _converted(case, conversions).model_copy(update=changes)
    stepped._stretch = case.steps_per_hour
    return stepped


def scaled(record: Record, keys: Iterable[str], factor: float) -> dict[str, Any]:
    """Those of the `keys` that are stated, multiplied."""
    return {key: value * factor for key in keys if (value := getattr(record, key)) is not None}


def _far_mwh(case: Case, plant: Plant, is_alone: bool) -> float:
    """A distance from the first level at which no limit can matter."""
    if plant.has_varying_levels or plant.offers or not is_alone:
        return np.inf
    drawn_mwh = case.hours * np.max(plant.generate_max_mw) / plant.generate_efficiency
    gained_mwh = case.hours * np.max(plant.pump_max_mw + plant.inflow_mw)
    reserve_mw = min(plant.reserve_max_mw, np.max(plant.generate_max_mw + plant.pump_max_mw))
    moved_mwh = drawn_mwh + gained_mwh + case.stretch * reserve_mw / plant.generate_efficiency
    return FAR_FACTOR * float(1 + moved_mwh + abs(plant.final_mwh - plant.upper_initial_mwh))


def _near_levels(plant: Plant, far_mwh: float) -> Plant:
    if far_mwh == np.inf:
        return plant
    # A loss is a share of all the water, so that must stay.
    datum_mwh = 0.0 if plant.loss_per_h else max(plant.upper_initial_mwh - far_mwh, 0.0)
    most_mwh = np.minimum(plant.upper_max_mwh, plant.upper_initial_mwh + far_mwh)
    levels = {"upper_max_mwh": most_mwh, "upper_min_mwh": np.maximum(plant.upper_min_mwh, datum_mwh)}
    levels |= scaled(plant, ("upper_initial_mwh", "upper_final_mwh"), 1)
    changes = {key: mwh - datum_mwh for key, mwh in levels.items()}
    if isinstance(curve := plant.water_value, WaterCurve):
        changes["water_value"] = curve_of(curve.from_mwh - datum_mwh, curve.value)
    return plant.model_copy(update=changes)


def with_near_levels(cases: Sequence[Case]) -> list[Case]:
    """Scenarios `in_steps`, without the water and the room that no flow could reach, which would drown its digits."""
    first, is_alone = cases[0], cases[0].rivers().is_alone
    if all(np.max(own.upper_max_mwh) <= _far_mwh(first, own, is_alone(name)) for name, own in first.storage.items()):
        return list(cases)
    far_mwh = {
        name: max(_far_mwh(case, case.storage[name], is_alone(name)) for case in cases) for name in first.storage
    }
    plants = ({name: _near_levels(own, far_mwh[name]) for name, own in case.storage.items()} for case in cases)
    return [case.model_copy(update={"storage": own}) for case, own in zip(cases, plants, strict=True)]


def _without_generating_loss(case: Case) -> Case:
    if (case.plants("generate_efficiency") == 1).all():
        return case
    plants, levels = {}, [name for name, own in declared(Plant).items() if own.key.quantity is ENERGY]
    for name, plant in case.storage.items():
        share = plant.generate_efficiency
        changes = scaled(plant, (*levels, "efficiency", "inflow_mw"), share)
        changes |= scaled(plant, ["water_value"], 1 / share)
        plants[name] = plant.model_copy(update=changes | {"generate_efficiency": 1.0})
    return case.model_copy(update={"storage": plants})


def at_the_generator(cases: Sequence[Case]) -> list[Case]:
    """Scenarios as the searches take them: `in_steps`, `with_near_levels`, and with water counted by its output.

    So generating loses none. Their flows and profits are those of the real cases, but not their spill.
    """
    return [*map(_without_generating_loss, with_near_levels([*map(in_steps, cases)]))]
