from dataclasses import replace

import numpy as np
import pytest
from helpers import PLANT, rule, two_units

import gspso
from gspso.case.schedule import Schedule
from gspso.results.validator import profit_terms, violations

ASSETS = {"wind": {"W": {"available_mw": 30, "om_cost": 2}}, "storage": {"S": PLANT}}
SCHEDULE = Schedule(
    *(
        np.array(part, dtype=float)
        for part in (
            [[1, 1], [0, 1]],
            [[60, 100], [0, 24]],
            [[10, 0], [0, 20]],
            [[10, 10]],
            [[0, 16]],
            [[20, 0]],
            [0, 0],
        )
    )
)


def test_a_feasible_schedule_is_priced_term_by_term():
    thermal = {"A": {"quadratic_cost": 0.01, "om_cost": 1}, "B": {"start_cost": 70}}
    case = two_units(**ASSETS, reserve_price=4, reserve={"wind_share": 0.1}, thermal=thermal)
    assert violations(case, SCHEDULE) == []
    assert profit_terms(case, SCHEDULE) == pytest.approx(
        {
            "energy_revenue": 6000,
            "reserve_revenue": 4 * (30 - 2),
            "fuel_cost": -(200 + 1600 + 36 + 100) - (50 + 480),
            "start_cost": -70,
            "thermal_om_cost": -170,
            "wind_om_cost": -40,
        }
    )


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"load_mw": [50, 150.002]}, ("system", 2, "balance", 150, 150.002)),
        ({"reserve": {"load_share": 0.1, "wind_share": 0.2, "fixed_mw": [4, 0]}}, ("system", 1, "reserve", 10, 11)),
        ({"thermal": {"B": {"min_mw": 25}}}, ("B", 2, "min_mw", 24, 25)),
        ({"thermal": {"B": {"max_mw": 40}}}, ("B", 2, "max_mw", 44, 40)),
        ({"thermal": {"B": {"must_run": True}}}, ("B", 1, "must_run", 0, 1)),
        ({"thermal": {"B": {"min_down_h": 2}}}, ("B", 2, "min_down_h", 1, 2)),
        ({"thermal": {"B": {"min_up_h": 3, "initial_h": 2}}}, ("B", 1, "min_up_h", 2, 3)),
        ({"thermal": {"A": {"ramp_up_mw": 39}}}, ("A", 2, "ramp_up_mw", 40, 39)),
        ({"thermal": {"A": {"ramp_down_mw": 5, "initial_mw": 70}}}, ("A", 1, "ramp_down_mw", 10, 5)),
        ({"thermal": {"B": {"start_max_mw": 43}}}, ("B", 2, "start_max_mw", 44, 43)),
        ({"thermal": {"B": {"stop_max_mw": 15, "initial_mw": 20}}}, ("B", 1, "stop_max_mw", 20, 15)),
        ({"wind": {"W": {"available_mw": [30, 9]}}}, ("W", 2, "available_mw", 10, 9)),
        ({"wind": {"W": {"available_mw": 30, "min_mw": [11, 0]}}}, ("W", 1, "min_mw", 10, 11)),
        ({"storage": {"S": PLANT | {"upper_max_mwh": 60}}}, ("S", 1, "upper_max_mwh", 66, 60)),
        ({"storage": {"S": PLANT | {"lower_initial_mwh": 20, "lower_min_mwh": 5}}}, ("S", 1, "lower_min_mwh", 4, 5)),
        ({"storage": {"S": PLANT | {"upper_final_mwh": 51}}}, ("S", 2, "upper_final_mwh", 50, 51)),
        ({"storage": {"S": PLANT | {"pump_max_mw": 19}}}, ("S", 1, "pump_max_mw", 20, 19)),
    ],
)
def test_each_rule_names_asset_hour_value_and_limit(changes, expected):
    (found,) = violations(two_units(**ASSETS | changes), SCHEDULE)
    assert (found.asset, found.hour) == expected[:2]
    assert expected[2] in found.rule
    assert (found.value, found.limit) == pytest.approx(expected[3:])


@pytest.mark.parametrize(
    ("part", "values", "rule"),
    [
        ("wind_mw", [[np.nan, 10]], "available_mw"),
        ("on", [[1, 1], [0, 0.7]], "0 or 1"),
        ("generate_mw", [[1, 16]], "at once"),
        ("net_sale_mw", [1, 0], "sell_max_mw"),
        ("reserve_mw", [[10, 0], [5, 20]], "0 when off"),
    ],
)
def test_faulty_decisions(part, values, rule):
    found = violations(two_units(**ASSETS), replace(SCHEDULE, **{part: np.array(values, dtype=float)}))
    assert any(rule in violation.rule for violation in found)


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
