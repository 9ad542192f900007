"""A particle's child: kicked, and then improved by a few rounds of local search."""

import torch
from torch import Tensor

from gspso.memetic.clearing import clear, running
from gspso.memetic.descent import mode_gains, replanned
from gspso.memetic.fleet import commitment, in_mode
from gspso.memetic.hours import Offer
from gspso.memetic.kicks import Blocks, kick, priority_list
from gspso.memetic.particles import Particles, Terrain
from gspso.model import streams
from gspso.model.profit import total

# The most by which a block misjudges the value of water, on purpose.
WATER_TILT = 0.2
# The share of blocks in whose first rounds a missing MW costs only about what a MWh does.
SOFTENED = 0.75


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


def breed(terrain: Terrain, parent: Particles, keys: Tensor, rounds: int, kick_share: float) -> tuple[Tensor, Tensor]:
    """A commitment and its storage output. Water is priced here, not counted, so levels may be broken."""
    fleet, problem, hours = terrain[:3]
    unborn = (parent.fitness == -torch.inf)[..., None, None]
    blocks = Blocks(keys, problem.hours)
    kicked, freedom, tilt, softness, release = blocks.hourly(blocks.draw(5)).split(1, -2)
    water = parent.water.clamp(0, 2 * terrain.price_scale) * (1 + WATER_TILT * (2 * tilt - 1) ** 3)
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
