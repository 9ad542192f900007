"""Does the same work with HiGHS in each scenario: side by side, with checkpoints, and in parts if that is asked."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from gspso.batch.monitor import Monitor, Part
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.results.progress import Progress
from gspso.settings.run import Settings
from gspso.study.judging import each_dispatched
from gspso.study.parts import shares


class Found(NamedTuple):
    """A scenario's schedule, which is still to be validated."""

    schedule: Schedule | None
    bound: float = math.inf


Work = Callable[[Case, Any], Found]
"""Gets a scenario, and its own plan."""


def _work_through(
    work: Work,
    cases: Sequence[Case],
    plans: Sequence[Any],
    settings: Settings,
    progress: Progress,
    monitor: Monitor,
    is_resumed: bool = False,
) -> tuple[str | None, str]:
    """Go on from the `progress`. Return why that was cut short, if it was, and the device."""
    left = slice(progress.done, None)
    for schedule, bound in each_dispatched(work, cases[left], plans[left], settings, monitor.gives_up_scenarios):
        # A run of HiGHS that was stopped has no schedule, though one may exist.
        if monitor.alarm.is_set:
            break
        if schedule:
            progress.best[progress.done] = schedule
        if bound < math.inf:
            progress.bound[progress.done] = bound
        progress.done += 1
        monitor.scenario_ended(progress.done / len(cases))
        monitor.keep(lambda: progress)
    if progress.done == len(cases):
        return None, "cpu"
    monitor.keep(lambda: progress, urgent=True)
    return monitor.stop_reason(), "cpu"


def _found_so_far(places: Sequence[int], progress: Progress) -> dict[int, Found]:
    bounds = dict(enumerate(progress.bound.tolist()))
    return {places[row]: Found(progress.best.get(row), bounds.get(row, math.inf)) for row in range(progress.done)}


def found_in_each(
    name: str, work: Work, cases: Sequence[Case], plans: Sequence[Any], settings: Settings, monitor: Monitor
) -> tuple[dict[int, Found], str | None]:
    """Return what is found, by the scenario's place, and why the work was cut short if it was."""
    if not settings.parallel.is_wanted:
        progress = monitor.restore(name) or Progress.blank(len(cases), 0, 0)
        reason, _ = _work_through(work, cases, plans, settings, progress, monitor)
        monitor.keep(lambda: progress, urgent=not reason)
        return _found_so_far(range(len(cases)), progress), reason
    owns = shares(range(len(cases)), settings.parallel.workers)
    asked = [
        Part(
            partial(_work_through, work, [cases[at] for at in own], [plans[at] for at in own], settings),
            partial(Progress.blank, len(own), 0, 0),
        )
        for own in owns
    ]
    found: dict[int, Found] = {}
    for own, part in zip(owns, ended := monitor.run_parts(name, asked), strict=True):
        found |= _found_so_far(own, part.progress)
    return found, next((part.cut_short for part in ended if part.cut_short), None)
