"""The economic repair: genes shift what an hour on is worth to each unit, and the units answer by their own best plans.

1. The plants' genes choose modes and flows near those that the value of their water suggests.
2. All units begin on. In a first round they choose their hours by worths that their genes shift.
3. The plants take their best paths beside these units.
4. In a second round the units choose by the true worths. That mends what the shifts have spoilt, and keeps what they
   have gained: no unit alone would leave its place to several others, or take theirs.

A particle has a gene for each unit and each plant in every hour, and one more that says how bold it is in that hour.
Outputs, reserves, wind and the market have no genes.
"""

from typing import NamedTuple

from torch import Tensor

from gspso.model.problem import Problem
from gspso.swarm.repair.costs import Costs, Pieces
from gspso.swarm.repair.cuts import Clearing
from gspso.swarm.repair.limits import Running
from gspso.swarm.repair.machines import Water
from gspso.swarm.repair.release import Release, in_each_scenario, released, running_at
from gspso.swarm.repair.rules import Ramps
from gspso.swarm.repair.spells import Spells
from gspso.swarm.repair.storage import Storage, replanned, water_values, wished

# The first hour's gene scales the boldness of all hours, down to this. Below it, timid particles would win too early.
LEAST_SCALE = 0.4
# A unit's first gene also counts so much in all its hours. The shifts of single hours would seldom all lean one way.
LEAN = 0.75


class Economics(NamedTuple):
    """All the economic repair's tables; tables.py prepares them."""

    pieces: Pieces
    costs: Costs
    storage: Storage
    spells: Spells
    release: Release | None
    """This holds the tables by which units choose their hours, or is None if the commitment is given."""
    prices_misses: bool
    """Whether an hour may miss its load and its reserve, at `Costs.miss_prices`."""


def gene_rows(units: int, farms: int, plants: int) -> list[int]:
    return [units, plants, 1]


def _read(problem: Problem, tables: Economics, genes: Tensor) -> tuple[Tensor, Water]:
    """Return the units' shifts and the plants' wishes. High genes mean more output.

    No size of shift suits all hours of all cases. A small one finds nothing new, and a large one spoils more hours than
    a swarm can mend. So a particle has its own for each hour, and the first hour's gene also scales all of them.
    """
    unit_genes, plant_genes, bold = genes.split(gene_rows(*problem.assets), -2)
    boldness = bold * (LEAST_SCALE + (1 - LEAST_SCALE) * bold[..., :1])
    shifts = 2 * unit_genes - 1
    return (shifts + LEAN * shifts[..., :1]) * boldness, wished(problem, tables.storage, plant_genes, boldness)


def decide(
    problem: Problem, ramps: Ramps | None, tables: Economics, genes: Tensor, rounding_mw: Tensor
) -> tuple[Running, Water]:
    """Turn [trial, particle, gene, hour] into the commitment and the plants' flows."""
    pieces, costs, storage, spells, release, _ = tables
    assert release is not None
    (shifts, water), is_shared = _read(problem, tables, genes), release.weight is not None
    on = release.first_on[: len(shifts)].to(shifts.dtype).expand_as(shifts)
    running = running_at(problem.units, ramps, on, is_shared)

    clearing = Clearing(problem, costs, release.cuts, storage, water, True, rounding_mw)
    running = released(problem, ramps, spells, release, clearing, running, shifts)
    each = in_each_scenario(problem.units, running, is_shared)
    water = replanned(problem, pieces, costs, storage, each, water, rounding_mw, water_values(storage))
    clearing = Clearing(problem, costs, release.cuts, storage, water, False, rounding_mw)
    return released(problem, ramps, spells, release, clearing, running, None), water


def followed(
    problem: Problem, ramps: Ramps | None, tables: Economics, genes: Tensor, rounding_mw: Tensor
) -> tuple[Running, Water]:
    """Take the units' genes as their commitment, as far as each scenario allows, with its own best flows."""
    units, (_, water) = problem.units, _read(problem, tables, genes)
    on = genes[..., : problem.assets[0], :].maximum(units.must_run).minimum(units.may_run)
    running = running_at(units, ramps, on, False)
    return running, replanned(problem, *tables[:3], running, water, rounding_mw, water_values(tables.storage))
