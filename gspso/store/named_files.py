"""Reads the files that a study's settings name: scenarios, schedules of earlier runs, and a velocity rule."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gspso.case.plan import HeldPlan
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.errors import InputError
from gspso.read import presets
from gspso.read.scenarios import weighted_scenarios
from gspso.read.settings import read_settings
from gspso.read.velocity_rule import load_rule
from gspso.settings.algorithms import SHIPPED_RULES, Memetic, Milp, ParticleSwarm
from gspso.settings.run import Settings
from gspso.settings.scenarios import Scenarios
from gspso.store.folder import RunFolder
from gspso.store.schedule_file import read_plan, read_schedule
from gspso.study.study import Rivals, Study, refuse_impossible

# Up to so many unit-steps in all scenarios, HiGHS finishes their perfect foresight.
FORESIGHT_FINISHED_UP_TO = 20_000


def new_study(case: Case, stated: Mapping[str, Any]) -> Study:
    """From a new run's settings, as they are stated."""
    settings = read_settings(stated, case)
    scenarios, probabilities = weighted_scenarios(case, settings.scenarios, settings.seed)
    if settings.scenarios.is_hedged:
        settings = read_settings(stated, case, len(scenarios))
    study = Study(case, scenarios, settings, probabilities=probabilities)
    refuse_impossible(study)
    return study


def _rivals(study: Study) -> Rivals:
    """They get the effort that conf/ gives a run without a plan."""
    settings, case, count = study.settings, study.case, len(study.scenarios)

    def ordinary(scenarios: dict[str, int], finish: bool) -> Settings:
        algo = settings.algo.model_dump()
        if isinstance(settings.algo, Memetic):
            algo = presets.preset("algo", "memetic") | {"finish": finish and settings.algo.finish}
        return read_settings(settings.model_dump() | {"algo": algo, "scenarios": scenarios, "bound": "none"}, case)

    is_small = count * case.steps * (len(case.thermal) + len(case.storage)) <= FORESIGHT_FINISHED_UP_TO
    return Rivals(ordinary({}, True), ordinary({"count": count}, is_small))


def _stored_schedule(case: Case, source: str) -> Schedule:
    """The schedule in a run's folder, or in a file like schedule.csv."""
    path = Path(source).expanduser()
    return read_schedule(case, RunFolder(path).schedule_file if path.is_dir() else path)[0]


def _stored_plan(study: Study, source: str) -> Schedule | HeldPlan:
    """A hedged run's plan holds what it has, unless scenarios.hold asks for less."""
    path, asked = Path(source).expanduser(), study.settings.scenarios
    folder = RunFolder(path if path.is_dir() else path.parent)
    if path != folder.plan_file and not (path.is_dir() and folder.plan_file.exists()):
        return _stored_schedule(study.case, source)
    plan = read_plan(study.case, folder.plan_file)
    if asked.hold == Scenarios().hold:
        return plan
    if lacking := set(asked.hold) - set(plan.hold):
        raise InputError(f"scenarios.hold: {folder.plan_file} has no {min(lacking)}; leave hold out, or hold less")
    return plan.only(asked.hold)


def with_named_files(study: Study) -> Study:
    algo = study.settings.algo
    if study.settings.scenarios.is_hedged:
        study = replace(study, rivals=_rivals(study))
    if source := study.settings.scenarios.stored_plan:
        return replace(study, plan=_stored_plan(study, source))
    if isinstance(algo, Milp) and algo.start:
        return replace(study, start=_stored_schedule(study.case, algo.start))
    if isinstance(algo, ParticleSwarm) and study.own_rule is None and algo.velocity not in SHIPPED_RULES:
        return replace(study, own_rule=load_rule(algo.velocity))
    return study
