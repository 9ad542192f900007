"""The default algorithm's search: the paper's swarm, and then a local search from its best particle.

The swarm is `bfo12` with another clock. Each stage of a trial ends by itself, once it has stalled or has come near
enough to its bound. So the foraging operators fall due by iterations, and not by shares of a run of unknown length.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gspso.case.schema import Case
from gspso.model import streams
from gspso.model.nested import Nested, tensors_in, with_tensors
from gspso.model.search import INFEASIBLE
from gspso.results.progress import Trial
from gspso.settings.algorithms import Auto
from gspso.settings.own import OwnFunctions
from gspso.settings.run import Settings
from gspso.swarm.chunks import SwarmChunk, restored
from gspso.swarm.evaluation import Decided
from gspso.swarm.hedging import Hedge
from gspso.swarm.honours import has_choices
from gspso.swarm.local_search import LocalSearch
from gspso.swarm.memory import best_positions
from gspso.swarm.search import SwarmSearch
from gspso.swarm.state import Best

# Where a finish follows, a gain counts from this share of the gap that it is to prove.
NOTABLE_SHARE_OF_GAP = 0.02
# The swarm gets at most this share of the iterations, and the local search the rest.
SWARM_SHARE = 0.5
# A neighbour's commitment is given, so it costs far less than a particle.
NEIGHBOURS_PER_PARTICLE = 8
BYTES_PER_NEIGHBOUR_GENE = 8
SWARMING, IMPROVING, STOPPED = range(3)


class Record(NamedTuple):
    """What each trial has reached. A stage's result stands still after it, while the rest of the chunk goes on."""

    of_the_swarm: Best
    improved: Best
    """The local search's best. Its fitness is -inf until that begins."""
    notable_fitness: Tensor
    """The fitness after the last gain that counted."""
    gained_at: Tensor
    """The iteration of that gain, or of the stage's beginning."""
    stage: Tensor

    @property
    def fitness(self) -> Tensor:
        return self.of_the_swarm.fitness.maximum(self.improved.fitness)


def _either(holds: Tensor, these: Nested, others: Nested) -> Nested:
    """Take each trial's tensors from `these` where it `holds`."""
    pairs = zip(tensors_in(these), tensors_in(others), strict=True)
    return with_tensors(
        these, [torch.where(holds.view(-1, *[1] * (own.dim() - 1)), own, other) for own, other in pairs]
    )


class StartingSearch(SwarmSearch):
    # The host looks after every iteration whether all trials have stopped.
    block_iterations = 1

    def __init__(
        self,
        cases: Sequence[Case],
        settings: Settings,
        device: torch.device,
        say: Callable[[str], None],
        must_stop: Callable[[], object],
        bounds: Sequence[float],
        hedge: Hedge | None = None,
    ) -> None:
        """Prepare the swarm. `bounds` has each scenario's, or the one of a hedged plan."""
        assert isinstance(settings.algo, Auto)
        self.auto, self._bounds = settings.algo, bounds
        # A hedged plan's scenarios each have flows of their own, which the local search cannot price together.
        self.searches_locally = not hedge and bool(has_choices(cases).any() or cases[0].storage)
        iterations = math.ceil(self.auto.iterations * (SWARM_SHARE if self.searches_locally else 1))
        as_a_swarm = settings.model_copy(update={"algo": self.auto.swarm(iterations)})
        super().__init__(cases, as_a_swarm, device, OwnFunctions(), say, must_stop, hedge, is_repeated=True)
        self.iterations, self.searches_locally = self.auto.iterations, self.searches_locally and self.decoder.decides
        neighbour_values = NEIGHBOURS_PER_PARTICLE * self.auto.particles * self.decoder.gene_rows * cases[0].steps
        self.step_bytes += BYTES_PER_NEIGHBOUR_GENE * neighbour_values * self.searches_locally

    def enough(self, scenario: int) -> float:
        """Return the profit at which a trial has come near enough to its bound."""
        gap, bound = self.auto.target_gap, self._bounds[scenario]
        return np.inf if gap is None or not np.isfinite(bound) else bound - gap * abs(bound)

    def chunk(self, trials: Sequence[Trial]) -> "StartingChunk":
        return StartingChunk(self, trials)


class StartingChunk(SwarmChunk):
    """Trials that swarm, then search locally, and then stop, each in its own time."""

    def __init__(self, search: StartingSearch, trials: Sequence[Trial]) -> None:
        super().__init__(search, trials)
        self.auto, objective = search.auto, self.tables.objective
        unborn = torch.full((len(trials),), -torch.inf, dtype=torch.float64, device=search.device)
        self._enough = unborn.new_tensor([search.enough(trial.scenario) for trial in trials])
        self._revenue = unborn.new_tensor([search.cases[trial.scenario].load_revenue for trial in trials])
        self._local = LocalSearch(objective, len(trials), search.steps_for) if search.searches_locally else None
        best, zeros = Best(best_positions(self.state), unborn), torch.zeros_like(unborn)
        self.record = Record(best, best, unborn, zeros, zeros + SWARMING)

    def saved(self) -> list[Tensor]:
        return [*super().saved(), *tensors_in(self.record)]

    def restore(self, tensors: Sequence[Tensor]) -> None:
        count = len(tensors_in(self.state))
        super().restore(tensors[:count])
        self.record = restored(self.record, tensors[count:])

    def forage(self, done: int) -> None:
        reproduction, dispersal = self.auto.reproduction, self.auto.dispersal
        if reproduction and done > 0 and done % reproduction.every == 0:
            self.state = self._reproduced(reproduction.share)
        if dispersal and done > 0:
            self.state = self._dispersed(dispersal.share, done)

    def _eliminated(self, share: float, done: int) -> Tensor:
        assert self.auto.dispersal is not None
        idle = done - self.record.gained_at
        return super()._eliminated(share, done) & ((idle > 0) & (idle % self.auto.dispersal.every == 0))[:, None]

    def _swarm(self, iteration: int, is_swarming: Tensor) -> None:
        super().advance(iteration)
        found = Best(*super().best())
        self.record = self.record._replace(of_the_swarm=_either(is_swarming, found, self.record.of_the_swarm))

    def _search_locally(self, iteration: int, is_improving: Tensor) -> None:
        local, (of_the_swarm, improved, *_) = self._local, self.record
        assert local is not None
        if (begins := is_improving & (improved.fitness == -torch.inf)).any():
            decided = self._steps.decide(self.tables.objective, of_the_swarm.position)
            improved = _either(begins, local.committed(decided), improved)
        # The swarm has the streams of the iterations, so these count down from them.
        keys = streams.branch(self.keys, -1 - iteration)
        found = local.improved(improved, keys, NEIGHBOURS_PER_PARTICLE * self.algo.particles)
        self.record = self.record._replace(improved=_either(is_improving, found, improved))

    def _keep_time(self, iteration: int) -> None:
        """Note each trial's gain, and take it to its next stage if that is due."""
        record, auto, fitness = self.record, self.auto, self.record.fitness
        profit = fitness + self.tables.shift[:, 0] + self._revenue
        least_gain = NOTABLE_SHARE_OF_GAP * auto.finish_gap * auto.finish * profit.abs()
        # A trial that has no schedule yet does not stall.
        has_gained = (fitness > record.notable_fitness + least_gain) | (fitness <= INFEASIBLE)
        is_over = (iteration - record.gained_at >= auto.stall) & ~has_gained
        is_over |= (record.stage == SWARMING) & (iteration >= self.algo.iterations)
        stage = torch.where(is_over, record.stage + 1 if self._local else STOPPED, record.stage)
        self.record = record._replace(
            notable_fitness=torch.where(has_gained, fitness, record.notable_fitness),
            gained_at=torch.where(has_gained | is_over, iteration, record.gained_at),
            stage=torch.where(profit >= self._enough, STOPPED, stage.clamp(max=STOPPED)),
        )

    def advance(self, iteration: int) -> Tensor:
        is_swarming, is_improving = (self.record.stage == stage for stage in (SWARMING, IMPROVING))
        if is_swarming.any():
            self._swarm(iteration, is_swarming)
        if is_improving.any():
            self._search_locally(iteration, is_improving)
        self._keep_time(iteration)
        evaluations = self.algo.particles * (is_swarming + NEIGHBOURS_PER_PARTICLE * is_improving)
        return self._reported(self.record.fitness, evaluations)

    def is_finished(self) -> bool:
        return bool((self.record.stage == STOPPED).all())

    def decided(self, position: Tensor) -> Decided | None:
        """Take the local search's decisions where they beat the swarm's at this `position`."""
        (of_the_swarm, improved, *_), decided = self.record, super().decided(position)
        if self._local is None or decided is None:
            return decided
        return _either(improved.fitness > of_the_swarm.fitness, self._local.decided(improved.position), decided)

    def best(self) -> tuple[Tensor, Tensor]:
        return self.record.of_the_swarm.position, self.record.fitness
