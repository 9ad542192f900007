"""Curves of water values: as a user states them, and as a policy's run gives them. Histories of many years."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from helpers import QUIET, case_file, rows_of, summary_of

import gspso
from benchmarks.policies import LAKE_ERRORS, seasonal_lake

CURVE = [{"from_mwh": 0, "value": 90}, {"from_mwh": 40, "value": 30}]
LAKE = {"generate_max_mw": 30, "upper_max_mwh": 100, "upper_initial_mwh": 80, "water_value": CURVE}
CASE = {"hours": 2, "energy_price": [40, 70], "market": {"sell_max_mw": 100}, "storage": {"Lake": LAKE}}


@pytest.mark.parametrize(
    "settings",
    [{}, {"algo": "milp"}, {"rolling": {"window_h": 2, "keep_h": 1}}, {"scenarios": {"count": 2}}],
    ids=["auto", "milp", "windows", "batch"],
)
@pytest.mark.parametrize("step_minutes", [60, 15])
def test_a_curve_in_any_run_and_in_the_accounts(settings, step_minutes):
    result = gspso.solve(CASE | {"step_minutes": step_minutes}, **settings)
    assert (result.profit, result.asset_records[0]["profit"]) == pytest.approx((1300, 1300))
    assert result.summary()["profit_terms"]["water_value"] == pytest.approx(-1200)


def test_a_curve_far_up_a_vast_reservoir_and_its_marginal_value(command):
    curve = [{"from_mwh": 0, "value": 90}, {"from_mwh": 1e8 - 70, "value": 30}]
    case_file(
        ".", CASE | {"storage": {"Lake": LAKE | {"upper_max_mwh": 2e8, "upper_initial_mwh": 1e8, "water_value": curve}}}
    )
    command("case_file=plant.yaml", "hydra.run.dir=run", *QUIET)
    assert summary_of("run")["profit"]["mean"] == pytest.approx(30 * 10 + 30 * 40)
    assert [float(row["Lake.water_value"]) for row in rows_of("run/prices.csv")] == pytest.approx([30, 30])


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ([], "at least one"),
        (CURVE[::-1], "from_mwh must rise"),
        ([CURVE[0], {"from_mwh": 40, "value": 95}], "rises from 90 to 95 at 40 MWh"),
        ([{"from_mwh": 0}], "entry 1.value: is required"),
        ([90, 30], "entry 1: must be a mapping"),
        ({"folder": "x"}, "or {run: FOLDER}"),
        ({"run": "nowhere"}, "holds no policy"),
    ],
)
def test_a_wrong_curve_is_refused(value, words):
    with pytest.raises(gspso.InputError, match=r"storage\.Lake\.water_value") as failure:
        gspso.load_case(CASE, {"storage.Lake.water_value": value})
    assert words in str(failure.value)


def test_a_swarm_refuses_a_curve_by_name():
    with pytest.raises(gspso.InputError, match="cannot honour a curve of water values"):
        gspso.solve(CASE, "bfo12")


def stored_policy(folder, changes):
    case = gspso.load_case(seasonal_lake(4), {"start": "2026-03-02T00:00", **changes})
    asked = LAKE_ERRORS | {"count": 16, "plan": "policy"}
    result = gspso.solve(case, scenarios=asked, policy={"stage_h": 48}, bound="none")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gspso.report.run.write_report", lambda *_: None)
        return result, {"storage.Lake.water_value": {"run": str(result.save(folder))}}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return stored_policy(tmp_path_factory.mktemp("policy"), {})


def days_of(case, first_h, hours, start):
    series = {"energy_price": case.energy_price, "storage.Lake.inflow_mw": case.storage["Lake"].inflow_mw}
    return {key: own[first_h : first_h + hours] for key, own in series.items()} | {"hours": hours, "start": start}


@pytest.mark.parametrize("scenario", [0, 5])
def test_a_case_gets_the_curve_of_its_last_date_in_the_state_that_its_series_suggest(stored, scenario):
    result, run = stored
    values, own = result.policy.values, result.scenarios[scenario].case
    case = gspso.load_case(result.case, days_of(own, 144, 48, "2026-03-08T00:00") | run)
    series = np.array([own.energy_price, own.storage["Lake"].inflow_mw])
    (state,) = values.nearest_states(4, (series - values.means)[None, :, 144:192])
    np.testing.assert_allclose(case.storage["Lake"].water_value.value, values.values[values.rows(4)][state], atol=1e-5)
    assert gspso.load_case(case.to_mapping()) == case


def test_a_case_beyond_the_policy_or_its_reservoir_is_refused(stored):
    result, run = stored
    with pytest.raises(
        gspso.InputError, match="covers 672 hours from 2026-03-02T00:00, but this case is its hours 673"
    ):
        gspso.load_case(result.case, days_of(result.case, 0, 24, "2026-03-30T00:00") | run)
    with pytest.raises(gspso.InputError, match="make a policy for this reservoir"):
        gspso.load_case(result.case, {"storage.Lake.upper_max_mwh": 1e5, "storage.Lake.upper_initial_mwh": 9e4} | run)


def test_rolling_windows_do_as_well_as_the_policy_and_resume_without_its_folder(stored, command):
    result, run = stored
    rolled = [
        gspso.solve(gspso.load_case(own.case.to_mapping(), run), rolling={"window_h": 48, "keep_h": 48}).profit
        for own in result.test.outcomes[:3]
    ]
    assert rolled == pytest.approx([own.profit for own in result.test.outcomes[:3]], rel=1e-4)
    case_file(".", gspso.load_case(result.case, run).to_mapping())
    command("case_file=plant.yaml", "rolling.window_h=36", "time_limit_s=1e-6", "hydra.run.dir=run", *QUIET)
    assert "Resuming at window 2" in command("resume=run").out and summary_of("run")["gap"] < 0.03
    assert command("run", module="gspso.check").status == 0


def test_the_penalty_for_a_final_level_is_never_a_profit(tmp_path):
    result, run = stored_policy(tmp_path, {"storage.Lake.water_value": None, "storage.Lake.upper_final_mwh": 3000})
    case = gspso.load_case(result.case, run | {"storage.Lake.upper_final_mwh": None})
    rolled = gspso.solve(case, rolling={"window_h": 48})
    assert rolled.summary()["profit_terms"]["water_value"] == 0
    assert 0.9 < rolled.profit / gspso.solve(result.case).profit <= 1 + 1e-6


def history(path, first, last, value):
    days = (date(first, 1, 1) + timedelta(day) for day in range((date(last + 1, 1, 1) - date(first, 1, 1)).days))
    Path(path).write_text("date,value\n" + "".join(f"{day},{value(day)}\n" for day in days))
    return {"file": str(path), "column": "value", "years": [first, last]}


def lake_with_histories(folder, **changes):
    inflow = history(folder / "gauge.csv", 2001, 2016, lambda day: day.year - 2000 + day.day / 100)
    price = history(folder / "prices.csv", 2014, 2016, lambda day: day.year)
    stated = CASE | {"hours": 48, "start": "2031-03-01T00:00", "timezone": "Europe/Oslo", "energy_price": price}
    return gspso.load_case(stated | changes, {"storage.Lake.inflow_mw": inflow})


def test_each_year_of_a_history_is_a_scenario_and_a_shorter_history_repeats(tmp_path):
    case = lake_with_histories(tmp_path)
    assert case.energy_price[0] == 2016
    outcomes = gspso.solve(case, scenarios={"years": 16, "plan": "policy"}).scenarios
    assert [own.label for own in outcomes] == [str(year) for year in range(2001, 2017)]
    assert [own.case.storage["Lake"].inflow_mw[[0, 47]].tolist() for own in outcomes[::15]] == [
        [1.01, 1.02],
        [16.01, 16.02],
    ]
    assert [own.case.energy_price[0] for own in outcomes[-5:]] == [2015, 2016, 2014, 2015, 2016]
    assert {own.case.start for own in outcomes} == {"2031-03-01T00:00"}


def test_years_that_are_not_there_are_refused(tmp_path):
    with pytest.raises(gspso.InputError, match="from 2001 to 2016; ask for 16 at most"):
        gspso.solve(lake_with_histories(tmp_path), scenarios={"years": 17})
    with pytest.raises(gspso.InputError, match="no value for 2017-01-01"):
        lake_with_histories(tmp_path, start="2031-12-31T00:00")
    with pytest.raises(gspso.InputError, match="needs stamps in the file, and a `start`"):
        lake_with_histories(tmp_path, start=None)
    with pytest.raises(gspso.InputError, match=r"add `years: \[first, last\]`"):
        gspso.solve(CASE, scenarios={"years": 2})
