"""How far the finish has come. It is part of `Progress`, and so of the checkpoint."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array


@dataclass(frozen=True)
class Incumbent:
    """One trial's best solution between two rounds of the finish, and how the next round is to go on from it."""

    decisions: NDArray[np.bool_] | None
    """The best so far: [unit and plant, hour]."""
    size: float
    """Of a neighbourhood, in free decisions."""
    checks: float
    """For the next attempt on the whole."""
    worker_work: float
    rounds: int = 0
    turns: list[int] = field(default_factory=lambda: [0, 0])
    """The neighbourhoods that each worker has tried."""
    work: float = 0.0
    is_proven: bool = False


@dataclass
class Finishing:
    search_profit: Array
    """[scenario]: the best before the finish."""
    bound: Array
    """[scenario]: NaN until the finish has one of its own. It trusts no other, which may depend on the clock."""
    done: int = 0
    """How many trials have ended."""
    incumbent: Incumbent | None = None
    """Of the next one, or of the last once all have ended."""
