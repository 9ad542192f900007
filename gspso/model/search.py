"""How particles are ranked and picked."""

import torch
from torch import Tensor

# An infeasible particle's fitness lies below this, and falls with the MW that it misses.
INFEASIBLE = -1e18


def ranked_fitness(profit: Tensor, miss_mw: Tensor) -> Tensor:
    """Profit where nothing is missed, else a value below every feasible one."""
    return torch.where(miss_mw > 0, INFEASIBLE * (2 + miss_mw), profit)


def pick(values: Tensor, particles: Tensor) -> Tensor:
    """`values` [trial, particle, ...] at the indices `particles` [trial, n]."""
    # Copying whole rows is quicker than indexing by two axes.
    rows = torch.arange(len(values), device=values.device)[:, None] * values.shape[1] + particles
    return values.flatten(0, 1).index_select(0, rows.flatten()).unflatten(0, rows.shape)
