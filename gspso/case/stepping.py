"""A case with every step made an hour. Solvers work on this, and so know nothing of steps.

Its schedules are those of the real case, at the same profit. Power is as it was, so an amount of energy counts in
MW-steps, and a price is for a MW-step.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from gspso.case.records import Record
from gspso.case.schema import Case
from gspso.case.thermal import Unit

_UNIT_RATES = (
    "no_load_cost",
    "linear_cost",
    "quadratic_cost",
    "om_cost",
    "variable_cost",
    "ramp_up_mw",
    "ramp_down_mw",
)
_TIMES = ("min_up_h", "min_down_h", "initial_h")
_LEVELS = (
    *("upper_min_mwh", "upper_max_mwh", "upper_initial_mwh", "upper_final_mwh"),
    *("lower_min_mwh", "lower_max_mwh", "lower_initial_mwh"),
)


def scaled(record: Record, keys: Iterable[str], factor: float) -> dict[str, Any]:
    """Those of the `keys` that are stated, multiplied."""
    return {key: value * factor for key in keys if (value := getattr(record, key)) is not None}


def _unit(unit: Unit, case: Case) -> Unit:
    changes = scaled(unit, _UNIT_RATES, case.step_h) | {key: case.whole_steps(getattr(unit, key)) for key in _TIMES}
    # Of two categories that round to one step, the later counts.
    starts = {case.whole_steps(entry.after_h): entry for entry in unit.start_cost[1:]}
    first = unit.start_cost[0].model_copy(update={"after_h": 0})
    changes["start_cost"] = [first, *(entry.model_copy(update={"after_h": after}) for after, entry in starts.items())]
    if unit.cost_curve:
        changes["cost_curve"] = [
            point.model_copy(update={"cost": point.cost * case.step_h}) for point in unit.cost_curve
        ]
    return unit.model_copy(update=changes)


def _has_fractions(units: Mapping[str, Unit]) -> bool:
    return any(
        unit.min_up_h % 1 or unit.min_down_h % 1 or unit.initial_h % 1 or any(e.after_h % 1 for e in unit.start_cost)
        for unit in units.values()
    )


def in_steps(case: Case) -> Case:
    """The case itself, if its steps and all its times are whole hours already."""
    if case.step_minutes == 60 and not _has_fractions(case.thermal):
        return case
    step_h = case.step_h
    plants = {
        name: plant.model_copy(
            update=scaled(plant, ("om_cost", "water_value"), step_h) | scaled(plant, _LEVELS, case.steps_per_hour)
        )
        for name, plant in case.storage.items()
    }
    stepped = case.model_copy(
        update={
            "hours": case.steps,
            "step_minutes": 60,
            **scaled(case, ("energy_price", "reserve_price", "co2_price"), step_h),
            "market": case.market.model_copy(update=scaled(case.market, ("buy_fee", "imbalance_cost"), step_h)),
            "thermal": {name: _unit(unit, case) for name, unit in case.thermal.items()},
            "wind": {
                name: farm.model_copy(update={"om_cost": farm.om_cost * step_h}) for name, farm in case.wind.items()
            },
            "storage": plants,
        }
    )
    stepped._stretch = case.steps_per_hour
    return stepped


def at_the_generator(case: Case) -> Case:
    """`in_steps`, with water counted by the output that it gives, so that generating loses none.

    Its flows and profits are those of the real case, but not its spill.
    """
    case = in_steps(case)
    if (case.plants("generate_efficiency") == 1).all():
        return case
    plants = {}
    for name, plant in case.storage.items():
        share = plant.generate_efficiency
        changes = scaled(plant, (*_LEVELS, "efficiency", "inflow_mw"), share) | scaled(
            plant, ["water_value"], 1 / share
        )
        plants[name] = plant.model_copy(update=changes | {"generate_efficiency": 1.0})
    return case.model_copy(update={"storage": plants})
