"""The rounds on one narrowed programme, in which most decisions are held. `narrowing.py` says which."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gspso.exact.branching import CHEAP_NODES, NO_HEURISTICS
from gspso.finish import blockwise
from gspso.finish.solver import Decisions, Point
from gspso.results.finishing import Incumbent

# For each attempt on a programme that is too narrow for a proof.
IMPROVING_CHECKS = 200


class NarrowedRounds(blockwise.BlockRounds):
    # The presolve has taken out the easy entries.
    entry_weight = 3

    @property
    def _is_whole_at_once(self) -> bool:
        # In short steps, more of the gap lies within the days.
        return self.entries * self.case.stretch <= blockwise.WHOLE_UP_TO_ENTRIES

    def _heuristics(self, incumbent: Incumbent, start: Point | None, bound: float) -> Mapping[str, Any]:
        # Among so few decisions, branching alone finds the best.
        if start and self.entries <= blockwise.QUICK_UP_TO_ENTRIES and not incumbent.rounds:
            return NO_HEURISTICS | CHEAP_NODES
        return super()._heuristics(incumbent, start, bound)


class ProvingRounds(NarrowedRounds):
    """The last programme. In hours its blocks seldom beat the dynamic programme's bound, so a larger whole is tried."""

    @property
    def _is_whole_a_last_resort(self) -> bool:
        return self.entries <= self.entry_weight * blockwise.WHOLE_UP_TO_ENTRIES


class ImprovingRounds(NarrowedRounds):
    """An earlier programme, which only has to find a good schedule soon."""

    def first_incumbent(self, decisions: Decisions | None) -> Incumbent:
        return replace(super().first_incumbent(decisions), checks=IMPROVING_CHECKS)

    def _heuristics(self, incumbent: Incumbent, start: Point | None, bound: float) -> Mapping[str, Any]:
        return {**super()._heuristics(incumbent, start, bound), **CHEAP_NODES}
