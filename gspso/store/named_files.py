"""Reads the files that a study's settings name: schedules of earlier runs, and a velocity rule."""

from dataclasses import replace
from pathlib import Path

from gspso.case.plan import HeldPlan
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.errors import InputError
from gspso.read.velocity_rule import load_rule
from gspso.settings.algorithms import SHIPPED_RULES, Milp, ParticleSwarm
from gspso.settings.scenarios import Scenarios
from gspso.store.folder import RunFolder
from gspso.store.schedule_file import read_plan, read_schedule
from gspso.study.study import Study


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
    if source := study.settings.scenarios.stored_plan:
        return replace(study, plan=_stored_plan(study, source))
    if isinstance(algo, Milp) and algo.start:
        return replace(study, start=_stored_schedule(study.case, algo.start))
    if isinstance(algo, ParticleSwarm) and study.own_rule is None and algo.velocity not in SHIPPED_RULES:
        return replace(study, own_rule=load_rule(algo.velocity))
    return study
