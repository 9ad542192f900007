"""The memetic iteration with one commitment for all scenarios.

Scenarios take the place of trials. Each keeps its own storage schedule, and what a unit gains is the weighted sum of
its gains in all of them. A candidate is so priced in all scenarios at once. The plants' rules that the search
simplifies, a bid, and the exact ramps are left to HiGHS.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gspso.case.schema import Case
from gspso.hedge.parts import Part, Parts
from gspso.memetic.child import Storage, descended, drawn_blocks, gains_beside, pushes, storage_offers
from gspso.memetic.clearing import Penalty, clear, penalised
from gspso.memetic.commitment import Commitment, commitment, in_mode
from gspso.memetic.curves import running
from gspso.memetic.fusion import fused_by_rewards
from gspso.memetic.particles import Particles
from gspso.memetic.search import unborn_particles
from gspso.memetic.steepness import ramp_cost
from gspso.memetic.step import ITERATIONS_TO_KICK_ALL, MOST_KICKED, WIDEST_SPREAD, mates_of, watered
from gspso.model import streams
from gspso.model.nested import mapped
from gspso.model.profit import total
from gspso.model.reservoir import inflow_mwh
from gspso.model.search import pick
from gspso.model.water import HIGHEST_WATER_VALUE
from gspso.results.risk import Risk
from gspso.settings.algorithms import Memetic

BREEDING_STREAM, MATING_STREAM = 0, 1


class Swarm(NamedTuple):
    """[scenario, particle, ...]."""

    on: Tensor
    """With one row for all scenarios."""
    storage_mw: Tensor
    water: Tensor
    profit: Tensor
    """-inf for a particle that is yet to be born."""

    def particles(self, part: Part) -> Particles:
        storage_mw, water, profit = (values[part.scenarios] for values in self[1:])
        return Particles(self.on.expand(len(profit), -1, -1, -1), storage_mw, water, profit)


def _either(is_chosen: Tensor, chosen: Swarm, other: Swarm) -> Swarm:
    """`is_chosen` is [particle]."""
    pairs = zip(chosen, other, strict=True)
    return Swarm(*(torch.where(is_chosen.view(-1, *[1] * (one.dim() - 2)), one, two) for one, two in pairs))


class HedgedSearch:
    """If it `holds_storage`, the plants keep a steady flow here, and HiGHS later plans them."""

    def __init__(
        self, cases: Sequence[Case], parts: Parts, risk: Risk, holds_storage: bool, algo: Memetic, seed: int
    ) -> None:
        self.parts, self.shared, self.risk, self.algo = parts.each, parts.shared, risk, algo
        self.device = self.shared.average_cost.device
        self.free_plants = [] if holds_storage else list(range(len(cases[0].storage)))
        self.keys = streams.trial_keys(seed, [(0, 0)], self.device)
        self.revenue = torch.tensor([[case.load_revenue] for case in cases], dtype=torch.float64, device=self.device)
        unborn = [
            unborn_particles(p.constants, p.scenarios.stop - p.scenarios.start, algo.particles) for p in self.parts
        ]
        on, *own = (torch.cat(values) for values in zip(*unborn, strict=True))
        self.swarm = Swarm(on[:1], *own)

    def _weights(self, swarm: Swarm) -> Tensor:
        """[scenario, particle]. The tail is found on the host, which costs little beside an iteration."""
        profit = swarm.profit.cpu().numpy()
        weights = self.risk.weights(profit) if np.isfinite(profit).all() else self.risk.probabilities[:, None]
        return torch.tensor(weights, device=self.device).expand_as(swarm.profit)

    def objective(self, swarm: Swarm) -> Tensor:
        """[particle]."""
        return (self._weights(swarm) * swarm.profit).sum(0).nan_to_num(-torch.inf, neginf=-torch.inf)

    def priced(self, rough: Swarm) -> Swarm:
        """With each scenario's best storage schedule for each commitment, and its profit."""
        found = []
        for part in self.parts:
            particles = rough.particles(part)
            spread = torch.full_like(particles.fitness, WIDEST_SPREAD)
            found.append(watered(part.constants, particles, self.free_plants, self.algo.water_values, spread)[1:])
        storage_mw, water, profit = (torch.cat(values) for values in zip(*found, strict=True))
        return Swarm(rough.on, storage_mw, water, profit + self.revenue)

    def _child(self, parent: Swarm, keys: Tensor, weights: Tensor, iteration: int) -> Tensor:
        blocks, draws = drawn_blocks(self.shared, keys)
        gains = []
        for part in self.parts:
            own = parent.particles(part)
            storage = storage_offers(part.constants, own, draws) if self.free_plants else Storage(own.storage_mw, [])
            gains.append((gains_beside(part.constants, storage), weights[part.scenarios, :, None, None]))

        def joint_gains(state: Commitment, penalty: Penalty) -> Tensor:
            summed = torch.zeros((), device=self.device)
            for gains_of, weight in gains:
                expanded = Commitment(*(values.expand(len(weight), -1, -1, -1) for values in state))
                summed = summed + (weight * gains_of(expanded, penalty)).sum(0, keepdim=True)
            return summed

        first = Particles(*(values[:1] for values in parent))
        push = pushes(self.shared, first, blocks, draws.kicked < min(MOST_KICKED, iteration / ITERATIONS_TO_KICK_ALL))
        return descended(self.shared, first, joint_gains, push, draws, self.algo.rounds).on

    def _hourly_worth(self, swarm: Swarm, water: Tensor, weights: Tensor) -> Tensor:
        """The weighted profit of each hour, with the water that it stores or spends: [1, particle, 1, hour]."""
        summed = torch.zeros((), device=self.device)
        for part in self.parts:
            constants, own = part.constants, swarm.particles(part)
            fleet, hours = constants.fleet, constants.hours
            units = running(fleet, in_mode(fleet, commitment(fleet, constants.problem.units, own.on)))
            cleared = clear(fleet, hours, units, hours.demand_mw - total(own.storage_mw))
            stored = total(water[part.scenarios] * inflow_mwh(constants.problem.plants, own.storage_mw))
            worth = penalised(cleared, constants.penalty) + stored
            if fleet.ramp_price:
                worth = worth - ramp_cost(fleet, units, cleared)
            summed = summed + (weights[part.scenarios, :, None, None] * worth).sum(0, keepdim=True)
        return summed

    def _fused(self, relatives: list[Swarm], weights: Tensor) -> Swarm:
        highest = HIGHEST_WATER_VALUE * self.shared.price_scale
        water = relatives[0].water.clamp(-highest, highest)
        reward = torch.stack([self._hourly_worth(swarm, water, weights) for swarm in relatives])
        on, storage_mw = (torch.stack([swarm[field] for swarm in relatives]) for field in (0, 1))
        followed = fused_by_rewards(self.shared, on, reward)
        on, storage_mw = (values.gather(0, followed.expand(1, *values.shape[1:]))[0] for values in (on, storage_mw))
        return relatives[0]._replace(on=on, storage_mw=storage_mw)

    def _better(self, one: Swarm, other: Swarm) -> Swarm:
        return _either(self.objective(one) >= self.objective(other), one, other)

    def advance(self, iteration: int) -> float:
        """Returns the best objective."""
        parent, count = self.swarm, self.algo.particles
        keys, weights = streams.fan_out(streams.branch(self.keys, iteration), count), self._weights(parent)
        child_on = self._child(parent, streams.branch(keys, BREEDING_STREAM), weights, iteration)
        child = self.priced(parent._replace(on=child_on))
        if iteration == 0:
            self.swarm = child
        else:
            relatives = [parent, child]
            if count > 1:
                draw = streams.uniform(streams.branch(keys, MATING_STREAM), 1)[..., 0]
                mates = mates_of(self.objective(parent)[None], draw)
                relatives.append(mapped(lambda values: pick(values, mates), parent))
            self.swarm = self._better(self.priced(self._fused(relatives, weights)), self._better(child, parent))
        return float(self.objective(self.swarm).max())

    def best_commitment(self) -> np.ndarray:
        """[unit, step]."""
        return self.swarm.on[0, int(self.objective(self.swarm).argmax())].cpu().numpy()
