"""Cuts a solve into parts, and joins what they find into the progress of a solve in one piece.

A trial's random numbers depend on its scenario and its repeat alone, so it ends alike in any part. With enough
scenarios, a part takes some whole: bound, search and finish. With fewer, a part takes trials and only searches, since
the finish passes a scenario's bound on from one trial to the next.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gspso.auto.strategy import Route, strategy_for
from gspso.batch.curves import frames_of
from gspso.batch.monitor import Ended, Monitor, Part
from gspso.results.finishing import Finishing
from gspso.results.progress import Progress, Trial
from gspso.settings.algorithms import Auto, Milp
from gspso.study.judging import highs_threads
from gspso.study.milp import run_milp
from gspso.study.nonconvex import run_nonconvex
from gspso.study.search import Searched, Stages, prepared_search
from gspso.study.study import Study


def shares(items: Sequence[int], workers: int) -> list[list[int]]:
    """Split the items into shares that keep their order, are as even as can be, and are not empty."""
    return [own.tolist() for own in np.array_split(np.array(items), min(workers, len(items)))]


def in_one_piece(
    study: Study, wanted: list[int], trials: list[Trial], progress: Progress, monitor: Monitor, is_resumed: bool
) -> tuple[str | None, str]:
    """Returns why it was cut short, if it was, and the device."""
    algo, cases = study.settings.algo, list(study.scenarios.values())
    if isinstance(algo, Milp):
        return run_milp(cases, wanted, algo, study.settings.threads, study.start, progress, monitor), "cpu"
    if (strategy := strategy_for(cases[0], study.settings)) and strategy.route is Route.NONCONVEX:
        return run_nonconvex(cases, trials, study.settings, progress, monitor), "cpu"
    return Stages(study, wanted, trials, progress, monitor, is_resumed).run() if trials else (None, "cpu")


def _search_only(
    study: Study, trials: list[Trial], stop_bounds: list[float], progress: Progress, monitor: Monitor, is_resumed: bool
) -> tuple[str | None, str]:
    return prepared_search(study, trials, progress, monitor)(stop_bounds)[:2]


def _blank(whole: Progress, places: list[int]) -> Progress:
    """Return a part's first progress. The `whole` is still blank, but for its bounds."""
    own = {name: getattr(whole, name)[places] for name in ("profit", "evaluations", "history")}
    return replace(whole, **own, seconds={})


def _join(whole: Progress, trials: list[Trial], part: Ended, places: list[int], own: set[int]) -> list[int]:
    """Add a part that has run the trials at `places`, of which its `own` count. Return those that have ended."""
    progress = part.progress
    done = len(places) if part.cut_short is None else progress.done
    rows = [row for row in range(done) if places[row] in own]
    ended = [places[row] for row in rows]
    for name in ("profit", "evaluations", "history"):
        getattr(whole, name)[ended] = getattr(progress, name)[rows]
    if whole.proposals is not None and progress.proposals:
        whole.proposals |= {places[row]: schedule for row, schedule in progress.proposals.items()}
    for scenario in dict.fromkeys(trials[place].scenario for place in sorted(own)):
        whole.tighten(scenario, progress.bound[scenario], progress.bound_method[scenario])
        if progress.best_profit[scenario] > whole.best_profit[scenario]:
            whole.best_profit[scenario], whole.best[scenario] = progress.best_profit[scenario], progress.best[scenario]
        if whole.finishing:
            searched = progress.finishing.search_profit if progress.finishing else progress.best_profit
            whole.finishing.search_profit[scenario] = searched[scenario]
    whole.last_iteration = max(whole.last_iteration, progress.last_iteration)
    whole.is_compiled |= progress.is_compiled
    return ended


def _add_seconds(seconds: dict[str, float], parts: Sequence[Ended]) -> None:
    """Add the parts' times. They ran side by side, so each phase counts as long as it took the slowest."""
    for phase in dict.fromkeys(phase for part in parts for phase in part.progress.seconds):
        seconds[phase] = seconds.get(phase, 0) + max(part.progress.seconds.get(phase, 0) for part in parts)


def _join_all(
    whole: Progress, trials: list[Trial], parts: list[Ended], places: list[list[int]], owns: list[list[int]]
) -> None:
    ended = [
        place
        for part, run, own in zip(parts, places, owns, strict=True)
        for place in _join(whole, trials, part, run, set(own))
    ]
    whole.done, whole.scattered = len(ended), ended if len(ended) < len(trials) else None
    _add_seconds(whole.seconds, parts)


def _draw_curves(progress: Progress, monitor: Monitor) -> None:
    if progress.done:
        monitor.redraw(frames_of(progress, progress.ended, progress.last_iteration + 1))


def _outcome_of(parts: list[Ended]) -> tuple[str | None, str]:
    devices = dict.fromkeys(part.device for part in parts if part.device)
    return next((part.cut_short for part in parts if part.cut_short), None), ", ".join(devices) or "cpu"


def _search_in_parts(
    study: Study, trials: list[Trial], progress: Progress, monitor: Monitor, name: str, stop_bounds: list[float]
) -> Searched:
    owns = shares(range(len(trials)), study.settings.parallel.workers)
    works = (partial(_search_only, study, [trials[place] for place in own], stop_bounds) for own in owns)
    is_economic = study.settings.has_economic_repair
    parts = monitor.run_parts(
        name, [Part(work, partial(_blank, progress, own), is_economic) for work, own in zip(works, owns, strict=True)]
    )
    # A run that is resumed in its finish has joined them before.
    if progress.done < len(trials):
        _join_all(progress, trials, parts, owns, owns)
        _draw_curves(progress, monitor)
    progress.baselines = parts[0].progress.baselines
    return Searched(*_outcome_of(parts), highs_threads(study.settings))


def _pilot(study: Study, wanted: list[int]) -> list[int]:
    """Return the scenarios by which the finish judges the rest."""
    algo, strategy = study.settings.algo, strategy_for(study.first_scenario, study.settings)
    return wanted[: algo.finish_audit] if isinstance(algo, Auto) and strategy and strategy.heuristics else []


def _scenarios_in_parts(
    study: Study, wanted: list[int], trials: list[Trial], progress: Progress, monitor: Monitor, name: str
) -> tuple[str | None, str]:
    """Give each part some scenarios whole. It goes through the pilot for itself, and so waits for no other."""
    pilot, scenarios = _pilot(study, wanted), np.array([trial.scenario for trial in trials])
    asked, places, owns = [], [], []
    for own in shares(wanted, study.settings.parallel.workers):
        run = own if set(own) <= set(pilot) else sorted({*pilot, *own})
        # All relaxations start from that of the first scenario.
        bounded = run if isinstance(study.settings.algo, Milp) else sorted({wanted[0], *run})
        owns.append(np.flatnonzero(np.isin(scenarios, own)).tolist())
        places.append(np.flatnonzero(np.isin(scenarios, run)).tolist())
        work = partial(in_one_piece, study, bounded, [trials[place] for place in places[-1]])
        asked.append(Part(work, partial(_blank, progress, places[-1]), study.settings.has_economic_repair))
    parts = monitor.run_parts(name, asked)
    if any(part.progress.finishing for part in parts):
        progress.finishing = Finishing(progress.best_profit.copy(), progress.bound.copy())
    _join_all(progress, trials, parts, places, owns)
    progress.baselines = parts[0].progress.baselines
    _draw_curves(progress, monitor)
    return _outcome_of(parts)


def _has_search(study: Study) -> bool:
    strategy = strategy_for(study.first_scenario, study.settings)
    return strategy.searches if strategy else not isinstance(study.settings.algo, Milp)


def can_be_cut(study: Study, wanted: list[int], trials: list[Trial]) -> bool:
    """Say whether there is enough to share out. On Slurm, even one part is a job."""
    least = 1 if study.settings.parallel.backend == "slurm" else 2
    return len(trials if _has_search(study) else wanted) >= least


def in_parts(
    study: Study,
    wanted: list[int],
    trials: list[Trial],
    progress: Progress,
    monitor: Monitor,
    is_resumed: bool,
    name: str,
) -> tuple[str | None, str]:
    """Do what `in_one_piece` does, in parts that keep their own checkpoints under the solve's `name`."""
    if _has_search(study) and len(wanted) < min(study.settings.parallel.workers, len(trials)):
        search = partial(_search_in_parts, study, trials, progress, monitor, name)
        return Stages(study, wanted, trials, progress, monitor, is_resumed).run(search)
    return _scenarios_in_parts(study, wanted, trials, progress, monitor, name)
