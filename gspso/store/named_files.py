"""Reads the files that a study's settings name: scenarios, schedules of earlier runs, and the user's functions."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gspso.auto.thresholds import FORESIGHT_FINISHED_UP_TO_DECISIONS, SMALL_FLEET_UNITS, fits_one_milp
from gspso.case.plan import HeldPlan
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.errors import InputError
from gspso.exact.cycles import with_best_cycles
from gspso.read import presets
from gspso.read.actual import read_actual
from gspso.read.own_functions import with_named_functions
from gspso.read.scenarios import from_file, weighted_scenarios, with_mean_prices
from gspso.read.settings import read_settings
from gspso.read.text import user_path
from gspso.settings.algorithms import Auto, Foraging, Milp
from gspso.settings.run import Settings
from gspso.settings.scenarios import Scenarios
from gspso.store.earlier_run import started_from
from gspso.store.folder import plan_files
from gspso.store.schedule_file import read_plan, read_schedule
from gspso.store.standing import sold_from
from gspso.study.study import ComparisonSettings, Study, Tested, refuse_impossible, with_default_hold
from gspso.swarm.honours import DEFAULT_SEARCH

NOT_A_FILE, OWN_PRICES = "(not a file)", "(the case's own prices)"


def _in_words(source: object) -> str | None:
    """What the settings keep of something that need not be a file."""
    return None if source is None else os.fspath(source) if isinstance(source, str | os.PathLike) else NOT_A_FILE


def _with_undelivered_prices(case: Case, asked: Scenarios) -> Case:
    """Give each sold block that has no price of its own the setting's, so that the case alone prices a schedule."""
    markets = {
        name: market.model_copy(update={"undelivered_price": asked.reserve_shortfall_price})
        for name, market in case.reserve_markets.items()
        if market.is_sold(case).any() and market.undelivered_price is None
    }
    return case.model_copy(update={"reserve_markets": case.reserve_markets | markets}) if markets else case


def new_study(case: Case, stated: Mapping[str, Any], state: Mapping[str, Any] | None = None) -> Study:
    """Make a study from a new run's settings, as they are stated. The nested keys of `state` win over start_from."""
    rolling, earlier = stated.get("rolling"), stated.get("start_from")
    happened = rolling.get("actual") if isinstance(rolling, Mapping) else None
    stated = {**stated, "start_from": _in_words(earlier), "sold_from": _in_words(seller := stated.get("sold_from"))}
    if happened is not None:
        stated["rolling"] = {**stated["rolling"], "actual": _in_words(happened)}
    if earlier is not None:
        case = started_from(case, earlier, state or {})
    elif case._cyclic and fits_one_milp(case):
        case = with_best_cycles(case, case._cyclic)
    if seller is not None:
        case = sold_from(case, seller)
    settings = read_settings(stated, case)
    asked = settings.scenarios
    case = _with_undelivered_prices(case, asked)
    # Rolling windows draw their own scenarios.
    made = Scenarios() if settings.rolling.is_wanted and asked.count else asked
    scenarios, probabilities = weighted_scenarios(case, made, settings.seed, settings.rolling.window_h)
    actual = None if happened is None else read_actual(case, happened)
    if asked.days:
        # The case's own prices are those that came true, which no plan may see.
        if settings.rolling.is_wanted and actual is None:
            actual, stated["rolling"] = case, {**stated["rolling"], "actual": OWN_PRICES}
        case = with_mean_prices(case, [*scenarios.values()])
    if asked.is_hedged:
        settings = read_settings(stated, case, asked.count or len(scenarios))
    test = Tested(*from_file(case, user_path(asked.test_file), "test_file")) if asked.test_file else None
    study = with_default_hold(Study(case, scenarios, settings, probabilities=probabilities, actual=actual, test=test))
    refuse_impossible(study)
    return study


def _comparison(study: Study) -> ComparisonSettings:
    """They get the effort that conf/ gives a run without a plan."""
    settings, case, count = study.settings, study.case, len(study.scenarios)

    def ordinary(scenarios: dict[str, int], algo: dict[str, Any]) -> Settings:
        return read_settings(settings.model_dump() | {"algo": algo, "scenarios": scenarios, "bound": "none"}, case)

    default, batch = presets.preset("algo", "auto"), {"count": count}
    finish = ordinary(batch, default).algo
    assert isinstance(finish, Auto)
    is_small = count * case.decisions <= FORESIGHT_FINISHED_UP_TO_DECISIONS
    if isinstance(settings.algo, Milp):
        own = settings.algo.model_dump()
        return ComparisonSettings(ordinary({}, own), ordinary(batch, own), finish, is_small)
    # A swarm's plan is set beside the default's too, since a weaker comparison would flatter it.
    is_finished = not isinstance(settings.algo, Auto) or settings.algo.finish
    forecast = ordinary({}, default | {"finish": is_finished})
    # Where HiGHS solves each scenario of a small fleet anyway, loading torch only for this would take longer.
    is_left_to_highs = is_small and is_finished and len(case.thermal) <= SMALL_FLEET_UNITS
    is_left_to_highs = is_left_to_highs and study.strategy is not None and not study.strategy.searches
    searches = DEFAULT_SEARCH.takes(study.first_scenario) and not is_left_to_highs
    search = ordinary(batch, default | {"finish": False}) if searches else None
    return ComparisonSettings(forecast, search, finish, is_small and is_finished)


def _stored_schedule(case: Case, source: Path) -> Schedule:
    """Read the schedule in a run's folder, or in a file like schedule.csv."""
    return read_schedule(case, plan_files(source).get("schedule.csv", source))[0]


def _stored_plan(study: Study, source: Path) -> Schedule | HeldPlan:
    """Read a run's schedule, or a hedged run's plan, which must have all that scenarios.hold names."""
    path, asked = plan_files(source).get("plan.csv"), study.settings.scenarios
    if not (path and path.exists()):
        return _stored_schedule(study.case, source)
    plan = read_plan(study.case, path)
    if lacking := set(asked.hold) - set(plan.hold):
        raise InputError(f"scenarios.hold: {path} has no {min(lacking)}; leave hold out, or hold less")
    return plan


def with_named_files(study: Study, copy: Path | None = None) -> Study:
    """Load the study's functions and its earlier schedule. A resumed run has the latter as a `copy`."""
    algo = study.settings.algo
    study = replace(study, own=with_named_functions(study.own, algo))
    if study.own.extra_cost and isinstance(algo, Foraging) and not study.settings.has_front:
        from gspso.swarm.extra_cost import with_extra_cost

        scenarios = {
            label: with_extra_cost(case, study.own.extra_cost, algo.weights[0])
            for label, case in study.scenarios.items()
        }
        study = replace(study, scenarios=scenarios)
    if study.settings.scenarios.is_hedged and study.settings.has_scenarios:
        study = replace(study, comparison=_comparison(study))
    if not (named := study.settings.earlier_schedule):
        return study
    source = copy if copy and copy.is_dir() else user_path(named)
    if study.settings.scenarios.stored_plan:
        return with_default_hold(replace(study, plan=_stored_plan(study, source)))
    return replace(study, start=_stored_schedule(study.case, source))
