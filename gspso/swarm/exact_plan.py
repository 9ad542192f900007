"""Completes the economic repair's commitment and flows to a plan that keeps the rules exactly, in float64."""

from typing import Any

import torch
from torch import Tensor

from gspso.case.schema import Case
from gspso.model.dispatch import dispatch
from gspso.model.nested import mapped
from gspso.model.problem import FLEET_TABLES, Problem
from gspso.model.profit import Plan, total, variable_profit
from gspso.model.reservoir import inflow_mwh
from gspso.model.segments import Segments, segments
from gspso.swarm.evaluation import Decided, Objective, hour_by_hour, less_plants_reserve, rounding_mw, start_profit
from gspso.swarm.repair.costs import Costs
from gspso.swarm.repair.economic import Economics
from gspso.swarm.repair.limits import Running, limits_of
from gspso.swarm.repair.machines import Water, modes_at, plants_profit, reserve_mw
from gspso.swarm.repair.paths import risen_mwh
from gspso.swarm.repair.release import running_at
from gspso.swarm.repair.storage import fine_water_values, kept, replanned


def _for_each(tables: Any, particles: int) -> Any:
    """Repeat each scenario's rows for each of its particles."""
    by_scenario = {key: own for key, own in tables._asdict().items() if own is not None and own.dim() > 3}
    return tables._replace(
        **{key: own.repeat_interleave(particles, 0) for key, own in by_scenario.items() if key not in FLEET_TABLES}
    )


def _dispatched(case: Case, problem: Problem, tables: Economics, on: Tensor, water: Water, price_scale: float) -> Plan:
    """Dispatch a convex case without ramps. That takes one particle of each trial, and needs float64."""
    (trials, particles), required_mw = on.shape[:2], less_plants_reserve(problem, tables, water).series.base_reserve_mw
    exact = mapped(lambda part: part.double() if part.is_floating_point() else part, problem)
    if len(problem.series.load_mw) > 1:
        exact = exact._replace(
            **{key: _for_each(getattr(exact, key), particles) for key in ("units", "plants", "series")}
        )
    on, storage_mw, required_mw = (own.double().flatten(0, 1)[:, None] for own in (on, water.net_mw, required_mw))
    exact = exact._replace(series=exact.series._replace(base_reserve_mw=required_mw))
    pieces = Segments(*(torch.tensor(part, device=on.device) for part in segments(case)))
    plan = dispatch(exact, pieces, on, storage_mw, price_scale)
    return mapped(lambda part: part[:, 0].unflatten(0, (trials, particles)).to(water.net_mw.dtype), plan)


def _with_backed_wind(problem: Problem, tables: Economics, running: Running) -> Costs:
    """Offer only the wind for which these units can hold the reserve.

    In the search a plant may pump on more, since the units then choose their hours again. Here they do not.
    """
    costs, room_mw = tables.costs, limits_of(problem.units, running).summed().room_mw
    spare_mw = (room_mw - costs.required_mw + tables.storage.standing_reserve_mw).clamp(min=0)
    wind_mw, *trades_mw = costs.offers.size_mw.split(1, -2)
    if not (is_short := problem.wind_share * wind_mw > spare_mw).any():
        return costs
    backed_mw = (spare_mw / problem.wind_share - rounding_mw(problem)).clamp(min=0)
    sizes_mw = torch.broadcast_tensors(torch.where(is_short, backed_mw, wind_mw), *trades_mw)
    return costs._replace(offers=costs.offers._replace(size_mw=torch.cat(sizes_mw, -2)))


def exact_plan(
    case: Case, objective: Objective, position: Tensor, decided: Decided, price_scale: float, refines: bool
) -> tuple[Plan, Tensor]:
    """Return the plan, and its profit without the load's revenue. `case` is that of the objective's first scenario.

    If it `refines`, the plants plan once more, on finer values of their water. Otherwise they keep their flows.
    """
    problem, tables, rules = objective
    assert isinstance(tables, Economics)
    storage, (on, net_mw) = tables.storage, (own.to(position.dtype) for own in decided)
    running = running_at(problem.units, objective.ramps, on, False)
    if refines:
        water = Water(modes_at(storage.machines, net_mw), net_mw, net_mw, net_mw)
        costs = _with_backed_wind(problem, tables, running)
        water = replanned(
            problem, tables.pieces, costs, storage, running, water, rounding_mw(problem), fine_water_values(storage)
        )
    else:
        water = kept(problem, storage, net_mw)
    if rules:
        plan, profit, _ = hour_by_hour(objective, position, running, water)
        profit = profit + start_profit(problem, on)
    else:
        plan = _dispatched(case, problem, tables, on, water, price_scale)
        profit = variable_profit(problem, plan)
    natural_mwh = storage.reservoirs.natural_mwh
    spilt_mwh = natural_mwh + inflow_mwh(problem.plants, water.net_mw) - risen_mwh(storage.reservoirs, water.level_mwh)
    plan = plan._replace(
        miss_mw=plan.miss_mw + total(water.miss_mwh),
        spill_mw=spilt_mwh.clamp(min=0).minimum(natural_mwh),
        storage_reserve_mw=reserve_mw(storage.machines, water),
    )
    return plan, profit + plants_profit(problem, storage.machines, storage.reservoirs, water)
