"""The finish of a case that is too large for one programme: a piece of the search's schedule at a time.

Each piece begins in the state that those before it have left. It ends as the schedule does, so the rest still fits.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gspso.auto.asked import Asked, Task
from gspso.auto.proposal import ScheduleProposal
from gspso.auto.solver import Point
from gspso.auto.strategy import Relaxation, choose
from gspso.batch.monitor import Monitor, Quiet
from gspso.case.horizon import DAY_H
from gspso.case.parts import joined, schedule_part, steps_of
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.formulation import decisions_of
from gspso.exact.lagrangian import lagrangian_relaxation
from gspso.exact.relaxation import Relaxed, relaxed
from gspso.exact.running import limit_s
from gspso.results.boundaries import first_state, piece_of, state_after
from gspso.results.finishing import Finishing
from gspso.results.progress import Progress, Trial
from gspso.settings.algorithms import Auto
from gspso.study.finish import Finish
from gspso.study.study import Study

# A piece is whole days of about so many decisions, and a week at most.
PIECE_DECISIONS = 50_000


def _held_at_the_end(case: Case, on: NDArray[np.bool_], steps: slice) -> NDArray[np.bool_]:
    """Return [unit, step of the piece] what must stay, so that a run or pause across its end is still long enough."""
    last, later = on[:, steps.stop - 1], on[:, steps.stop :]
    switches = later != last[:, None]
    least_h = np.where(last, case.units("min_up_h"), case.units("min_down_h"))
    lacking = (np.ceil(least_h * case.steps_per_hour) - switches.argmax(-1)) * switches.any(-1)
    return np.arange(steps.stop - steps.start)[::-1] < lacking.clip(1)[:, None]


class _PieceProposal(ScheduleProposal):
    """Holds the units' decisions that are `held`, and all that the next step depends on.

    The last piece holds nothing.
    """

    def __init__(self, case: Case, schedule: Schedule, gap: float, held: NDArray[np.bool_] | None) -> None:
        super().__init__(case, schedule, gap)
        if held is None:
            return
        model, decisions = self.model, decisions_of(case, schedule)
        matrix = self.solver.matrix.holding(model.on[held], decisions[: len(held)][held])
        matrix = matrix.holding(model.modes[:, -1], decisions[len(held) :, -1])
        for row, unit in enumerate(model.system.units):
            if unit.has_ramps:
                # The next step ramps from this output, and a stop there limits it together with the reserve.
                output, reserve = unit.extra_mw[-1], unit.reserve_mw[-1]
                extra_mw = schedule.thermal_mw[row, -1] - schedule.on[row, -1] * unit.floor_mw
                matrix.low[output] = matrix.high[output] = np.clip(extra_mw, 0, matrix.high[output])
                matrix.high[reserve] = np.clip(schedule.reserve_mw[row, -1], 0, matrix.high[reserve])
        self.solver.matrix = matrix

    def candidates(self, point: Point | None) -> list[Schedule]:
        """Return the point's own schedule, since a finer dispatch would not keep the last step."""
        return [self.model.schedule(point.values)] if point else []


@dataclass
class _Piece:
    """Presents a piece as the finish's `Subject`. Its bounds only tell the finish when to stop."""

    case: Case
    only: _PieceProposal
    progress: Progress
    monitor: Monitor
    is_complete = True

    def __post_init__(self) -> None:
        # A search of so large a case is too short to come near the optimum, so a piece is solved as if it had none.
        self.strategy = choose(self.case, Asked(Task.PIECE, search=False))

    def relaxation(self, like: Relaxed | None = None) -> Relaxed:
        if self.strategy.relaxation is Relaxation.LINEAR:
            return relaxed(self.only.solver.matrix, self.only.model.on, limit_s(self.monitor))
        return lagrangian_relaxation(self.case, self.monitor.stop_reason)

    def proposal(self, trial: int, relaxation: Callable[[], Relaxed]) -> _PieceProposal:
        return self.only

    def record(self, trial: int, candidates: Sequence[Schedule]) -> None:
        self.progress.record(0, 0, self.case, [self.only.schedule, *candidates])


def _finished(proposal: _PieceProposal, algo: Auto, threads: int, monitor: Monitor) -> Schedule | None:
    progress, quiet = Progress.blank(1, 1, 0), Quiet(monitor)
    piece = _Piece(proposal.case, proposal, progress, quiet)
    piece.record(0, [])
    progress.finishing = Finishing(progress.best_profit.copy(), np.full(1, np.nan))
    Finish([piece], [Trial(0, 0, 0)], algo, progress, quiet).run(threads)
    return progress.best.get(0)


def finished_in_pieces(case: Case, schedule: Schedule, algo: Auto, threads: int, monitor: Monitor) -> Schedule:
    """Return the improved schedule, for the validator to judge. Pieces that are left at a stop stay as they are."""
    length_h = max(case.hours_with(PIECE_DECISIONS) // DAY_H, 1) * DAY_H
    firsts_h, state, parts = range(0, math.ceil(case.hours), length_h), first_state(case), []
    algo = algo.model_copy(update={"finish_work": algo.finish_work / len(firsts_h)})
    for first_h in firsts_h:
        end_h = min(first_h + length_h, case.hours)
        steps = steps_of(case, first_h, end_h)
        own = schedule_part(schedule, steps)
        if not monitor.stop_reason():
            piece = piece_of(case, first_h, end_h, state, own)
            held = _held_at_the_end(case, schedule.on > 0.5, steps) if end_h < case.hours else None
            own = _finished(_PieceProposal(piece, own, algo.target_gap or 0, held), algo, threads, monitor) or own
            state = state_after(piece, own)
            monitor.advanced(end_h / case.hours)
        parts.append(own)
    return joined(parts)


def finish_in_pieces(
    study: Study, trials: list[Trial], progress: Progress, monitor: Monitor, threads: int
) -> str | None:
    """Finish each scenario's best trial, and return why that was cut short, if it was.

    A resumed run takes the scenario under way from its first piece.
    """
    algo, cases = study.settings.algo, list(study.scenarios.values())
    assert isinstance(algo, Auto)
    monitor.say("The case is too large for one programme, so HiGHS finishes it in pieces.")
    finishing = progress.finishing = progress.finishing or Finishing(progress.best_profit.copy(), progress.bound.copy())
    for place in range(finishing.done, len(trials)):
        scenario, began = trials[place].scenario, time.perf_counter()
        if progress.profit[place] == finishing.search_profit[scenario] == progress.best_profit[scenario]:
            monitor.keep(lambda: progress, urgent=True)
            case, searched = cases[scenario], progress.best[scenario]
            finished = finished_in_pieces(case, searched, algo, threads, monitor)
            progress.record(place, scenario, case, [searched, finished])
            progress.spend("finish", time.perf_counter() - began)
        if reason := monitor.stop_reason():
            return reason
        finishing.done = place + 1
    return None
