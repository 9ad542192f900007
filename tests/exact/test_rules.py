"""Each rule under `milp` and the default: by hand, by brute force, and against published optima."""

import numpy as np
import pytest
from brute_force import best_profit
from helpers import PLANT, ROOT, TWO_UNITS_PROFIT, are_bounds, right_profit, seeds, two_units
from tiny_cases import tiny_case, tiny_real_case, tiny_river_case, tiny_trading_case

import gspso
from gspso.exact.lagrangian import lagrangian_relaxation
from gspso.exact.prices import PRICE_BOUND, price_bounds
from gspso.exact.relaxation import linear_relaxation
from gspso.swarm.honours import DEFAULT_SEARCH

both = pytest.mark.parametrize("algo", ["milp", "auto"])
BRIEF = {"milp": {"gap": 1e-7}, "auto": {"stall": 8}}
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
    assert are_bounds(result.profit, result.bound, slack=0)


@both
def test_quadratic_costs_meet_at_equal_marginals(algo):
    units = {name: {"min_mw": 0, "max_mw": 100, "quadratic_cost": cost} for name, cost in (("A", 0.1), ("B", 0.2))}
    result = gspso.solve({"hours": 1, "load_mw": 90, "thermal": units}, algo, **BRIEF[algo])
    assert result.profit == pytest.approx(-(0.1 * 60**2 + 0.2 * 30**2), abs=0.3 if algo == "milp" else 1e-6)
    assert are_bounds(-540, result.bound)


@pytest.mark.parametrize("algo", ["milp", "auto", "gpac", "bfo"])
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
    for algo in ("milp", "auto"):
        if best == -np.inf:
            with pytest.raises(gspso.InfeasibleError):
                gspso.solve(case, algo, **BRIEF[algo])
        else:
            assert gspso.solve(case, algo, **BRIEF[algo]).profit == pytest.approx(
                best, abs=0.01 if algo == "milp" else 0.5
            )
    assert are_bounds(best, linear_relaxation(case, 10).bound, price_bounds([case])[0])


@both
def test_kazarlis_optimum(algo):
    assert gspso.solve("kazarlis10", algo).profit == pytest.approx(-563_937.69, abs=0.05)


RULES = sorted((ROOT / "tests/cases/rules").iterdir())
SOLVERS = {"milp": {"algo": "milp", "gap": 1e-7}, "auto": {}, "search": {"finish": False, "stall": 4}}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("path", RULES, ids=lambda path: path.stem)
def test_each_rule(path, solver):
    if solver == "search" and not DEFAULT_SEARCH.takes(gspso.load_case(path)):
        with pytest.raises(gspso.InputError, match="the search cannot honour"):
            gspso.solve(path, **SOLVERS[solver])
        return
    result = gspso.solve(path, **SOLVERS[solver])
    assert result.profit == pytest.approx(right_profit(path), abs=0.01) and are_bounds(
        result.profit, result.bound, slack=0
    )


FAMILIES = {tiny_real_case: 30, tiny_trading_case: 11, tiny_river_case: 8}


@pytest.mark.parametrize(("family", "seed"), [(own, seed) for own, count in FAMILIES.items() for seed in seeds(count)])
def test_brute_force_with_the_rules_of_real_plants(family, seed):
    case = gspso.load_case(family(seed))
    best = best_profit(case)
    for solver in ("milp", "auto"):
        if best == -np.inf:
            with pytest.raises(gspso.InfeasibleError):
                gspso.solve(case, **SOLVERS[solver])
        else:
            assert gspso.solve(case, **SOLVERS[solver]).profit == pytest.approx(
                best, abs=0.01 if solver == "milp" else 0.5
            )
    bounds = (linear_relaxation(case, 10).bound, price_bounds([case])[0], lagrangian_relaxation(case, bool).bound)
    assert are_bounds(best, *(bounds if PRICE_BOUND.takes(case) else bounds[:1])) and min(bounds) >= best - 1e-6


@pytest.mark.parametrize("algo", ["auto", "gpac"])
def test_quarter_hours_that_all_repeat_their_hour_earn_what_the_hours_do(algo):
    hourly = gspso.load_case("wind_storage", {"energy_price": np.abs(gspso.load_case("wind_storage").energy_price)})
    quarters = gspso.load_case(hourly.to_mapping() | {"step_minutes": 15})
    found = gspso.solve(quarters, algo, trials=1)
    assert found.schedule.generate_mw.shape == (1, 96)
    assert found.profit == pytest.approx(gspso.solve(hourly, "milp").profit, rel=2e-4 if algo == "auto" else 0.01)


@both
def test_a_standing_loss_compounds_over_short_steps(algo):
    battery = PLANT | {"generate_max_mw": 0, "pump_max_mw": 0, "loss_per_h": 0.19, "water_value": 1}
    result = gspso.solve({"hours": 1, "step_minutes": 30, "storage": {"S": battery}}, algo)
    assert result.to_frame()["S.upper_mwh"].tolist() == pytest.approx([45, 40.5])
    assert result.profit == pytest.approx(-9.5) == pytest.approx(result.bound)
