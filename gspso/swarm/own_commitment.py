"""`algo.commit`: a user's own way from a particle's genes to the commitment that it wishes for.

The wish is mended as the plain repair mends its own. Units are added by the priority list where the load or the reserve
needs them, and short runs and pauses are filled. The rest of the chosen repair then dispatches it.
"""

from collections.abc import Sequence
from itertools import groupby

import torch
from torch import Tensor

from gspso.case.schema import Case
from gspso.model.profit import total
from gspso.settings.own import OwnFunction
from gspso.swarm.evaluation import Objective
from gspso.swarm.repair.cover import commit, priority_list
from gspso.swarm.repair.economic import Economics
from gspso.swarm.repair.envelopes import with_time_to_ramp
from gspso.swarm.repair.plain import OFF_BELOW
from gspso.swarm.returned import described


class OwnCommitment:
    """Applies `algo.commit` to a chunk's particles. `scenarios` says which of the `cases` each trial has."""

    def __init__(
        self, function: OwnFunction, cases: Sequence[Case], scenarios: Sequence[int], objective: Objective
    ) -> None:
        self._function, self._objective = function, objective
        self._runs = [(cases[scenario], len([*trials])) for scenario, trials in groupby(scenarios)]
        self._priority = priority_list(objective.problem, objective.problem.units.priority)

    def _wished(self, genes: Tensor, case: Case) -> Tensor:
        wish = self._function(genes.clone(), case)
        if not isinstance(wish, Tensor) or wish.shape != genes.shape:
            given = described(wish)
            raise self._function.fault(
                f"it must return a tensor like its genes, {list(genes.shape)}, but gives {given}"
            )
        if not ((wish == 0) | (wish == 1)).all():
            raise self._function.fault("it must return only true and false, or 1 and 0")
        return wish.to(genes)

    def _mended(self, wish: Tensor, tables: Economics) -> Tensor:
        problem, ramps = self._objective.problem, self._objective.ramps
        demand_mw = problem.series.load_mw - total(tables.storage.machines.middle_mw)
        on = commit(problem, self._priority, wish, demand_mw)
        return with_time_to_ramp(problem, ramps, self._priority, on, demand_mw).on if ramps else on

    def applied(self, position: Tensor) -> Tensor:
        """Return particles whose units' genes stand for the wish. Under the economic repair they are committed."""
        problem, tables, _ = self._objective
        genes, others = position.tensor_split([problem.assets[0]], -2)
        parts = genes.split([count for _, count in self._runs]) if len(self._runs) > 1 else [genes]
        wish = torch.cat([self._wished(own, case) for own, (case, _) in zip(parts, self._runs, strict=True)])
        if isinstance(tables, Economics):
            return torch.cat([self._mended(wish, tables), others], -2)
        # The same gene still sets the output of a unit that is on, now over its whole range.
        return torch.cat([wish * (OFF_BELOW + (1 - OFF_BELOW) * genes), others], -2)
