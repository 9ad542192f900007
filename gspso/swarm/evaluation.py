"""What a particle is worth, under either repair."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.model.dispatch import dispatch, dispatched
from gspso.model.nested import mapped
from gspso.model.problem import Problem, build_problem, problem_for
from gspso.model.profit import to_schedules, total, variable_profit
from gspso.model.search import INFEASIBLE, ranked_fitness
from gspso.model.segments import Segments, segments
from gspso.swarm.repair import economic, plain
from gspso.swarm.repair.costs import Costs, Pieces, build_costs, estimate, merit_pieces
from gspso.swarm.repair.cover import PriorityList, priority_list
from gspso.swarm.repair.economic import Ranges
from gspso.swarm.repair.ranges import build_ranges

# float32 rounding in an hour's sums, as a share of their size and beside it; the validator has the last word.
ROUNDING_SHARE, ROUNDING_MW = 4e-7, 1e-4
GENE_ROWS = {"plain": plain.gene_rows, "economic": economic.gene_rows}


class Economics(NamedTuple):
    pieces: Pieces
    costs: Costs
    ranges: Ranges


class Objective(NamedTuple):
    """All that turns genes into profit. The scenario axis has a row for each trial, or one for all."""

    problem: Problem
    repair: PriorityList | Economics
    """The plain repair's tables, or the economic one's."""


class Priced(NamedTuple):
    """[trial, particle, 1 or plant, hour]."""

    profit: Tensor
    """Without the load's revenue."""
    miss_mw: Tensor
    """Beyond rounding."""
    storage_mw: Tensor
    fitness: Tensor
    """[trial, particle] float64."""


Pricing = Callable[[Objective, Tensor], Priced]
"""`price`, or its twin in `native/`."""


def build_economics(cases: Sequence[Case], scenarios: Sequence[int]) -> Economics:
    """For trials of these `scenarios`, as `problem_for` lays them out; float64 on the CPU."""
    distinct = sorted(set(scenarios))
    own = [cases[scenario] for scenario in distinct]
    problem = build_problem(own, torch.device("cpu"), torch.float64)
    pieces = merit_pieces(cases[0], problem)
    costs = build_costs(problem, pieces)
    price_scale = torch.tensor([case.price_scale for case in own], dtype=torch.float64).view(-1, 1, 1, 1)
    ranges = build_ranges(problem, pieces, costs, price_scale)
    if len(cases) > 1:
        rows = torch.tensor(np.searchsorted(distinct, scenarios))
        pieces, costs, ranges = mapped(lambda part: part[rows] if part.dim() > 2 else part, (pieces, costs, ranges))
    return Economics(pieces, costs, ranges)


def build_objective(
    cases: Sequence[Case],
    scenarios: Sequence[int],
    economics: Economics | None,
    device: torch.device,
    dtype: torch.dtype,
) -> Objective:
    """The repair is plain without `economics`."""
    problem = problem_for(cases, scenarios, device, dtype)
    if economics is None:
        return Objective(problem, priority_list(problem, problem.units.priority))
    return Objective(
        problem, mapped(lambda part: part.to(device, dtype if part.is_floating_point() else None), economics)
    )


def rounding_mw(problem: Problem) -> Tensor:
    """[scenario, 1, 1, hour]."""
    return ROUNDING_SHARE * (problem.series.load_mw + total(problem.units.max_mw) + problem.plants.highest_mwh.sum())


def price(objective: Objective, position: Tensor) -> Priced:
    """`position` is [trial, particle, gene, hour]."""
    problem, tables = objective
    if isinstance(tables, Economics):
        on, storage_mw = economic.decide(problem, tables.costs, tables.ranges, position)
        profit, miss_mw = estimate(problem, tables.pieces, tables.costs, on, storage_mw)
    else:
        plan = plain.repair(problem, tables, position)
        profit, miss_mw, storage_mw = variable_profit(problem, plan), plan.miss_mw, plan.storage_mw
    miss_mw = (miss_mw - rounding_mw(problem) - ROUNDING_MW).clamp(min=0)
    fitness = ranked_fitness(profit.double().sum((-2, -1)), miss_mw.sum((-2, -1)).double())
    return Priced(profit, miss_mw, storage_mw, fitness)


def schedules_of(case: Case, objective: Objective, position: Tensor, price_scale: float) -> list[Schedule]:
    """One particle of each trial, [trial, 1, gene, hour] in float64. `case` gives the fleet."""
    problem, tables = objective
    if isinstance(tables, Economics):
        return dispatched(case, problem, *economic.decide(problem, tables.costs, tables.ranges, position), price_scale)
    return to_schedules(plain.repair(problem, tables, position))


def estimate_error(case: Case, objective: Objective, price_scale: float) -> Tensor:
    """What the middle particle earns beyond its estimate: [scenario] float64, and 0 if it is infeasible.

    The error is nearly the same for all particles. It does not steer a swarm, but it would show in its curves.
    """
    problem, tables = objective
    assert isinstance(tables, Economics)
    load_mw = problem.series.load_mw
    middle = load_mw.new_full((len(load_mw), 1, sum(economic.gene_rows(*problem.assets)), problem.hours), 0.5)
    on, storage_mw = economic.decide(problem, tables.costs, tables.ranges, middle)
    plan = dispatch(problem, Segments(*map(torch.tensor, segments(case))), on, storage_mw, price_scale)
    fitness = price(objective, middle).fitness[:, 0]
    return torch.where(fitness > INFEASIBLE, variable_profit(problem, plan).sum((1, 2, 3)) - fitness, 0)
