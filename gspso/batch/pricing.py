"""Prices any genes of one case in float64, for an optimiser that is not gspso's own."""

import math
import sys
from typing import Any

import numpy as np
import torch
from torch import Tensor

from gspso.batch.device import choose_device
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.errors import InputError
from gspso.model.search import INFEASIBLE
from gspso.settings.own import OwnFunctions
from gspso.settings.run import Settings
from gspso.swarm.evaluation import Decided
from gspso.swarm.finalists import Finalists, Particles, schedules
from gspso.swarm.setup import SwarmSetup

# So many unit-steps are priced at a time. The exact dispatch of a convex case needs more memory for each.
MOST_VALUES, MOST_DISPATCHED_VALUES = 1_000_000, 50_000
# Below that of any miss, and still within float32.
FITNESS_OF_NAN = 1e18 * INFEASIBLE


class Pricer:
    def __init__(self, case: Case, settings: Settings, own: OwnFunctions) -> None:
        self.device = choose_device(settings.device, sys.maxsize).device
        setup = SwarmSetup([case], settings, self.device, own, say=lambda _: None, is_repeated=True)
        self._decoder = decoder = setup.decoder
        self.shape, self._revenue = (decoder.gene_rows, case.steps), case.load_revenue
        _, self._economics, self._searched, *_ = setup.tables([0])
        self._decide = setup.steps_for(self._searched).decide
        self._objective = decoder.objective([0], self._economics, self.device, torch.float64)
        most_values = MOST_DISPATCHED_VALUES if decoder.only_estimates else MOST_VALUES
        self._most_rows = max(most_values // (case.steps * max(len(case.thermal), 1)), 1)

    def _tensor(self, genes: Any) -> Tensor:
        try:
            values = genes.detach() if isinstance(genes, Tensor) else torch.from_numpy(np.array(genes, dtype=float))
        except (TypeError, ValueError):
            raise InputError(f"genes must be a tensor or an array of numbers, not {genes!r:.60}") from None
        if values.shape[-1:] != (count := math.prod(self.shape),):
            raise InputError(
                f"genes must have the shape [..., {count}], as problem.dimensions says, not {list(values.shape)}"
            )
        return values

    def _decided(self, position: Tensor) -> Decided | None:
        return self._decoder.decided(self._searched, position.to(self.device), self._decide)

    def fitness(self, genes: Any) -> Any:
        """[..., dimension] to [...], as a tensor on the genes' device, or else as an array."""
        given, objective = self._tensor(genes), self._objective
        rows = given.reshape(1, math.prod(given.shape[:-1]), *self.shape).to(self.device, torch.float64)
        parts = rows.nan_to_num().clamp(0, 1).split(self._most_rows, 1)
        priced = (self._decoder.exact_price(objective, part, self._decided(part)) for part in parts)
        fitness = torch.cat([own.fitness for own in priced], 1) + self._revenue
        fitness = torch.where(rows.isnan().flatten(2).any(-1), FITNESS_OF_NAN, fitness).view(given.shape[:-1])
        return fitness.to(given.device) if isinstance(genes, Tensor) else fitness.cpu().numpy()[()]

    def schedule(self, genes: Any) -> Schedule:
        row = self._tensor(genes)
        if math.prod(row.shape[:-1]) != 1 or row.isnan().any():
            raise InputError(f"a result is of one row of genes without NaN, and these have the shape {list(row.shape)}")
        position, decoder = row.reshape(1, 1, *self.shape).cpu().double().clamp(0, 1), self._decoder
        particles = Particles(position, self._decided(position), torch.zeros(1), torch.ones(1, 1, 1, 1))
        return schedules(decoder, Finalists([0], particles, self._economics))[0]
