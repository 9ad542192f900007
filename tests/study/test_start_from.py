"""A case that begins where an earlier run stood."""

import pytest
from helpers import PLANT, QUIET, case_file, rows_of, summary_of

import gspso

BASE = {"min_mw": 10, "max_mw": 60, "linear_cost": 10}
PEAKER = {"min_mw": 10, "max_mw": 60, "linear_cost": 40, "no_load_cost": 100, "initial_h": -5}


YESTERDAY = {
    "hours": 4,
    "start": "2024-05-01T00:00",
    "timezone": "Europe/Berlin",
    "energy_price": [5, 5, 90, 90],
    "market": {"sell_max_mw": 200, "buy_max_mw": 200},
    "thermal": {"Peaker": PEAKER | {"min_up_h": 4}},
    "storage": {"S": PLANT | {"pump_min_mw": 20, "upper_final_mwh": 42}},
}


@pytest.fixture
def yesterday(command, tmp_path):
    assert (
        command(f"case_file={case_file(tmp_path, YESTERDAY)}", "algo=milp", "hydra.run.dir=before", *QUIET).status == 0
    )
    return tmp_path / "before"


@pytest.mark.parametrize(
    ("changes", "unit_state", "plant_state"),
    [
        ({"start": "2024-05-01T00:00"}, (-5, None), (50, 0)),
        ({"start": "2024-05-01T02:00"}, (-7, None), (82, -20)),
        ({"start": "2024-05-01T01:00", "timezone": "UTC", "step_minutes": 15}, (1, 60), (62, 20)),
        ({"start": None}, (2, 60), (42, 20)),
    ],
)
def test_start_from_takes_the_state_at_the_cases_start(yesterday, changes, unit_state, plant_state):
    case = gspso.solve(YESTERDAY | changes, "milp", start_from=yesterday).case
    unit, plant = case.thermal["Peaker"], case.storage["S"]
    assert (unit.initial_h, unit.initial_mw) == unit_state
    assert (plant.upper_initial_mwh, plant.initial_mw) == pytest.approx(plant_state)


def test_a_run_that_started_from_another_needs_it_no_more(command, yesterday):
    words = ("case_file=plant.yaml", "case.start=2024-05-01T04:00", "start_from=before", "hydra.run.dir=today", *QUIET)
    assert "after hour 4 of 4, 1 of 1 units on, S at 42 MWh" in command(*words).out
    yesterday.rename("gone")
    # The unit must finish its four hours, though they do not pay.
    assert [row["Peaker.on"] for row in rows_of("today/schedule.csv")] == ["1"] * 4
    assert command("today", module="gspso.check").status == 0 and summary_of("today")["settings"]["start_from"]


def test_a_result_serves_as_start_from():
    before = gspso.solve(YESTERDAY, "milp")
    assert gspso.solve(YESTERDAY | {"start": None}, "milp", start_from=before).case.thermal["Peaker"].initial_h == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"thermal.Base": BASE}, "that run has no unit Base"),
        ({"storage.S": None}, "this case lacks that run's plant S"),
        ({"start": "2024-05-01T05:00"}, "goes from 2024-05-01T00:00.02:00 to 2024-05-01T04:00"),
        ({"start": "2024-04-30T23:00"}, "times do not fit"),
        ({"start": "2024-05-01T01:30"}, "within one of that run's 60-minute steps"),
        ({"timezone": None}, "that run states its zone, but this case has none"),
        ({"start": "2024-05-01T02:00", "storage.S.upper_max_mwh": 70}, r"storage.S: upper_initial_mwh \(82\) is above"),
        ({"start": None, "thermal.Peaker.max_mw": 50}, r"thermal.Peaker: initial_mw \(60\) is above max_mw"),
    ],
)
def test_start_from_says_what_does_not_fit(yesterday, changes, message):
    with pytest.raises(gspso.InputError, match=f"start_from: .*{message}"):
        gspso.solve(gspso.load_case(YESTERDAY, changes), "milp", start_from=yesterday)


def test_start_from_needs_a_run_with_one_schedule(yesterday):
    with pytest.raises(gspso.InputError, match="is not a run's folder"):
        gspso.solve(YESTERDAY, start_from=yesterday.parent)
    (yesterday / "schedule.csv").unlink()
    with pytest.raises(gspso.InputError, match="has no one schedule"):
        gspso.solve(YESTERDAY, start_from=yesterday)
