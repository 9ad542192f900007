"""Reads the files that a study's settings name: schedules of earlier runs, and a velocity rule."""

from dataclasses import replace
from pathlib import Path

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.read.velocity_rule import load_rule
from gspso.settings.algorithms import SHIPPED_RULES, Milp, ParticleSwarm
from gspso.store.folder import RunFolder
from gspso.store.schedule_file import read_schedule
from gspso.study.study import Study


def _stored_schedule(case: Case, source: str) -> Schedule:
    """The schedule in a run's folder, or in a file like schedule.csv."""
    path = Path(source).expanduser()
    return read_schedule(case, RunFolder(path).schedule_file if path.is_dir() else path)[0]


def with_named_files(study: Study) -> Study:
    algo = study.settings.algo
    if source := study.settings.scenarios.stored_plan:
        return replace(study, plan=_stored_schedule(study.case, source))
    if isinstance(algo, Milp) and algo.start:
        return replace(study, start=_stored_schedule(study.case, algo.start))
    if isinstance(algo, ParticleSwarm) and study.own_rule is None and algo.velocity not in SHIPPED_RULES:
        return replace(study, own_rule=load_rule(algo.velocity))
    return study
