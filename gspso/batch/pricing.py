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
from gspso.settings.own import OwnFunction
from gspso.swarm.decoding import CPU, Decoder

# So many unit-steps are priced at a time. The exact dispatch of a convex case needs more memory for each.
MOST_VALUES, MOST_DISPATCHED_VALUES = 1_000_000, 50_000
# Below that of any miss, and still within float32.
FITNESS_OF_NAN = 1e18 * INFEASIBLE


class Pricer:
    def __init__(self, case: Case, repair: str, extra_cost: OwnFunction | None, device: str) -> None:
        self.device = choose_device(device, sys.maxsize).device
        self._decoder = decoder = Decoder([case], repair, extra_cost)
        self.shape, self._revenue = (decoder.gene_rows, case.steps), case.load_revenue
        economics = decoder.economics([0])
        self._objectives = {own: decoder.objective([0], economics, own, torch.float64) for own in {CPU, self.device}}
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

    def fitness(self, genes: Any) -> Any:
        """[..., dimension] to [...], as a tensor on the genes' device, or else as an array."""
        given, objective = self._tensor(genes), self._objectives[self.device]
        rows = given.reshape(1, math.prod(given.shape[:-1]), *self.shape).to(self.device, torch.float64)
        parts = rows.nan_to_num().clamp(0, 1).split(self._most_rows, 1)
        fitness = torch.cat([self._decoder.true_price(objective, part).fitness for part in parts], 1) + self._revenue
        fitness = torch.where(rows.isnan().flatten(2).any(-1), FITNESS_OF_NAN, fitness).view(given.shape[:-1])
        return fitness.to(given.device) if isinstance(genes, Tensor) else fitness.cpu().numpy()[()]

    def schedule(self, genes: Any) -> Schedule:
        row = self._tensor(genes)
        if math.prod(row.shape[:-1]) != 1 or row.isnan().any():
            raise InputError(f"a result is of one row of genes without NaN, and these have the shape {list(row.shape)}")
        return self._decoder.schedules(
            self._objectives[CPU], row.reshape(1, 1, *self.shape).cpu().double().clamp(0, 1)
        )[0]
