"""The trials of an algorithm that is written as a `propose`."""

from collections.abc import Sequence
from functools import partial

import torch
from torch import Tensor

from gspso.model import streams
from gspso.model.nested import tensors_in
from gspso.results.progress import Trial
from gspso.settings.algorithms import ParticleSwarm
from gspso.swarm.chunks import SwarmChunk
from gspso.swarm.evolution import differential_evolution
from gspso.swarm.memory import arrived, leaders
from gspso.swarm.proposing import Propose, SwarmView, checked_proposal, memory_from, memory_tensors
from gspso.swarm.setup import SwarmSetup
from gspso.swarm.state import observed


class ProposingChunk(SwarmChunk):
    """Particles that go where `algo.propose` says. Those that are unborn go to random places, as ever."""

    def __init__(self, search: SwarmSetup, trials: Sequence[Trial]) -> None:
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
