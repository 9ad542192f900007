"""The default's search without its finish."""

import pytest
from helpers import SHARED, TRAP_PROFITS, are_bounds, needs_shared, trap

import gspso
from benchmarks.generator import random_case
from gspso.exact.prices import price_bounds


@pytest.mark.parametrize(
    ("name", "share"), [("slow_ramp", 0), ("negative_prices", 5e-3), ("negative_prices_week", 1e-2)]
)
def test_the_search_alone_copes_with_ties_and_negative_prices(name, share):
    assert gspso.solve(trap(name), finish=False, stall=10).profit == pytest.approx(
        TRAP_PROFITS[name], rel=share, abs=0.01
    )


def test_the_search_alone_holds_the_last_reserve_by_falling():
    # A falls from 80 to 70 MW, and so holds 15 MW, though it rises by only 10 an hour. B need not start.
    unit = {"min_mw": 0, "max_mw": 100, "linear_cost": 10, "ramp_up_mw": 10, "ramp_down_mw": 10, "initial_mw": 80}
    units = {"A": unit, "B": {"min_mw": 0, "max_mw": 50, "linear_cost": 20, "start_cost": 900, "initial_h": -5}}
    case = {"hours": 3, "load_mw": [80, 80, 70], "reserve": {"fixed_mw": [0, 0, 15]}, "thermal": units}
    assert gspso.solve(case, finish=False, stall=4).profit == pytest.approx(-2300)


@pytest.mark.parametrize("seed", range(100, 108))
def test_the_search_alone_on_random_cases_within_a_fifth_of_a_percent(seed):
    case = random_case(seed, hours=16, units=6)
    exact, found = gspso.solve(case, "milp"), gspso.solve(case, stall=10, finish=False)
    assert exact.profit - 0.002 * abs(exact.profit) <= found.profit <= exact.bound + 1e-3
    assert are_bounds(exact.profit, found.bound, price_bounds([case])[0], slack=1e-3)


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


def test_the_search_stops_at_a_gap_or_a_stall():
    near, stalled = (gspso.solve("wind_storage", finish=False, **rule) for rule in ({"gap": 0.05}, {"stall": 6}))
    assert near.gap <= 0.05
    assert near.history_iterations[-1] < 6 <= stalled.history_iterations[-1] < 40


def test_the_search_trials_do_not_depend_on_their_neighbours():
    case, brief = random_case(3, hours=24), {"iterations": 4, "particles": 3, "bound": "none", "finish": False}
    many = gspso.solve(case, trials=4, **brief).profits
    assert gspso.solve(case, trials=2, **brief).profits == pytest.approx(many[:2], abs=1e-6)
    assert len(set(many)) > 1


def test_the_search_leaves_highs_alone(monkeypatch):
    monkeypatch.setattr("highspy.Highs", None)
    assert gspso.solve("kazarlis10", iterations=3, bound="none", finish=False).bound is None
