from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from helpers import PLANT, QUIET, TWO_UNITS, TWO_UNITS_PROFIT, case_file, rows_of, summary_of, two_units

import gspso
from gspso.read.scenarios import weighted_scenarios
from gspso.results.risk import Risk
from gspso.settings.scenarios import Scenarios

ERRORS = {"wind_error": 0.3, "price_error": 0.2, "load_error": 0.03}


def test_errors_have_the_stated_size_and_correlations():
    farms = {name: {"available_mw": 10, "capacity_mw": top} for name, top in (("X", 99), ("Y", 99), ("Z", 11))}
    case = gspso.load_case({"hours": 6, "load_mw": 100, "energy_price": -40, "wind": farms})
    drawn = list(weighted_scenarios(case, Scenarios(count=1500, **ERRORS), 0)[0].values())
    wind = np.array([scenario.farms("available_mw") for scenario in drawn])
    assert np.std([scenario.load_mw for scenario in drawn]) == pytest.approx(3, rel=0.06)
    assert np.std([scenario.energy_price for scenario in drawn]) == pytest.approx(8, rel=0.06)
    assert wind[:, 0].std() == pytest.approx(3, rel=0.06)
    assert np.corrcoef([wind[:, 0, 4], wind[:, 0, 5], wind[:, 1, 4]])[0, 1:] == pytest.approx([0.9, 0.7], abs=0.04)
    assert (wind.min(), wind[:, 2].max()) == (0, 11)
    assert list(weighted_scenarios(case, Scenarios(count=2, **ERRORS), 0)[0].values()) == drawn[:2]
    assert weighted_scenarios(case, Scenarios(count=1, **ERRORS), 1)[0]["1"] != drawn[0]


def test_cvar_weighs_a_broken_scenario():
    assert Risk(np.full(4, 0.25), 0, 0.375).cvar(np.array([40.0, 10, 20, 30])) == pytest.approx((10 + 0.5 * 20) / 1.5)


def test_a_batch_is_as_good_as_one_milp_for_each():
    case, wanted = gspso.load_case("sys6_starts"), {"count": 3, **ERRORS}
    ours, exact = (
        gspso.solve(case, algo, scenarios=wanted, **own).scenarios
        for algo, own in (("memetic", {}), ("milp", {"gap": 5e-4}))
    )
    gaps = [1 - one.profit / other.bound for one, other in zip(ours, exact, strict=True)]
    assert min(gaps) >= -1e-9 and np.mean(gaps) <= 1.5e-3
    assert len({one.profit for one in ours}) == 3


@pytest.mark.parametrize(
    "algo", [("algo=memetic",), ("algo=milp",), ("algo=gpac", "trials=4")], ids=lambda words: words[0]
)
def test_own_scenarios_and_infeasible_ones(command, tmp_path, algo):
    Path("own.csv").write_text(
        "scenario,hour,load_mw\nplain,2,150\nplain,1,50\n=high,1,50\n=high,2,230\nlow,1,4\nlow,2,50\nflat,1,50\nflat,2,50\n"
    )
    ended = command(f"case_file={case_file(tmp_path)}", *algo, "scenarios.file=own.csv", "hydra.run.dir=run", *QUIET)
    plain, high, low, flat = rows_of("run/scenarios.csv")
    assert ended.status == 0 and "perfect foresight" in ended.out
    assert [float(row["profit"]) for row in (plain, flat)] == pytest.approx([TWO_UNITS_PROFIT, 1800], abs=1)
    assert (high["scenario"], high["feasible"], low["feasible"]) == ("'=high", "false", "false")
    assert "hour 2 by 30 MW" in high["cause"] and "hour 1 by 4 MW" in low["cause"]
    assert float(rows_of(Path("run", flat["schedule"]))[1]["A.mw"]) == pytest.approx(50)
    assert command("run", module="gspso.check").out.count(": feasible") == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario,lode_mw\na,1\na,2\n", "Did you mean 'load_mw'"),
        ("scenario,load_mw\na,1\n", "scenario 'a' has 1 rows"),
        ("scenario,hour,load_mw\na,1,1\na,1,2\n", "repeats or skips"),
        ("scenario,load_mw\na,1\na,x\n", "row 3, column 'load_mw'"),
        ("scenario,load_mw\na,1\na,-2\n", "at least 0"),
    ],
)
def test_a_wrong_scenario_file(tmp_path, text, message):
    (path := tmp_path / "own.csv").write_text(text)
    with pytest.raises(gspso.InputError, match=message):
        gspso.solve(two_units(), scenarios={"file": str(path)})


@pytest.mark.parametrize("ramp", [None, 89.9], ids=["merit order", "linear programme"])
def test_stressing_a_plan_by_hand(command, tmp_path, ramp):
    stated = TWO_UNITS | {"reserve": {"fixed_mw": 10}, "wind": {"W": {"available_mw": 0}}}
    command(
        f"case_file={case_file(tmp_path, stated)}",
        f"case.thermal.B.ramp_down_mw={ramp or 'null'}",
        "algo=milp",
        "hydra.run.dir=plan",
        *QUIET,
    )
    # The plan has only A on in hour 1.
    Path("own.csv").write_text(
        "scenario,load_mw,W\nsame,50,0\nsame,150,0\nhigh,115,0\nhigh,195,0\nlow,6,20\nlow,150,0\n"
    )
    command(
        "scenarios.plan=plan",
        "scenarios.file=own.csv",
        "scenarios.shortfall_price=100",
        "hydra.run.dir=run",
        "tensorboard=false",
    )
    keys = ("profit", "shortfall_mwh", "reserve_shortfall_mwh", "surplus_mwh", "wind_curtailed_mwh")
    same, high, low = ([float(row[key]) for key in keys] for row in rows_of("run/scenarios.csv"))
    assert same == pytest.approx([TWO_UNITS_PROFIT, 0, 0, 0, 0], abs=1e-3)
    assert high == pytest.approx([30 * 295 - 1100 - 1100 - 1950 - 1500, 15, 15, 0, 0], abs=1e-3)
    assert low == pytest.approx([30 * 156 - 200 - 1100 - 1050, 0, 0, 4, 20], abs=1e-3)
    assert [float(row["shortfall_chance"]) for row in rows_of("run/shortfall.csv")] == pytest.approx([1 / 3, 0])
    assert Path("run/figures/shortfall.svg").exists()


def test_more_wind_reserve_buys_safety(command):
    case = (
        "case=sys6",
        "algo.iterations=4",
        "scenarios.plan=forecast",
        "scenarios.count=20",
        "scenarios.wind_error=0.6",
    )
    command(
        "-m",
        *case,
        "case.reserve.wind_share=0,0.8",
        "hydra.sweep.dir=sweep",
        "hydra.sweep.subdir=${hydra.job.num}",
        *QUIET,
    )
    bold, safe = (summary_of(f"sweep/{job}")["scenarios"] for job in (0, 1))
    assert safe["mean_shortfall_mwh"] < bold["mean_shortfall_mwh"]
    assert safe["planned_profit"] < bold["planned_profit"]


def test_weeks_and_the_value_of_storage(command, tmp_path):
    prices = [10, 50, 30, 30, 0, 100]
    rows = "".join(f"{datetime(2024, 5, 1) + timedelta(hours=hour)},{price}\n" for hour, price in enumerate(prices))
    Path("prices.csv").write_text(f"time,price\n{rows}")
    stated = {
        "hours": 2,
        "start": "2024-05-01",
        "energy_price": {"file": "prices.csv", "column": "price"},
        "storage": {"S": PLANT},
    }
    stated |= {"market": {"sell_max_mw": 99, "buy_max_mw": 99}, "wind": {"W": {"available_mw": [1, 2]}}}
    arguments = (f"case_file={case_file(tmp_path, stated)}", "tensorboard=false")
    assert "prices.csv, 'price'" in command(*arguments, "scenarios.weeks=3", "hydra.run.dir=run").out
    weeks = rows_of("run/scenarios.csv")
    assert [float(week["storage_value"]) for week in weeks] == pytest.approx([600, 0, 1600], abs=0.01)
    assert [float(week["profit_without_storage"]) for week in weeks] == pytest.approx([110, 90, 200])
    assert rows_of("run/schedules/0003.csv")[0]["time"] == "2024-05-01T04:00"
    assert Path("run/figures/storage_value.svg").exists()
    assert "needs 8 hours" in command(*arguments, "scenarios.weeks=4").err
