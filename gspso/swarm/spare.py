"""Spare units for the economic repair, where ramps keep those that it would choose from serving an hour.

Its genes settle only close decisions, and so could not add them. This runs once for each scenario, on the CPU.
"""

import torch
from torch import Tensor

from gspso.model.commitment import widened
from gspso.model.profit import total
from gspso.swarm.evaluation import Objective, price
from gspso.swarm.repair.economic import Economics

# In each try, an hour that is still missed counts on this share of the fleet's capacity more.
SPARE_SHARES = (0.03, 0.05, 0.08, 0.12, 0.2, 0.3, 0.5)
# So does the hour before it, and one hour more on both sides after each so many tries.
TRIES_PER_HOUR = 2


def _with_entries(economics: Economics, entry_mw: Tensor) -> Economics:
    return economics._replace(ranges=economics.ranges._replace(entry_mw=entry_mw))


def with_spare_units(objective: Objective, gene_rows: int) -> Economics:
    """The tables with which the middle particle comes nearest to a schedule."""
    problem, economics, _ = objective
    assert isinstance(economics, Economics)
    best_mw = entry_mw = economics.ranges.entry_mw
    middle = entry_mw.new_full((len(entry_mw), 1, gene_rows, problem.hours), 0.5)
    record = (priced := price(objective, middle)).fitness[..., None, None]
    for tried, share in enumerate(SPARE_SHARES):
        if not priced.miss_mw.any():
            break
        around_h = entry_mw.new_tensor(tried // TRIES_PER_HOUR)
        entry_mw = entry_mw - share * total(problem.units.max_mw) * widened(priced.miss_mw > 0, around_h + 1, around_h)
        priced = price(objective._replace(repair=_with_entries(economics, entry_mw)), middle)
        fitness = priced.fitness[..., None, None]
        best_mw, record = torch.where(fitness > record, entry_mw, best_mw), record.maximum(fitness)
    return _with_entries(economics, best_mw)
