"""The finish that begins with the relaxation: the dive, the blocks and their bound."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import QUIET, TRAP_PROFITS, case_file, solved_by_highs, summary_of, trap, two_units

import gspso
from benchmarks.companies import ordinary_week
from benchmarks.generator import mixed_case, random_case, real_case
from gspso.auto.start.fleet_dive import dived_near
from gspso.case.parts import part_of
from gspso.exact.blocks import Decomposition
from gspso.exact.branching import branch_and_bound
from gspso.exact.curves import Tangents
from gspso.exact.formulation import Formulation
from gspso.exact.linear import Linear
from gspso.exact.matrix import profit_of
from gspso.exact.running import run


@pytest.fixture
def short_blocks(monkeypatch):
    """Small cases then have several blocks, which are joined until one is left."""
    monkeypatch.setattr("gspso.auto.thresholds.MOST_COMBINATIONS", 0)
    monkeypatch.setattr("gspso.auto.improve.grouping.SHORTEST_H", 2)
    monkeypatch.setattr("gspso.auto.improve.grouping.LONGEST_H", 4)
    monkeypatch.setattr("gspso.auto.thresholds.UNSPLIT_UP_TO_NONZEROS", 0)
    monkeypatch.setattr("gspso.auto.thresholds.WHOLE_UP_TO_NONZEROS", 0)


def _solved(matrix):
    return branch_and_bound(matrix, 0.0, None, None, None, 1).bound


@pytest.mark.parametrize("seed", range(1, 7))
def test_the_blocks_bound_lies_between_the_relaxation_and_the_optimum(seed):
    model = Formulation(random_case(seed, hours=12, units=4, ramps=seed % 2 == 1), Tangents(1e-2))
    matrix = model.programme.matrix()
    optimum = Linear(matrix, np.inf).optimum()
    cut = Decomposition(matrix, model.programme.column_steps, optimum)
    gains = [_solved(cut.block(range(first, first + 4))) for first in (0, 4, 8)]
    assert max(gains) <= 1e-4 and optimum.profit + sum(gains) >= _solved(matrix) - 1e-3
    assert optimum.profit + _solved(cut.block(range(12))) == pytest.approx(_solved(matrix))


def test_long_minimum_times_that_are_left_out_at_first_still_hold():
    times = {"min_up_h": 20, "min_down_h": 20, "initial_h": -30, "start_cost": 1}
    load_mw = [150 if hour % 8 == 0 else 50 for hour in range(48)]
    case = two_units(hours=48, load_mw=load_mw, thermal={"B": times})
    matrix = Formulation(case, Tangents(1e-2)).programme.matrix()
    optimum = Linear(matrix, np.inf).optimum()
    assert len(optimum.basis.rows) < len(matrix.row_low)
    assert optimum.profit == pytest.approx(profit_of(run(matrix.to_highs(relaxed=True))))


@pytest.mark.parametrize("generate", [mixed_case, real_case])
@pytest.mark.parametrize("seed", [1, 3, 5])
@pytest.mark.parametrize("checks", [1, 1500])
def test_generated_cases_end_where_highs_does(short_blocks, monkeypatch, generate, seed, checks):
    """With one check the blocks stay unsolved, and sweeps follow."""
    monkeypatch.setattr("gspso.auto.improve.time_blocks.FIRST_CALLBACKS", checks - 1)
    case = generate([own for own in range(60) if generate(own).steps <= 16][seed])
    if (exact := solved_by_highs(case)) is None:
        return
    found, slack = gspso.solve(case), 1e-3 + 1e-7 * abs(exact.profit)
    assert exact.profit - 2e-4 * abs(exact.profit) <= found.profit <= exact.bound + slack
    assert found.bound >= exact.profit - slack and found.evaluations == 0


@pytest.mark.parametrize(("seed", "compiles"), [(1, False), (0, True)])
def test_an_ordinary_week_is_proven_alike_on_one_thread_and_on_two(seed, compiles):
    one, two = (gspso.solve(ordinary_week(seed), threads=threads, compile=compiles) for threads in (1, 2))
    assert one.gap <= 1e-4 and (one.profit, one.bound) == (two.profit, two.bound)
    assert one.search_profit == one.history[0, -1] == one.profit


def test_stopped_again_and_again_it_has_a_schedule_at_once_and_ends_as_an_unbroken_run(command, short_blocks):
    words = (f"case_file={case_file('.', part_of(ordinary_week(5), 0, 24).to_mapping())}", *QUIET)
    command(*words, "hydra.run.dir=whole")
    assert command(*words, "time_limit_s=0.001", "hydra.run.dir=run").status == 0
    stops = 0
    while summary_of("run")["cut_short"]:
        assert (stops := stops + 1) < 20
        command("resume=run", "time_limit_s=0.001")
    assert stops > 1
    assert [summary_of("run")[key] for key in ("profit", "bound")] == [
        summary_of("whole")[key] for key in ("profit", "bound")
    ]


@pytest.mark.parametrize(
    ("given", "is_searched"),
    [
        ({}, False),
        ({"seed": 3, "gap": 0.01}, False),
        ({"search": True}, True),
        ({"trials": 2}, True),
        ({"particles": 4}, True),
        ({"particles": 4, "search": False}, False),
        ({"scenarios": {"count": 2}}, False),
        ({"scenarios": {"count": 2}, "compile": False}, True),
        ({"scenarios": {"count": 2}, "search": False}, False),
        ({"trials": 2, "search": False}, False),
    ],
)
def test_the_search_runs_where_it_is_wanted(given, is_searched):
    result = gspso.solve(trap("tight_fleet"), **given)
    assert result.settings.algo.search == (result.evaluations > 0) == is_searched
    assert result.profit == pytest.approx(TRAP_PROFITS["tight_fleet"], rel=1e-2)


def test_a_batch_without_a_finish_is_searched():
    assert gspso.solve(two_units(), scenarios={"count": 2}, finish=False).evaluations > 0


def test_neither_the_search_nor_the_finish_is_refused():
    with pytest.raises(gspso.InputError, match="search=false needs the finish"):
        gspso.solve(two_units(), search=False, finish=False)


def test_a_small_fleet_does_not_wait_for_torch():
    program = "import sys, gspso; assert gspso.solve('sys15').gap < 1e-4; assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_poor_dive_under_high_minimum_flows_gets_highs_own_heuristics():
    """The dive ends 3.5% below the 765,700 that milp finds, and cheap nodes without heuristics gain nothing on it."""
    case = random_case(13, hours=48, units=5, ramps=True).to_mapping()
    for plant in case["storage"].values():
        plant |= {"pump_min_mw": 0.8 * plant["pump_max_mw"], "generate_min_mw": 0.5 * plant["generate_max_mw"]}
        plant["loss_per_h"] = 0.02
    assert gspso.solve(case, gap=0.015).profit > 0.99 * 765_700


@pytest.mark.parametrize("is_at_a_dead_end", [False, True])
def test_a_large_programme_dives_many_units_at_once_and_else_one_by_one(monkeypatch, is_at_a_dead_end):
    points = []

    def dived(*arguments):
        points.append((None, 1.0) if is_at_a_dead_end else dived_near(*arguments))
        return points[-1]

    monkeypatch.setattr("gspso.auto.thresholds.MANY_AT_ONCE_FROM_NONZEROS", 0)
    monkeypatch.setattr("gspso.auto.start.dive.dived_near", dived)
    result = gspso.solve(random_case(1, 24, 8, ramps=True), compile=False, finish_work=1)
    assert [point is None for point, _ in points] == [is_at_a_dead_end] and result.gap < 0.02


@pytest.mark.parametrize(("first_price", "needs_it"), [(30, False), (-30, True)])
def test_plain_storage_has_a_dynamic_programme_only_where_it_would_go_both_ways(monkeypatch, first_price, needs_it):
    calls = []
    monkeypatch.setattr("gspso.auto.thresholds.has_compiler", lambda: True)
    monkeypatch.setattr("gspso.auto.relaxing.dynamic_relaxation", lambda *arguments: calls.append(arguments))
    full = {"generate_max_mw": 10, "pump_max_mw": 10, "efficiency": 0.8, "upper_max_mwh": 20, "upper_initial_mwh": 20}
    case = {"hours": 3, "energy_price": [first_price, 90, 10], "market": {"sell_max_mw": 10, "buy_max_mw": 10}}
    result = gspso.solve(case | {"storage": {"Battery": full}})
    assert bool(calls) == needs_it and result.profit == pytest.approx(8 * 90 - 10 * 10)
