"""pbest and gbest: for the horizon as a whole, as in the paper, or for each hour."""

from collections.abc import Callable

import torch
from torch import Tensor

from gspso.model.profit import total
from gspso.model.reservoir import inflow_mwh
from gspso.model.search import pick, ranked_fitness
from gspso.swarm.evaluation import Objective, Priced, Pricing
from gspso.swarm.repair.economic import Economics
from gspso.swarm.repair.plain import with_storage_genes
from gspso.swarm.state import Constants, HourlyBests, State, Swarm, squared_distances

# Water beyond an hour's estimated flow is worth this share less, and water short of it costs this share more,
# since worse hours must make up for it. At one price for both, the hours' bests overfill or drain the reservoir.
WATER_SPREAD = 0.15

Arriving = Callable[[Constants, State, Tensor, Tensor], State]
"""`arrived` with its pricing given, or its twin in `native/`."""


def _nearest_better(position: Tensor, records: Tensor) -> Tensor:
    """Each particle's nearest one with a better record; the best leads itself. Both are [trial, particle, n]."""
    is_better = records[:, None] > records[:, :, None]
    nearest = torch.where(is_better, squared_distances(position)[..., None], torch.inf).argmin(2)
    return torch.where(is_better.any(2), nearest, records.argmax(1, keepdim=True))


def _hour_by_hour(positions: Tensor, particles: Tensor) -> Tensor:
    """Each hour from the particle that `particles` [trial, n, 1, hour] names."""
    return positions.gather(1, particles.expand(-1, -1, positions.shape[2], -1))


def leaders(state: State, kind: str) -> Tensor:
    """The positions that lead: [trial, 1 or particle, gene, hour]. `kind` is algo.leader."""
    swarm, hourly = state
    if kind == "global":
        return best_positions(state) if hourly is None else hourly.leader
    if hourly is None:
        return pick(swarm.best_position, _nearest_better(swarm.position, swarm.best_fitness[..., None])[..., 0])
    return _hour_by_hour(swarm.best_position, _nearest_better(swarm.position, hourly.score[:, :, 0])[:, :, None])


def best_positions(state: State) -> Tensor:
    """Each trial's best particle as a whole: [trial, 1, gene, hour]."""
    swarm, hourly = state
    return pick(swarm.best_position, swarm.best_fitness.argmax(-1, keepdim=True)) if hourly is None else hourly.kept


def _hour_scores(constants: Constants, priced: Priced) -> Tensor:
    """An hour alone would only ever empty the reservoir, so the water that it stores or spends is priced."""
    flows = constants.flows
    assert flows is not None
    inflow = inflow_mwh(constants.objective.problem.plants, priced.storage_mw)
    worth = flows.water * inflow - WATER_SPREAD * flows.water.abs() * (inflow - flows.middle_mwh).abs()
    return ranked_fitness((priced.profit + total(worth)).double(), priced.miss_mw.double())


def _as_it_ran(objective: Objective, position: Tensor, priced: Priced) -> Tensor:
    """The plain repair moves an hour's flow for the sake of other hours. What is remembered is the flow that scored."""
    if isinstance(objective.repair, Economics):
        return position
    return with_storage_genes(objective.problem, position, priced.storage_mw)


def _hourly_bests(pricing: Pricing, constants: Constants, state: State, score: Tensor) -> HourlyBests:
    """`state` has the new swarm beside the bests from before, and `score` is that of its best positions."""
    swarm, before = state
    assert before is not None
    top, holder = score.max(1, keepdim=True)
    leader = torch.where(top > before.leader_score, _hour_by_hour(swarm.best_position, holder), before.leader)
    # Hours that were good apart may fit badly together, so only a particle priced as a whole can be the result.
    # A rule of the user's may have made a particle NaN.
    top_fitness, fittest = swarm.fitness.nan_to_num(-torch.inf).max(-1, keepdim=True)
    candidates = torch.cat([before.kept, leader, pick(swarm.position, fittest)], 1)
    leader_fitness = pricing(constants.objective, leader).fitness
    fitness = torch.cat([before.kept_fitness, leader_fitness, top_fitness], 1)
    kept_fitness, kept = fitness.max(-1, keepdim=True)
    return HourlyBests(score, leader, torch.maximum(top, before.leader_score), pick(candidates, kept), kept_fitness)


def at_new_place(swarm: Swarm, position: Tensor, velocity: Tensor, priced: Priced) -> Swarm:
    """Its best positions are still to be brought up to date."""
    best_fitness = torch.fmax(priced.fitness, swarm.best_fitness)
    return swarm._replace(position=position, velocity=velocity, fitness=priced.fitness, best_fitness=best_fitness)


def with_hourly_bests(
    pricing: Pricing, constants: Constants, state: State, position: Tensor, velocity: Tensor, priced: Priced
) -> State:
    before, hourly = state
    assert hourly is not None
    score = _hour_scores(constants, priced)
    is_better = (score > hourly.score) | before.are_unborn
    swarm = at_new_place(before, position, velocity, priced)
    remembered = _as_it_ran(constants.objective, position, priced)
    swarm = swarm._replace(best_position=torch.where(is_better, remembered, before.best_position))
    score = torch.where(is_better, score, hourly.score)
    return State(swarm, _hourly_bests(pricing, constants, State(swarm, hourly), score))


def arrived(pricing: Pricing, constants: Constants, state: State, position: Tensor, velocity: Tensor) -> State:
    """The swarm at its new position, evaluated, with its bests brought up to date."""
    before, priced = state.swarm, pricing(constants.objective, position)
    if state.hourly is not None:
        return with_hourly_bests(pricing, constants, state, position, velocity, priced)
    is_better = (priced.fitness > before.best_fitness)[..., None, None]
    best_position = torch.where(is_better, position, before.best_position)
    return State(at_new_place(before, position, velocity, priced)._replace(best_position=best_position), None)
