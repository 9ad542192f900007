"""Prepares the economic repair's tables, once for each scenario, in float64 on the CPU."""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor

from gspso.case import estimates
from gspso.case.first_ramps import with_first_ramps
from gspso.case.plan import MissPrices
from gspso.case.schema import Case
from gspso.model.problem import Problem
from gspso.model.profit import total
from gspso.swarm.repair.costs import Costs, build_costs, filled_in_order, merit_pieces
from gspso.swarm.repair.cuts import build_cuts
from gspso.swarm.repair.economic import Economics
from gspso.swarm.repair.flows import estimated_flows, generating_price
from gspso.swarm.repair.machines import build_machines, within_reach_of_the_end
from gspso.swarm.repair.misses import miss_prices
from gspso.swarm.repair.outlook import Outlook, build_outlook
from gspso.swarm.repair.paths import build_reservoirs
from gspso.swarm.repair.release import MOST_RAMP_HOURS, Release
from gspso.swarm.repair.rules import ramp_hours
from gspso.swarm.repair.spells import Holds, build_spells
from gspso.swarm.repair.storage import Storage, value_size

# In the level of the prices: the most by which an hour's own gene shifts the worth of a MW of an average unit.
SHIFT = 0.25
# An hour that is expected to earn so many of these shifts is not in doubt.
SURE_SHIFTS = 0.5
# In typical prices: the level of the prices is at least this, even where wind is mostly spilt.
LEAST_LEVEL = 0.1
SPARE_RESERVE_MW = 0.01


def _by_scenario(cases: Sequence[Case], read: Callable[[Case], float]) -> Tensor:
    return torch.tensor([*map(read, cases)], dtype=torch.float64).view(-1, 1, 1, 1)


def _shift_sizes_mw(case: Case) -> Tensor:
    """Return the MW by which each unit's shift counts: [unit, 1].

    Several small units must outbid a large one, so they get more for their size. Shifts of a long run mostly cancel,
    so a unit with long minimum times gets more too.
    """
    size_mw, held_h = case.units("max_mw"), np.maximum(case.units("min_up_h"), case.units("min_down_h"))
    held_h, count = held_h.clip(1, case.steps), max(len(size_mw), 1)
    return torch.tensor(np.sqrt(size_mw * size_mw.sum() / count * held_h * count / held_h.sum().clip(1))[:, None])


def _with_sure_hours(case: Case, problem: Problem, costs: Costs, pays_well: Tensor) -> Holds:
    """Hold units on where that `pays_well`, and all could be on at once. That saves most of the work on a base load.

    A unit whose hours depend on each other is held only if that goes for them all.
    """
    units, holds = problem.units, Holds.of(problem.units)
    is_sure = pays_well & units.may_run & (total(units.may_run * units.floor_mw) <= costs.demand_mw)
    if problem.traits.is_timed or case.has_binding_ramps:
        is_sure = is_sure.all(-1, keepdim=True) & (units.initial_h > 0)
    return holds._replace(held_on=holds.held_on | is_sure)


def _with_standing_reserve(problem: Problem, tables: Economics, outlook: Outlook) -> Storage:
    """Set the plants' power and water aside in the hours in which reserve is worth more than their output.

    The units count on that, and on no other reserve of the plants, since the flows do not heed it.
    """
    storage, costs = tables.storage, tables.costs
    machines, reservoirs = storage.machines, storage.reservoirs
    forgone = (outlook.energy_price - generating_price(problem.plants, storage.flows.water)).clamp(min=0)
    water_mw = machines.water_reserve_mw + machines.step_h * reservoirs.most_mwh[..., -1:].clamp(max=0)
    able_mw = (machines.most_generate_mw - machines.least_generate_mw).minimum(
        machines.most_reserve_mw.minimum(water_mw)
    )
    able_mw = able_mw.clamp(min=0) * (outlook.scarcity > forgone)
    required_mw = costs.required_with_all_wind_mw(problem)
    held_mw = filled_in_order(able_mw, required_mw + SPARE_RESERVE_MW * len(able_mw[0, 0]))
    # A little more is set aside than is counted on, so that rounding takes nothing of that.
    counted_mw = total((held_mw - SPARE_RESERVE_MW).clamp(min=0))
    least_mwh = reservoirs.least_mwh.maximum((held_mw - machines.water_reserve_mw) / machines.step_h)
    return storage._replace(
        machines=machines._replace(most_generate_mw=machines.most_generate_mw - held_mw),
        reservoirs=reservoirs._replace(least_mwh=least_mwh),
        standing_reserve_mw=counted_mw,
    )


def _with_release(
    cases: Sequence[Case], problem: Problem, tables: Economics, price: Tensor, weights: Sequence[float] | None
) -> Economics:
    """`price` is each hour's first estimate. With `weights`, the scenarios share one commitment."""
    case, units, typical = cases[0], problem.units, _by_scenario(cases, estimates.typical_price)
    level = price.abs().mean(-1, keepdim=True).maximum(LEAST_LEVEL * typical)
    outlook = build_outlook(problem, tables.pieces, tables.costs, tables.storage, tables.spells, price, level)
    storage = _with_standing_reserve(problem, tables, outlook)
    weight = None if weights is None else torch.tensor(weights, dtype=torch.float64).view(-1, 1, 1, 1)
    shift_worth = SHIFT * _shift_sizes_mw(case) * (level if weight is None else (weight * level).sum(0, keepdim=True))
    holds = _with_sure_hours(case, problem, tables.costs, outlook.worth > SURE_SHIFTS * shift_worth)
    first_on = problem.series.widest
    if weight is not None:
        holds, first_on = holds.shared(), first_on.any(0, keepdim=True)
    release = Release(
        build_cuts(problem, tables.pieces, tables.costs, storage, price, typical),
        holds,
        outlook.worth,
        shift_worth,
        torch.tensor(np.array([with_first_ramps(own).unit_series("cap_mw") for own in cases], dtype=float))[:, None],
        (first_on | holds.held_on) & holds.allowed_on,
        weight,
        tuple(units.priority[:, 0].argsort(descending=True).tolist()),
        tuple((min(up, MOST_RAMP_HOURS), min(down, MOST_RAMP_HOURS)) for up, down in ramp_hours(case)),
    )
    return tables._replace(storage=storage, release=release)


def build_economics(
    cases: Sequence[Case],
    problem: Problem,
    commits: bool = True,
    prices: MissPrices | None = None,
    weights: Sequence[float] | None = None,
) -> Economics:
    """Return the tables of cases that are `at_the_generator`, with a row for each, as their `problem` has.

    Those of the release are left out unless it `commits`. Misses are allowed at `prices`, if those are given. With
    `weights`, the scenarios share one commitment.
    """
    case = cases[0]
    pieces, reservoirs = merit_pieces(case, problem), build_reservoirs(cases, problem)
    costs, scale = build_costs(problem, pieces, miss_prices(cases, prices)), _by_scenario(cases, estimates.price_scale)
    flows, price = estimated_flows(problem, pieces, costs, reservoirs, scale)
    machines, has_minimums = build_machines(case, problem, flows), bool(case.plants("has_minimums").any())
    storage = Storage(machines, reservoirs, flows, value_size(flows, scale), torch.zeros_like(price), has_minimums)
    tables = Economics(pieces, costs, storage, build_spells(case), None, prices is not None)
    if commits:
        tables = _with_release(cases, problem, tables, price, weights)
    if not has_minimums:
        return tables
    storage = tables.storage
    reservoirs = within_reach_of_the_end(problem.plants, storage.machines, storage.reservoirs)
    return tables._replace(storage=storage._replace(reservoirs=reservoirs))
