"""The best dispatch of a trial's commitment by HiGHS, where ramps or a plant's reserve tie the hours together.

A swarm dispatches such a case one hour after another. That shows a commitment to be feasible, and ranks it well, but
can lose percents by not seeing ahead.
"""

from collections.abc import Callable, Iterator, Sequence

import torch

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.dispatch import with_finer_dispatch
from gspso.exact.formulation import decisions_of
from gspso.exact.running import side_by_side, taking_turns
from gspso.results.validator import best_valid

# Trials often end with the same commitment. So many dispatches are remembered.
REMEMBERED = 256


class LastDispatch:
    """Dispatches commitments with HiGHS, and remembers the results for trials that end alike."""

    def __init__(self, cases: Sequence[Case]) -> None:
        self._cases = cases
        self._known: dict[tuple[int, bytes], Schedule] = {}

    def _best(self, scenario: int, rough: Schedule) -> Schedule:
        case = self._cases[scenario]
        key = scenario, decisions_of(case, rough).tobytes()
        if (fine := self._known.get(key)) is None:
            fine = with_finer_dispatch(case, rough)[0]
            if len(self._known) < REMEMBERED and fine is not rough:
                self._known[key] = fine
        best = best_valid(case, [fine, rough])
        return best.schedule if best else rough

    def each(
        self, scenarios: Sequence[int], schedules: Sequence[Schedule], is_wanted: Callable[[int], bool]
    ) -> Iterator[Schedule]:
        """Yield the better of each schedule and its dispatch. `is_wanted` is asked by place, when its turn comes."""

        def best(place: int) -> Schedule:
            return self._best(scenarios[place], schedules[place]) if is_wanted(place) else schedules[place]

        with side_by_side(torch.get_num_threads()) as pool:
            yield from pool.map(taking_turns(best), range(len(schedules)))
