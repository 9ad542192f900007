"""Large fleets and long horizons, in small."""

import numpy as np
import pytest
from helpers import are_bounds

import gspso
from benchmarks.generator import random_case
from gspso.exact.lagrangian import lagrangian_relaxation
from gspso.study import search


def fleet_at_its_minimum():
    """As pglib-uc's FERC days: what runs is at its minimum and climbs slowly, so the first hour needs many starts."""
    slow = {"min_mw": 40, "max_mw": 200, "linear_cost": 10, "initial_h": 9, "initial_mw": 40, "ramp_up_mw": 30}
    quick = {"min_mw": 10, "max_mw": 60, "linear_cost": 50, "no_load_cost": 99, "start_cost": 200, "initial_h": -9}
    thermal = {f"Slow{number}": slow for number in range(4)}
    thermal |= {f"Quick{number}": quick | {"start_max_mw": 20, "ramp_up_mw": 50} for number in range(20)}
    return gspso.load_case({"hours": 6, "load_mw": 600, "reserve": {"fixed_mw": 20}, "thermal": thermal})


def test_the_search_and_the_dual_know_the_climb_from_the_first_state():
    case = fleet_at_its_minimum()
    best = gspso.solve(case, "milp", gap=1e-3).profit
    assert gspso.solve(case, finish=False, iterations=1, particles=2).profit >= 1.05 * best
    assert 0.95 * best >= lagrangian_relaxation(case, bool).bound >= best


@pytest.mark.parametrize("seed", range(6))
def test_the_dual_stays_a_bound_where_units_climb_or_start(seed):
    case = random_case(seed, hours=6, units=4, ramps=True)
    starting = {f"thermal.{name}.initial_mw": unit.min_mw for name, unit in case.thermal.items() if unit.initial_h > 0}
    case = gspso.load_case(case, starting | {"market.buy_max_mw": 999})
    assert are_bounds(gspso.solve(case, "milp").profit, lagrangian_relaxation(case, bool).bound, slack=1e-3)


def test_a_schedule_is_built_from_the_dual(monkeypatch):
    monkeypatch.setattr("gspso.study.bounds.LINEAR_UP_TO_DECISIONS", 0)
    monkeypatch.setattr("gspso.study.bounds.SMALL_FLEET_UNITS", 0)
    # Nothing else gets any work.
    result = gspso.solve(fleet_at_its_minimum(), search=False, finish_work=1)
    assert result.summary()["bound_method"] == "dual" and result.gap < 0.05


@pytest.mark.parametrize("seed", [1, 8, 9])
def test_a_case_too_large_for_one_programme_is_finished_in_pieces(monkeypatch, seed):
    market = {"market.buy_max_mw": 999, "market.sell_max_mw": 40}
    case = gspso.load_case(random_case(seed, hours=60, units=4, ramps=True), market)
    monkeypatch.setattr("gspso.study.bounds.FINISHED_UP_TO_DECISIONS", 0)
    monkeypatch.setattr("gspso.study.piecewise.PIECE_DECISIONS", 1)
    found, finish = [], search.finished_in_pieces
    monkeypatch.setattr(search, "finished_in_pieces", lambda *given: found.append(finish(*given)) or found[-1])
    result = gspso.solve(case, iterations=0, particles=1, rounds=1, gap=1e-3)
    assert result.profit > result.search_profit and np.array_equal(result.schedule.thermal_mw, found[0].thermal_mw)


def test_a_bid_whose_scenarios_each_start_a_pump_ends_where_highs_does(no_fresh, monkeypatch):
    plant = {"generate_max_mw": 20, "pump_max_mw": 20, "pump_min_mw": 20, "pump_start_cost": 30, "efficiency": 0.8}
    case = {"hours": 8, "energy_price": [20, 15, 30, 90, 80, 25, 20, 95], "wind": {"Farm": {"available_mw": 25}}}
    case |= {"storage": {"Lake": plant | {"upper_max_mwh": 60, "upper_initial_mwh": 20}}}
    case |= {"market": {"sell_max_mw": 60, "buy_max_mw": 20, "imbalance_cost": 25}}
    asked = {"count": 6, "wind_error": 0.5, "plan": "hedged", "hold": ["sale"]}
    exact = gspso.solve(case, "milp", scenarios=asked)
    # So little work then leaves out the attempt on the whole.
    monkeypatch.setattr("gspso.finish.scenariowise.FROM_ENTRIES", 0)
    monkeypatch.setattr("gspso.finish.scenariowise.SETTLED_GAP", 0.5)
    brief, ample = (gspso.solve(case, scenarios=asked, finish_work=work) for work in (900, None))
    assert brief.profit == pytest.approx(exact.profit, rel=5e-3) and brief.summary()["bound_method"] == "lp"
    assert ample.profit == pytest.approx(exact.profit, rel=5e-4) and ample.gap <= 6e-4
