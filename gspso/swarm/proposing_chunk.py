"""The trials of an algorithm that is written as a `propose`."""

from collections.abc import Sequence
from functools import partial

import torch
from torch import Tensor

from gspso.errors import InputError
from gspso.model import streams
from gspso.results.progress import Trial
from gspso.settings.algorithms import ParticleSwarm
from gspso.swarm.counting import CountingChunk, with_fewer
from gspso.swarm.evolution import SHIPPED
from gspso.swarm.memory import leaders
from gspso.swarm.proposing import Propose, SwarmView, checked_proposal
from gspso.swarm.setup import SwarmSetup


class ProposingChunk(CountingChunk):
    """Particles that go where `algo.propose` says. Those that are unborn go to random places, as ever."""

    algo: ParticleSwarm

    def __init__(self, search: SwarmSetup, trials: Sequence[Trial]) -> None:
        super().__init__(search, trials)
        revenue = [[search.cases[trial.scenario].load_revenue] for trial in trials]
        self._revenue = torch.tensor(revenue, dtype=torch.float64, device=search.device) + self.tables.shift[:, :1]
        self._point, self._own_settings = search.own_point(trials[0]), search.own_settings(trials[0])
        own = search.own.propose
        self._propose: Propose = partial(checked_proposal, own) if own else SHIPPED[str(self.algo.propose)]

    def _proposed(self, progress: float) -> Tensor:
        algo, swarm, keys = self.algo, self.state.swarm, streams.branch(streams.branch(self.keys, self.steps), -1)
        has_one_leader = algo.leader == "global" and self.state.hourly is None
        leader = self.record.position if has_one_leader else leaders(self.state, algo.leader)
        view = SwarmView(
            swarm,
            leader,
            self._revenue,
            progress,
            algo.particles,
            self._own_settings,
            self.memory,
            keys,
            self.evaluated,
        )
        position, self.memory = self._propose(view).clamp(0, 1), view.memory
        count = position.shape[1]
        # The chunks of a batch are stored as one, and a trial must end alike in any of them.
        if self.search.counts_by_step.setdefault((self._point, self.steps), (self.spent, count)) != (self.spent, count):
            raise InputError(
                "algo.propose: how many particles it evaluates and returns must not depend on the trials; "
                "let it go by swarm.progress"
            )
        if self.has_births and algo.dispersal:
            position = torch.where(swarm.are_unborn[:, :count], view.uniform(position.shape), position)
        return position.contiguous()

    def step(self, progress: float) -> None:
        if self.steps:
            position = self._proposed(progress)
            self.spend((count := position.shape[1]) + (self.state.hourly is not None))
            state = with_fewer(self.state, count)
            self.state = self.arriving(self.constants, state, position, state.swarm.velocity)
        else:
            self.spend(self.algo.least_evaluations)
            self.take(self.first_step, 0)
        self.has_births = False
        self.note_the_swarm()
