"""Cases in which a rule meets a kind of study: those in `cases/studies/`, and their relatives."""

import json
import shutil
from functools import reduce

import pytest
from hedging_cases import scenario_file
from helpers import PLANT, QUIET, ROOT, rows_of, summary_of, two_units

import gspso

CASES = ROOT / "tests/cases/studies"
MARKET = {"sell_max_mw": 30, "buy_max_mw": 30}
BATTERY = PLANT | {"generate_max_mw": 10, "pump_max_mw": 10, "efficiency": 1, "upper_initial_mwh": 0}
both = pytest.mark.parametrize("algo", ["milp", "auto"])


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.iterdir()))
def test_the_samples(command, name):
    shutil.copytree(CASES / name, ".", dirs_exist_ok=True)
    expected = json.loads((CASES / name / "expected.json").read_text())
    if "first" in expected:
        assert command("case_file=case.yaml", *expected["first"], "hydra.run.dir=first", *QUIET).status == 0
    ended = command("case_file=case.yaml", *expected["settings"], "hydra.run.dir=run", *QUIET)
    assert ended.status == expected.get("status", 0)
    assert all(words in ended.out + ended.err for words in expected.get("says", []))
    for key, value in expected.get("summary", {}).items():
        assert reduce(dict.get, key.split("."), summary_of("run")) == pytest.approx(value, rel=1e-6)
    for column, values in expected.get("prices", {}).items():
        assert [float(row[column]) for row in rows_of("run/prices.csv")] == pytest.approx(values, rel=1e-6)
    if not ended.status:
        # A policy's gap is to perfect foresight.
        assert 0 <= (summary_of("run")["gap"] or 0) < 1e-4 or "policy" in summary_of("run")
        assert command("run", module="gspso.check").status == 0


@pytest.mark.parametrize("algo", ["auto", "bfo12"])
@pytest.mark.parametrize(("name", "profit"), [("huge_reservoir", 103.25), ("coarser_start", -5500)])
def test_the_searches_alone(algo, name, profit):
    settings = {"finish": False, "stall": 5} if algo == "auto" else {"trials": 2, "iterations": 30}
    result = gspso.solve(CASES / name / "case.yaml", algo, **settings)
    assert result.profit == pytest.approx(profit, rel=1e-3) and result.gap >= 0


@both
@pytest.mark.parametrize(("after_h", "cost"), [(2, 10), (1.5, 10), (1.25, 500)])
def test_a_first_start_counts_the_true_hours_off(algo, after_h, cost):
    starts = [{"after_h": 0, "cost": 10}, {"after_h": after_h, "cost": 500}]
    case = two_units(thermal={"B": {"initial_h": -0.25, "start_cost": starts}})
    result = gspso.solve(case, algo)
    assert result.summary()["profit_terms"]["start_cost"] == -cost and result.gap == pytest.approx(0, abs=1e-6)


def test_an_age_that_is_a_fraction_crosses_windows():
    case = gspso.load_case(CASES / "coarser_start/case.yaml")
    assert gspso.solve(case, "milp", rolling={"window_h": 1}).profit == pytest.approx(-5500)


@pytest.mark.parametrize(
    ("prices", "market", "profit"),
    [([50, 15_000], {"buy_max_mw": 0}, 0), ([-5_000, 0], {}, 50_000)],
    ids=["nothing is pumped that is not there", "nothing is bought to be thrown away"],
)
def test_a_miss_is_no_source_and_no_sink(no_fresh, prices, market, profit):
    market = MARKET | market | {"imbalance_cost": 1e-6}
    case = {"hours": 2, "energy_price": prices, "market": market, "storage": {"B": BATTERY}}
    backtest = gspso.solve(
        case | {"energy_price": 1}, "milp", rolling={"window_h": 2, "actual": {"energy_price": prices}}
    )
    hedged = gspso.solve(case, "milp", scenarios={"count": 2, "plan": "hedged", "hold": ["sale"]})
    assert (backtest.profit, hedged.profit) == pytest.approx((profit, profit), abs=1e-3)


def test_a_backtest_keeps_the_water_that_its_last_level_needs():
    case = two_units(hours=4, load_mw=100, storage={"S": PLANT | {"pump_max_mw": 5, "efficiency": 1}})
    result = gspso.solve(case, "milp", rolling={"window_h": 1, "actual": {"load_mw": [100, 100, 300, 100]}})
    assert result.summary()["rolling"]["hours_done"] == 4 and result.to_frame()["S.upper_mwh"].iloc[2] >= 45 - 1e-6


def test_a_backtest_ends_though_the_wind_for_its_last_level_stays_away():
    case = {"hours": 2, "wind": {"W": {"available_mw": 10}}, "storage": {"B": BATTERY | {"upper_final_mwh": 15}}}
    result = gspso.solve(case, "milp", rolling={"window_h": 2, "actual": {"W": [10, 0]}})
    assert result.summary()["rolling"]["shortfall_mwh"] == pytest.approx(5)


def test_a_backtest_ramps_down_for_a_derating_that_it_foresees():
    unit = {"ramp_down_mw": 20, "available_mw": [100, 100, 50, 50]}
    case = two_units(hours=4, load_mw=[40, 40, 60, 60], thermal={"A": unit, "B": {"must_run": True}})
    result = gspso.solve(case, "milp", rolling={"window_h": 2, "actual": {"load_mw": [110, 110, 60, 60]}})
    assert result.schedule.thermal_mw[0] == pytest.approx([90, 70, 50, 50])


def test_an_actual_case_without_the_planned_outage_has_none():
    planned = two_units(load_mw=50, thermal={"A": {"available_mw": [50, 20]}, "B": {"must_run": True}})
    actual = two_units(load_mw=50, thermal={"B": {"must_run": True}})
    assert gspso.solve(planned, "milp", rolling={"window_h": 2, "actual": actual}).schedule.thermal_mw[0, 1] == 40


@both
def test_the_forecasts_bid_is_held_to_the_limits_of_the_hedged_one(tmp_path, algo):
    case = {"hours": 1, "energy_price": 50, "market": {"sell_max_mw": 100, "imbalance_cost": 40}}
    file = scenario_file(tmp_path, [("open", 0.9, 100), ("shut", 0.1, 0)], "scenario,probability,market.sell_max_mw")
    scenarios = {"file": file, "plan": "hedged", "hold": ["sale"]}
    result = gspso.solve(case | {"wind": {"W": {"available_mw": 100}}}, algo, scenarios=scenarios)
    assert result.summary()["hedge"]["forecast"]["mean"] == pytest.approx(result.bound) == pytest.approx(900)
    assert "the bid keeps within those of every one" in result.caveats[0]
