"""Trials that step together: one step, and the foraging operators that fall due."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import torch
from torch import Tensor

from gspso.case.schedule import Schedule
from gspso.errors import StorageError
from gspso.model import foraging, streams
from gspso.model.nested import tensors_in, with_tensors
from gspso.model.search import pick
from gspso.results.progress import Trial
from gspso.settings.algorithms import Bacteria, ParticleSwarm, Periodic
from gspso.swarm.chemotaxis import swim, tumble
from gspso.swarm.decoding import CPU
from gspso.swarm.evaluation import (
    Economics,
    Objective,
    Pricing,
    price,
)
from gspso.swarm.evolution import differential_evolution
from gspso.swarm.flight import fly
from gspso.swarm.memory import arrived, best_positions, leaders
from gspso.swarm.proposing import Propose, SwarmView, checked_proposal, memory_from, memory_tensors
from gspso.swarm.repair.flows import Flows
from gspso.swarm.state import Constants, State, Step, Swarm, observed, unborn_state
from gspso.swarm.velocity import RULES, congregation

if TYPE_CHECKING:
    from gspso.swarm.search import SwarmSearch

DRAW_AHEAD_ITERATIONS = 50
# Diversity is a figure for the eye, and so many genes give it well enough.
DIVERSITY_GENES = 256
STANDING_BY = 4


class Tables(NamedTuple):
    """What a chunk's scenarios need."""

    scenarios: Sequence[int]
    economics: Economics | None
    """On the host, for the economic repair."""
    objective: Objective
    flows: Flows | None
    shift: Tensor
    """[scenario, 3]: what to add to the `observed`."""


class SwarmChunk:
    """Particles that move by a velocity rule."""

    def __init__(self, search: "SwarmSearch", trials: Sequence[Trial]) -> None:
        self.search, self.algo, device = search, search.algo, search.device
        self.keys = streams.trial_keys(search.seed, [(trial.scenario, trial.repeat) for trial in trials], device)
        self.tables = search.tables([trial.scenario for trial in trials])
        parameters = torch.tensor([search.parameters(trial) for trial in trials], device=device).T.contiguous()
        self.constants = Constants(self.tables.objective, self.tables.flows, search.places, parameters)
        self.state = unborn_state(len(trials), self.algo.particles, self.constants)
        self._native = search.compiler.kernels(search.cases[0], self.tables.objective, self._one_trial)
        self._drawn: dict[int, Tensor] = {}

    def _one_trial(self) -> Constants:
        search, scenarios = self.search, self.tables.scenarios[:1]
        objective = search.decoder.objective(
            scenarios, search.decoder.economics(scenarios), search.device, torch.float32
        )
        return self.constants._replace(objective=objective)

    @property
    def price(self) -> Pricing:
        if self.search.decoder.extra:
            return self.search.decoder.true_price
        return self._native.price if self._native else price

    @property
    def first_step(self) -> Step:
        """It begins an iteration, and gives birth to the particles that are unborn."""
        assert isinstance(self.algo, ParticleSwarm)
        rule = self.search.own.velocity or RULES[self.algo.velocity]
        if self._native and not self.search.own.velocity:
            return partial(self._native.fly, rule is congregation, self.algo.leader)
        return partial(fly, self.price, rule, self.algo.leader)

    def saved(self) -> list[Tensor]:
        return tensors_in(self.state)

    def restore(self, tensors: Sequence[Tensor]) -> None:
        # The kernels trust shapes and types, and these may come from a file.
        if [(part.shape, part.dtype) for part in tensors] != [
            (part.shape, part.dtype) for part in tensors_in(self.state)
        ]:
            raise StorageError("the checkpoint's swarms do not fit its settings; delete it to run again from the start")
        self.state = with_tensors(self.state, [part.contiguous() for part in tensors])

    def draws(self, iteration: int) -> Tensor:
        """[2, trial, particle] int32, hashed many iterations at a time: these tensors are tiny."""
        if iteration not in self._drawn:
            ahead = torch.arange(iteration, iteration + DRAW_AHEAD_ITERATIONS, device=self.keys.device)
            drawn = streams.particle_draws(streams.branch(self.keys, ahead[:, None]), self.algo.particles)
            self._drawn = dict(enumerate(drawn, iteration))
        return self._drawn[iteration]

    def take(self, step: Step, iteration: int) -> Tensor:
        progress = self.search.progress[min(iteration, self.algo.iterations)]
        self.state, seen = step(self.constants, self.state, self.draws(iteration), progress)
        return seen

    def advance(self, iteration: int) -> Tensor:
        self.forage(iteration - 1)
        return self.take(self.first_step, iteration) + self.tables.shift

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
        best_fitness = torch.where(self._eliminated(share, done), -torch.inf, self.state.swarm.best_fitness)
        return self.state._replace(swarm=self.state.swarm._replace(best_fitness=best_fitness))

    def forage(self, done: int) -> None:
        algo = self.algo
        if algo.reproduction and algo.reproduction.is_due(done, algo.iterations):
            self.state = self._reproduced(algo.reproduction.share)
        if algo.dispersal and algo.dispersal.is_due(done, algo.iterations):
            self.state = self._dispersed(algo.dispersal.share, done)

    def diversity(self) -> Tensor:
        genes = self.state.swarm.position.flatten(2)
        # An odd stride does not fall on the same hours of every day.
        sample = genes[..., :: genes.shape[-1] // DIVERSITY_GENES | 1]
        return (sample - sample.mean(1, keepdim=True)).square().mean((1, 2)).sqrt().nan_to_num()

    def is_finished(self) -> bool:
        return False

    def schedules_at(self, position: Tensor) -> list[Schedule]:
        """Of each trial's best, repaired once more in float64 on the CPU, whose sums are exact and repeatable."""
        decoder, tables = self.search.decoder, self.tables
        objective = decoder.objective(tables.scenarios, tables.economics, CPU, torch.float64)
        return decoder.schedules(objective, position.cpu().double())

    def schedules(self) -> list[Schedule | None]:
        position, swarm = best_positions(self.state), self.state.swarm
        if self.search.decoder.is_stepwise:
            # A snap or a zone may fall the other way in float64, so the next best stand by.
            ranked = swarm.best_fitness.argsort(dim=1, descending=True, stable=True)
            position = torch.cat([position, pick(swarm.best_position, ranked[:, 1:STANDING_BY])], 1)
        return [*self.schedules_at(position)]


class ProposingChunk(SwarmChunk):
    """Particles that go where `algo.propose` says. Those that are unborn go to random places, as ever."""

    def __init__(self, search: "SwarmSearch", trials: Sequence[Trial]) -> None:
        super().__init__(search, trials)
        self.memory: dict[str, Tensor] = {}
        revenue = [[search.cases[trial.scenario].load_revenue] for trial in trials]
        self._revenue = torch.tensor(revenue, dtype=torch.float64, device=search.device) + self.tables.shift[:, :1]
        own = search.own.propose
        self._propose: Propose = partial(checked_proposal, own) if own else differential_evolution

    def saved(self) -> list[Tensor]:
        return [*super().saved(), *memory_tensors(self.memory, len(self.keys))]

    def restore(self, tensors: Sequence[Tensor]) -> None:
        count = len(tensors_in(self.state))
        super().restore(tensors[:count])
        self.memory = memory_from(tensors[count:])

    def advance(self, iteration: int) -> Tensor:
        if not iteration:
            return super().advance(iteration)
        algo = self.algo
        assert isinstance(algo, ParticleSwarm)
        self.forage(iteration - 1)
        swarm, keys = self.state.swarm, streams.branch(self.keys, iteration)
        leader, progress = leaders(self.state, algo.leader), iteration / algo.iterations
        view = SwarmView(swarm, leader, self._revenue, progress, algo.own, self.memory, streams.branch(keys, -1))
        position, self.memory = self._propose(view).clamp(0, 1), view.memory
        if algo.dispersal and algo.dispersal.is_due(iteration - 1, algo.iterations):
            position = torch.where(swarm.are_unborn, view.uniform(), position)
        self.state = arrived(self.price, self.constants, self.state, position.contiguous(), swarm.velocity)
        return observed(self.state, torch.ones_like(swarm.fitness)) + self.tables.shift


class BacteriaChunk(SwarmChunk):
    algo: Bacteria

    @property
    def first_step(self) -> Step:
        return partial(tumble, self.price)

    def _merit(self) -> Tensor:
        return self.state.swarm.health

    def _eliminated(self, share: float, done: int) -> Tensor:
        chance = streams.uniform(streams.branch(self.keys, -done), self.algo.particles)
        return (chance < share).scatter(-1, self.state.swarm.best_fitness.argmax(-1, keepdim=True), False)

    def _evaluations_in(self, step: Step, iteration: int) -> Tensor:
        """Takes the step: [trial, 1]."""
        return self.take(step, iteration)[:, -1:]

    def advance(self, iteration: int) -> Tensor:
        self.forage(iteration - 1)
        steps: list[Step] = [self.first_step]
        steps += [partial(swim, self.price)] * (self.algo.swim_steps if iteration else 0)
        evaluations = torch.cat([self._evaluations_in(step, iteration) for step in steps], 1)
        return observed(self.state, evaluations) + self.tables.shift


class BudgetedBacteria(BacteriaChunk):
    """Under `algo.evaluations`. Swims differ from trial to trial, so each forages and ends by its own count."""

    def __init__(self, search: "SwarmSearch", trials: Sequence[Trial]) -> None:
        super().__init__(search, trials)
        self._spent, self._foraged_at = self.state.swarm.fitness.new_zeros(2, len(trials))

    def saved(self) -> list[Tensor]:
        return [*super().saved(), self._spent, self._foraged_at]

    def restore(self, tensors: Sequence[Tensor]) -> None:
        super().restore(tensors[:-2])
        self._spent, self._foraged_at = tensors[-2:]

    @property
    def _goes_on(self) -> Tensor:
        return self._spent + self.algo.particles <= (self.algo.evaluations or 0)

    def _only(self, trials: Tensor, state: State) -> State:
        """The new `state` in these `trials`, and the present one in the others."""
        pairs = zip(tensors_in(state), tensors_in(self.state), strict=True)
        return with_tensors(
            state, (torch.where(trials.view(-1, *[1] * (new.dim() - 1)), new, old) for new, old in pairs)
        )

    def _evaluations_in(self, step: Step, iteration: int) -> Tensor:
        before, goes_on = self.state, self._goes_on
        evaluations = super()._evaluations_in(step, iteration) * goes_on[:, None]
        self.state, self._spent = self._only(~goes_on, before), self._spent + evaluations[:, 0]
        return evaluations

    def _is_due(self, operator: Periodic) -> Tensor:
        every = operator.every * (self.algo.evaluations or 0)
        return (self._spent // every > self._foraged_at // every) & self._goes_on

    def forage(self, done: int) -> None:
        if operator := self.algo.reproduction:
            self.state = self._only(self._is_due(operator), self._reproduced(operator.share))
        if operator := self.algo.dispersal:
            self.state = self._only(self._is_due(operator), self._dispersed(operator.share, done))
        self._foraged_at = self._spent

    def is_finished(self) -> bool:
        return not self._goes_on.any()
