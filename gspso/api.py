"""`gspso.solve`: the command's work, without Hydra or a run folder."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gspso.batch.monitor import Monitor
from gspso.case.schema import Case
from gspso.read import presets
from gspso.read.load import Source, load_case
from gspso.results.result import Result
from gspso.settings.run import Settings
from gspso.store.named_files import new_study, with_named_files
from gspso.study.kinds import run_study


def solve(case: Case | Source, algo: str | Mapping[str, Any] = "memetic", **settings: Any) -> Result:
    """Schedule a case, or anything that `load_case` takes.

    `algo` is a shipped algorithm's name, or a mapping like the files in conf/algo. The keywords are the
    command's settings (`trials`, `seed`, `device`, `compile`, `bound`, `time_limit_s`, `threads`,
    `scenarios={...}`) and the algorithm's own (`particles`, `c3`, `gap`, ...). `velocity` may be a function.

    Raises InputError, InfeasibleError, or NoScheduleError when the search finds none.
    """
    case = case if isinstance(case, Case) else load_case(case)
    stated = presets.with_parents("algo", algo) if isinstance(algo, Mapping) else presets.preset("algo", algo)
    stated = presets.merged(
        stated, {key: settings.pop(key) for key in list(settings) if key not in Settings.model_fields}
    )
    rule = stated["velocity"] if callable(stated.get("velocity")) else None
    if rule is not None:
        stated["velocity"] = getattr(rule, "__name__", "own")
    study = replace(new_study(case, {**settings, "algo": stated}), own_rule=rule)
    result = run_study(with_named_files(study), Monitor(study.settings.time_limit_s))
    if failure := result.failure():
        raise failure
    return result
