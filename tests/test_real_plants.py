"""The rules of real plants, against answers by hand, brute force, and each other solver."""

import re

import numpy as np
import pytest
from brute_force import best_profit, tiny_real_case
from helpers import PLANT, ROOT, SHARED, SWARMS, needs_shared, two_units

import gspso
from benchmarks.generator import random_case, with_real_rules
from gspso.exact.lagrangian import lagrangian_relaxation
from gspso.exact.prices import price_bounds
from gspso.exact.relaxation import linear_relaxation

RULES = sorted((ROOT / "tests/cases/rules").iterdir())
SOLVERS = {"milp": {"algo": "milp", "gap": 1e-7}, "memetic": {}, "search": {"finish": False, "stall": 4}}


def right_profit(path):
    return float(re.search(r"right profit is (-?[\d.]+)\.", path.read_text())[1])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("path", RULES, ids=lambda path: path.stem)
def test_each_rule(path, solver):
    result = gspso.solve(path, **SOLVERS[solver])
    assert result.profit == pytest.approx(right_profit(path), abs=0.01) and result.bound >= result.profit


@pytest.mark.parametrize("seed", range(40))
def test_brute_force(seed):
    case = gspso.load_case(tiny_real_case(seed))
    best = best_profit(case)
    for solver in ("milp", "memetic"):
        if best == -np.inf:
            with pytest.raises(gspso.InfeasibleError):
                gspso.solve(case, **SOLVERS[solver])
        else:
            assert gspso.solve(case, **SOLVERS[solver]).profit == pytest.approx(
                best, abs=0.01 if solver == "milp" else 0.5
            )
    bounds = (linear_relaxation(case, 10).bound, price_bounds([case])[0], lagrangian_relaxation(case, bool).bound)
    assert min(bounds) >= best - 1e-6


@pytest.mark.parametrize("repair", ["economic", "plain"])
@pytest.mark.parametrize("name", ["quarter_hours", "outage", "fuel_price", "carbon_price"])
def test_the_swarms_take_steps_outages_and_prices(name, repair):
    path = ROOT / f"tests/cases/rules/{name}.yaml"
    result = gspso.solve(path, "bfo12", repair=repair, trials=4)
    assert result.profit == pytest.approx(right_profit(path), rel=1e-4 if repair == "economic" else 0.02)


@pytest.mark.parametrize("seed", range(6))
def test_the_swarms_come_near_the_optimum_of_generated_plants(seed):
    case = with_real_rules(random_case(seed, hours=[12, 24][seed != 1], units=5), seed, for_swarms=True)
    best, found = gspso.solve(case, "milp", gap=1e-3), gspso.solve(case, "gpac", trials=2, iterations=20)
    assert np.isfinite(found.profits).all()
    assert best.profit - 0.02 * case.load_revenue <= found.profit <= best.bound + 1e-3


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("thermal.A.stop_cost", 1),
        ("thermal.A.reserve_max_mw", 0),
        ("thermal.A.must_run", [0, 1]),
        ("market.buy_fee", 1),
        *((f"storage.S.{key}", 1) for key in ("generate_min_mw", "pump_min_mw", "om_cost", "inflow_mw")),
        ("storage.S.water_value", 0),
        ("storage.S.reserve_max_mw", 1),
    ],
)
def test_the_swarms_refuse_the_rest_by_name(place, value):
    case = gspso.load_case(two_units(storage={"S": PLANT}).to_mapping(), {place: value})
    for algo in SWARMS:
        with pytest.raises(gspso.InputError, match=f"{place}: algo={algo} cannot honour"):
            gspso.solve(case, algo)


@pytest.mark.parametrize("algo", ["memetic", "gpac"])
def test_quarter_hours_that_all_repeat_their_hour_earn_what_the_hours_do(algo):
    hourly = gspso.load_case("wind_storage", {"energy_price": np.abs(gspso.load_case("wind_storage").energy_price)})
    quarters = gspso.load_case(hourly.to_mapping() | {"step_minutes": 15})
    found = gspso.solve(quarters, algo, trials=1)
    assert found.schedule.generate_mw.shape == (1, 96)
    assert found.profit == pytest.approx(gspso.solve(hourly, "milp").profit, rel=2e-4 if algo == "memetic" else 0.01)


@needs_shared
@pytest.mark.parametrize(
    ("name", "profit", "bound"),
    [
        ("sys6_week18_operated", 202_634.64, 202_685.42),
        ("sys6_week18_fixed_speed", 2_256_133.02, 2_256_373.13),
        ("river_week18", 853_975.04, 853_975.05),
        ("sys6_week18_15min", 1_425_002.27, 1_425_007.23),
    ],
)
def test_real_weeks(name, profit, bound):
    assert 0.999 * profit <= gspso.solve(SHARED / f"cases/{name}.yaml", gap=0.001).profit <= bound
