"""The best dispatch of a trial's commitment by HiGHS, where ramps or a plant's reserve tie the hours together.

A swarm dispatches such a case one hour after another. That shows a commitment to be feasible, and ranks it well, but
can lose percents by not seeing ahead.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import wait

import torch

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.dispatch import with_finer_dispatch
from gspso.exact.formulation import decisions_of
from gspso.exact.running import LOOK_EVERY_S, side_by_side, taking_turns
from gspso.results.validator import best_valid

# Trials often end with the same commitment. So many dispatches are remembered.
REMEMBERED = 256
# A large fleet's dispatch may take a minute, for which a run that must stop does not wait.
PATIENCE_S = 1.0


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
        self,
        scenarios: Sequence[int],
        schedules: Sequence[Schedule],
        are_best: Sequence[bool],
        must_stop: Callable[[], object],
    ) -> list[Schedule]:
        """Return the better of each schedule and its dispatch.

        A run that `must_stop` leaves the rest as they are, and waits only for those that `are_best`: for a moment,
        or else to the end if they break a rule without their dispatch.
        """
        with side_by_side(torch.get_num_threads()) as pool:
            dispatch = taking_turns(self._best)
            best_first = sorted(range(len(schedules)), key=lambda place: not are_best[place])
            futures = {place: pool.submit(dispatch, scenarios[place], schedules[place]) for place in best_first}
            while wait(futures.values(), LOOK_EVERY_S).not_done:
                if must_stop():
                    first = best_first[0]
                    is_valid = best_valid(self._cases[scenarios[first]], [schedules[first]]) is not None
                    wait([futures[place] for place in best_first if are_best[place]], PATIENCE_S if is_valid else None)
                    break
            return [futures[place].result() if futures[place].done() else own for place, own in enumerate(schedules)]
