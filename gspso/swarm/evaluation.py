"""What a particle is worth, under either repair."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from gspso.model.commitment import start_costs
from gspso.model.nested import mapped
from gspso.model.problem import Problem
from gspso.model.profit import Plan, total, variable_profit
from gspso.model.search import ranked_fitness
from gspso.swarm.repair import economic, plain, stepwise
from gspso.swarm.repair.costs import estimate
from gspso.swarm.repair.cover import PriorityList
from gspso.swarm.repair.economic import Economics
from gspso.swarm.repair.limits import Running
from gspso.swarm.repair.machines import Water, plants_profit, reserve_mw
from gspso.swarm.repair.misses import Misses
from gspso.swarm.repair.rules import Needs, Ramps, Rules

# float32 rounding in an hour's sums, as a share of their size and beside it; the validator has the last word.
ROUNDING_SHARE, ROUNDING_MW = 4e-7, 1e-4


class Objective(NamedTuple):
    """All that turns genes into profit. The scenario axis has a row for each trial, or one for all."""

    problem: Problem
    repair: PriorityList | Economics
    """The plain repair's tables, or the economic one's."""
    rules: Rules | None = None
    """For a case that is dispatched hour by hour. The other two are then of its `stand_in`."""

    @property
    def ramps(self) -> Ramps | None:
        return self.rules and self.rules.ramps

    @property
    def is_given(self) -> bool:
        """Say whether there is neither a commitment nor a plant's flow to decide."""
        return bool(self.rules and self.rules.needs.is_given)

    @property
    def gene_rows(self) -> list[int]:
        is_economic, assets = isinstance(self.repair, Economics), self.problem.assets
        return gene_rows(is_economic, self.rules and self.rules.needs, assets)


class Priced(NamedTuple):
    """[trial, particle, 1 or plant, hour]."""

    profit: Tensor
    """Without the load's revenue."""
    miss_mw: Tensor
    """Beyond rounding."""
    storage_mw: Tensor
    fitness: Tensor
    """[trial, particle] float64."""


class Decided(NamedTuple):
    """What the economic repair makes of the genes for commitment and storage: [trial, particle, asset, hour]."""

    on: Tensor
    storage_mw: Tensor


Pricing = Callable[[Objective, Tensor], Priced]
"""`price`, or its twin in `native/`."""
Deciding = Callable[[Objective, Tensor], Decided]
"""`decide`, or its twin."""


def gene_rows(is_economic: bool, needs: Needs | None, assets: tuple[int, int, int]) -> list[int]:
    """Return how many rows each kind of gene has. `needs` are those of a case that is dispatched hour by hour."""
    if needs:
        return stepwise.gene_rows(is_economic, needs, *assets)
    return (economic if is_economic else plain).gene_rows(*assets)


def economics_at(economics: Economics, rows: Tensor | slice) -> Economics:
    """Take these rows of every table that has one for each scenario."""
    return mapped(lambda part: part[rows] if part.dim() > 2 else part, economics)


def rounding_mw(problem: Problem) -> Tensor:
    """[scenario, 1, 1, hour]."""
    size_mw = problem.series.load_mw + total(problem.units.max_mw) + 2 * problem.plants.highest_mwh.sum()
    return ROUNDING_SHARE * (size_mw.dtype == torch.float32) * size_mw + ROUNDING_MW


def priced_as(problem: Problem, profit: Tensor, miss_mw: Tensor, storage_mw: Tensor) -> Priced:
    miss_mw = (miss_mw - rounding_mw(problem)).clamp(min=0)
    fitness = ranked_fitness(profit.double().sum((-2, -1)), miss_mw.sum((-2, -1)).double())
    return Priced(profit, miss_mw, storage_mw, fitness)


def start_profit(problem: Problem, on: Tensor) -> Tensor | float:
    return -total(start_costs(problem.units, on > 0)) if problem.traits.has_start_costs else 0.0


def _given(objective: Objective, position: Tensor) -> tuple[Running, Tensor]:
    """Return the units of a case that `is_given`, and its plants' flows, which have no rows."""
    assert objective.rules is not None
    running = stepwise.given_running(objective.problem, objective.rules)
    return mapped(lambda part: part.expand(*position.shape[:2], -1, -1), running), position[..., :0, :]


def plain_plan(objective: Objective, position: Tensor) -> tuple[Plan, Tensor]:
    """Return the plain repair's plan, and its `variable_profit`."""
    problem, priority, rules = objective
    assert isinstance(priority, PriorityList)
    if not rules:
        return (plan := plain.repair(problem, priority, position)), variable_profit(problem, plan)
    genes = stepwise.genes_of(problem, rules, False, position)
    if objective.is_given:
        running, storage_mw = _given(objective, position)
    else:
        running, storage_mw = stepwise.plain_decisions(problem, rules, priority, genes)
    plan, profit, _ = stepwise.dispatched(problem, rules, None, genes, running, storage_mw)
    return plan, profit + start_profit(problem, plan.on)


def _economic_decisions(objective: Objective, position: Tensor, is_committed: bool) -> tuple[Running, Water]:
    problem, tables, _ = objective
    assert isinstance(tables, Economics)
    if objective.is_given:
        running, no_plants = _given(objective, position)
        return running, Water(no_plants, no_plants, no_plants, no_plants)
    genes = position[..., : sum(economic.gene_rows(*problem.assets)), :]
    decisions = economic.followed if is_committed else economic.decide
    return decisions(problem, objective.ramps, tables, genes, rounding_mw(problem))


def decide(objective: Objective, position: Tensor, is_committed: bool = False) -> Decided:
    running, water = _economic_decisions(objective, position, is_committed)
    return Decided(running.on, water.net_mw)


def less_plants_reserve(problem: Problem, tables: Economics, water: Water) -> Problem:
    """Return the problem with only the reserve that the plants leave to the units, which differs by particle."""
    required_mw = problem.series.base_reserve_mw - total(reserve_mw(tables.storage.machines, water))
    return problem._replace(series=problem.series._replace(base_reserve_mw=required_mw))


def hour_by_hour(objective: Objective, position: Tensor, running: Running, water: Water) -> tuple[Plan, Tensor, Misses]:
    """Dispatch the economic repair's decisions, and return what `stepwise.dispatched` does."""
    problem, tables, rules = objective
    assert isinstance(tables, Economics) and rules
    genes, merit = stepwise.genes_of(problem, rules, True, position), stepwise.Merit(tables.pieces, tables.costs)
    return stepwise.dispatched(less_plants_reserve(problem, tables, water), rules, merit, genes, running, water.net_mw)


def price(objective: Objective, position: Tensor, is_committed: bool = False) -> Priced:
    """Price the particles at `position` [trial, particle, gene, hour].

    In one that `is_committed`, the units' genes are 0 or 1, and the economic repair takes them as the commitment.
    """
    problem, tables, rules = objective
    if not isinstance(tables, Economics):
        plan, profit = plain_plan(objective, position)
        return priced_as(problem, profit, plan.miss_mw, plan.storage_mw)
    (running, water), storage = _economic_decisions(objective, position, is_committed), tables.storage
    if rules:
        plan, profit, misses = hour_by_hour(objective, position, running, water)
        miss_mw = plan.miss_mw
    else:
        held_mw = total(reserve_mw(storage.machines, water))
        profit, misses = estimate(problem, tables.pieces, tables.costs, running.on, total(water.net_mw), held_mw)
        miss_mw = misses.total_mw
    profit = profit + start_profit(problem, running.on) + plants_profit(problem, *storage[:2], water)
    if tables.prices_misses:
        profit, miss_mw = profit - misses.cost(tables.costs.miss_prices), miss_mw - misses.total_mw
    return priced_as(problem, profit, miss_mw + total(water.miss_mwh), water.net_mw)
