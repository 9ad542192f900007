"""One iteration: each particle breeds a child by kicks and local search, and fuses with it and with others."""

from typing import NamedTuple

import torch
from torch import Tensor

from gspso.memetic.clearing import NEGLIGIBLE_MW, Running, clear, running
from gspso.memetic.descent import mode_gains, replanned
from gspso.memetic.fleet import Commitment, Fleet, commitment, in_mode
from gspso.memetic.fusion import Lattice, fuse
from gspso.memetic.hours import Hours, Offer
from gspso.memetic.kicks import Blocks, kick, priority_list
from gspso.memetic.steepness import ramp_cost
from gspso.memetic.water import best_storage, one_plant, water_grid
from gspso.model import streams
from gspso.model.problem import Problem
from gspso.model.profit import total
from gspso.model.search import pick, ranked_fitness

# The share of blocks that are kicked. It rises to this, since plain descent gains most at first.
MOST_KICKED = 0.85
# The share of blocks in whose first rounds a missing MW costs only about what a MWh does.
SOFTENED = 0.75


class Particles(NamedTuple):
    """[trial, particle, ...]. One whose fitness is -inf is born afresh in the next iteration."""

    on: Tensor
    storage_mw: Tensor
    water: Tensor
    """[..., plant, hour]: what a MWh in the upper reservoir is worth."""
    fitness: Tensor


class Terrain(NamedTuple):
    """What an iteration reads and never changes."""

    fleet: Fleet
    problem: Problem
    hours: Hours
    average_cost: Tensor
    relaxed: Tensor | None
    """The `relaxed_commitment`, for a large fleet."""
    price_scale: float
    miss_fee: float
    """More than any unit costs to start and run, so that no miss is worth keeping."""
    sure_gain: float
    """More than any window can gain without a kick."""

    @property
    def penalties(self) -> tuple[float, float]:
        return 100 * self.price_scale, self.miss_fee


def _storage_offers(terrain: Terrain, storage_mw: Tensor, water: Tensor, freedom: Tensor) -> tuple[Tensor, list[Offer]]:
    """The plants' least output, and their offers above it: less pumping, then more generation."""
    plants = terrain.problem.plants
    reach = freedom * (plants.generate_max_mw + plants.pump_max_mw)
    low, high = (
        (storage_mw - reach).clamp(min=-plants.pump_max_mw),
        (storage_mw + reach).clamp(max=plants.generate_max_mw),
    )
    prices = torch.cat([plants.efficiency * water, water], -2)
    sizes = torch.cat([high.clamp(max=0) - low.clamp(max=0), high.clamp(min=0) - low.clamp(min=0)], -2)
    return low, [Offer(prices[..., at : at + 1, :], sizes[..., at : at + 1, :]) for at in range(prices.shape[-2])]


def _child(terrain: Terrain, parent: Particles, keys: Tensor, rounds: int, kick_share: float) -> tuple[Tensor, Tensor]:
    """A commitment and its storage output. Water is priced here, not counted, so levels may be broken."""
    fleet, problem, hours = terrain[:3]
    unborn = (parent.fitness == -torch.inf)[..., None, None]
    blocks = Blocks(keys, problem.hours)
    kicked, freedom, tilt, softness, release = blocks.hourly(blocks.draw(5)).split(1, -2)
    water = parent.water.clamp(0, 2 * terrain.price_scale) * (1 + 0.4 * (2 * tilt - 1) ** 3 / 2)
    least_mw, offers = _storage_offers(
        terrain, parent.storage_mw, water, ~unborn * (3 * freedom - 0.25).clamp(min=0) ** 2
    )
    demand = hours.demand_mw - total(least_mw)
    state = commitment(fleet, problem.units, parent.on)
    if len(fleet.unit_of):
        push = kick(problem, blocks, parent.on, terrain.relaxed) * (kicked < kick_share)
        push = torch.where(
            unborn, priority_list(problem, hours, terrain.average_cost, terrain.relaxed, streams.branch(keys, 7)), push
        )
        push = 100 * terrain.sure_gain * push[..., fleet.unit_of, :]
        # Soft rounds let a unit go where capacity is cheap, for the hard ones to find a better cover.
        soft = softness < SOFTENED
        price, fee = terrain.penalties
        gentle = (torch.where(soft, terrain.price_scale * 2.5 * softness, price), fee * ~soft)
        for turn in range(rounds):
            gains = mode_gains(fleet, hours, state, demand, offers, gentle if turn < rounds / 2 else terrain.penalties)
            held = push if turn == 0 else push * (~unborn & (release * rounds + 1 > turn))
            sure_gain = torch.where(unborn, -torch.inf, terrain.sure_gain) if turn == 0 else torch.inf
            state = replanned(fleet, problem, state, gains + held, sure_gain)
    if not offers:
        return state.on, parent.storage_mw
    taken = clear(fleet, hours, running(fleet, in_mode(fleet, state)), demand, offers).taken_mw
    return state.on, least_mw + sum(torch.cat(taken[: len(offers)], -2).chunk(2, -2))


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


def either(mask: Tensor, chosen: Particles, other: Particles) -> Particles:
    """`chosen` where `mask` [trial, particle] holds, else `other`."""
    pairs = zip(chosen, other, strict=True)
    return Particles(*(torch.where(mask[(..., *[None] * (a.dim() - 2))], a, b) for a, b in pairs))


def _mates(fitness: Tensor, draw: Tensor) -> Tensor:
    """The swarm's best, for the keeper and for the others; that one itself takes another at random."""
    count = fitness.shape[-1]
    number = torch.arange(count, device=fitness.device)
    leader = 1 + fitness[:, 1:].argmax(-1, keepdim=True)
    return torch.where(number == leader, 1 + (draw * (count - 1)).long(), leader)


def iterate(
    terrain: Terrain, parent: Particles, keys: Tensor, iteration: int, rounds: int, water_values: int
) -> tuple[Particles, Tensor]:
    """The particles, none of them worse, and their children's commitments. `keys` are [trial, particle] streams.

    Particle 0 is the keeper. It takes what is good from the swarm and gives nothing back, so that a swarm
    born afresh finds a way of its own.
    """
    plants = parent.storage_mw.shape[-2]
    on, storage_mw = _child(terrain, parent, streams.branch(keys, 0), rounds, min(MOST_KICKED, iteration / 10))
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
