"""Why a case has no schedule."""

import re

import pytest
from helpers import PLANT, QUARTERS, plant, two_units, unit

import gspso


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"load_mw": [50, 230]}, "short of capacity in hour 2 by 30 MW"),
        ({"load_mw": [4, 50], **unit(must_run=True)}, "too much in hour 1 by 6 MW"),
        ({"storage": {"S": PLANT | {"upper_final_mwh": 99}}}, "upper_final_mwh is 99.*10 to 82"),
        ({"load_mw": [50, 4]}, "supply is short in hour 2 by 4 MW"),
        ({"load_mw": [210, 210], "storage": {"S": PLANT}}, "supply is short in hour"),
    ],
)
@pytest.mark.parametrize("algo", ["auto", "milp", "gpac"])
def test_an_infeasible_case_names_hours_and_megawatts(algo, changes, message):
    with pytest.raises(gspso.InfeasibleError, match=f"no schedule exists.*{message}"):
        gspso.solve(two_units(**changes), algo, **{} if algo == "milp" else {"iterations": 2})


def test_finding_none_is_told_from_there_being_none(monkeypatch):
    monkeypatch.setattr("gspso.batch.chunks.Batch.results", lambda *_: iter(()))
    with pytest.raises(gspso.NoScheduleError, match="found no schedule, though one may exist"):
        gspso.solve(two_units(), "gpac", iterations=0)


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
@pytest.mark.parametrize("algo", ["auto", "milp"])
def test_the_cause_of_infeasibility_is_named(changes, cause, algo):
    with pytest.raises(gspso.InfeasibleError, match=re.escape(cause)):
        gspso.solve(two_units(**changes), algo)


@pytest.mark.parametrize(
    ("changes", "keys"),
    [
        ({"thermal": {"B": {"initial_h": -1, "min_down_h": 5, "min_up_h": 3}}}, "thermal.B.min_down_h"),
        (
            {
                "thermal": {
                    "A": {"ramp_up_mw": 5, "ramp_down_mw": 5},
                    "B": {"initial_h": -9, "start_max_mw": 10, "min_mw": 10},
                },
                "load_mw": [20, 120],
            },
            "thermal.A.ramp_up_mw, thermal.B.min_mw, thermal.B.start_max_mw",
        ),
        (
            {"load_mw": [50, 210], "storage": {"S": PLANT | {"pump_max_mw": 5}}},
            "storage.S.upper_final_mwh",
        ),
        ({"load_mw": 190, "reserve": {"load_share": 0.1}}, "reserve.load_share"),
        ({"load_mw": 5}, "thermal.A.min_mw, thermal.B.min_mw"),
    ],
)
def test_the_keys_that_conflict_are_named(changes, keys):
    with pytest.raises(gspso.InfeasibleError) as failure:
        gspso.solve(two_units(**changes), "milp")
    assert str(failure.value).endswith(f"the load and the ratings: {keys}")
