"""One iteration: each particle breeds a child by kicks and local search, and fuses with it and with others."""

import torch
from torch import Tensor

from gspso.memetic.child import breed
from gspso.memetic.clearing import NEGLIGIBLE_MW, Running, clear, running
from gspso.memetic.fleet import Commitment, commitment, in_mode
from gspso.memetic.fusion import Lattice, fuse
from gspso.memetic.particles import Particles, Terrain, either
from gspso.memetic.steepness import ramp_cost
from gspso.memetic.water import best_storage, one_plant, water_grid
from gspso.model import streams
from gspso.model.profit import total
from gspso.model.search import pick, ranked_fitness

# The share of blocks that are kicked. It rises to this, since plain descent gains most at first.
MOST_KICKED = 0.85


def _fitness(terrain: Terrain, state: Commitment, units: Running, storage_mw: Tensor) -> Tensor:
    cleared = clear(terrain.fleet, terrain.hours, units, terrain.hours.demand_mw - total(storage_mw))
    profit = cleared.profit.sum((-2, -1)) - state.start_cost.sum((-2, -1))
    if terrain.fleet.ramp_price:
        profit = profit - ramp_cost(terrain.fleet, units, cleared).sum((-2, -1))
    return ranked_fitness(profit, (cleared.miss_mw * (cleared.miss_mw > NEGLIGIBLE_MW)).sum((-2, -1)))


def evaluated(terrain: Terrain, on: Tensor, storage_mw: Tensor) -> Tensor:
    """The fitness: profit without the load's revenue, or a rank below all feasible ones."""
    state = commitment(terrain.fleet, terrain.problem.units, on)
    return _fitness(terrain, state, running(terrain.fleet, in_mode(terrain.fleet, state)), storage_mw)


def watered(terrain: Terrain, rough: Particles, turns: list[int], grid_size: int, spread: Tensor) -> Particles:
    """`rough` with the plants `turns` rescheduled one after another, and evaluated."""
    fleet, problem, hours = terrain[:3]
    state = commitment(fleet, problem.units, rough.on)
    units = running(fleet, in_mode(fleet, state))
    storage_mw, water = rough.storage_mw.clone(), rough.water.clone()
    for index in turns:
        own = (..., slice(index, index + 1), slice(None))
        grid = water_grid(water[own], terrain.price_scale, grid_size // 4, spread[..., None, None])
        demand = hours.demand_mw - total(storage_mw) + storage_mw[own]
        plant = one_plant(problem.plants, index)
        storage_mw[own], water[own] = best_storage(fleet, hours, units, plant, demand, storage_mw[own], grid)
    return Particles(rough.on, storage_mw, water, _fitness(terrain, state, units, storage_mw))


def _mates(fitness: Tensor, draw: Tensor) -> Tensor:
    """The swarm's best, for the keeper and for the others; that one itself takes another at random."""
    count = fitness.shape[-1]
    number = torch.arange(count, device=fitness.device)
    leader = 1 + fitness[:, 1:].argmax(-1, keepdim=True)
    return torch.where(number == leader, 1 + (draw * (count - 1)).long(), leader)


def iterate(
    terrain: Terrain, parent: Particles, keys: Tensor, iteration: int, rounds: int, water_values: int
) -> tuple[Particles, Tensor]:
    """The particles, none of them worse, and their children's commitments. `keys` are [trial, particle] streams."""
    plants = parent.storage_mw.shape[-2]
    on, storage_mw = breed(terrain, parent, streams.branch(keys, 0), rounds, min(MOST_KICKED, iteration / 10))
    draw, fineness, spread = streams.uniform(streams.branch(keys, 1), 3).unbind(-1)
    parent = parent._replace(on=torch.where((parent.fitness == -torch.inf)[..., None, None], on, parent.on))
    schedules = [(parent.on, parent.storage_mw), (on, storage_mw)]
    if parent.fitness.shape[-1] > 1:
        mates = _mates(parent.fitness, draw)
        schedules.append((pick(parent.on, mates), pick(parent.storage_mw, mates)))
    water = parent.water.clamp(-2 * terrain.price_scale, 2 * terrain.price_scale)
    lattice = Lattice(iteration % plants, 1 - 0.7 * fineness[..., None, None] ** 3, water) if plants else None
    ons, flows = (torch.stack(parts) for parts in zip(*schedules, strict=True))
    rough = Particles(
        *fuse(terrain.fleet, terrain.problem, terrain.hours, ons, flows, lattice, terrain.penalties),
        water,
        parent.fitness,
    )
    turns = [(iteration + 1 + turn) % plants for turn in range(plants)]
    fused = watered(terrain, rough, turns, water_values, 0.02 * 0.1**spread)
    return either(fused.fitness >= parent.fitness, fused, parent), on
