"""The economic repair: genes settle only the close decisions, and every hour is dispatched by merit order.

A particle has a gene for each unit and for each plant. Outputs, reserves, wind and the market follow from them.
"""

from typing import NamedTuple

from torch import Tensor

from gspso.model.problem import Problem
from gspso.model.profit import total
from gspso.model.reservoir import level_changes_mwh, net_output_mw, saturated_levels_mwh
from gspso.swarm.repair.costs import Costs, Pieces
from gspso.swarm.repair.cover import PriorityList, commit
from gspso.swarm.repair.flows import Flows


class Ranges(NamedTuple):
    """What the genes choose within; `ranges.py` prepares it. Every tensor is [scenario, 1, asset, hour]."""

    entry_mw: Tensor
    """The demand that cheaper offers can serve. Up to here a unit stays off."""
    block_mw: Tensor
    """What the unit then adds at its break-even price. Beyond both it is on."""
    priority: PriorityList
    flows: Flows


class Economics(NamedTuple):
    """All the economic repair's tables."""

    pieces: Pieces
    costs: Costs
    ranges: Ranges


def gene_rows(units: int, farms: int, plants: int) -> list[int]:
    return [units, plants]


def decide(problem: Problem, costs: Costs, ranges: Ranges, position: Tensor) -> tuple[Tensor, Tensor]:
    """[trial, particle, gene, hour] to the commitment and the plants' net output. High genes mean more output."""
    plants, flows = problem.plants, ranges.flows
    unit_genes, storage_genes = position.split(gene_rows(*problem.assets), -2)
    levels_mwh = saturated_levels_mwh(problem, flows.middle_mwh + (1 - 2 * storage_genes) * flows.reach_mwh)
    storage_mw = net_output_mw(plants, level_changes_mwh(plants, levels_mwh))
    # A unit's gene is the share of its block that may stand unused when it comes on.
    wish = costs.demand_mw - total(storage_mw) > ranges.entry_mw + (1 - unit_genes) * ranges.block_mw
    on = commit(problem, ranges.priority, wish.to(position.dtype), problem.series.load_mw - total(storage_mw))
    return on, storage_mw
