"""The choice of a strategy, and the interface of its heuristics."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import PLANT, QUIET, ROOT, case_file, summary_of, trap

import gspso
from benchmarks.generator import random_case
from gspso.api import study_of
from gspso.auto import strategy, thresholds
from gspso.auto.strategy import Route
from gspso.read.arrays import read_arrays
from gspso.store.checkpoint import CHECKPOINT_VERSION

THE_REST = "branch and bound, RINS, crossover, fix-and-optimise"


def fleet(units, hours):
    unit = {"min_mw": 10, "max_mw": 100, "linear_cost": 10, "start_cost": 50}
    return gspso.load_case({"hours": hours, "load_mw": 50, "thermal": {f"G{own}": unit for own in range(units)}})


def trader():
    return gspso.load_case(fleet(3, 24), {"market.sell_max_mw": 50, "market.imbalance_cost": 5})


# On both sides of each size that the table names.
EXAMPLES = [
    ("hedged plan", trader, {"scenarios": {"count": 2, "load_error": 0.1, "plan": "hedged"}}),
    ("non-convex", lambda: gspso.load_case("dynamic10"), {}),
    ("search alone", lambda: fleet(3, 24), {"finish": False}),
    ("in pieces", lambda: fleet(100, 2001), {}),
    ("large fleet", lambda: fleet(100, 2000), {}),
    ("tiny fleet", lambda: fleet(15, 168), {}),
    ("small fleet", lambda: fleet(16, 168), {}),
    ("small fleet", lambda: fleet(30, 24), {}),
    ("small fleet", lambda: fleet(20, 1000), {}),
    ("large fleet", lambda: fleet(20, 1001), {}),
    ("large fleet", lambda: fleet(100, 121), {}),
    ("medium fleet", lambda: fleet(100, 120), {}),
    ("medium fleet", lambda: fleet(31, 24), {}),
    ("searched small fleet", lambda: fleet(20, 24), {"scenarios": {"count": 2}}),
    ("searched small fleet", lambda: fleet(20, 24), {"search": True}),
]


def documented_routes():
    page = (ROOT / "docs/algorithms.md").read_text()
    rows = page.partition("| route | for |")[2].partition("\n\n")[0].splitlines()[2:]
    cells = ([cell.strip() for cell in row.strip("|").split("|")] for row in rows)
    return {route: rest for route, _, *rest in cells}


@pytest.mark.parametrize(("route", "case", "given"), EXAMPLES)
def test_the_table_of_routes_says_what_is_chosen(monkeypatch, route, case, given):
    monkeypatch.setattr(thresholds, "has_compiler", lambda: True)
    relaxation, starts, improvers = documented_routes()[route]
    line = f"Strategy: {route}. Relaxation: {relaxation}. Starts: {starts}. Improvers: {improvers}."
    assert str(study_of(case(), "auto", dict(given)).strategy) == line.replace("the rest", THE_REST)


def test_the_table_has_every_route_that_a_run_can_print():
    assert set(documented_routes()) == {route for route, *_ in EXAMPLES} == set(Route) - {Route.PRICED}


def test_the_run_prints_its_strategy_once_and_stores_it(command):
    words = ("case=kazarlis10", "compile=false", "rolling.window_h=12", *QUIET)
    lines = command(*words, "hydra.run.dir=run").out.splitlines()
    (line,), summary = [own for own in lines if own.startswith("Strategy")], summary_of("run")
    assert summary["algo"] == "auto" and summary["strategy"]["effort"] == "window"
    assert all(name in line for name in [*summary["strategy"]["starts"], *summary["strategy"]["improvers"]])


def test_memetic_is_auto_with_the_search_wherever_that_takes_the_case():
    limited = {"limits": {"Cap": {"of": {"G0.mw": 1}, "max": 40}}}
    assert study_of(fleet(3, 4), "memetic", {}).strategy.searches
    assert not study_of(fleet(3, 4), "auto", {}).strategy.searches
    assert not study_of(gspso.load_case(fleet(3, 4), limited), "memetic", {}).strategy.searches
    assert study_of(fleet(3, 4), "milp", {}).strategy is None


def test_a_hedged_plan_leaves_the_search_out_if_it_is_told_to(no_fresh):
    asked = {"count": 3, "load_error": 0.05, "plan": "hedged"}
    plain, exact = (
        gspso.solve(trap("tight_fleet"), scenarios=asked, **own) for own in ({"search": False}, {"algo": "milp"})
    )
    assert plain.evaluations == 0 and plain.strategy["starts"] == []
    assert plain.profit == pytest.approx(exact.profit, rel=1e-3)


def test_the_heuristic_of_the_docs_joins_a_stopped_run_and_its_checkpoint(command, monkeypatch):
    page, names = (ROOT / "docs/layout.md").read_text(), {}
    exec(re.search(r"## A new heuristic.*?```python\n(.*?)```", page, re.DOTALL)[1], names)
    monkeypatch.setattr(thresholds, "SMALL_FLEET_UNITS", 0)
    monkeypatch.setattr(thresholds, "SEARCHED_WHOLE_UP_TO_NONZEROS", 0)
    monkeypatch.setattr("gspso.auto.improve.branch_and_bound.LONG_PROOF_WORK_PER_NONZERO", np.inf)
    case = case_file(".", random_case(2003, hours=8, units=4, ramps=True).to_mapping())
    words = ("compile=false", "algo.search=false", "algo.finish_gap=0", "time_limit_s=0.001", *QUIET)

    def states():
        return read_arrays(Path("run/checkpoint.npz"), CHECKPOINT_VERSION, "")[0]["loop"]["states"]

    command(f"case_file={case}", *words, "hydra.run.dir=run")
    assert "unit by unit" not in states()
    monkeypatch.setattr(strategy, "WORKERS", (strategy.WORKERS[0], (names["UnitByUnit"](),)))
    turns = []
    for _ in range(2):
        assert "unit by unit" in command("resume=run", "time_limit_s=0.001").out
        turns.append(states()["unit by unit"]["next_row"])
    assert 0 < turns[0] < turns[1]


def test_a_year_of_storage_alone_is_neither_searched_nor_dived():
    year = {"hours": 8760, "step_minutes": 15, "energy_price": 30, "market": {"sell_max_mw": 20, "buy_max_mw": 20}}
    case = gspso.load_case(year | {"storage": {"S": PLANT}})
    chosen = strategy.strategy_for(case, study_of(case, "auto", {}).settings)
    assert (chosen.route, chosen.searches, chosen.starts[0].fixes) == (Route.SMALL_FLEET, False, False)


@pytest.mark.parametrize(("time_limit_s", "gap"), [(None, 0.002), (1e-6, 0.01)])
def test_time_blocks_alone_mend_a_long_battery_at_negative_prices(monkeypatch, time_limit_s, gap):
    """A schedule takes one round, which even a run that is past its time limit makes."""
    # So small a case would be solved even in the moment that HiGHS gets past the limit.
    monkeypatch.setattr("gspso.exact.running.GRACE_S", 0.0)
    prices = np.tile([-40, -35, -30, 60, 90, 20], 90) + np.random.default_rng(0).normal(size=540)
    market = {"sell_max_mw": 20, "buy_max_mw": 20}
    small = PLANT | {"upper_max_mwh": 30, "upper_initial_mwh": 10}
    case = {"hours": 540, "step_minutes": 15, "energy_price": prices, "market": market, "storage": {"S": small}}
    result = gspso.solve(case, gap=0.002, time_limit_s=time_limit_s)
    assert result.gap <= gap and not (result.schedule.generate_mw * result.schedule.pump_mw).any()


@pytest.mark.parametrize(("stated", "work"), [({}, 1e9), ({"finish_work": 500}, 500)])
def test_a_gap_beside_a_time_limit_lifts_the_limit_on_work(stated, work):
    asked = {"gap": 0.001, "time_limit_s": 60} | stated
    assert study_of(gspso.load_case("sys6"), "auto", asked).settings.algo.finish_work == work
