"""`start_from`: a case that begins in the state that an earlier run has at its start.

Only the state is carried over. What the user sets of it wins, and the final levels stay those of the case as written.
"""

import os
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from gspso.case.parts import plan_part, schedule_part
from gspso.case.plan import HeldPlan
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.water import without_twins
from gspso.errors import InputError, listed, suggest
from gspso.read import presets
from gspso.read.load import build_case
from gspso.read.state_keys import STATE_KEYS, state_places
from gspso.read.text import user_path
from gspso.results.boundaries import State, beginning_in, first_state, state_after
from gspso.results.result import Result
from gspso.store.folder import RunFolder
from gspso.store.schedule_file import read_plan, read_schedule

MOST_LISTED = 5
HAS_NONE = "has no one schedule, as it is unfinished, failed, or a batch of scenarios; name a run that has"


def _schedule_of(source: object) -> tuple[Case, Schedule, HeldPlan | None]:
    """Return a run's case and schedule, and a backtest's plan, which may have sold more reserve than was delivered."""
    if isinstance(source, Result):
        if not (whole := source.whole) or not whole.schedule:
            raise InputError(f"the result {HAS_NONE}")
        return whole.case, whole.schedule, source.held if source.rolled else None
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"must be a run's folder, not {source!r:.40}")
    folder = RunFolder(user_path(source))
    if not folder.case_file.is_file():
        raise InputError(f"{folder.path} is not a run's folder: it has no case.yaml")
    if not folder.schedule_file.is_file():
        raise InputError(f"{folder.path} {HAS_NONE}")
    case = folder.read_scheduled_case()
    has_sold = bool(case.reserve_markets) and folder.plan_file.is_file()
    return case, read_schedule(case, folder.schedule_file)[0], read_plan(case, folder.plan_file) if has_sold else None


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


def steps_before(case: Case, earlier: Case) -> float:
    """Count the earlier run's steps that lie before this case. Without dates, all do."""
    theirs, ours = earlier.beginning(), case.beginning()
    if theirs is None or ours is None:
        return earlier.steps
    steps = _seconds_between(theirs, ours) / (60 * earlier.step_minutes)
    if not 0 <= steps <= earlier.steps:
        raise InputError(
            f"the times do not fit: this case starts at {case.time_at(0)}, but that run goes from "
            f"{earlier.time_at(0)} to {earlier.time_at(earlier.steps)}; set start within it"
        )
    return steps


def _whole_steps_before(case: Case, earlier: Case) -> int:
    if (steps := steps_before(case, earlier)) % 1:
        raise InputError(
            f"the times do not fit: this case starts at {case.time_at(0)}, within one of that run's "
            f"{earlier.step_minutes}-minute steps; set start to {earlier.time_at(int(steps))}"
        )
    return int(steps)


def _carried(case: Case, state: State) -> Case:
    """Return the case in this state, with the final levels that it had before."""
    markets = {name: own.model_copy(update={"initial_mw": None}) for name, own in case.reserve_markets.items()}
    plants = {
        name: plant.model_copy(update={"upper_final_mwh": plant.final_mwh})
        for name, plant in case.storage.items()
        # A network's cyclic plant has no level of its own to return to, and is to end wherever it begins.
        if not (plant.has_free_end or plant.reservoir or name in case._cyclic)
    }
    begun = beginning_in(case.model_copy(update={"reserve_markets": markets, "storage": case.storage | plants}), state)
    markets = {
        name: own.model_copy(update={"undelivered_price": markets[name].undelivered_price})
        for name, own in begun.reserve_markets.items()
    }
    return begun.model_copy(update={"reserve_markets": markets})


def _superseded(case: Case, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return nested keys that undo those carried over which the `given` ones replace under another name."""
    undone: dict[str, Any] = {}
    for kind, name, key in state_places(given):
        if name not in (assets := getattr(case, kind)):
            raise InputError(f"{kind}.{name}.{key}: the case has no {name}. {suggest(name, assets)}")
        keys: dict[str, Any] = {}
        if kind == "thermal":
            # A unit that could not yet have stopped is carried over with must_run in the first step.
            keys["must_run"], value = assets[name].must_run, given[kind][name][key]
            if key == "initial_h" and isinstance(value, int | float) and value < 0:
                keys["initial_mw"] = None
        elif key.startswith("release_before"):
            keys["arriving_mw"] = ()
        undone = presets.merged(undone, {kind: {name: keys}})
    return undone


def _begun(case: Case, state: State, given: Mapping[str, Any]) -> Case:
    """Return the case in this state, but for the `given` keys. It goes through the checks of a written case."""
    begun, changes = _carried(case, state), presets.merged(_superseded(case, given), given)
    try:
        checked = build_case(presets.merged(without_twins(begun.to_mapping(), changes), changes), Path())
    except InputError as failure:
        whose = "that run's state" + ", with the keys that are set," * bool(given)
        raise InputError(f"{whose} does not fit the assets: {failure}") from None
    return begun.model_copy(update={kind: getattr(checked, kind) for kind in STATE_KEYS if kind in given})


def _in_words(begun: Case, given: Mapping[str, Any]) -> str:
    running = sum(unit.initial_h > 0 for unit in begun.thermal.values())
    facts = [f"{running} of {len(begun.thermal)} units on"] * bool(begun.thermal)
    facts += [f"{name} at {begun.storage[name].upper_initial_mwh:.6g} MWh" for name in begun.reservoirs][:MOST_LISTED]
    sold_mw = {name: own.range_mw(begun)[0][0] for name, own in begun.reserve_markets.items() if own.initial_mw}
    facts += [f"{mw:.6g} MW sold in {name}" for name, mw in sold_mw.items()][:MOST_LISTED]
    keys = listed(map(".".join, state_places(given)), MOST_LISTED)
    return "".join(f", {fact}" for fact in facts) + f". Set in place of that run's: {keys}" * bool(keys)


def started_from(case: Case, source: object, given: Mapping[str, Any]) -> Case:
    """Return the case in the state of `source`, a run's folder or a result. The nested state keys `given` win."""
    try:
        earlier, schedule, plan = _schedule_of(source)
        _refuse_other_assets(case, earlier)
        if steps := _whole_steps_before(case, earlier):
            state = state_after(earlier, schedule_part(schedule, slice(steps)), plan and plan_part(plan, slice(steps)))
        else:
            state = first_state(earlier)
        begun = _begun(case, state, given)
    except InputError as failure:
        raise InputError(f"start_from: {failure}") from None
    moment = f"after hour {steps * earlier.step_h:g} of {earlier.hours}"
    begun._sources = (*case._sources, f"start_from: that run {moment}{_in_words(begun, given)}")
    return begun
