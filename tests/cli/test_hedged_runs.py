"""Hedged and stressed plans through the commands: their files, checks, sweeps and resuming."""

import itertools
import json
import re
from pathlib import Path

import numpy as np
import pytest
from hedging_cases import CALM, calm, scenario_file
from helpers import PLANT, QUIET, case_file, rows_of, summary_of

from benchmarks.generator import random_case
from gspso.batch.monitor import Monitor

FARM = CALM | {"hours": 3, "energy_price": [20, 60, 40], "storage": {"S": PLANT}}
FARM |= {"market": {"sell_max_mw": 30, "buy_max_mw": 5, "imbalance_cost": 10}}
DRAWN = ("scenarios.plan=hedged", "scenarios.count=4", "scenarios.wind_error=0.6")


def test_a_hedged_run_is_written_checked_and_stressed(command, tmp_path):
    hold = "scenarios.hold=[commitment,storage,sale]"
    ended = command(f"case_file={case_file(tmp_path, FARM)}", *DRAWN, hold, "hydra.run.dir=run")
    summary, page = summary_of("run"), Path("run/report.html").read_text()
    assert list(rows_of("run/plan.csv")[0]) == [
        "hour",
        "Base.on",
        "Spare.on",
        "S.generate_mw",
        "S.pump_mw",
        "market.net_sale_mw",
    ]
    fresh = summary["hedge"]["fresh"]
    assert fresh["count"] == 100 and fresh["hedged"]["low"] < fresh["hedged"]["mean"] < fresh["hedged"]["high"]
    assert fresh["gain"]["mean"] == pytest.approx(fresh["hedged"]["mean"] - fresh["forecast"]["mean"])
    assert all(
        words in ended.out and words in page for words in ("the hedged plan", "perfect foresight", "fresh scenarios")
    )
    assert {"plan", "fans", "distributions"} <= {path.stem for path in Path("run/figures").iterdir()}
    checked = command("run", module="gspso.check")
    assert checked.status == 0
    assert all(f"feasible, profit {float(row['profit']):,.2f}" in checked.out for row in rows_of("run/scenarios.csv"))

    prices = [
        f"scenarios.{key}={summary['settings']['scenarios'][key]}" for key in ("shortfall_price", "surplus_price")
    ]
    command("scenarios.plan=run", *DRAWN[1:], *prices, "hydra.run.dir=stress")
    assert summary_of("stress")["profit"]["mean"] == pytest.approx(summary["profit"]["mean"])
    assert command("stress", module="gspso.check").status == 0

    plan = Path("run/plan.csv")
    plan.write_text(re.sub(r"(?m)^1,1,", "1,0,", plan.read_text()))
    assert "Base, hour 1: on differs from the plan" in command("run", module="gspso.check").out
    plan.write_text(re.sub(r"(?m),[^,]*$", "", plan.read_text()))
    assert "no columns for the sale" in command("run", module="gspso.check").err


def test_a_stress_test_holds_what_is_asked_and_names_what_goes_unpaid(command, tmp_path):
    case = f"case_file={case_file(tmp_path, CALM | {'hours': 2, 'storage': {'S': PLANT}})}"
    file = scenario_file(tmp_path, [("gust", 1, 0), ("gust", 2, 100)], "scenario,hour,W")
    stress = (case, "scenarios.plan=forecast", f"scenarios.file={file}")
    free = command(*stress, "scenarios.shortfall_price=0", "hydra.run.dir=held")
    assert "mean cost, with unpriced shortfall" in free.out and "Set scenarios.shortfall_price" in free.out
    assert "unpriced shortfall" in Path("held/report.html").read_text()
    paid = command(
        *stress, "scenarios.hold=[commitment]", "scenarios.shortfall_price=100", "hydra.run.dir=loose", *QUIET
    )
    assert "unpriced" not in paid.out
    # The plant gives 16 MW in the calm, which it can pump back in the gust.
    assert [summary_of(run)["scenarios"]["mean_shortfall_mwh"] for run in ("held", "loose")] == pytest.approx([40, 24])
    assert summary_of("loose")["profit_terms"]["shortfall_cost"] == pytest.approx(-2400)


def test_a_sweep_of_the_risk_weight_gives_a_frontier(command, tmp_path):
    asked = [f"scenarios.{key}={value}" for key, value in calm(tmp_path, 0.05).items()]
    command(
        "-m",
        f"case_file={case_file(tmp_path, CALM)}",
        *asked,
        "scenarios.risk_weight=0,1",
        "hydra.sweep.dir=runs",
        *QUIET,
    )
    assert command("runs", "--out", "out", module="gspso.compare").status == 0
    points = [(float(row["mean"]), float(row["cvar"])) for row in rows_of("out/frontier.csv")]
    assert np.allclose(points, [(705, 4600), (865, 2100)]) and list(Path("out/figures").glob("*frontier.svg"))
    assert [float(row["mean"]) for row in rows_of("out/comparison.csv")] == pytest.approx([705, 865])


@pytest.mark.parametrize("looks", [2, 6, 14, 40])
def test_a_resumed_run_ends_as_an_unbroken_one(command, tmp_path, monkeypatch, no_fresh, looks):
    """The time limit comes at the run's nth look at the clock: in the search, in the finish, or later."""
    case = case_file(tmp_path, random_case(4, hours=8, units=4).to_mapping())
    words = (f"case_file={case}", *DRAWN, "scenarios.load_error=0.1", "algo.iterations=5", "threads=1", *QUIET)
    command(*words, "hydra.run.dir=whole")
    count = itertools.count()
    with monkeypatch.context() as patch:
        patch.setattr(Monitor, "stop_reason", lambda _: "time_limit_s" if next(count) >= looks else None)
        assert command(*words, "hydra.run.dir=cut").status == 0
    assert summary_of("cut")["cut_short"] and summary_of("cut")["bound"] >= summary_of("whole")["profit"]["mean"]
    assert command("cut", module="gspso.check").status == command("resume=cut").status == 0
    assert Path("cut/plan.csv").read_text() == Path("whole/plan.csv").read_text()
    assert json.dumps(summary_of("cut")["hedge"]) == json.dumps(summary_of("whole")["hedge"])


def test_the_forecasts_plan_stands_in_where_time_runs_out_before_any_other(command, tmp_path, no_fresh):
    """A bid has no search, which would always give a plan."""
    market = {"sell_max_mw": 100, "buy_max_mw": 100, "imbalance_cost": 20}
    case = case_file(tmp_path, random_case(4, hours=8, units=4).to_mapping() | {"market": market})
    words = (
        f"case_file={case}",
        *DRAWN,
        "scenarios.hold=[sale]",
        "scenarios.bid_prices=2",
        "scenarios.price_error=0.2",
    )
    command(*words, "hydra.run.dir=whole", *QUIET)
    assert command(*words, "time_limit_s=1e-6", "hydra.run.dir=cut", *QUIET).status == 0
    cut, whole = summary_of("cut"), summary_of("whole")
    assert cut["cut_short"] and "made for the forecast" in cut["caveats"][0]
    assert cut["profit"]["mean"] < whole["profit"]["mean"] <= cut["bound"]
    assert command("cut", module="gspso.check").status == command("resume=cut").status == 0
    assert Path("cut/bids.csv").read_text() == Path("whole/bids.csv").read_text()
    assert [summary_of("cut").get(key) for key in ("hedge", "caveats")] == [whole["hedge"], whole.get("caveats")]
