"""One iteration: each particle breeds a child by kicks and local search, and fuses with it and with others."""

import torch
from torch import Tensor

from gspso.memetic.child import breed
from gspso.memetic.clearing import NEGLIGIBLE_MW, clear, penalised
from gspso.memetic.commitment import Commitment, commitment, in_mode
from gspso.memetic.constants import Constants
from gspso.memetic.curves import Running, running
from gspso.memetic.fusion import Lattice, fuse
from gspso.memetic.particles import Particles, either
from gspso.memetic.steepness import ramp_cost
from gspso.memetic.water import best_storage, water_grid
from gspso.model import streams
from gspso.model.profit import total
from gspso.model.reservoir import water_gained
from gspso.model.search import pick, ranked_fitness
from gspso.model.water import HIGHEST_WATER_VALUE, one_plant

# The share of blocks that are kicked. It rises by a tenth in each iteration, since plain descent gains most at first.
MOST_KICKED, ITERATIONS_TO_KICK_ALL = 0.85, 10
# Fusion's lattice is up to this much finer than the coarsest. The draw is cubed: coarse steps move the most water.
MOST_REFINEMENT, REFINEMENT_POWER = 0.7, 3
# In price scales: new water values lie this far from the known ones, or down to a tenth of that.
WIDEST_SPREAD, NARROWEST_SPREAD_SHARE = 0.02, 0.1
BREEDING_STREAM, FUSION_STREAM, PHASE_STREAM = 0, 1, 2


def _fitness(constants: Constants, state: Commitment, units: Running, storage_mw: Tensor) -> Tensor:
    cleared = clear(constants.fleet, constants.hours, units, constants.hours.demand_mw - total(storage_mw))
    are_misses_priced = constants.penalty.beyond is not None
    hourly = penalised(cleared, constants.penalty) if are_misses_priced else cleared.profit
    profit = hourly.sum((-2, -1)) - state.start_cost.sum((-2, -1))
    if constants.fleet.ramp_price:
        profit = profit - ramp_cost(constants.fleet, units, cleared).sum((-2, -1))
    plants = constants.problem.plants
    if plants.om_cost is not None:
        profit = profit - (plants.om_cost * storage_mw.clamp(min=0)).sum((-2, -1))
    profit = profit + water_gained(plants, storage_mw)
    if are_misses_priced:
        return profit
    miss_mw = cleared.miss_mw * (cleared.miss_mw > NEGLIGIBLE_MW)
    return ranked_fitness(profit, miss_mw.sum((-2, -1)))


def evaluated(constants: Constants, on: Tensor, storage_mw: Tensor) -> Tensor:
    """The fitness: profit without the load's revenue, or a rank below all feasible ones."""
    state = commitment(constants.fleet, constants.problem.units, on)
    return _fitness(constants, state, running(constants.fleet, in_mode(constants.fleet, state)), storage_mw)


def watered(
    constants: Constants,
    rough: Particles,
    turns: list[int],
    grid_size: int,
    spread: Tensor,
    phase: Tensor | None = None,
) -> Particles:
    """`rough` with the plants `turns` rescheduled one after another, and evaluated. `best_storage` explains `phase`."""
    fleet, problem, hours = constants.fleet, constants.problem, constants.hours
    state = commitment(fleet, problem.units, rough.on)
    units = running(fleet, in_mode(fleet, state))
    storage_mw, water = rough.storage_mw.clone(), rough.water.clone()
    for index in turns:
        own = (..., slice(index, index + 1), slice(None))
        plant = one_plant(problem.plants, index)
        grid = water_grid(
            plant, water[own], constants.price_scale, fleet.lowest_price, grid_size, spread[..., None, None]
        )
        demand = hours.demand_mw - total(storage_mw) + storage_mw[own]
        storage_mw[own], water[own] = best_storage(fleet, hours, units, plant, demand, storage_mw[own], grid, phase)
    return Particles(rough.on, storage_mw, water, _fitness(constants, state, units, storage_mw))


def mates_of(fitness: Tensor, draw: Tensor) -> Tensor:
    """The swarm's best, for the keeper and for the others; that one itself takes another at random."""
    count = fitness.shape[-1]
    number = torch.arange(count, device=fitness.device)
    # Particle 0 is the keeper, which is nobody's mate.
    leader = 1 + fitness[:, 1:].argmax(-1, keepdim=True)
    at_random = 1 + (draw * (count - 1)).long()
    return torch.where(number == leader, at_random, leader)


def iterate(
    constants: Constants, parent: Particles, keys: Tensor, iteration: int, rounds: int, water_values: int
) -> tuple[Particles, Tensor]:
    """The particles, none of them worse, and their children's commitments. `keys` are [trial, particle] streams."""
    plants = parent.storage_mw.shape[-2]
    kick_share = min(MOST_KICKED, iteration / ITERATIONS_TO_KICK_ALL)
    child_on, child_storage_mw = breed(constants, parent, streams.branch(keys, BREEDING_STREAM), rounds, kick_share)
    mate_draw, refinement_draw, spread_draw = streams.uniform(streams.branch(keys, FUSION_STREAM), 3).unbind(-1)

    parent = parent._replace(on=torch.where(parent.are_unborn, child_on, parent.on))
    commitments, flows_mw = [parent.on, child_on], [parent.storage_mw, child_storage_mw]
    if parent.fitness.shape[-1] > 1:
        mates = mates_of(parent.fitness, mate_draw)
        commitments.append(pick(parent.on, mates))
        flows_mw.append(pick(parent.storage_mw, mates))
    highest = HIGHEST_WATER_VALUE * constants.price_scale
    water = parent.water.clamp(-highest, highest)
    fineness = 1 - MOST_REFINEMENT * refinement_draw[..., None, None] ** REFINEMENT_POWER
    # The plants take turns on the lattice, and the one that was on it is rescheduled last.
    lattice = Lattice(iteration % plants, fineness, water) if plants else None
    on, storage_mw = fuse(constants, torch.stack(commitments), torch.stack(flows_mw), lattice)

    turns = [(iteration + 1 + turn) % plants for turn in range(plants)]
    spread = WIDEST_SPREAD * NARROWEST_SPREAD_SHARE**spread_draw
    fused = watered(constants, Particles(on, storage_mw, water, parent.fitness), turns, water_values, spread)
    if plants and constants.fleet.lowest_price < 0:
        phase = streams.uniform(streams.branch(keys, PHASE_STREAM), 1)[..., None]
        turned = watered(constants, fused, turns, water_values, spread, phase)
        fused = either(turned.fitness > fused.fitness, turned, fused)
    return either(fused.fitness >= parent.fitness, fused, parent), child_on
