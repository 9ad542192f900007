"""`gspso.solve`: the command's work, without Hydra or a run folder."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, TypedDict

from gspso.batch.monitor import Monitor
from gspso.case.schema import Case
from gspso.errors import InputError
from gspso.parallel.workers import Workers
from gspso.read import presets
from gspso.read.dotted import nested
from gspso.read.load import Source, load_case
from gspso.read.state_keys import refuse_other_keys
from gspso.report.bar import BarMonitor
from gspso.results.result import Result
from gspso.settings.algorithms import PROPOSING_ALGO
from gspso.settings.own import OwnFunction, OwnFunctions
from gspso.settings.run import Outputs, Settings
from gspso.solved import Solved
from gspso.store.checkpoint import Keeper
from gspso.store.fingerprint import fingerprint
from gspso.store.folder import RunFolder
from gspso.store.named_files import new_study, with_named_files
from gspso.study.kinds import run_study
from gspso.study.study import Study

AlgoName = Literal[
    "auto", "memetic", "milp", "cpso", "lpso", "gpac", "bfo1", "bfo2", "bfo12", "bfo", "de", "lshade", "evox"
]


class ScenarioKeys(TypedDict, total=False):
    count: int
    wind_error: float
    wind_error_of: Literal["forecast", "capacity"]
    price_error: float
    load_error: float
    inflow_error: float
    inflow_correlation: float
    hour_correlation: float
    farm_correlation: float
    file: str
    weeks: int
    years: int
    days: int
    bid_prices: int | Sequence[float]
    test_file: str
    storage_value: bool
    plan: str
    hold: Sequence[Literal["commitment", "storage", "sale", "offers"]]
    shortfall_price: float
    surplus_price: float
    reserve_shortfall_price: float
    risk_weight: float
    cvar_share: float


class RollingKeys(TypedDict, total=False):
    window_h: int
    keep_h: int
    actual: Any
    """A file, a case, a DataFrame, or a mapping of series."""
    sees_prices: bool


class PolicyKeys(TypedDict, total=False):
    stage_h: int
    states: int
    levels: int


def study_of(
    case: Case, algo: str | Mapping[str, Any], settings: dict[str, Any], state: Mapping[str, Any] | None = None
) -> Study:
    stated = presets.with_parents("algo", algo) if isinstance(algo, Mapping) else presets.preset("algo", algo)
    stated = presets.merged(stated, {key: value for key, value in settings.items() if key not in Settings.model_fields})
    own = {key: OwnFunction(key, stated[key]) for key in OwnFunctions._fields if callable(stated.get(key))}
    stated |= {key: getattr(one.function, "__name__", "own") for key, one in own.items()}
    run_settings = {key: value for key, value in settings.items() if key in Settings.model_fields}
    return with_named_files(replace(new_study(case, run_settings | {"algo": stated}, state), own=OwnFunctions(**own)))


def _state_keys(state: object, start_from: object) -> dict[str, Any]:
    """Check the keyword `state`, and return its keys nested."""
    if state is None:
        return {}
    if not isinstance(state, Mapping) or not all(isinstance(key, str) for key in state):
        raise InputError(f"state: must be a mapping like {{'storage.Lake.upper_initial_mwh': 5}}, not {state!r:.40}")
    if state and start_from is None:
        raise InputError("state corrects what start_from carries over; without that, give these keys to load_case")
    refuse_other_keys(keys := nested(state))
    return keys


def _run(study: Study, has_a_bar: bool) -> Result:
    settings, monitor = study.settings, Monitor(study.settings.time_limit_s)
    with contextlib.ExitStack() as stack:
        if has_a_bar:
            monitor = bar = BarMonitor(settings.time_limit_s, is_asked_for=True)
            stack.callback(bar.end_bar)
        if settings.parallel.is_wanted:
            # A cluster's nodes share the working folder, and not the system's temporary one.
            within = "." if settings.parallel.backend == "slurm" else None
            home = stack.enter_context(TemporaryDirectory(prefix="gspso_", dir=within, ignore_cleanup_errors=True))
            keeper = Keeper(fingerprint(study), Outputs().checkpoint_every_s)
            monitor.run_parts = Workers(RunFolder(Path(home)), settings.parallel, keeper, monitor).run
        for line in study.source_lines if has_a_bar else ():
            monitor.say(line)
        return run_study(study, monitor)


def solve(
    case: Source,
    algo: AlgoName | str | Mapping[str, Any] | None = None,
    *,
    trials: int | None = None,
    seed: int = 0,
    device: str = "auto",
    threads: int | None = None,
    time_limit_s: float | None = None,
    bound: Literal["lp", "milp", "none"] | None = "lp",
    gap: float | None = None,
    particles: int | None = None,
    iterations: int | None = None,
    scenarios: ScenarioKeys | Mapping[str, Any] | None = None,
    rolling: RollingKeys | Mapping[str, Any] | None = None,
    policy: PolicyKeys | Mapping[str, Any] | None = None,
    start_from: str | os.PathLike[str] | Result | None = None,
    sold_from: str | os.PathLike[str] | Result | None = None,
    state: Mapping[str, Any] | None = None,
    progress: bool = False,
    **settings: Any,
) -> Solved:
    """Schedule a case, or anything that `load_case` takes.

    `algo` is a shipped algorithm's name, or a mapping like the files in conf/algo. It is auto unless it is given, or
    cpso with `propose`. The keywords are the command's settings, and the algorithm's own (`gap`, `c3`, `finish`, ...).
    None leaves one to the algorithm. `velocity`, `propose`, `commit` and `extra_cost` may be functions. With
    `progress`, a bar and the command's messages are shown.

    `start_from` replaces the case's own first state by that of an earlier run. `state` then sets what is known better,
    by dotted key, as in `{"storage.Lake.upper_initial_mwh": 5}`. With `sold_from`, an earlier run's bid and its offers
    of reserve stand already.

    Raises InputError, InfeasibleError, or NoScheduleError when the search finds none. Where rolling windows fail, the
    error's `result` has the hours before.
    """
    own = {"gap": gap, "particles": particles, "iterations": iterations}
    settings |= {key: value for key, value in own.items() if value is not None}
    settings |= {"trials": trials, "seed": seed, "device": device, "threads": threads, "time_limit_s": time_limit_s}
    settings |= {"bound": bound, "scenarios": scenarios, "rolling": rolling, "policy": policy, "start_from": start_from}
    settings["sold_from"] = sold_from
    algo = (PROPOSING_ALGO if settings.get("propose") else "auto") if algo is None else algo
    study = study_of(load_case(case), algo, settings, _state_keys(state, start_from))
    result = Solved(**vars(_run(study, progress)), _study=study)
    if failure := result.failure():
        failure.result = result if result.solved else None
        raise failure
    return result
