"""Algorithms that shrink or evaluate more than once in a step, those of EvoX, and a commitment of one's own."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from helpers import QUIET, ROOT, rows_of, summary_of

import gspso
from benchmarks.generator import random_case, with_real_rules
from gspso.batch.device import Sizes

BRIEF = {"repair": "plain", "bound": "none", "particles": 10, "trials": 2}
COMMAND = ("case=valve13_1800", "algo.repair=plain", "algo.particles=10", "algo.evaluations=400", "trials=2", *QUIET)


def counted(monkeypatch):
    """Return a list that gets the fitness of all that is priced."""
    seen, price = [], gspso.swarm.native.kernels.EagerSteps.price

    def noting(*given):
        seen.append((priced := price(*given)).fitness)
        return priced

    monkeypatch.setattr("gspso.swarm.native.kernels.EagerSteps.price", staticmethod(noting))
    monkeypatch.setattr("gspso.batch.searches._add_baselines", lambda *_: None)
    return seen


def twice(swarm):
    """It finds its best only by `evaluate`, since it returns the same particles every time."""
    swarm.evaluate(swarm.leader + 0.05 * swarm.normal(swarm.position[:, :7].shape))
    return swarm.position


@pytest.mark.parametrize(
    "algo", [{"algo": "cpso", "propose": twice}, {"algo": "lshade"}, {"algo": "evox", "own": {"name": "CoDE"}}]
)
def test_every_evaluation_is_counted_within_the_budget_and_the_best_of_all_is_kept(monkeypatch, algo):
    import gspso.batch.searches

    seen = counted(monkeypatch)
    found = gspso.solve("valve13_1800", **algo, **BRIEF | {"trials": 1}, evaluations=333, compile=False)
    every = torch.cat(seen, 1)
    assert 333 - 30 < found.evaluations == every.numel() <= 333
    assert found.profit >= float(every.max()) - 0.01 == pytest.approx(found.history[0, -1], abs=0.02)
    assert found.history[0, -1] > found.history[0, 0]


def test_lshade_shrinks_to_four_particles_and_beats_sampling(monkeypatch):
    import gspso.batch.searches

    found = gspso.solve("valve40", "lshade", **BRIEF | {"particles": 40}, evaluations=4000)
    assert found.profits.min() > 0.95 * found.baselines["random_sampling"]
    seen = counted(monkeypatch)
    gspso.solve("valve3", "lshade", **BRIEF, evaluations=300, compile=False)
    sizes = [own.shape[1] for own in seen]
    assert sizes == sorted(sizes, reverse=True) and (sizes[0], sizes[-1]) == (10, 4) and len(sizes) > 300 / 10


@pytest.mark.parametrize("algo", [{"algo": "cpso", "propose": twice}, {"algo": "lshade"}, {"algo": "evox"}])
def test_a_trial_does_not_depend_on_its_neighbours_or_on_pytorchs_seed(monkeypatch, algo):
    asked = BRIEF | algo | {"trials": 3, "evaluations": 100}
    together, state = gspso.solve("valve13_1800", **asked).profits, torch.manual_seed(5).get_state()
    monkeypatch.setattr("gspso.batch.loop.batch_sizes", lambda *_: Sizes(1, 2))
    assert gspso.solve("valve13_1800", **asked).profits.tolist() == together.tolist() and len(set(together)) == 3
    assert torch.equal(torch.get_rng_state(), state)


EVOX = ["CMAES", "JaDE", "CLPSO", "SHADE", "SaDE", "CSO", "SNES", "XNES", "DMSPSOEL", "ASEBO"]


@pytest.mark.parametrize("algo", ["algo=lshade", *(f"algo=evox algo.own.name={name}" for name in EVOX)])
def test_a_run_that_is_stopped_again_and_again_ends_alike(command, algo):
    asked = (*algo.split(), *COMMAND, "bound=none")
    command(*asked, "hydra.run.dir=whole")
    command(*asked, "time_limit_s=0.001", "hydra.run.dir=cut")
    for _ in range(3):
        command("resume=cut", "time_limit_s=0.001")
    assert summary_of("cut")["cut_short"] and command("resume=cut").status == 0
    assert rows_of("cut/trials.csv") == rows_of("whole/trials.csv")
    assert summary_of("cut")["evaluations"] == summary_of("whole")["evaluations"]


def test_compare_shows_evoxs_algorithms_with_their_trials_and_evaluations(command):
    command("-m", "algo=evox", "algo.own.name=CMAES,JaDE,CLPSO", *COMMAND, "hydra.sweep.dir=sweep")
    compared = command("sweep", "--out", "compared", "--figure-formats", module="gspso.compare")
    assert len(rows_of("compared/comparison.csv")) == 3 and "JaDE" in compared.out and "2/2" in compared.out
    assert {float(row["evaluations"]) for row in rows_of("compared/comparison.csv")} == {800}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"algo": "evox", "own": {"name": "CMA"}}, "EvoX has no 'CMA'"),
        ({"algo": "evox", "own": {"name": "NSGA2"}}, "no 'NSGA2' for one objective"),
        ({"algo": "evox", "own": {"sigmo": 1}}, "unexpected keyword argument 'sigmo'"),
        ({"algo": "evox", "memory": "hourly"}, "keeps its own population"),
        ({"propose": lambda swarm: swarm.evaluate(swarm.position[0])}, r"line \d+: ValueError: swarm.evaluate takes"),
        ({"propose": lambda swarm: swarm.position.repeat(1, 2, 1, 1)}, "or with fewer particles"),
        ({"algo": "gpac", "commit": lambda genes, case: genes}, r"algo.commit: .* only true and false"),
        ({"algo": "gpac", "commit": lambda genes, case: genes[0] > 0}, "a tensor like its genes"),
        ({"algo": "gpac", "commit": max, "scenarios": {"count": 2, "plan": "hedged"}}, "algo.commit"),
    ],
)
def test_faults_are_named(settings, message):
    with pytest.raises(gspso.InputError, match=message):
        gspso.solve("kazarlis10", iterations=1, bound="none", trials=1, **settings)


def test_a_swarm_that_shrinks_by_its_trials_is_refused(monkeypatch):
    monkeypatch.setattr("gspso.batch.loop.batch_sizes", lambda *_: Sizes(2, 4))
    with pytest.raises(gspso.InputError, match="must not depend on the trials"):
        gspso.solve("valve3", propose=lambda swarm: swarm.position[:, : len(swarm.position)], trials=3, iterations=1)


def test_a_commit_is_refused_where_there_is_nothing_to_commit():
    with pytest.raises(gspso.InputError, match="no unit has a choice"):
        gspso.solve("valve3", "gpac", commit=lambda genes, case: genes > 0)


@pytest.mark.parametrize("repair", ["economic", "plain"])
@pytest.mark.parametrize(
    "more", [{"compile": True}, {"compile": False}, {"algo": "bfo"}, {"extra_cost": lambda plan: plan.on.sum(-2)}]
)
def test_a_wish_that_keeps_the_rules_is_the_commitment(repair, more):
    best = gspso.solve("kazarlis10").schedule.on
    asked = {"algo": "bfo12", "trials": 2, "iterations": 2, "repair": repair, "bound": "none"} | more
    found = gspso.solve("kazarlis10", commit=lambda genes, case: torch.tensor(best).expand_as(genes), **asked)
    assert np.array_equal(found.schedule.on, best) and found.history.max() == pytest.approx(found.profit, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_any_wish_is_mended_in_each_scenario_of_a_real_plant(seed):
    case, loads = with_real_rules(random_case(seed, 12, 6, ramps=seed % 2), seed), set()

    def commit(genes, case):
        loads.add(case.load_mw.sum())
        return genes > 0.4

    asked = {"iterations": 5, "trials": 2, "bound": "none", "scenarios": {"count": 2, "load_error": 0.01}}
    found = gspso.solve(case, "gpac", commit=commit, **asked)
    assert len(loads) == 2 and np.isfinite(found.history[:, -1]).any()
    assert (np.isfinite(found.profits) >= np.isfinite(found.history[:, -1])).all()


def test_a_run_keeps_its_functions_and_refuses_code_that_has_changed(command):
    file = Path(shutil.copy(ROOT / "docs/examples/own/algo/wolf.py", "wolf.py"))
    asked, source = (*COMMAND, "algo.propose=wolf.py:grey_wolf", "algo.own.reach=2"), file.read_text()
    command(*asked, "hydra.run.dir=whole")
    command(*asked, "time_limit_s=0.001", "hydra.run.dir=cut")
    assert Path("cut/functions/propose.py").read_text() == source
    file.write_text(source.replace("/ 3", "/ 4"))
    assert "wolf.py has changed since this run began" in command("resume=cut").err
    file.unlink()
    shutil.copytree("cut", "spoilt")
    Path("spoilt/functions/propose.py").write_text(source + "\n")
    assert "is not the code that this run began with" in command("resume=spoilt").err
    assert command("resume=cut").status == 0 and rows_of("cut/trials.csv") == rows_of("whole/trials.csv")


def test_a_function_that_failed_at_once_may_be_mended(command):
    asked = (*COMMAND, "algo.propose=own.py:still", "hydra.run.dir=run")
    Path("own.py").write_text("def still(swarm):\n    return swarm.place\n")
    assert command(*asked).status == 2
    Path("own.py").write_text(mended := "def still(swarm):\n    return swarm.position\n")
    assert command("resume=run").status == 0 and Path("run/functions/propose.py").read_text() == mended
