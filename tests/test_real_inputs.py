"""How real plants are stated, stored, checked and put through scenarios."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import PLANT, QUIET, ROOT, TWO_UNITS, case_file, rows_of, summary_of, two_units

import gspso
from benchmarks.generator import real_case
from gspso.read import presets
from gspso.results.validator import violations
from gspso.study.pilot import verdict_of

DAY = {"hours": 4, "start": "2025-03-30T00:00", "timezone": "Europe/Berlin", "load_mw": 50}
QUARTERS = {"step_minutes": 15}


def rule(name):
    return ROOT / f"tests/cases/rules/{name}.yaml"


def unit(**keys):
    return {"thermal": {"A": keys}}


def plant(**keys):
    return {"storage": {"S": PLANT | keys}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"step_minutes": 20}, "step_minutes: must be 60, 30, 15 or 5"),
        (QUARTERS | {"load_mw": [1] * 5}, "load_mw: has 5 values, but hours is 2 and step_minutes is 15; give 8"),
        ({"load_mw": [1] * 8}, "or set step_minutes: 15"),
        (unit(fuel_price=[1, 2, 3]), "thermal.A.fuel_price: has 3 values"),
        (QUARTERS | unit(fuel_price=[1] * 7 + [-1]), "thermal.A.fuel_price: must be at least 0, but is -1 in hour 2"),
        (unit(must_run=[0, 0.5]), "thermal.A.must_run: must be 0 or 1, but is 0.5 in hour 2"),
        (unit(must_run="perhaps"), "thermal.A.must_run"),
        (unit(outages=[{"from": 2, "to": 3}]), "thermal.A: outages[0]: hours 2 to 3 reach outside the horizon"),
        (unit(outages=[{"from": 2, "to": 1}]), "swap them"),
        (unit(outages=[{"from": 1.5, "to": 2}]), "thermal.A.outages[0].from: must be a whole hour's number"),
        (unit(outages=[{"form": 1, "to": 2}]), "Did you mean 'from'?"),
        (unit(outages=[{"from": "2025-01-01", "to": "2025-01-02"}]), "set start, or give hour numbers"),
        (DAY | unit(outages=[{"from": "2025-01-01", "to": "2025-01-02"}]), "lies outside the horizon"),
        (DAY | unit(outages=[{"from": "2025-03-30", "to": "2025-03-30"}]), "must be later than from"),
        (DAY | unit(outages=[{"from": "2025-03-30", "to": 3}]), "both as stamps"),
        (DAY | unit(outages=[{"from": "2025-03-30", "to": "2025-03-30T02:30"}]), "the clocks change"),
        (plant(pump_min_mw=21), "storage.S: pump_min_mw (21) is above pump_max_mw (20); lower it"),
        (plant(generate_min_mw=9, generate_max_mw=[5, 8]), "generate_min_mw (9) is above generate_max_mw (8)"),
        (plant(pump_start_cost=1), "pump_start_cost needs a pump_min_mw above 0"),
        (plant(generate_efficiency=93), "generate_efficiency is a share above 0 and at most 1, not 93; write 0.93"),
        (plant(inflow_mw=1, lower_initial_mwh=5), "storage.S: inflow_mw cannot stand beside limits on the lower"),
        (plant(outages=[{"from": 0, "to": 1}]), "storage.S: outages[0]: hours 0 to 1 reach outside"),
        ({"market": {"buy_fee": -1}}, "market.buy_fee: must be at least 0"),
    ],
)
def test_wrong_input_names_the_key_and_the_cure(changes, message):
    with pytest.raises(gspso.InputError, match=re.escape(message)):
        two_units(**({"energy_price": 1} | changes))


@pytest.mark.parametrize(
    ("changes", "outage", "available_mw"),
    [
        ({}, {"from": 2, "to": 3}, [100, 0, 0, 100]),
        ({"step_minutes": 30}, {"from": 2, "to": 2, "available_mw": 40}, [100, 100, 40, 40, 100, 100, 100, 100]),
        # The clocks go from 2 to 3.
        ({}, {"from": "2025-03-30T01:00", "to": "2025-03-30T04:00"}, [100, 0, 0, 100]),
        ({}, {"from": "2025-03-30T00:00Z", "to": "2025-03-30T01:00Z"}, [100, 0, 100, 100]),
        ({}, {"from": "2025-03-01", "to": "2025-03-30T01:10"}, [0, 0, 100, 100]),
        ({"step_minutes": 30}, {"from": "2025-03-30T04:30", "to": "2026-01-01"}, [100] * 7 + [0]),
    ],
)
def test_outages_become_a_series(changes, outage, available_mw):
    assert two_units(**DAY, **changes, **unit(outages=[outage])).thermal["A"].available_mw.tolist() == available_mw


def test_a_plants_outage_stops_both_flows_and_a_rating_below_a_minimum_is_none():
    outages = [{"from": 1, "to": 1}, {"from": 2, "to": 2, "available_mw": 15}]
    own = two_units(**DAY, **plant(outages=outages, pump_min_mw=20)).storage["S"]
    assert (own.generate_max_mw.tolist(), own.pump_max_mw.tolist()) == ([0, 15, 20, 20], [0, 0, 20, 20])


@pytest.mark.parametrize("seed", range(20))
def test_a_case_is_written_as_it_is_read(seed):
    case = real_case(seed)
    assert gspso.load_case(case.to_mapping()) == case and case.to_mapping()["version"] == 2


def test_a_case_without_these_rules_keeps_its_files(command, tmp_path):
    stated = presets.merged(TWO_UNITS, plant(om_cost=0) | unit(fuel_price=[1, 1]))
    command(f"case_file={case_file(tmp_path, stated)}", "hydra.run.dir=run", *QUIET)
    text = Path("run/case.yaml").read_text()
    assert text.startswith("version: 1") and not re.search("fuel_price|step_minutes|inflow|buy_fee|outages", text)
    assert summary_of("run")["version"] == 1 and len(summary_of("run")["profit_terms"]) == 6


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("time,x\n2025-05-13 00:00,1\n2025-05-13 00:30,2\n2025-05-13 01:00,3\n2025-05-13 01:30,4", {}, [1, 2, 3, 4]),
        ("time,x\n2025-05-13 00:00,1\n2025-05-13 01:00,3", {}, [1, 1, 3, 3]),
        ("time,x\n2025-05-13 00:00,1\n2025-05-13 01:00,3", {"unit": "MWh"}, [1, 1, 3, 3]),
        (
            "time,x\n" + "".join(f"2025-05-13 0{q // 4}:{q % 4 * 15:02},{q}\n" for q in range(8)),
            {},
            [0.5, 2.5, 4.5, 6.5],
        ),
        ("x\n1\n2\n3\n4", {"unit": "MWh"}, [2, 4, 6, 8]),
        ("x\n1\n3", {"peak": 6}, [2, 2, 6, 6]),
        ("x\n1\n2\n3\n4\n5", {}, "has 5 rows, but hours is 2 and step_minutes is 30"),
    ],
)
def test_files_line_up_on_the_steps(tmp_path, content, options, values):
    (path := tmp_path / "x.csv").write_text(content)
    stated = {"step_minutes": 30, "start": "2025-05-13T00:00", "load_mw": {"file": str(path), "column": "x", **options}}
    if isinstance(values, str):
        with pytest.raises(gspso.InputError, match=values):
            two_units(**stated)
    else:
        assert two_units(**stated).load_mw.tolist() == values


def test_a_table_of_units_takes_the_new_keys(tmp_path):
    (path := tmp_path / "units.csv").write_text(
        "name,min_mw,max_mw,co2_t_per_mwh [kg/MWh],min_up_h [min],must_run,outages,reserve_max_mw\n"
        'A,1,9,370,45,"[0, 1]","[{from: 1, to: 1}]",0\n'
    )
    own = gspso.load_case({"hours": 2, "thermal": {"file": str(path)}}).thermal["A"]
    assert (own.co2_t_per_mwh, own.min_up_h, own.reserve_max_mw) == pytest.approx((0.37, 0.75, 0))
    assert own.must_run.tolist() == [0, 1] and own.available_mw.tolist() == [0, 9]


def test_a_run_in_quarter_hours_is_written_and_checked(command, tmp_path):
    stated = TWO_UNITS | QUARTERS | {"start": "2025-05-13T00:00"} | plant(inflow_mw=3, reserve_max_mw=5)
    stated["storage"]["T"] = PLANT
    command(f"case_file={case_file(tmp_path, stated)}", "hydra.run.dir=run")
    rows = rows_of("run/schedule.csv")
    assert [(row["hour"], row["time"][-5:]) for row in rows[:2]] == [("0.25", "00:00"), ("0.5", "00:15")]
    assert [name for name in rows[0] if re.match("[ST].(spill|reserve)", name)] == ["S.spill_mw", "S.reserve_mw"]
    assert len(rows) == len(rows_of("run/prices.csv")) == 8 and summary_of("run")["step_minutes"] == 15
    assert f"feasible, profit {summary_of('run')['profit']['max']:,.2f}" in command("run", module="gspso.check").out
    Path("broken.csv").write_text(re.sub(r"(?m)^(0\.5,[^,]*),1,", r"\1,0,", Path("run/schedule.csv").read_text()))
    assert "A, hour 0.5: " in command("run/case.yaml", "broken.csv", module="gspso.check").out


@pytest.mark.parametrize(
    ("name", "key", "place", "value", "broken"),
    [
        ("outage", "on", (1, 1), 1, "on during an outage"),
        ("outage", "thermal_mw", (1, 2), 61, "output and reserve above available_mw"),
        ("must_run_hours", "on", (0, 1), 0, "off despite must_run"),
        ("reserve_limit", "reserve_mw", (0, 0), 11, "reserve above reserve_max_mw"),
        ("fixed_speed_pump", "pump_mw", (0, 0), 30, "pumping below pump_min_mw"),
        ("inflow_and_spill", "spill_mw", (0, 0), 31, "spill above inflow_mw"),
        ("inflow_and_spill", "spill_mw", (0, 0), -1, "negative spill"),
        ("storage_reserve", "storage_reserve_mw", (0, 0), 31, "reserve above reserve_max_mw"),
        ("storage_reserve", "generate_mw", (0, 0), 29, "reserve above the unused generate_max_mw and the pumping"),
        ("storage_reserve", "spill_mw", (0, 0), 68, "reserve above what the water gives for an hour"),
        ("battery", "storage_reserve_mw", (0, 1), 1, "reserve above reserve_max_mw"),
    ],
)
def test_the_validator_finds_each_broken_rule(name, key, place, value, broken):
    result = gspso.solve(rule(name), "milp")
    values = getattr(result.schedule, key).copy()
    values[place] = value
    found = violations(result.case, replace(result.schedule, **{key: values}))
    assert (place[1] + 1, broken) in [(violation.hour, violation.rule) for violation in found]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (unit(available_mw=[100, 0]), "short of capacity in hour 2 by 50 MW; out or derated then: A"),
        (QUARTERS | unit(available_mw=[100] * 6 + [20, 100]), "in hour 1.75 by 30 MW"),
        (unit(must_run=True, min_down_h=2, available_mw=[0, 100]), "after its outage min_down_h keeps it off"),
        (unit(must_run=[1, 0], initial_h=-1, min_down_h=2), "keep it off until hour 2"),
        (
            {"reserve": {"fixed_mw": 5}, "thermal": {name: {"reserve_max_mw": 2} for name in "AB"}},
            "short of room for the reserve in hour 1 by 1 MW",
        ),
        (plant(pump_max_mw=[20, 0], upper_final_mwh=70), "can only reach 10 to 66 MWh"),
        (plant(pump_min_mw=20, generate_max_mw=0, upper_final_mwh=60), "storage.S cannot reach its last level"),
        (unit(initial_mw=100, ramp_down_mw=10, available_mw=[50, 100]), "thermal.A cannot keep its own ramps"),
    ],
)
@pytest.mark.parametrize("algo", ["memetic", "milp"])
def test_the_cause_of_infeasibility_is_named(changes, cause, algo):
    with pytest.raises(gspso.InfeasibleError, match=re.escape(cause)):
        gspso.solve(two_units(**changes), algo)


SCENARIOS = "scenario,hour,Cheap.fuel_price,thermal.Cheap.available_mw,co2_price\n" + "".join(
    f"{label},{hour},{fuel},{0 if (label, hour) == ('out', 2) else 100},{carbon}\n"
    for label, fuel, carbon in (("calm", 1, 0), ("dear", 2, 10), ("out", 1, 0))
    for hour in range(1, 5)
)
# 320 MWh from Cheap at 20, then at 2 * 20 + 10, and then with Dear's 50 for one hour.
SCENARIO_PROFITS = [-6400, -16000, -8800]


@pytest.mark.parametrize("algo", ["algo=milp", "algo.finish=false", "algo=bfo12"])
@pytest.mark.parametrize("step_minutes", [60, 30])
def test_scenarios_may_differ_in_outages_and_in_prices_of_fuel(command, algo, step_minutes):
    Path("own.csv").write_text(SCENARIOS)
    case = (f"case_file={rule('carbon_price')}", f"case.step_minutes={step_minutes}")
    command(*case, algo, "scenarios.file=own.csv", "hydra.run.dir=run", *QUIET)
    assert [float(row["profit"]) for row in rows_of("run/scenarios.csv")] == pytest.approx(SCENARIO_PROFITS)
    assert command("run", module="gspso.check").out.count(": feasible") == 3


def test_a_stressed_plan_follows_an_outage_that_it_did_not_know(tmp_path):
    (path := tmp_path / "own.csv").write_text(SCENARIOS)
    changes = {"co2_price": 0, "thermal.Cheap.min_down_h": 2, "thermal.Dear.no_load_cost": 1, "step_minutes": 30}
    result = gspso.solve(
        gspso.load_case(rule("carbon_price"), changes), scenarios={"file": str(path), "plan": "forecast"}
    )
    out = result.scenarios[-1]
    assert out.schedule.on[1].tolist() == [1, 1, 0, 0, 0, 0, 1, 1]
    assert out.figures["shortfall_mwh"] == pytest.approx(160) and out.profit == pytest.approx(-160 * 20)


def test_weeks_cut_the_new_series_too(tmp_path):
    (path := tmp_path / "gas.csv").write_text("time,gas\n" + "".join(f"2025-05-13 0{h}:00,{1 + h}\n" for h in range(4)))
    changes = unit(fuel_price={"file": str(path), "column": "gas"}, must_run=[1, 0])
    result = gspso.solve(
        two_units(**changes, step_minutes=30, start="2025-05-13T00:00"), "milp", scenarios={"weeks": 2}
    )
    later = result.scenarios[1].case
    assert later.start == "2025-05-13T02:00"
    assert later.thermal["A"].fuel_price.tolist() == [3, 3, 4, 4] and later.thermal["A"].must_run.tolist() == [
        1,
        1,
        0,
        0,
    ]


def test_forecast_errors_keep_their_correlation_from_hour_to_hour():
    case = gspso.load_case({"hours": 2000, "step_minutes": 15, "energy_price": 1})
    (drawn,) = gspso.solve(case, "milp", scenarios={"count": 1, "price_error": 0.1}).scenarios
    prices = drawn.case.energy_price
    assert np.corrcoef(prices[:-4], prices[4:])[0, 1] == pytest.approx(0.9, abs=0.03)


def test_a_pilot_trusts_the_search_only_where_the_finish_gained_little_at_a_high_cost():
    searched = np.full(3, 100.0)
    assert verdict_of(searched, searched + 0.1, searched + 25, 0.002) == pytest.approx((37.5, 0.001), rel=0.01)
    assert verdict_of(searched, searched + 1, searched + 25, 0.002) is None
    assert verdict_of(searched, searched, searched + 0.1, 0.002) is None
    assert verdict_of(searched - [0, 0, np.inf], searched, searched + 25, 0.002) is None


def test_after_a_pilot_the_other_scenarios_keep_their_relaxation():
    case, scenarios = two_units(**unit(stop_cost=1)), {"count": 4, "load_error": 0.05}
    methods = [
        [outcome.bound_method for outcome in gspso.solve(case, scenarios=scenarios, finish_audit=audit).scenarios]
        for audit in (2, 0)
    ]
    assert methods == [["milp", "milp", "lp", "lp"], ["milp"] * 4]
