"""A list for `algo.own.KEY` runs as a grid."""

from pathlib import Path

import pytest
import yaml
from helpers import QUIET, rows_of, summary_of

import gspso

BRIEF = {"repair": "plain", "bound": "none", "particles": 10, "trials": 3, "evaluations": 200}
COMMAND = ("case=valve13_1800", *(f"algo.{own}" for own in ("repair=plain", "particles=10", "evaluations=200")))
COMMAND += ("trials=3", "bound=none")
SOURCE = """
def walk(swarm):
    first, second = swarm.own.steps
    return swarm.leader + first * swarm.normal() + second * swarm.normal()
"""


def shrink(swarm):
    return (swarm.leader + swarm.own.step * swarm.normal())[:, : swarm.own.kept]


def profits(result):
    return [trial["profit"] for trial in result.trials]


@pytest.mark.parametrize(
    ("algo", "own", "points"),
    [
        ({"algo": "lshade"}, {"history": [2, 7]}, [{"history": 2}, {"history": 7}]),
        ({"algo": "evox"}, {"name": ["JaDE", "CLPSO"]}, [{"name": "JaDE"}, {"name": "CLPSO"}]),
        (
            {"algo": "cpso", "propose": shrink},
            {"step": [0.1, 0.2], "kept": [4, 9]},
            [{"step": step, "kept": kept} for step in (0.1, 0.2) for kept in (4, 9)],
        ),
        (
            {"algo": "cpso", "propose": shrink, "grid": "zip"},
            {"step": [0.1, 0.2], "kept": [4, 9]},
            [{"step": 0.1, "kept": 4}, {"step": 0.2, "kept": 9}],
        ),
    ],
)
def test_each_point_ends_as_a_run_of_its_own(algo, own, points):
    grid = gspso.solve("valve13_1800", **algo, own=own, **BRIEF)
    alone = [profits(gspso.solve("valve13_1800", **algo, own=point, **BRIEF)) for point in points]
    assert profits(grid) == [profit for run in alone for profit in run] and alone[0] != alone[1]
    assert [{key: row[f"own.{key}"] for key in own} for row in grid.grid()] == points


def test_a_grid_ends_alike_when_it_is_stopped_or_cut_into_parts(command):
    asked = (*COMMAND, "algo=de", "algo.own.history=[2,7,4]", *QUIET)
    command(*asked, "hydra.run.dir=whole")
    command(*asked, "time_limit_s=0.001", "hydra.run.dir=cut")
    assert summary_of("cut")["cut_short"] and command("resume=cut").status == 0
    assert command(*asked, "parallel.workers=2", "hydra.run.dir=parts").status == 0
    assert rows_of("cut/trials.csv") == rows_of("whole/trials.csv") == rows_of("parts/trials.csv")


def test_the_report_shows_values_that_are_not_numbers(command):
    Path("lab.py").write_text(SOURCE)
    ran = command(*COMMAND, "algo.propose=lab.py:walk", "algo.own.steps=[[0.1,0],[0.2,0.1]]", "hydra.run.dir=run")
    assert ran.status == 0 and "[0.2, 0.1]" in ran.out and "own.steps" in Path("run/figures/grid.svg").read_text()
    assert [row["own.steps"] for row in rows_of("run/grid.csv")] == ["[0.1, 0]", "[0.2, 0.1]"]


def test_a_list_in_earlier_settings_stays_one_value(command):
    Path("lab.py").write_text(SOURCE)
    asked = (*COMMAND, "algo.propose=lab.py:walk", "algo.own.steps=[[0.1,0.2]]", *QUIET)
    command(*asked, "hydra.run.dir=whole")
    command(*asked, "time_limit_s=0.001", "hydra.run.dir=cut")
    stored = yaml.safe_load((file := Path("cut/settings.yaml")).read_text())
    stored["settings"]["algo"]["own"]["steps"] = [0.1, 0.2]
    file.write_text(yaml.safe_dump(stored | {"version": 10}))
    assert summary_of("cut")["cut_short"] and command("resume=cut").status == 0
    assert rows_of("cut/trials.csv") == rows_of("whole/trials.csv")


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"algo": "cpso", "own": {"reach": [1, 2]}}, "only a propose sees"),
        ({"algo": "de", "own": {"history": [1, 2]}, "scenarios": {"count": 2}}, "for a single case"),
        ({"algo": "de", "own": {"history": [1, 2], "best_share": [0.1, 0.2, 0.3]}, "grid": "zip"}, "equally long"),
        ({"algo": "evox", "own": {"name": ["JaDE", "CMA"]}}, "EvoX has no 'CMA'"),
    ],
)
def test_a_grid_that_cannot_run_is_refused(asked, words):
    with pytest.raises(gspso.InputError, match=words):
        gspso.solve("sys15", **asked, **BRIEF)
