"""`milp` and `memetic` against answers by hand, brute force, published optima, and each other."""

import numpy as np
import pytest
from brute_force import best_profit, tiny_case
from helpers import PLANT, SHARED, TWO_UNITS_PROFIT, needs_shared, two_units

import gspso
from benchmarks.generator import random_case
from gspso.exact.prices import price_bounds
from gspso.exact.relaxation import linear_relaxation

both = pytest.mark.parametrize("algo", ["milp", "memetic"])
BRIEF = {"milp": {"gap": 1e-7}, "memetic": {"stall": 8}}
BY_HAND = {
    "plain": ({}, 0),
    "start cost makes B idle at its minimum": ({"thermal": {"B": {"start_cost": 400}}}, -50 - 10 * 10),
    "start cost is paid": ({"thermal": {"B": {"start_cost": 100}}}, -100),
    "must run": ({"thermal": {"B": {"must_run": True}}}, -150),
    "held on from before": ({"thermal": {"B": {"min_up_h": 3, "initial_h": 2}}}, -150),
    "a run cut by the end is allowed": ({"thermal": {"B": {"min_up_h": 9, "initial_h": -1}}}, 0),
    "cold start": (
        {"thermal": {"B": {"initial_h": -2, "start_cost": [{"after_h": 1, "cost": 7}, {"after_h": 3, "cost": 90}]}}},
        -90,
    ),
    "all headroom is sold": ({"reserve_price": 1}, 100),
    "reserve is not worth selling": ({"reserve_price": 1, "thermal": {"A": {"om_cost": 2}, "B": {"om_cost": 2}}}, -400),
    "wind is curtailed": (
        {"load_mw": [50, 50], "reserve": {"fixed_mw": 1}, "wind": {"W": {"available_mw": 90}}},
        3000 - 400 - 3250,
    ),
    "storage moves 20 MWh": ({"storage": {"S": PLANT}}, 16 * 20 - 20 * 10),
    "negative price": ({"energy_price": [-5, 30], "market": {"buy_max_mw": [50, 0]}}, -1500 + 600),
    "ramp": ({"thermal": {"A": {"ramp_up_mw": 30}}}, -200),
    "one point": (
        {
            "thermal": {
                "B": {
                    "min_mw": 50,
                    "max_mw": 50,
                    "no_load_cost": 0,
                    "linear_cost": 0,
                    "cost_curve": [{"mw": 50, "cost": 900}],
                }
            }
        },
        150,
    ),
}


@both
@pytest.mark.parametrize("name", BY_HAND)
def test_by_hand(algo, name):
    changes, difference = BY_HAND[name]
    result = gspso.solve(two_units(**changes), algo, **BRIEF[algo])
    assert result.profit == pytest.approx(TWO_UNITS_PROFIT + difference, abs=0.02)
    assert result.bound >= result.profit


@both
def test_quadratic_costs_meet_at_equal_marginals(algo):
    units = {name: {"min_mw": 0, "max_mw": 100, "quadratic_cost": cost} for name, cost in (("A", 0.1), ("B", 0.2))}
    result = gspso.solve({"hours": 1, "load_mw": 90, "thermal": units}, algo, **BRIEF[algo])
    assert result.profit == pytest.approx(-(0.1 * 60**2 + 0.2 * 30**2), abs=0.3 if algo == "milp" else 1e-6)
    assert result.bound >= -540 - 1e-6


@pytest.mark.parametrize("algo", ["milp", "memetic", "gpac", "bfo"])
@pytest.mark.parametrize(
    ("assets", "profit"),
    [({}, 0), ({"wind": {"W": {"available_mw": 5}}}, 5 * 60), ({"storage": {"S": PLANT}}, 16 * 50 - 20 * 10)],
)
def test_without_thermal_units(algo, assets, profit):
    case = {"hours": 2, "energy_price": [10, 50], "market": {"sell_max_mw": 50, "buy_max_mw": 50}, **assets}
    assert gspso.solve(case, algo, **BRIEF.get(algo, {"trials": 3})).profit == pytest.approx(profit, abs=0.5)


@pytest.mark.parametrize(
    ("seed", "ramps"), [*((seed, False) for seed in range(20)), *((seed, True) for seed in range(20, 36))]
)
def test_brute_force(seed, ramps):
    case = gspso.load_case(tiny_case(seed, ramps))
    best = best_profit(case)
    for algo in ("milp", "memetic"):
        if best == -np.inf:
            with pytest.raises(gspso.InfeasibleError):
                gspso.solve(case, algo, **BRIEF[algo])
        else:
            assert gspso.solve(case, algo, **BRIEF[algo]).profit == pytest.approx(
                best, abs=0.01 if algo == "milp" else 0.5
            )
    assert min(linear_relaxation(case, 10).bound, price_bounds([case])[0]) >= best - 1e-6


@pytest.mark.parametrize("seed", range(100, 108))
def test_the_search_alone_on_random_cases_within_a_fifth_of_a_percent(seed):
    case = random_case(seed, hours=16, units=6)
    exact, found = gspso.solve(case, "milp"), gspso.solve(case, stall=10, finish=False)
    assert exact.profit - 0.002 * abs(exact.profit) <= found.profit <= exact.bound + 1e-3
    assert min(found.bound, price_bounds([case])[0]) >= exact.profit - 1e-3


@pytest.mark.parametrize(
    ("case", "bound", "gap"),
    [
        ("sys6", 1_086_753.78, 2e-4),
        ("sys15", 12_759_086.81, 1e-5),
        ("sys6_starts", 1_080_097.83, 1e-3),
        pytest.param(SHARED / "cases/sys6_week18.yaml", 2_260_820.10, 2e-4, marks=needs_shared),
        pytest.param(SHARED / "cases/wind_storage_week18.yaml", 393_869.97, 2e-4, marks=needs_shared),
    ],
)
def test_reference_cases(case, bound, gap):
    assert bound * (1 - gap) <= gspso.solve(case, iterations=10, bound="none", finish=False).profit <= bound


@both
def test_kazarlis_optimum(algo):
    assert gspso.solve("kazarlis10", algo).profit == pytest.approx(-563_937.69, abs=0.05)


def test_memetic_stops_at_a_gap_or_a_stall():
    near, stalled = (gspso.solve("wind_storage", finish=False, **rule) for rule in ({"gap": 0.05}, {"stall": 6}))
    assert near.gap <= 0.05
    assert near.history_iterations[-1] < 6 <= stalled.history_iterations[-1] < 40


def test_memetic_trials_do_not_depend_on_their_neighbours():
    case, brief = random_case(3, hours=24), {"iterations": 4, "particles": 3, "bound": "none", "finish": False}
    many = gspso.solve(case, trials=4, **brief).profits
    assert gspso.solve(case, trials=2, **brief).profits == pytest.approx(many[:2], abs=1e-6)
    assert len(set(many)) > 1


def test_memetic_search_leaves_highs_alone(monkeypatch):
    monkeypatch.setattr("highspy.Highs", None)
    assert gspso.solve("kazarlis10", iterations=3, bound="none", finish=False).bound is None


def test_the_milp_bound_is_tighter_than_the_relaxation():
    loose, tight = (
        gspso.solve("kazarlis10", iterations=2, bound=bound, finish=False).bound for bound in ("lp", "milp")
    )
    assert -563_937.70 <= tight < loose - 1000
