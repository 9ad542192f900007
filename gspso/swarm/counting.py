"""Counts the evaluations of an algorithm whose steps may price any number of particles, and keeps its best.

Under `algo.evaluations`, an *iteration* stands for one swarm's worth of evaluations, and has as many of the algorithm's
*steps* as reach that. So the curves and the foraging of all algorithms go by the same clock.
"""

import json
from collections.abc import Sequence

import torch
from torch import Tensor

from gspso.errors import StorageError
from gspso.model.nested import tensors_in
from gspso.model.search import pick
from gspso.results.progress import Trial
from gspso.settings.own import Interruption
from gspso.swarm.chunks import SwarmChunk, restored
from gspso.swarm.setup import SwarmSetup
from gspso.swarm.state import Best, State, Swarm

# A checkpoint has the count and the best among the algorithm's own memory, under these names.
_OWN_NAMES = ("gspso.counts", "gspso.position", "gspso.fitness")


class BudgetSpent(Interruption):
    """Ends the step that would evaluate more than `algo.evaluations`."""


def with_fewer(state: State, particles: int) -> State:
    """Return the state of the first so many particles."""
    swarm, hourly = state
    fewer = Swarm(*(part[:, :particles].contiguous() for part in swarm))
    return State(fewer, hourly and hourly._replace(score=hourly.score[:, :particles]))


class CountingChunk(SwarmChunk):
    """Runs an algorithm within its budget. A subclass makes each `step`, and keeps its own state in `memory`."""

    def __init__(self, search: SwarmSetup, trials: Sequence[Trial]) -> None:
        super().__init__(search, trials)
        self.memory: dict[str, Tensor] = {}
        self.steps = self.spent = 0
        self.record = Best(*super().best())
        self._is_spent = False

    def step(self, progress: float) -> None:
        """Make one step of the algorithm. `progress` is the share of the run that it completes."""
        raise NotImplementedError

    def saved(self) -> list[Tensor]:
        """Return the swarm's tensors for a checkpoint, then the memory's names as bytes, and then its values."""
        counts = torch.tensor([self.steps, self.spent, self._is_spent]).expand(len(self.keys), -1)
        memory = self.memory | dict(zip(_OWN_NAMES, (counts, *self.record), strict=True))
        names = torch.tensor(list(json.dumps(sorted(memory)).encode()), dtype=torch.uint8)
        values = (memory[name].detach().clone() for name in sorted(memory))
        return [*super().saved(), names.expand(len(self.keys), -1), *values]

    def restore(self, tensors: Sequence[Tensor]) -> None:
        count = len(tensors_in(self.state))
        self.state = with_fewer(self.state, tensors[0].shape[1])
        super().restore(tensors[:count])
        try:
            names = json.loads(bytes(tensors[count][0].tolist()))
            self.memory = dict(zip(names, tensors[count + 1 :], strict=True))
        except (IndexError, TypeError, ValueError):
            raise StorageError(
                "the checkpoint's swarm.memory is damaged; delete it to run again from the start"
            ) from None
        if _OWN_NAMES[0] in self.memory:
            counts, *record = map(self.memory.pop, _OWN_NAMES)
            (self.steps, self.spent, self._is_spent), self.record = counts[0].tolist(), restored(self.record, record)

    def spend(self, evaluations: int) -> None:
        if self.spent + evaluations > (self.algo.evaluations or torch.inf):
            raise BudgetSpent
        self.spent += evaluations

    def note(self, position: Tensor, fitness: Tensor) -> None:
        """Keep the best of these particles [trial, n, gene, hour], unless a better one is known."""
        fitness, fittest = fitness.max(-1, keepdim=True)
        is_best, (known, known_fitness) = fitness[:, 0] >= self.record.fitness, self.record
        position = torch.where(is_best[:, None, None, None], pick(position, fittest), known)
        self.record = Best(position, known_fitness.maximum(fitness[:, 0]))

    def note_the_swarm(self) -> None:
        swarm, hourly = self.state
        self.note(*((hourly.kept, hourly.kept_fitness) if hourly else (swarm.best_position, swarm.best_fitness)))

    def evaluated(self, position: Tensor) -> Tensor:
        """Price particles that are not the swarm's, count them, and return their fitness."""
        self.spend(position.shape[1])
        position = position.detach().to(self.keys.device, torch.float32).clamp(0, 1).contiguous()
        self.note(position, fitness := self.price(self.tables.objective, position).fitness)
        return fitness

    def _steps_of(self, iteration: int) -> None:
        algo = self.algo
        if not algo.evaluations:
            self.step(iteration / max(algo.iterations, 1))
            self.steps += 1
        while algo.evaluations and self.spent < (iteration + 1) * algo.least_evaluations:
            self.step(self.spent / (algo.least_evaluations * max(algo.iterations, 1)))
            self.steps += 1

    def advance(self, iteration: int) -> Tensor:
        if iteration and not self.steps:
            # This is a checkpoint from before the count was kept. Each iteration was then one step of the whole swarm.
            self.steps, self.spent = iteration, iteration * self.algo.least_evaluations
            self.note_the_swarm()
        self.forage(iteration - 1)
        spent_before = self.spent
        try:
            if not self._is_spent:
                self._steps_of(iteration)
        except BudgetSpent:
            self._is_spent = True
        fitness = self.record.fitness
        return self._reported(fitness, torch.full_like(fitness, self.spent - spent_before, dtype=torch.float64))

    def best(self) -> tuple[Tensor, Tensor]:
        return self.record
