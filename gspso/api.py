"""`gspso.solve`: the command's work, without Hydra or a run folder."""

from collections.abc import Mapping
from typing import Any

from gspso import presets
from gspso.case.load import Source, load_case
from gspso.case.scenarios import make_scenarios
from gspso.case.schema import Case
from gspso.results.result import Result
from gspso.run.observer import Observer
from gspso.run.stage import refuse_impossible
from gspso.run.study import failure_of, run_study
from gspso.settings import Settings, read_settings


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
    chosen = read_settings({**settings, "algo": stated}, case)
    scenarios = make_scenarios(case, chosen.scenarios, chosen.seed)
    refuse_impossible(case, chosen, len(scenarios))
    result = run_study(case, scenarios, chosen, Observer(chosen.time_limit_s), rule)
    if failure := failure_of(result):
        raise failure
    return result
