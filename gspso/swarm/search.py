"""The swarms as a batched search."""

from collections.abc import Sequence

from gspso.results.progress import Trial
from gspso.settings.algorithms import Bacteria
from gspso.swarm.bacteria import BacteriaChunk, BudgetedBacteria
from gspso.swarm.chunks import SwarmChunk
from gspso.swarm.evox_chunk import EvoxChunk
from gspso.swarm.proposing_chunk import ProposingChunk
from gspso.swarm.setup import SwarmSetup


class SwarmSearch(SwarmSetup):
    block_iterations = 10
    """How many iterations a chunk runs before the next has its turn, and the host looks."""

    def sampling_chunk(self, trials: Sequence[Trial]) -> SwarmChunk:
        """Return a chunk that only gives birth to swarms, and prices them."""
        return SwarmChunk(self, trials) if self.is_evox else self.chunk(trials)

    def chunk(self, trials: Sequence[Trial]) -> SwarmChunk:
        if isinstance(self.algo, Bacteria):
            return (BudgetedBacteria if self.algo.evaluations else BacteriaChunk)(self, trials)
        if self.is_evox:
            return EvoxChunk(self, trials)
        return (ProposingChunk if self.algo.propose else SwarmChunk)(self, trials)
