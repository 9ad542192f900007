"""The swarms as a batched search."""

from collections.abc import Sequence

from gspso.results.progress import Trial
from gspso.settings.algorithms import Bacteria
from gspso.swarm.bacteria import BacteriaChunk, BudgetedBacteria
from gspso.swarm.chunks import SwarmChunk
from gspso.swarm.proposing_chunk import ProposingChunk
from gspso.swarm.setup import SwarmSetup


class SwarmSearch(SwarmSetup):
    block_iterations = 10
    """How many iterations a chunk runs before the next has its turn, and the host looks."""

    def chunk(self, trials: Sequence[Trial]) -> SwarmChunk:
        if isinstance(self.algo, Bacteria):
            return (BudgetedBacteria if self.algo.evaluations else BacteriaChunk)(self, trials)
        return (ProposingChunk if self.algo.propose else SwarmChunk)(self, trials)
