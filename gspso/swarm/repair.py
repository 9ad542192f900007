"""From the paper's particle to a schedule that keeps eqs. (8) to (13).

A gene is its quantity as a share of its range. The repair reads the genes and leaves them as they
are. On and off are floats here, which vectorise better than masks.
"""

import torch
from torch import Tensor

from gspso.model.commitment import keep_minimum_times, without_blips
from gspso.model.problem import Problem
from gspso.model.profit import Plan, total
from gspso.model.reservoir import feasible_levels_mwh, inflow_mwh, level_changes_mwh, net_output_mw

# Output genes below this mean off; the rest of the range runs from the minimum to the maximum.
OFF_BELOW = 0.25
_TINY = 1e-9


def _needs_mw(problem: Problem, demand_mw: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The least capacity, the least headroom and the greatest sum of minimums that an hour can take."""
    series, share = problem.series, problem.wind_share
    least_wind = total(series.wind_min_mw)
    help_mw = series.buy_max_mw + (1 - share) * total(series.wind_max_mw)
    return (
        demand_mw + series.base_reserve_mw - help_mw,
        series.base_reserve_mw + share * least_wind,
        demand_mw + series.sell_max_mw - least_wind,
    )


def _ahead(problem: Problem, values: Tensor) -> Tensor:
    """For each unit, the sum of `values` over the units before it in the priority list."""
    order = problem.units.priority[:, 0].argsort()
    ranked = values[..., order, :]
    return (ranked.cumsum(-2) - ranked)[..., order.argsort(), :]


def priority_sums(problem: Problem) -> Tensor:
    """Capacity and headroom ahead of each unit: [allowed or widest, 2, scenario, 1, unit, hour]."""
    units, widest = problem.units, problem.series.widest
    sizes = torch.stack([units.max_mw, units.max_mw - units.floor_mw])[:, None, None]
    if not (problem.traits.has_holds or problem.traits.has_tight_minimums):
        return _ahead(problem, sizes)[None]
    return _ahead(problem, torch.stack([units.may_run.expand_as(widest), widest])[:, None] * sizes)


def _covered(problem: Problem, wish: Tensor, allowed: Tensor, ahead: Tensor, demand_mw: Tensor) -> Tensor:
    """`wish` within `allowed`, plus the head of the priority list in the hours where it falls short."""
    units, traits = problem.units, problem.traits
    capacity, headroom, _ = _needs_mw(problem, demand_mw)
    restricted = traits.has_holds or traits.has_tight_minimums
    if restricted:
        wish = torch.maximum(wish, units.must_run.to(wish.dtype)) * allowed
    # Headroom for all the wind is asked for, so that none is curtailed for want of it.
    headroom = headroom + problem.wind_share * total(problem.series.wind_max_mw - problem.series.wind_min_mw)
    short = (total(wish * units.max_mw) < capacity) | (total(wish * (units.max_mw - units.floor_mw)) < headroom)
    capacity, headroom = (torch.where(short, need, -1.0) for need in (capacity, headroom))
    on = torch.where((ahead[0] < capacity) | (ahead[1] < headroom), 1.0, wish)
    if restricted:
        on = on * allowed
    return keep_minimum_times(units, on > 0, allowed).to(wish.dtype) if traits.has_min_times else on


def _commit(problem: Problem, ahead: Tensor, genes: Tensor, demand_mw: Tensor) -> Tensor:
    units, traits = problem.units, problem.traits
    wish = genes >= OFF_BELOW
    wish = (without_blips(units, wish) if traits.has_min_times else wish).to(genes.dtype)
    on = _covered(problem, wish, units.may_run, ahead[0], demand_mw)
    if not traits.has_tight_minimums:
        return on
    too_much = total(on * units.floor_mw) > _needs_mw(problem, demand_mw)[2]
    if traits.has_min_times:
        too_much = too_much.any(-1, keepdim=True)
    return torch.where(too_much, _covered(problem, wish, problem.series.widest, ahead[1], demand_mw), on)


def _shares(wished: Tensor, target: Tensor, low: Tensor, high: Tensor) -> tuple[Tensor, Tensor]:
    """What share of the room above, or of the room below, moves a sum from `wished` to `target`."""
    up = (target - wished) / (high - wished).clamp(min=_TINY)
    down = (wished - target) / (wished - low).clamp(min=_TINY)
    return up.clamp(0, 1), down.clamp(0, 1)


def _moved(fill: Tensor, up: Tensor, down: Tensor) -> Tensor:
    return fill * (1 - up - down) + up


def repair(problem: Problem, ahead: Tensor, position: Tensor) -> Plan:
    """[trial, particle, gene, hour] to schedules; `ahead` is the problem's `priority_sums`."""
    units, plants, series, share = problem.units, problem.plants, problem.series, problem.wind_share
    output_genes, reserve_genes, wind_genes, storage_genes = position.split(problem.genes, -2)

    wished_net = storage_genes * (plants.generate_max_mw + plants.pump_max_mw) - plants.pump_max_mw
    levels = feasible_levels_mwh(problem, inflow_mwh(plants, wished_net))
    storage = net_output_mw(plants, level_changes_mwh(plants, levels))
    demand = series.load_mw - total(storage)

    on = _commit(problem, ahead, output_genes, demand)
    span = units.max_mw - units.floor_mw
    fill = ((output_genes - OFF_BELOW) * (1 / (1 - OFF_BELOW))).clamp(min=0)
    floor, capacity = total(on * units.floor_mw), total(on * units.max_mw)
    wished = floor + total(on * span * fill)

    # Wind lies between what the units cannot cover and what their minimums and reserve leave room for.
    usable = capacity - series.base_reserve_mw
    wind_span = series.wind_max_mw - series.wind_min_mw
    least_wind, most_wind = total(series.wind_min_mw), total(series.wind_max_mw)
    wished_wind = least_wind + total(wind_genes * wind_span)
    needed_wind = (demand - series.buy_max_mw - usable) / (1 - share).clamp(min=_TINY)
    wind_room = torch.minimum(demand + series.sell_max_mw - floor, (usable - floor + _TINY) / share.clamp(min=_TINY**2))
    wind = wished_wind.clamp(needed_wind, wind_room).clamp(least_wind, most_wind)
    wind_mw = series.wind_min_mw + wind_span * _moved(wind_genes, *_shares(wished_wind, wind, least_wind, most_wind))

    # The market takes what it can of the imbalance, and the units share the rest.
    required = series.base_reserve_mw + share * wind
    output = wished.clamp(demand - wind - series.buy_max_mw, demand - wind + series.sell_max_mw)
    output = torch.minimum(output, capacity - required).clamp(floor, capacity)
    sale = (output + wind - demand).clamp(-series.buy_max_mw, series.sell_max_mw)
    thermal_mw = on * (units.floor_mw + span * _moved(fill, *_shares(wished, output, floor, capacity)))

    headroom = on * units.max_mw - thermal_mw
    reserve_mw = reserve_genes * headroom
    if problem.traits.counts_toward_min:
        reserve_mw = torch.maximum(reserve_mw, on * units.min_mw - thermal_mw)
    raised, _ = _shares(total(reserve_mw), required, floor, capacity - output)
    reserve_mw = reserve_mw + raised * (headroom - reserve_mw)

    miss = (output + wind - demand - sale).abs() + (required + output - capacity).clamp(min=0)
    return Plan(on, thermal_mw, reserve_mw, wind_mw, storage, sale, miss)
