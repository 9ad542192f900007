"""A particle's child: kicked, and then improved by a few rounds of local search."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from gspso.memetic.clearing import Penalty, clear
from gspso.memetic.commitment import Commitment, commitment, in_mode
from gspso.memetic.constants import Constants
from gspso.memetic.curves import running
from gspso.memetic.descent import mode_gains, replanned
from gspso.memetic.hours import Offer
from gspso.memetic.kicks import Blocks, kick, priority_list
from gspso.memetic.particles import Particles
from gspso.model import streams
from gspso.model.profit import total
from gspso.model.water import HIGHEST_WATER_VALUE

# The most by which a block misjudges the value of water, on purpose. The draw is cubed, so most tilt little.
WATER_TILT, TILT_POWER = 0.2, 3
# A block's plants may leave their schedule by (FREEDOM_GROWTH * draw - FREEDOM_DELAY) squared of their range.
# That holds them still in a twelfth of the blocks, and frees them wholly in more than half.
FREEDOM_GROWTH, FREEDOM_DELAY = 3, 0.25
# Soft rounds let a unit go where capacity is cheap, for the hard ones to find a better cover. In this share of
# the blocks, a missing MW costs in the first half of the rounds only a draw times so many price scales.
SOFT_SHARE, SOFT_PRICE = 0.75, 2.5
# In sure gains: even the weakest push, a newborn's push off, then outweighs all that a unit could earn.
PUSH_STRENGTH = 100
# Numbers the stream of a newborn's draws; Blocks uses the negative numbers.
NEWBORN_STREAM = 7


class Draws(NamedTuple):
    """Uniform numbers, one for each block: [trial, particle, 1, hour]."""

    kicked: Tensor
    freedom: Tensor
    tilt: Tensor
    softness: Tensor
    release: Tensor
    """After what share of the rounds a kicked unit may choose again."""


class Storage(NamedTuple):
    """The plants as sellers of energy."""

    least_mw: Tensor
    offers: list[Offer]
    """Above the least output: for each plant to pump less, then for each to generate more."""


Gains = Callable[[Commitment, Penalty], Tensor]
"""The `mode_gains` of a commitment."""


def drawn_blocks(constants: Constants, keys: Tensor) -> tuple[Blocks, Draws]:
    blocks = Blocks(keys, constants.problem.hours, constants.stretch)
    return blocks, Draws(*blocks.hourly(blocks.draw(len(Draws._fields))).split(1, -2))


def gains_beside(constants: Constants, storage: Storage) -> Gains:
    demand_mw = constants.hours.demand_mw - total(storage.least_mw)
    return lambda state, penalty: mode_gains(
        constants.fleet, constants.hours, state, demand_mw, storage.offers, penalty
    )


def storage_offers(constants: Constants, parent: Particles, draws: Draws) -> Storage:
    plants = constants.problem.plants
    tilt = WATER_TILT * (2 * draws.tilt - 1) ** TILT_POWER
    water = parent.water.clamp(0, HIGHEST_WATER_VALUE * constants.price_scale) * (1 + tilt)
    freedom = ~parent.are_unborn * (FREEDOM_GROWTH * draws.freedom - FREEDOM_DELAY).clamp(min=0) ** 2
    reach_mw = freedom * (plants.generate_max_mw + plants.pump_max_mw)
    low_mw = (parent.storage_mw - reach_mw).clamp(min=-plants.pump_max_mw)
    high_mw = (parent.storage_mw + reach_mw).clamp(max=plants.generate_max_mw)
    pumping_mw = high_mw.clamp(max=0) - low_mw.clamp(max=0)
    generating_mw = high_mw.clamp(min=0) - low_mw.clamp(min=0)
    prices = torch.cat([plants.efficiency * water, water if plants.om_cost is None else water + plants.om_cost], -2)
    sizes = torch.cat([pumping_mw, generating_mw], -2)
    rows = zip(prices.unbind(-2), sizes.unbind(-2), strict=True)
    return Storage(low_mw, [Offer(price.unsqueeze(-2), size.unsqueeze(-2)) for price, size in rows])


def pushes(constants: Constants, parent: Particles, blocks: Blocks, is_kicked: Tensor) -> Tensor:
    """A reward for each mode that forces the kicked units, or all of a newborn's: [..., mode, hour]."""
    problem, relaxed = constants.problem, constants.relaxed
    kicked = kick(problem, blocks, parent.on, relaxed) * is_kicked
    keys = streams.branch(blocks.keys, NEWBORN_STREAM)
    newborn = priority_list(problem, constants.hours, constants.average_cost, relaxed, keys)
    push = torch.where(parent.are_unborn, newborn, kicked)
    return PUSH_STRENGTH * constants.sure_gain * push[..., constants.fleet.unit_of, :]


def descended(
    constants: Constants, parent: Particles, gains_of: Gains, push: Tensor, draws: Draws, rounds: int
) -> Commitment:
    fleet, problem, hard = constants.fleet, constants.problem, constants.penalty
    is_soft, unborn = draws.softness < SOFT_SHARE, parent.are_unborn
    soft_price = constants.price_scale * SOFT_PRICE * draws.softness
    soft = Penalty(torch.where(is_soft, soft_price, hard.price), hard.fee * ~is_soft)
    state = commitment(fleet, problem.units, parent.on)
    for turn in range(rounds):
        gains = gains_of(state, soft if turn < rounds / 2 else hard)
        if turn == 0:
            # The pushed units all change at once, and so does every unit of a newborn.
            sure_gain = torch.where(unborn, -torch.inf, constants.sure_gain)
            state = replanned(fleet, problem, state, gains + push, sure_gain)
        else:
            is_held = ~unborn & (draws.release * rounds + 1 > turn)
            state = replanned(fleet, problem, state, gains + push * is_held, torch.inf)
    return state


def breed(
    constants: Constants, parent: Particles, keys: Tensor, rounds: int, kick_share: float
) -> tuple[Tensor, Tensor]:
    """A commitment and its storage output. Water is priced here, not counted, so levels may be broken."""
    fleet, hours = constants.fleet, constants.hours
    blocks, draws = drawn_blocks(constants, keys)
    storage = storage_offers(constants, parent, draws)
    if len(fleet.unit_of):
        push = pushes(constants, parent, blocks, draws.kicked < kick_share)
        state = descended(constants, parent, gains_beside(constants, storage), push, draws, rounds)
    else:
        state = commitment(fleet, constants.problem.units, parent.on)
    if not storage.offers:
        return state.on, parent.storage_mw
    units = running(fleet, in_mode(fleet, state))
    cleared = clear(fleet, hours, units, hours.demand_mw - total(storage.least_mw), storage.offers)
    pumped_less_mw, generated_more_mw = torch.cat(cleared.storage_taken_mw, -2).chunk(2, -2)
    return state.on, storage.least_mw + (pumped_less_mw + generated_more_mw)
