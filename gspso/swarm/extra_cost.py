"""`algo.extra_cost`: a user's own term of the profit, for a swarm's particles and for the validator."""

from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor

from gspso.case.schedule import Schedule, stacked
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.model.profit import Plan
from gspso.settings.own import OwnFunction
from gspso.swarm.returned import described


class Schedules(NamedTuple):
    """What the function sees: a `Schedule` as tensors, [..., asset, step]. The sale is [..., step]."""

    on: Tensor
    thermal_mw: Tensor
    reserve_mw: Tensor
    wind_mw: Tensor
    generate_mw: Tensor
    pump_mw: Tensor
    net_sale_mw: Tensor
    spill_mw: Tensor
    storage_reserve_mw: Tensor


def _checked_cost(function: OwnFunction, schedules: Schedules) -> Tensor:
    cost, wanted = function(schedules), schedules.net_sale_mw
    if not isinstance(cost, Tensor) or cost.shape != wanted.shape:
        given = described(cost)
        raise function.fault(f"it must return a tensor [..., step], here {list(wanted.shape)}, but gives {given}")
    if not cost.isfinite().all():
        raise function.fault("the cost that it returns has a NaN or an infinity")
    return cost.detach().to(wanted)


def extra_cost(function: OwnFunction, plan: Plan) -> Tensor:
    """[trial, particle, 1, hour]. The function gets copies, which it may write over."""
    generate_mw, pump_mw = plan.storage_mw.clamp(min=0), (-plan.storage_mw).clamp(min=0)
    own = (plan.on, plan.thermal_mw, plan.reserve_mw, plan.wind_mw, generate_mw, pump_mw, plan.net_sale_mw[..., 0, :])
    further = (torch.zeros_like(pump_mw) if part is None else part for part in (plan.spill_mw, plan.storage_reserve_mw))
    parts = (part.clone() for part in (*own, *further))
    return _checked_cost(function, Schedules(*parts))[..., None, :]


def extra_cost_of(function: OwnFunction, schedule: Schedule, weight: float = 1.0) -> Array:
    """Return the cost of a schedule, or of each trial in a stack."""
    stack = schedule if schedule.net_sale_mw.ndim > 1 else stacked([schedule])
    parts = (torch.tensor(getattr(stack, name)).movedim(-2, 0)[:, None] for name in Schedules._fields)
    return weight * _checked_cost(function, Schedules(*parts)).sum(-1).numpy().reshape(schedule.net_sale_mw.shape[:-1])


def with_extra_cost(case: Case, function: OwnFunction, weight: float) -> Case:
    """A copy whose schedules the validator prices with it."""
    case = case.model_copy()
    case._extra_cost = partial(extra_cost_of, function, weight=weight)
    return case
