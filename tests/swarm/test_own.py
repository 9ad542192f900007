"""Algorithms and costs of one's own: `propose`, `own`, `extra_cost`, `de`, and equal budgets."""

import inspect
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from helpers import QUIET, ROOT, SWARMS, rows_of, summary_of, two_units

import gspso
from gspso.store.folder import SETTINGS_VERSION
from gspso.swarm.proposing_chunk import ProposingChunk

BRIEF = {"trials": 3, "particles": 6, "iterations": 5, "bound": "none", "repair": "plain"}
WALK = """
def walk(swarm):
    steps = swarm.memory["steps"] = swarm.memory.get("steps", 0) * 0.5 + swarm.normal()
    if swarm.progress > 0.3:
        swarm.memory["count"] = swarm.memory.get("count", 0) + swarm.uniform(len(steps)).gt(0.5).long()
        steps = steps / (1 + swarm.memory["count"].view(-1, 1, 1, 1))
    return swarm.leader + swarm.own.size * steps
"""


def test_what_propose_sees():
    seen = []

    def watch(swarm):
        seen.append((swarm.progress, swarm.uniform(), swarm.uniform(3, 6, 1, 1), swarm.normal(swarm.fitness.shape)))
        assert (
            swarm.position.shape == swarm.own_best.shape == (3, 6, 4, 2)
            and swarm.own == {"pull": 2}
            and swarm.own.pull == 2
        )
        assert (swarm.own_best_fitness >= swarm.fitness).all() and swarm.fitness.shape == (3, 6)
        assert torch.equal(swarm.leader[:, 0], swarm.own_best[range(3), swarm.own_best_fitness.argmax(1)])
        assert swarm.progress == 0.2 or set(swarm.position.unique().tolist()) == {0, 1}
        seen.append(swarm.own_best_fitness.amax(1))
        swarm.own_best.zero_()
        return (swarm.uniform().double() - 0.5) * 1e9

    result = gspso.solve(two_units(), propose=watch, own={"pull": 2}, **BRIEF)
    assert [own[0] for own in seen[::2]] == [0.2, 0.4, 0.6, 0.8, 1] and result.evaluations == 3 * 6 * 6
    np.testing.assert_allclose(torch.stack(seen[1::2]).T, result.history[:, :-1])
    np.testing.assert_allclose(result.history[:, -1], result.profits, rtol=1e-6)


def test_the_random_numbers_are_fresh_even_and_independent_of_the_batch():
    def drawn(trials):
        def draw(swarm):
            draws.extend([swarm.uniform(trials, 20_000), swarm.normal(trials, 20_000)])
            return swarm.position

        draws = []
        gspso.solve("valve3", propose=draw, **BRIEF | {"trials": trials, "iterations": 2})
        return torch.stack(draws).double()

    draws = drawn(3)
    assert torch.equal(draws[:, :1], drawn(1)) and 0 < draws[::2].min() < draws[::2].max() < 1
    np.testing.assert_allclose(draws.mean((1, 2)), [0.5, 0] * 2, atol=0.015)
    np.testing.assert_allclose(draws.std((1, 2)), [12**-0.5, 1] * 2, atol=0.015)
    rows = torch.cat([draws[..., 1:].flatten(0, 1), draws[..., :-1].flatten(0, 1)])
    assert (rows.corrcoef() - torch.eye(len(rows))).abs().max() < 0.035


@pytest.mark.parametrize("base", ["cpso", "bfo12"])
def test_it_resumes_with_its_memory(command, monkeypatch, base):
    Path("own.py").write_text(WALK)
    words = (
        "case=valve13_1800",
        f"algo={base}",
        "algo.propose=own.py:walk",
        "algo.own.size=0.1",
        "trials=3",
        "algo.iterations=20",
        *QUIET,
    )
    command(*words, "hydra.run.dir=whole")
    advance, reached = ProposingChunk.advance, [0]
    with monkeypatch.context() as patch:
        patch.setattr(ProposingChunk, "advance", lambda chunk, at: reached.append(at) or advance(chunk, at))
        patch.setattr("gspso.cli.monitor.JobMonitor.stop_reason", lambda _: "time_limit_s" * (reached[-1] > 8) or None)
        command(*words, "hydra.run.dir=cut")
    assert summary_of("cut")["cut_short"] and "Resuming" in command("resume=cut").out
    for name in ("trials.csv", "convergence.csv"):
        assert Path("cut", name).read_text() == Path("whole", name).read_text()
    assert f"version: {SETTINGS_VERSION}" in Path("cut/settings.yaml").read_text()


def test_own_settings_are_swept_compared_and_cut_into_parts(command):
    Path("own.py").write_text(WALK)
    words = ("case=valve13_1800", "algo.propose=own.py:walk", "trials=2", "algo.iterations=4", "bound=none", *QUIET)
    assert command("-m", *words, "algo.own.size=0.1,0.5", "hydra.sweep.dir=sweep").status == 0
    command("sweep", "--out", "out", "--figure-formats", module="gspso.compare")
    assert [row["run"] for row in rows_of("out/comparison.csv")] == ["cpso own.size=0.1", "cpso own.size=0.5"]
    assert command(*words, "algo.own.size=0.1", "parallel.workers=2", "hydra.run.dir=parts").status == 0
    assert Path("parts/trials.csv").read_text() == next(Path("sweep").glob("0_*/trials.csv")).read_text()


def inner(values):
    return values.no_such_thing()


FAULTS = {
    "propose": {
        r"shaped like swarm.position, \[3, 6, 3, 1\], .*the shape \[6, 3, 1\]": lambda swarm: swarm.position[0],
        "but gives None": lambda swarm: None,
        "have a NaN, at swarm.progress 0.6": lambda swarm: swarm.position * (np.nan if swarm.progress > 0.5 else 1),
        "ZeroDivisionError": lambda swarm: swarm.position * (1 / (1 - swarm.progress)),
        "algo.own.pull is not set": lambda swarm: swarm.own.pull,
        "must begin with the number of trials": lambda swarm: swarm.uniform(6),
        r"memory\['age'\] must be a tensor": lambda swarm: swarm.memory.update(age=1) or swarm.position,
    },
    "extra_cost": {
        r"here \[3, 6, 1\], but gives the shape \[3, 6, 3, 1\]": lambda plan: plan.thermal_mw,
        "has a NaN": lambda plan: (-plan.thermal_mw).sum(-2).sqrt(),
        "AttributeError": lambda plan: plan.thermal,
    },
}


@pytest.mark.parametrize(("key", "words"), [(key, words) for key, own in FAULTS.items() for words in own])
def test_a_fault_is_told_with_its_file_and_line(key, words):
    function = FAULTS[key][words]
    with pytest.raises(
        gspso.InputError, match=rf"algo.{key}: .*test_own.py, line {function.__code__.co_firstlineno}: .*{words}"
    ):
        gspso.solve("valve3", "cpso", **BRIEF, **{key: function})


def test_the_line_is_the_deepest_in_the_users_file():
    with pytest.raises(gspso.InputError, match=f"line {inspect.getsourcelines(inner)[1] + 1}: AttributeError"):
        gspso.solve("valve3", propose=lambda swarm: inner(swarm.position), **BRIEF)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["algo.propose=own.py:broken"], "own.py, line 3: NameError"),
        (["algo.propose=bad.py:f"], "bad.py:f, line 2: ZeroDivisionError"),
        (["algo.propose=own.py:SIZE"], "is no function"),
        (["algo.propose=differential_evolutoin"], "differential_evolution"),
        (["algo.extra_cost=own.py:broken"], "is not for algo=auto; use it with a swarm"),
        (["algo=bfo", "algo.propose=own.py:broken"], "is not for algo=bfo"),
        (["algo=de", "algo.own.histroy=3"], "lshade take best_share"),
        (["algo=de", "algo.evaluations=5"], "must lie from 10"),
        (["algo=de", "algo.extra_cost=own.py:broken", "rolling.window_h=1"], "neither rolling windows"),
    ],
)
def test_the_command_refuses_in_one_line(command, words, message):
    Path("own.py").write_text("SIZE = 1\ndef broken(swarm):\n    return nothing\n")
    Path("bad.py").write_text("import torch\n1 / 0\n")
    ended = command("case=valve3", "trials=2", *words, *QUIET)
    assert ended.status == 2 and message in ended.err and len(ended.err.splitlines()) == 1


def tax(plan):
    """Makes A dearer than B."""
    assert plan.net_sale_mw.shape == plan.on[..., 0, :].shape == plan.pump_mw.sum(-2).shape
    return 15 * plan.thermal_mw[..., 0, :]


@pytest.mark.parametrize(
    ("algo", "repair"), [("de", "plain"), ("bfo12", "plain"), ("bfo", "plain"), ("gpac", "economic")]
)
def test_an_extra_cost_steers_the_search_and_is_a_term_of_the_profit(algo, repair):
    result = gspso.solve(
        two_units(), algo, extra_cost=tax, repair=repair, trials=2, iterations=20 if algo == "bfo" else 60
    )
    summary, taxed = result.summary(), 15 * result.schedule.thermal_mw[0].sum()
    assert summary["profit_terms"]["extra_cost"] == pytest.approx(-taxed) and summary["bound"] is None
    assert sum(summary["profit_terms"].values()) == pytest.approx(result.profit) == result.history[:, -1].max()
    # By hand: B gives 50 and 100 MW, and A the other 50. The economic repair leaves no outputs to choose.
    assert repair == "economic" or result.profit == pytest.approx(6000 - 1050 - 2050 - 600 - 750, rel=0.01)


def test_an_extra_cost_in_each_scenario_of_a_batch():
    asked = {"count": 3, "load_error": 0.1}
    taxed, free = (
        gspso.solve(two_units(), "gpac", extra_cost=own, scenarios=asked, iterations=2) for own in (tax, None)
    )
    np.testing.assert_allclose(taxed.history[:, -1], taxed.profits, rtol=1e-5)
    assert (taxed.profits < free.profits - 500).all()


def test_a_run_with_an_extra_cost_says_what_it_leaves_out(command):
    shutil.copy(ROOT / "docs/examples/own/emissions.py", ".")
    words = ("case=valve3", "algo=de", "algo.extra_cost=emissions.py:emission_cost", "trials=2", "algo.iterations=3")
    assert "no bound and no marginal prices" in command(*words, "hydra.run.dir=run", *QUIET).out
    assert "before algo.extra_cost" in command("run", module="gspso.check").out and not Path("run/prices.csv").exists()


def test_de_learns_and_beats_the_papers_swarm_under_the_plain_repair():
    budget = {"particles": 30, "evaluations": 6000, "trials": 5, "repair": "plain", "bound": "none", "compile": True}
    de, swarm = (gspso.solve("valve40", algo, **budget).profits for algo in ("de", "bfo12"))
    assert de.min() > swarm.max() and -de.mean() <= 1.01 * 121_412.54


@pytest.mark.parametrize("particles", [1, 2])
def test_de_takes_the_smallest_swarms(particles):
    assert np.isfinite(gspso.solve("valve3", "de", **BRIEF | {"particles": particles}).profits).all()


@pytest.mark.parametrize(
    ("algo", "settings"), [*((own, {}) for own in (*SWARMS, "de")), ("cpso", {"memory": "hourly"})]
)
def test_a_budget_holds_for_every_trial(algo, settings):
    runs = [
        gspso.solve("valve3", algo, evaluations=205, trials=trials, repair="plain", bound="none", **settings)
        for trials in (1, 3)
    ]
    assert all(194 < run.evaluations / len(run.trials) <= 205 for run in runs)
    assert runs[0].profits[0] == runs[1].profits[0]
