"""What the storage plants are worth: each scenario is solved with them, and again without."""

from dataclasses import replace

from gspso.batch.monitor import Monitor
from gspso.case.schema import Case
from gspso.results.result import Result
from gspso.study.solve import solve
from gspso.study.study import Study

_PLANT_KEYS = ("generate_mw", "pump_mw", "spill_mw", "storage_reserve_mw")


def is_asked(study: Study) -> bool:
    asked = study.settings.scenarios
    return bool(study.case.storage) and (bool(asked.weeks) if asked.storage_value is None else asked.storage_value)


def _without_plants(case: Case) -> Case:
    """A limit keeps its other columns, if it has any."""
    weighed, limits = case.weighed(), {}
    for name, limit in case.limits.items():
        keys = (key for key, weight in limit.of.items() if weight)
        if kept := {
            key: limit.of[key] for key, own in zip(keys, weighed[name], strict=True) if own.asset not in case.storage
        }:
            limits[name] = limit.model_copy(update={"of": kept})
    return case.model_copy(update={"storage": {}, "limits": limits})


def _without_storage(study: Study) -> Study:
    start, scenarios = study.start, {label: _without_plants(case) for label, case in study.scenarios.items()}
    if start:
        offer_mw = start.offer_mw[: len(next(iter(scenarios.values())).offers)]
        start = replace(start, offer_mw=offer_mw, **{key: getattr(start, key)[:0] for key in _PLANT_KEYS})
    return replace(
        study, scenarios=scenarios, settings=study.settings.model_copy(update={"bound": "none"}), start=start
    )


def run(study: Study, monitor: Monitor) -> Result:
    result = solve(study, monitor, is_last=False)
    if result.cut_short:
        return result
    monitor.say("Solving again without storage.")
    without = solve(_without_storage(study), monitor, "without_storage")
    for outcome, other in zip(result.scenarios, without.scenarios, strict=True):
        value = None if outcome.profit is None or other.profit is None else outcome.profit - other.profit
        outcome.figures |= {"profit_without_storage": other.profit, "storage_value": value}
        if other.failure and not outcome.failure:
            outcome.failure = other.failure._replace(text=f"without storage, {other.cause}")
    phases = result.seconds | without.seconds
    return replace(
        result,
        seconds={phase: result.seconds.get(phase, 0) + without.seconds.get(phase, 0) for phase in phases},
        evaluations=result.evaluations + without.evaluations,
        cut_short=without.cut_short,
    )
