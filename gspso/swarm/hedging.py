"""A swarm for two-stage stochastic unit commitment: a particle is one commitment, priced in every scenario.

A few representative scenarios decide it together, each by its weight in the objective. It is then priced in all
scenarios as one batch of [scenario, trial and particle], with the plants' best flows in each, and with misses at their
prices.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gspso.case.plan import MissPrices
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.model.search import INFEASIBLE
from gspso.results.risk import Risk
from gspso.swarm.decoding import Decoder
from gspso.swarm.evaluation import Objective, Priced
from gspso.swarm.native.kernels import EagerSteps, NativeKernels

# So many scenarios have their tables prepared, and are priced, at a time.
SCENARIOS_AT_ONCE = 1024


class Hedge(NamedTuple):
    """What a hedged plan asks of a swarm."""

    risk: Risk
    prices: MissPrices
    representatives: Callable[[Array], Mapping[int, float]]
    """Given each scenario's weight, it returns those that decide a commitment, with the weight that each stands for."""


class _Part(NamedTuple):
    objective: Objective
    steps: NativeKernels | EagerSteps


def objective_of(risk: Risk, probabilities: Tensor, profits: Tensor) -> Tensor:
    """Return `Risk.objective` of profits [scenario, particle], on their device."""
    mean = probabilities @ profits
    if not risk.weight:
        return mean
    ranked, order = profits.sort(0)
    chances = probabilities[order]
    in_the_tail = (risk.share - chances.cumsum(0) + chances).clamp(min=0).minimum(chances)
    return (1 - risk.weight) * mean + risk.weight * (in_the_tail * ranked).sum(0) / risk.share


class Hedging:
    """Decides and prices the particles of all chunks. `steps_for` gives an objective its kernels or the eager steps."""

    def __init__(
        self,
        cases: Sequence[Case],
        decoder: Decoder,
        hedge: Hedge,
        device: torch.device,
        steps_for: Callable[[Objective], NativeKernels | EagerSteps],
    ) -> None:
        def part(scenarios: Sequence[int], weights: Sequence[float] | None) -> _Part:
            economics = decoder.economics(scenarios, weights is not None, hedge.prices, weights)
            objective = decoder.objective(scenarios, economics, device, torch.float32)
            return _Part(objective, steps_for(objective))

        def deciding(weights: Array) -> _Part:
            scenarios, own_weights = zip(*sorted(hedge.representatives(weights).items()), strict=True)
            return part(scenarios, own_weights)

        self._deciding = deciding(hedge.risk.probabilities)
        every = range(len(cases))
        self._parts = [part(every[first : first + SCENARIOS_AT_ONCE], None) for first in every[::SCENARIOS_AT_ONCE]]
        self._risk, self._probabilities = hedge.risk, torch.tensor(hedge.risk.probabilities, device=device)
        revenue = [[case.load_revenue - cases[0].load_revenue] for case in cases]
        self._more_revenue = torch.tensor(revenue, dtype=torch.float64, device=device)
        if hedge.risk.weight:
            # The scenarios that are worst under an unshifted plan weigh more.
            middle = torch.full((1, 1, decoder.gene_rows, cases[0].steps), 0.5, device=device)
            self._deciding = deciding(hedge.risk.weights(self._in_each(middle)[:, 0].cpu().numpy()))
        self.best_on, self._best_fitness = np.zeros(0, dtype=bool), -np.inf
        """[unit, step]: the best commitment that it has been told to `remember`."""

    @property
    def objective(self) -> Objective:
        """Return that of the representatives."""
        return self._deciding.objective

    def commitments(self, position: Tensor) -> Tensor:
        """Turn [trial, particle, gene, hour] into [trial, particle, unit, hour]."""
        on = self._deciding.steps.decide(self.objective, position.flatten(0, 1)[None]).on
        return on[0].unflatten(0, position.shape[:2])

    def remember(self, position: Tensor, fitness: Tensor) -> None:
        """Keep the best of these trials' results, [trial, 1, gene, hour], if it beats what is known."""
        if (record := float(fitness.max())) > self._best_fitness:
            self.best_on = self.commitments(position[fitness.argmax(), None])[0, 0].cpu().numpy() > 0
            self._best_fitness = record

    def _in_each(self, position: Tensor) -> Tensor:
        """Return the fitness [scenario, trial and particle], less the first scenario's load revenue."""
        on = self.commitments(position)
        committed = torch.cat([on, position[:, :, on.shape[2] :]], 2).flatten(0, 1)[None]
        fitness = torch.cat([steps.committed_fitness(objective, committed) for objective, steps in self._parts])
        return fitness + self._more_revenue

    def price(self, _: Objective, position: Tensor) -> Priced:
        """Price particles as a `Pricing` does. Their fitness is the objective of `_in_each`."""
        fitness = self._in_each(position)
        # Only a reservoir's limit or a ramp can be missed, and then the worst scenario ranks the particle.
        worst, objective = fitness.amin(0), objective_of(self._risk, self._probabilities, fitness)
        no_hours = position[..., :0, :]
        fitness = torch.where(worst > INFEASIBLE, objective, worst).view(position.shape[:2])
        return Priced(no_hours, no_hours, no_hours, fitness)
