"""How far the finish has come. It is part of `Progress`, and so of the checkpoint."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.series import Array

FREE = -1


class Block(NamedTuple):
    """Steps that the finish solves apart from the rest."""

    first_step: int
    end_step: int
    loss: float
    """What whole decisions are proven to lose in it, against the relaxation."""
    checks: int
    """For the next attempt on it, or 0 once it is solved."""

    @property
    def steps(self) -> range:
        return range(self.first_step, self.end_step)


class Narrowing(NamedTuple):
    """The decisions that the finish holds for now, and what is known of the schedules that do and do not keep them."""

    held: NDArray[np.int8]
    """[step, switch]: 0, 1 or FREE."""
    within: float
    beyond: float
    """This and the last are bounds on the profit."""
    is_last: bool
    """Whether nothing beyond it is notably better than the incumbent."""
    first_work: float = 0.0
    """What the finish had done before it."""
    is_over: bool = False

    @property
    def bound(self) -> float:
        return max(self.within, self.beyond)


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
    blocks: list[Block] = field(default_factory=list)
    """None are left once the horizon is taken whole."""
    sweeps: int = 0
    """So many are due before the blocks' next attempt."""
    relaxed_profit: float | None = None
    """Of the relaxation against which the blocks' losses are proven."""
    has_dived: bool = False
    narrowing: Narrowing | None = None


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
