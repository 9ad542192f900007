"""Some hours of a case or of a schedule, and schedules joined end to end."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from gspso.case.features import Place
from gspso.case.plan import HeldPlan
from gspso.case.reserve_markets import ReserveMarket
from gspso.case.scenarios import series_of, with_series
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.storage import Plant


def steps_of(case: Case, first_h: float, end_h: float) -> slice:
    return slice(case.steps_in(first_h), case.steps_in(end_h))


def _limits_of_blocks(case: Case) -> dict[Place, Array]:
    """A part that cuts a block must still know what the rest of it allows."""
    return {
        ("reserve_markets", name, key): limit_mw
        for name, market in case.reserve_markets.items()
        if market.block_h
        for key, limit_mw in zip(("min_mw", "max_mw"), market.range_mw(case), strict=True)
        if np.ndim(getattr(market, key))
    }


def _markets_from(case: Case, step: int) -> dict[str, ReserveMarket]:
    """Return the reserve markets for a part that begins at this step, which may lie beyond the block that is sold."""
    return {
        name: market
        if market.initial_mw is None or market.blocks(case)[step] == 0
        else market.model_copy(update={"initial_mw": None})
        for name, market in case.reserve_markets.items()
    }


def _after(plant: Plant, steps: int) -> Plant:
    if steps and plant.has_varying_levels:
        plant = plant.model_copy()
        plant._limits_before_mwh = plant.limits_at_mwh(steps - 1)
    return plant


def part_of(case: Case, first_h: float, end_h: float) -> Case:
    """The series from `first_h` to `end_h` hours after the start. The assets' first and last states stay as they are.

    The part names its hours as the whole does.
    """
    steps = steps_of(case, first_h, end_h)
    series = {key: values[steps] for key, values in (series_of(case) | _limits_of_blocks(case)).items()}
    limits = {name: limit.part(case, steps) for name, limit in case.limits.items()}
    plants = {name: _after(plant, steps.start) for name, plant in case.storage.items()}
    rules = {"limits": limits, "storage": plants, "reserve_markets": _markets_from(case, steps.start)}
    part = with_series(case, series, hours=end_h - first_h, start=case.time_at(steps.start), **rules)
    part._hours_before = case._hours_before + first_h
    return part


def without_plants(case: Case) -> Case:
    """Return the case without its storage. A limit keeps its other columns, if it has any."""
    weighed, limits = case.weighed(), {}
    for name, limit in case.limits.items():
        keys = (key for key, weight in limit.of.items() if weight)
        if kept := {
            key: limit.of[key] for key, own in zip(keys, weighed[name], strict=True) if own.asset not in case.storage
        }:
            limits[name] = limit.model_copy(update={"of": kept})
    return case.model_copy(update={"storage": {}, "limits": limits})


def schedule_part(schedule: Schedule, steps: slice) -> Schedule:
    return Schedule(*(getattr(schedule, field.name)[..., steps].copy() for field in fields(Schedule)))


def joined(parts: Sequence[Schedule]) -> Schedule:
    return Schedule(*(np.concatenate([getattr(part, field.name) for part in parts], -1) for field in fields(Schedule)))


def plan_part(plan: HeldPlan, steps: slice) -> HeldPlan:
    return HeldPlan(*(None if own is None else own[..., steps].copy() for own in vars(plan).values()))


def joined_plans(parts: Sequence[HeldPlan]) -> HeldPlan:
    """All hold the same things."""
    kinds = zip(*(vars(part).values() for part in parts), strict=True)
    return HeldPlan(*(None if own[0] is None else np.concatenate(own, -1) for own in kinds))
