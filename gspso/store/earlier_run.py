"""`start_from`: a case that begins in the state that an earlier run has at its start."""

import os
from datetime import datetime
from pathlib import Path

from gspso.case.parts import schedule_part
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.errors import InputError
from gspso.read.load import build_case
from gspso.read.text import user_path
from gspso.results.boundaries import State, beginning_in, first_state, state_after
from gspso.results.result import Result
from gspso.store.folder import RunFolder
from gspso.store.schedule_file import read_schedule

HAS_NONE = "has no one schedule, as it is unfinished, failed, or a batch of scenarios; name a run that has"


def _schedule_of(source: object) -> tuple[Case, Schedule]:
    if isinstance(source, Result):
        if not (whole := source.whole) or not whole.schedule:
            raise InputError(f"the result {HAS_NONE}")
        return whole.case, whole.schedule
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"must be a run's folder, not {source!r:.40}")
    folder = RunFolder(user_path(source))
    if not folder.case_file.is_file():
        raise InputError(f"{folder.path} is not a run's folder: it has no case.yaml")
    if not folder.schedule_file.is_file():
        raise InputError(f"{folder.path} {HAS_NONE}")
    case = folder.read_scheduled_case()
    return case, read_schedule(case, folder.schedule_file)[0]


def _refuse_other_assets(case: Case, earlier: Case) -> None:
    faults = []
    for kind, word in (("thermal", "unit"), ("storage", "plant")):
        ours, theirs = getattr(case, kind), getattr(earlier, kind)
        for names, phrase in (
            ([name for name in ours if name not in theirs], "that run has no"),
            ([name for name in theirs if name not in ours], "this case lacks that run's"),
        ):
            if names:
                faults.append(f"{phrase} {word} {', '.join(names[:5])}{', ...' * (len(names) > 5)}")
    if faults:
        raise InputError(f"the assets do not fit: {'; '.join(faults)}")


def _seconds_between(earlier: datetime, later: datetime) -> float:
    if (earlier.tzinfo is None) != (later.tzinfo is None):
        has, lacks = ("that run", "this case")[:: 1 if earlier.tzinfo else -1]
        raise InputError(f"the times do not fit: {has} states its zone, but {lacks} has none; give both a timezone")
    return later.timestamp() - earlier.timestamp() if earlier.tzinfo else (later - earlier).total_seconds()


def _steps_before(case: Case, earlier: Case) -> int:
    """How many of the earlier run's steps lie before this case."""
    theirs, ours = earlier.beginning(), case.beginning()
    if theirs is None or ours is None:
        return earlier.steps
    steps = _seconds_between(theirs, ours) / (60 * earlier.step_minutes)
    if not 0 <= steps <= earlier.steps:
        raise InputError(
            f"the times do not fit: this case starts at {case.time_at(0)}, but that run goes from "
            f"{earlier.time_at(0)} to {earlier.time_at(earlier.steps)}; set start within it"
        )
    if steps % 1:
        raise InputError(
            f"the times do not fit: this case starts at {case.time_at(0)}, within one of that run's "
            f"{earlier.step_minutes}-minute steps; set start to {earlier.time_at(int(steps))}"
        )
    return int(steps)


def _begun(case: Case, state: State) -> Case:
    """The new first states go through the checks of a written case."""
    begun = beginning_in(case, state)
    try:
        build_case(begun.to_mapping(), Path())
    except InputError as failure:
        raise InputError(f"that run's state does not fit the assets: {failure}") from None
    return begun


def started_from(case: Case, source: object) -> Case:
    """`source` is a run's folder, or a result."""
    try:
        earlier, schedule = _schedule_of(source)
        _refuse_other_assets(case, earlier)
        steps = _steps_before(case, earlier)
        state = state_after(earlier, schedule_part(schedule, slice(steps))) if steps else first_state(earlier)
        begun = _begun(case, state)
    except InputError as failure:
        raise InputError(f"start_from: {failure}") from None
    running = sum(unit.initial_h > 0 for unit in begun.thermal.values())
    facts = [f"{running} of {len(case.thermal)} units on"] * bool(case.thermal)
    facts += [f"{name} at {begun.storage[name].upper_initial_mwh:.6g} MWh" for name in list(begun.reservoirs)[:5]]
    moment = f"after hour {steps * earlier.step_h:g} of {earlier.hours}"
    begun._sources = (*case._sources, f"start_from: that run {moment}" + "".join(f", {fact}" for fact in facts))
    return begun
