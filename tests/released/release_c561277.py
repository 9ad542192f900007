"""Uses every name that the docs of commit c561277 add to those of 36001de. Run it in an empty folder."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
from release_36001de import QUIET, command, has_columns, has_files

import gspso

SERIES = [1.0, 1.1, 1.2, 1.1]
CASE = {
    **{"version": 3, "name": "every_later_key", "hours": 4, "step_minutes": 30},
    **{"start": "2025-05-13T00:00", "timezone": "Europe/Berlin"},
    **{"load_mw": [60, 130, 90, 70], "energy_price": [20, 60, 40, 30], "co2_price": SERIES, "load_pays": False},
    "market": {"sell_max_mw": 10, "buy_max_mw": 30, "buy_fee": SERIES, "imbalance_cost": 5},
    "thermal": {
        "A": {
            **{"min_mw": 10, "max_mw": 100, "linear_cost": 10, "fuel_price": SERIES, "co2_t_per_mwh": 0.9},
            **{"variable_cost": -1, "stop_cost": 5, "min_up_h": 1.5, "must_run": [1, 1, 0, 0], "reserve_max_mw": 20},
            "outages": [{"from": "2025-05-13T03:00", "to": "2025-05-13T04:00", "available_mw": 80}],
        },
        "B": {"min_mw": 10, "max_mw": 60, "linear_cost": 40, "available_mw": [60, 60, 50, 50]},
    },
    "wind": {"W": {"available_mw": [5, 10, 15, 10], "capacity_mw": 20}},
    "storage": {
        "S": {
            **{"generate_max_mw": [20, 20, 20, 15], "pump_max_mw": 20, "efficiency": 0.8, "generate_efficiency": 0.9},
            **{"upper_max_mwh": 100, "upper_initial_mwh": 50, "inflow_mw": SERIES, "water_value": 25},
            **{"generate_min_mw": 2, "pump_min_mw": 20, "generate_start_cost": 3, "pump_start_cost": 4},
            **{"initial_mw": 0, "om_cost": 1, "reserve_max_mw": 5, "outages": [{"from": 1, "to": 1}]},
        }
    },
}
PRICES = {"shortfall_price": 900, "surplus_price": 100, "reserve_shortfall_price": 100}


def summary_of(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def files():
    Path("case.json").write_text(json.dumps(CASE))
    Path("fleet.csv").write_text("GEN UID,Fuel,PMin MW,PMax MW\nA,Gas,8,200\nB,Coal,30,76\n")
    fleet = {"file": "fleet.csv", "where": {"Fuel": "G*"}, "defaults": {"linear_cost": 60}, "decimal": "."}
    fleet |= {"columns": {"name": "GEN UID", "min_mw": "PMin MW", "max_mw": "PMax MW"}, "encoding": "cp1252"}
    pd.DataFrame({"Price [ct/kWh]": [2, 6, 4, 3]}).to_parquet("prices.parquet")
    stated = CASE | {"thermal": fleet, "energy_price": {"file": "prices.parquet", "column": "Price"}}
    by_hand = CASE | {"thermal": {"A": {"min_mw": 8, "max_mw": 200, "linear_cost": 60}}}
    assert gspso.load_case(stated) == gspso.load_case(by_hand)


def notebook():
    times = pd.date_range("2025-05-13", periods=4, freq="h", tz="Europe/Berlin")
    units = pd.DataFrame({"name": ["A"], "min_mw": [0], "max_mw": [200], "linear_cost": [30], "start_cost": [None]})
    stated = {"hours": 4, "load_mw": np.array([60, 130, 90, 70]), "energy_price": pd.Series([20, 60, 40, 30], times)}
    case = gspso.load_case(stated | {"thermal": units, "wind": pd.DataFrame({"W": 5.0}, times)})
    result = gspso.solve(case, progress=True, finish=True, finish_gap=0.001, finish_work=500, finish_audit=0)
    assert result.search_profit <= result.profit + 0.01 and "profit" in str(result) and result._repr_html_()
    assert result.to_frame()["time"][0] == times[0] and "dispatch" in result.figures()
    result.save("saved")
    has_files("saved", "summary.json report.html prices.csv figures/*.svg")
    assert "feasible" in command("saved", "gspso.check")
    assert gspso.solve(case, "milp", start_from=result).profit and gspso.solve(case, "milp", start_from="saved").profit
    for repair, memory in (("economic", "whole"), ("plain", "hourly")):
        swarm = gspso.solve(case, "bfo12", trials=2, iterations=2, repair=repair, memory=memory)
        assert "baselines" in swarm.summary()

    actual = pd.DataFrame({"W": [0, 5, 5, 9]})
    rolled = gspso.solve(case, "milp", rolling={"window_h": 2, "keep_h": 1, "actual": actual})
    assert rolled.summary()["rolling"] and rolled.held.on.shape == (1, 4)
    try:
        gspso.solve(stated | {"thermal": units, "load_mw": [60, 60, 60, 999]}, "milp", rolling={"window_h": 1})
    except gspso.GspsoError as failure:
        assert len(failure.result.to_frame()) == 3
    else:
        raise AssertionError("the last window has no schedule")


def network():
    grid = pypsa.Network()
    grid.set_snapshots(pd.date_range("2026-05-04", periods=2, freq="h"))
    grid.add("Bus", ["town", "works"])
    grid.add("Line", "between", bus0="town", bus1="works", s_nom=99, x=0.1)
    grid.add("Load", "homes", bus="town", p_set=50)
    grid.add("Generator", "coal", bus="works", p_nom=100, marginal_cost=30, committable=True)
    assert np.isclose(gspso.solve(gspso.load_case(grid, {"merge_buses": True}), "milp").profit, -3000)
    grid.export_to_netcdf("town.nc")
    grid.export_to_csv_folder("town")
    for source in ("town.nc", "town"):
        command(f"case_file={source} case.merge_buses=true algo=milp {QUIET}")


def one_run():
    command("case_file=case.json algo.finish_gap=0.001 algo.finish_work=2000 tensorboard=false hydra.run.dir=run")
    has_columns("run/schedule.csv", "hour time S.spill_mw S.reserve_mw")
    has_columns("run/prices.csv", "hour time marginal_cost reserve_marginal_cost S.water_value")
    assert {"search_profit", "step_minutes"} <= summary_of("run").keys()
    schedule = gspso.solve(CASE, finish=False).schedule
    assert schedule.spill_mw.shape == schedule.storage_reserve_mw.shape == (1, 8)
    command(f"case_file=case.json scenarios.count=3 scenarios.wind_error=0.2 algo.finish_audit=1 {QUIET}")


def plans():
    columns = "co2_price market.buy_fee market.imbalance_cost A.fuel_price A.variable_cost A.must_run S.inflow_mw"
    columns += " B.available_mw S.generate_max_mw S.pump_max_mw"
    rows = [f"{label},{chance},1,1,5,1,0,0,1,60,20,20" for label, chance in (("a", 0.7), ("b", 0.3)) for _ in range(4)]
    Path("own.csv").write_text("\n".join([",".join(["scenario", "probability", *columns.split()]), *rows]))
    prices = " ".join(f"scenarios.{key}={price}" for key, price in PRICES.items())
    hedged = f"case_file=case.json scenarios.file=own.csv scenarios.plan=hedged {prices} {QUIET}"
    command(f"-m {hedged} scenarios.hold=[commitment,storage,sale] scenarios.risk_weight=0,0.5 hydra.sweep.dir=risk")
    command("risk --out frontier --figure-formats svg", "gspso.compare")
    has_files("frontier", "frontier.csv")
    command(f"{hedged} algo=milp hydra.run.dir=hedged")
    has_columns("hedged/plan.csv", "hour A.on")
    assert {"hedged", "forecast", "perfect_foresight"} <= summary_of("hedged")["hedge"].keys()
    assert "feasible" in command("hedged", "gspso.check")
    drawn = "scenarios.count=2 scenarios.wind_error=0.2 scenarios.wind_error_of=capacity"
    command(f"scenarios.plan=hedged/plan.csv {drawn} {QUIET}")
    held = gspso.solve(CASE, "milp", scenarios={"file": "own.csv", "plan": "hedged", "hold": ["sale"], **PRICES}).held
    assert held.on is None and held.storage_mw is None and held.bid_mw.shape == (8,)


def windows():
    rolling = f"case_file=case.json rolling.window_h=2 rolling.keep_h=1 {QUIET}"
    command(f"{rolling} hydra.run.dir=days")
    has_files("days", "windows.csv months.csv schedule.csv")
    Path("meter.csv").write_text("W\n0\n5\n20\n10\n")
    Path("real.yaml").write_text("W: {file: meter.csv, column: W}")
    forms = ("rolling.actual=meter.csv", "rolling.actual=real.yaml", "rolling.actual.W={file:meter.csv,column:W}")
    for number, form in enumerate(forms):
        command(f"{rolling} algo=milp {form} hydra.run.dir=real{number}")
        has_files(f"real{number}", "actual.yaml plan.csv")
        assert summary_of(f"real{number}")["profit"] == summary_of("real0")["profit"]
    command(f"{rolling} scenarios.plan=hedged scenarios.count=2 scenarios.wind_error=0.2")
    command(f"case_file=case.json start_from=days algo=milp {QUIET}")


if __name__ == "__main__":
    for part in (files, notebook, network, one_run, plans, windows):
        part()
    print("Every name works.")
