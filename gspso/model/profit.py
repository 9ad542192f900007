"""A batch of schedules and its profit, eqs. (4) to (7)."""

from functools import reduce
from typing import NamedTuple

import torch
from torch import Tensor

from gspso.case.schedule import Schedule
from gspso.model.commitment import start_costs
from gspso.model.problem import Problem, Units


class Plan(NamedTuple):
    """[trial, particle, asset, hour]; the sale and the miss have one asset."""

    on: Tensor
    thermal_mw: Tensor
    reserve_mw: Tensor
    wind_mw: Tensor
    storage_mw: Tensor
    """Net output: positive when generating."""
    net_sale_mw: Tensor
    miss_mw: Tensor
    """By how much balance and reserve are missed; 0 when feasible."""
    spill_mw: Tensor | None = None
    storage_reserve_mw: Tensor | None = None


def total(values: Tensor) -> Tensor:
    """The sum over assets, keeping the axis."""
    return values.sum(-2, keepdim=True)


def fuel_cost(units: Units, mw: Tensor) -> Tensor:
    """The cost of an hour on, eq. (6) or a convex curve, with its carbon: [..., unit, hour]."""
    lines = (intercept + slope * mw for intercept, slope in units.cost_lines)
    burnt = reduce(torch.maximum, lines) + units.quadratic_cost * mw * mw
    if units.fuel_price is None or units.carbon_cost is None:
        return burnt
    return units.fuel_price * burnt + units.carbon_cost * mw


def trade_profit(problem: Problem, sale_mw: Tensor) -> Tensor:
    """Return what a net sale earns, with the fee on purchases."""
    price, fee = problem.series.energy_price, problem.series.buy_fee
    return price * sale_mw if fee is None else price * sale_mw + fee * sale_mw.clamp(max=0)


def variable_profit(problem: Problem, plan: Plan) -> Tensor:
    """Profit without the load's revenue, which is constant and would cost float32 its digits: [..., 1, hour]."""
    units, series = problem.units, problem.series
    thermal = (
        series.reserve_price * plan.reserve_mw
        - plan.on * fuel_cost(units, plan.thermal_mw)
        - units.om_cost * (plan.thermal_mw + plan.reserve_mw)
    )
    if problem.traits.has_start_costs:
        thermal = thermal - start_costs(units, plan.on > 0)
    wind = (problem.wind_om_cost + problem.wind_share * series.reserve_price) * plan.wind_mw
    return total(thermal) - total(wind) + trade_profit(problem, plan.net_sale_mw)


def to_stack(plan: Plan) -> Schedule:
    """Return the first particle of each trial as a stack of schedules, on the host."""
    decisions = (plan.on, plan.thermal_mw, plan.reserve_mw, plan.wind_mw, plan.storage_mw, plan.net_sale_mw)
    further = (part for part in (plan.spill_mw, plan.storage_reserve_mw) if part is not None)
    # Adding 0 turns -0.0 into 0.0.
    arrays = ((part[:, 0].transpose(0, 1).double() + 0.0).contiguous().cpu().numpy() for part in (*decisions, *further))
    on, thermal, reserve, wind, storage, sale, *of_plants = arrays
    return Schedule(on, thermal, reserve, wind, storage.clip(0), (-storage).clip(0) + 0.0, sale[0], *of_plants)


def to_schedules(plan: Plan) -> list[Schedule]:
    return [*map(to_stack(plan).of_trials, range(len(plan.on)))]
