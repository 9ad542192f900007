"""`gspso.solve`: the command's work, without Hydra or a run folder."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypedDict

from gspso.batch.monitor import Monitor
from gspso.case.schema import Case
from gspso.read import presets
from gspso.read.load import Source, load_case
from gspso.report.bar import BarMonitor
from gspso.results.result import Result
from gspso.settings.run import Settings
from gspso.solved import Solved
from gspso.store.named_files import new_study, with_named_files
from gspso.study.kinds import run_study
from gspso.study.study import Study

AlgoName = Literal["memetic", "milp", "cpso", "lpso", "gpac", "bfo1", "bfo2", "bfo12", "bfo"]


class ScenarioKeys(TypedDict, total=False):
    count: int
    wind_error: float
    wind_error_of: Literal["forecast", "capacity"]
    price_error: float
    load_error: float
    hour_correlation: float
    farm_correlation: float
    file: str
    weeks: int
    storage_value: bool
    plan: str
    hold: Sequence[Literal["commitment", "storage", "sale"]]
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


def _study(case: Case, algo: str | Mapping[str, Any], settings: dict[str, Any]) -> Study:
    stated = presets.with_parents("algo", algo) if isinstance(algo, Mapping) else presets.preset("algo", algo)
    stated = presets.merged(stated, {key: value for key, value in settings.items() if key not in Settings.model_fields})
    rule = stated["velocity"] if callable(stated.get("velocity")) else None
    if rule is not None:
        stated["velocity"] = getattr(rule, "__name__", "own")
    run_settings = {key: value for key, value in settings.items() if key in Settings.model_fields}
    return with_named_files(replace(new_study(case, run_settings | {"algo": stated}), own_rule=rule))


def _with_a_bar(study: Study) -> Result:
    monitor = BarMonitor(study.settings.time_limit_s, is_asked_for=True)
    for line in study.source_lines:
        monitor.say(line)
    try:
        return run_study(study, monitor)
    finally:
        monitor.end_bar()


def solve(
    case: Source,
    algo: AlgoName | str | Mapping[str, Any] = "memetic",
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
    start_from: str | os.PathLike[str] | Result | None = None,
    progress: bool = False,
    **settings: Any,
) -> Solved:
    """Schedule a case, or anything that `load_case` takes.

    `algo` is a shipped algorithm's name, or a mapping like the files in conf/algo. The keywords are the command's
    settings, and the algorithm's own (`gap`, `c3`, `finish`, ...). None leaves one to the algorithm. `velocity` may be
    a function. With `progress`, a bar and the command's messages are shown.

    Raises InputError, InfeasibleError, or NoScheduleError when the search finds none. Where rolling windows fail, the
    error's `result` has the hours before.
    """
    own = {"gap": gap, "particles": particles, "iterations": iterations}
    settings |= {key: value for key, value in own.items() if value is not None}
    settings |= {"trials": trials, "seed": seed, "device": device, "threads": threads, "time_limit_s": time_limit_s}
    settings |= {"bound": bound, "scenarios": scenarios, "rolling": rolling, "start_from": start_from}
    study = _study(load_case(case), algo, settings)
    found = _with_a_bar(study) if progress else run_study(study, Monitor(study.settings.time_limit_s))
    result = Solved(**vars(found), _study=study)
    if failure := result.failure():
        failure.result = result if result.solved else None
        raise failure
    return result
