"""Trials that step together: one step, and the foraging operators that fall due."""

from collections.abc import Sequence
from functools import partial

import torch
from torch import Tensor

from gspso.errors import StorageError
from gspso.model import foraging, streams
from gspso.model.nested import Nested, tensors_in, with_tensors
from gspso.model.search import INFEASIBLE, pick
from gspso.results.progress import Trial
from gspso.settings.algorithms import ParticleSwarm
from gspso.swarm.evaluation import Decided, Pricing
from gspso.swarm.finalists import Finalists, Particles
from gspso.swarm.flight import fly
from gspso.swarm.memory import Arriving, arrived, best_positions
from gspso.swarm.native.kernels import NativeKernels
from gspso.swarm.own_commitment import OwnCommitment
from gspso.swarm.setup import SwarmSetup
from gspso.swarm.state import Constants, State, Step, Swarm, unborn_state
from gspso.swarm.velocity import RULES, congregation

DRAW_AHEAD_ITERATIONS = 50
# Diversity is a figure for the eye, and so many genes give it well enough.
DIVERSITY_GENES = 256
# The best particles of a trial that are repaired again in float64, where the repair goes hour by hour.
STANDING_BY = 4


def restored(state: Nested, tensors: Sequence[Tensor]) -> Nested:
    """Return the `state` with these tensors. They may come from a file, and the kernels trust shapes and types."""
    if [(part.shape, part.dtype) for part in tensors] != [(part.shape, part.dtype) for part in tensors_in(state)]:
        raise StorageError("the checkpoint's swarms do not fit its settings; delete it to run again from the start")
    return with_tensors(state, [part.contiguous() for part in tensors])


class SwarmChunk:
    """Particles that move by a velocity rule."""

    def __init__(self, search: SwarmSetup, trials: Sequence[Trial]) -> None:
        self.search, self.algo, device = search, search.algo, search.device
        self.keys = streams.trial_keys(search.seed, [(trial.scenario, trial.repeat) for trial in trials], device)
        self.scenarios = [trial.scenario for trial in trials]
        self.tables = search.tables(self.scenarios)
        parameters = torch.tensor([search.parameters(trial) for trial in trials], device=device).T.contiguous()
        self.constants = Constants(self.tables.objective, self.tables.flows, search.places, parameters)
        self.state = unborn_state(len(trials), self.algo.particles, self.constants)
        self._steps = search.steps_for(self.tables.objective)
        commit, self._extra_weights = search.own.commit, search.extra_weights(trials)
        self._commitment = commit and OwnCommitment(commit, search.cases, self.scenarios, self.tables.objective)
        self.has_births = True
        """Whether a particle may be unborn. Most eager steps are spared looking for one."""
        self._drawn: dict[int, Tensor] = {}

    @property
    def price(self) -> Pricing:
        if self.search.hedging:
            return self.search.hedging.price
        decoder = self.search.decoder
        price = (
            partial(decoder.true_price, self._extra_weights, self._steps.decide) if decoder.extra else self._steps.price
        )
        if own := self._commitment:
            return lambda objective, position: price(objective, own.applied(position), decoder.is_economic)
        return price

    @property
    def _pricing_kernels(self) -> NativeKernels | None:
        """Return the kernels if they alone give a particle its fitness, and so can also keep its own best."""
        needs_python = self.search.hedging or self._commitment or self.search.decoder.extra
        return self._steps if isinstance(self._steps, NativeKernels) and not needs_python else None

    @property
    def arriving(self) -> Arriving:
        if kernels := self._pricing_kernels:
            return kernels.arrived
        return partial(arrived, self.price)

    @property
    def first_step(self) -> Step:
        """It begins an iteration, and gives birth to the particles that are unborn."""
        assert isinstance(self.algo, ParticleSwarm)
        rule = self.search.own.velocity or RULES[self.algo.velocity]
        if (kernels := self._pricing_kernels) and not self.search.own.velocity:
            return partial(kernels.fly, rule is congregation, self.algo.leader)
        return partial(fly, self.arriving, rule, self.algo.leader, has_births=self.has_births)

    def saved(self) -> list[Tensor]:
        """Return all that the iterations change, each [trial, ...]. Their order is part of the checkpoint's format."""
        return tensors_in(self.state)

    def restore(self, tensors: Sequence[Tensor]) -> None:
        self.state = restored(self.state, tensors)

    def draws(self, iteration: int) -> Tensor:
        """[2, trial, particle] int32, hashed many iterations at a time: these tensors are tiny."""
        if iteration not in self._drawn:
            count = min(DRAW_AHEAD_ITERATIONS, self.search.iterations + 1)
            ahead = torch.arange(iteration, iteration + count, device=self.keys.device)
            drawn = streams.particle_draws(streams.branch(self.keys, ahead[:, None]), self.algo.particles)
            self._drawn = dict(enumerate(drawn, iteration))
        return self._drawn[iteration]

    def take(self, step: Step, iteration: int) -> Tensor:
        progress = self.search.progress[min(iteration, self.algo.iterations)]
        self.state, seen = step(self.constants, self.state, self.draws(iteration), progress)
        return seen

    def advance(self, iteration: int) -> Tensor:
        """Run one iteration, without waiting for the device. Iteration 0 makes the first swarm.

        Return [trial, 3] float64: the best fitness, the feasible share, and the evaluations spent.
        """
        self.has_births = not iteration
        self.forage(iteration - 1)
        return self.take(self.first_step, iteration) + self.tables.shift

    def _reported(self, best_fitness: Tensor, evaluations: Tensor) -> Tensor:
        """Return what `advance` does, for a subclass that keeps the best and the count itself."""
        feasible_share = (self.state.swarm.fitness > INFEASIBLE).double().mean(-1)
        return torch.stack([best_fitness, feasible_share, evaluations], -1) + self.tables.shift

    def _merit(self) -> Tensor:
        """By which the particles reproduce."""
        return self.state.swarm.fitness

    def _reproduced(self, share: float) -> State:
        (swarm, hourly), merit = self.state, self._merit()
        parents = foraging.parents(merit, swarm.best_fitness, share)
        swarm = Swarm(*(pick(part, parents) for part in swarm))._replace(health=torch.zeros_like(merit))
        return State(swarm, hourly and hourly._replace(score=pick(hourly.score, parents)))

    def _eliminated(self, share: float, done: int) -> Tensor:
        return foraging.eliminated(self.state.swarm.fitness, self.state.swarm.best_fitness, share)

    def _dispersed(self, share: float, done: int) -> State:
        self.has_births = True
        best_fitness = torch.where(self._eliminated(share, done), -torch.inf, self.state.swarm.best_fitness)
        return self.state._replace(swarm=self.state.swarm._replace(best_fitness=best_fitness))

    def forage(self, done: int) -> None:
        algo = self.algo
        if algo.reproduction and algo.reproduction.is_due(done, algo.iterations):
            self.state = self._reproduced(algo.reproduction.share)
        if algo.dispersal and algo.dispersal.is_due(done, algo.iterations):
            self.state = self._dispersed(algo.dispersal.share, done)

    def diversity(self) -> Tensor:
        """Return how far each trial's particles lie from their centre, with a gene's range as 1."""
        genes = self.state.swarm.position.flatten(2)
        # An odd stride does not fall on the same hours of every day.
        sample = genes[..., :: genes.shape[-1] // DIVERSITY_GENES | 1]
        return (sample - sample.mean(1, keepdim=True)).square().mean((1, 2)).sqrt().nan_to_num()

    def is_finished(self) -> bool:
        """Say whether every trial has stopped by itself."""
        return False

    def decided(self, position: Tensor) -> Decided | None:
        return self.search.decoder.decided(
            self.tables.objective, position, partial(self._steps.decide, is_committed=bool(self._commitment))
        )

    def finalists_at(self, position: Tensor, fitness: Tensor) -> Finalists:
        """Give each trial the best of these particles. `fitness` ranks the trials."""
        position = self._commitment.applied(position) if self._commitment else position
        decided = self.search.decoder.essential(self.tables.objective, self.decided(position))
        return Finalists(
            [*self.scenarios], Particles(position, decided, fitness, self._extra_weights), self.tables.economics
        )

    def best(self) -> tuple[Tensor, Tensor]:
        """Return each trial's best particle [trial, 1, gene, hour], and its fitness."""
        return best_positions(self.state), self.state.swarm.best_fitness.amax(-1)

    def finalists(self) -> Finalists:
        (position, fitness), swarm, decoder = self.best(), self.state.swarm, self.search.decoder
        if decoder.is_stepwise and not decoder.last_dispatch:
            # A snap or a zone may fall the other way in float64, so the next best stand by.
            ranked = swarm.best_fitness.argsort(dim=1, descending=True, stable=True)
            position = torch.cat([position, pick(swarm.best_position, ranked[:, 1:STANDING_BY])], 1)
        return self.finalists_at(position, fitness)
