"""What TensorBoard gets, and when."""

from pathlib import Path

import pytest
from helpers import summary_of
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from gspso.batch.device import Sizes
from gspso.batch.loop import SearchLoop
from gspso.report.board import Board

BRIEF = ("algo=bfo12", "algo.iterations=6", "algo.repair=plain", "report=false")


def curves(folder):
    events = EventAccumulator(str(folder)).Reload()
    return {tag: {own.step: own.value for own in events.Scalars(tag)} for tag in events.Tags()["scalars"]}


def test_curves_grow_with_the_first_batch_and_end_with_all_trials(command, monkeypatch):
    monkeypatch.setattr("gspso.batch.loop.batch_sizes", lambda *_: Sizes(2, 2))
    close, seen = SearchLoop._close, []

    def looking(*given):
        seen.append((curves("run"), EventAccumulator("run").Reload().Tags()["tensors"]))
        close(*given)

    monkeypatch.setattr(SearchLoop, "_close", looking)
    command("case=sys6", *BRIEF, "trials=6", "hydra.run.dir=run")
    (first, tensors), last, summary = seen[0], curves("run"), summary_of("run")
    assert [*first["profit/mean"]] == [*range(7)] and "_hparams_/session_start_info" in tensors
    assert last["profit/mean"][6] == pytest.approx(summary["profit"]["mean"], rel=1e-5) != first["profit/mean"][6]
    assert len(EventAccumulator("run").Reload().Scalars("profit/mean")) == 7
    assert last["swarm/diversity"] == first["swarm/diversity"] and [*last["profit/best_by_trials"]] == [*range(1, 7)]
    assert [*last["profit/mean_gap_by_evaluations"]] == [*range(10, 80, 10)]


def test_curves_grow_while_parts_run(command, monkeypatch):
    redraw, seen = Board.redraw, []
    monkeypatch.setattr(Board, "redraw", lambda *given: seen.append(curves("run")) or redraw(*given))
    command("case=sys6", *BRIEF, "trials=4", "parallel.workers=2", "hydra.run.dir=run")
    assert [*seen[0]["profit/best"]] == [*range(7)]
    assert curves("run")["profit/mean"][6] == pytest.approx(summary_of("run")["profit"]["mean"], rel=1e-5)


def test_a_sweep_is_named_by_what_differs_and_each_case_has_its_charts(command):
    command("-m", "algo.particles=3,4", *BRIEF, "trials=2", "case=sys6,kazarlis10", "hydra.sweep.dir=sweep")
    assert sorted(own.name for own in Path("sweep").glob("[01]_*")) == [
        "0_case=sys6,algo.particles=3",
        "1_case=kazarlis10,algo.particles=3",
    ]
    first, second = (curves(next(Path("sweep").glob(f"{number}_*"))) for number in (0, 1))
    assert not first.keys() & second.keys()
    costs = [second[f"kazarlis10, 10 units, 24 h/cost/{key}"][6] for key in ("bound", "best", "mean", "worst")]
    assert 0 < costs[0] < costs[1] < costs[2] < costs[3]
