"""The plain repair: the paper's whole particle, moved in proportion until it keeps eqs. (8) to (13).

A gene is its quantity as a share of its range. The repair reads the genes and leaves them as they are.
"""

import torch
from torch import Tensor

from gspso.model.commitment import without_blips
from gspso.model.problem import Problem
from gspso.model.profit import Plan, total
from gspso.model.reservoir import feasible_levels_mwh, inflow_mwh, level_changes_mwh, net_output_mw
from gspso.model.rounding import TINY
from gspso.swarm.repair.cover import PriorityList, commit

# Output genes below this mean off; the rest of the range runs from the minimum to the maximum.
OFF_BELOW = 0.25


def gene_rows(units: int, farms: int, plants: int) -> list[int]:
    """The rows of the paper's particle: outputs, reserves, wind and storage."""
    return [units, units, farms, plants]


def with_storage_genes(problem: Problem, position: Tensor, storage_mw: Tensor) -> Tensor:
    """`position`, with the genes that wish for this net output."""
    plants = problem.plants
    others = position[..., : position.shape[-2] - storage_mw.shape[-2], :]
    genes = (storage_mw + plants.pump_max_mw) / (plants.generate_max_mw + plants.pump_max_mw).clamp(min=TINY)
    return torch.cat([others, genes.clamp(0, 1)], -2)


def _shares(wished: Tensor, target: Tensor, low: Tensor, high: Tensor) -> tuple[Tensor, Tensor]:
    """What share of the room above, or of the room below, moves a sum from `wished` to `target`."""
    up = (target - wished) / (high - wished).clamp(min=TINY)
    down = (wished - target) / (wished - low).clamp(min=TINY)
    return up.clamp(0, 1), down.clamp(0, 1)


def _moved(fill: Tensor, up: Tensor, down: Tensor) -> Tensor:
    return fill * (1 - up - down) + up


def decide(
    problem: Problem, priority: PriorityList, output_genes: Tensor, storage_genes: Tensor
) -> tuple[Tensor, Tensor]:
    """The commitment, and the plants' net output."""
    plants = problem.plants
    wished_net = storage_genes * (plants.generate_max_mw + plants.pump_max_mw) - plants.pump_max_mw
    levels = feasible_levels_mwh(problem, inflow_mwh(plants, wished_net))
    storage = net_output_mw(plants, level_changes_mwh(plants, levels))
    wish = output_genes >= OFF_BELOW
    if problem.traits.has_min_times:
        wish = without_blips(problem.units, wish)
    return commit(problem, priority, wish.to(output_genes.dtype), problem.series.load_mw - total(storage)), storage


def repair(problem: Problem, priority: PriorityList, position: Tensor) -> Plan:
    """[trial, particle, gene, hour] to schedules."""
    units, series, share = problem.units, problem.series, problem.wind_share
    output_genes, reserve_genes, wind_genes, storage_genes = position.split(gene_rows(*problem.assets), -2)
    on, storage = decide(problem, priority, output_genes, storage_genes)
    demand = series.load_mw - total(storage)
    span = units.max_mw - units.floor_mw
    fill = ((output_genes - OFF_BELOW) * (1 / (1 - OFF_BELOW))).clamp(min=0)
    floor, capacity = total(on * units.floor_mw), total(on * units.max_mw)
    wished = floor + total(on * span * fill)

    # Wind lies between what the units cannot cover and what their minimums and reserve leave room for.
    usable = capacity - series.base_reserve_mw
    wind_span = series.wind_max_mw - series.wind_min_mw
    least_wind, most_wind = total(series.wind_min_mw), total(series.wind_max_mw)
    wished_wind = least_wind + total(wind_genes * wind_span)
    needed_wind = (demand - series.buy_max_mw - usable) / (1 - share).clamp(min=TINY)
    wind_room = torch.minimum(demand + series.sell_max_mw - floor, (usable - floor + TINY) / share.clamp(min=TINY**2))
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
