"""The trials of Passino's bacteria, whose moves are in `chemotaxis.py`."""

from collections.abc import Sequence
from functools import partial

import torch
from torch import Tensor

from gspso.model import streams
from gspso.model.nested import tensors_in, with_tensors
from gspso.results.progress import Trial
from gspso.settings.algorithms import Bacteria, Periodic
from gspso.swarm.chemotaxis import swim, tumble
from gspso.swarm.chunks import SwarmChunk
from gspso.swarm.setup import SwarmSetup
from gspso.swarm.state import State, Step, observed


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

    def __init__(self, search: SwarmSetup, trials: Sequence[Trial]) -> None:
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
