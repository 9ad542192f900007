"""Large fleets and long horizons, in small."""

import numpy as np
import pytest
from helpers import QUIET, are_bounds, case_file, seeds, summary_of

import gspso
from benchmarks.generator import mixed_case, random_case, real_case
from gspso.auto.start import fleet_dive
from gspso.batch.monitor import Monitor
from gspso.case import estimates
from gspso.case.parts import part_of
from gspso.exact.decomposition import plans_at, tying_rows
from gspso.exact.formulation import Formulation
from gspso.exact.lagrangian import LAGRANGIAN_BOUND, lagrangian_relaxation
from gspso.exact.linear import Linear
from gspso.exact.matrix import profit_of, solved_values
from gspso.exact.relaxation import TANGENTS, linear_relaxation
from gspso.study import piecewise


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


@pytest.fixture
def as_a_large_fleet(monkeypatch):
    monkeypatch.setattr("gspso.auto.thresholds.LINEAR_UP_TO_DECISIONS", 0)
    monkeypatch.setattr("gspso.auto.thresholds.SMALL_FLEET_UNITS", 0)
    monkeypatch.setattr("gspso.auto.thresholds.has_dynamic_programme", lambda *_: False)
    monkeypatch.setattr("gspso.exact.decomposition.GROUP_NONZEROS", 500)


def priced_case(generate, seed):
    cases = map(generate, range(40 * seed, 40 * seed + 40))
    return next(own for own in cases if LAGRANGIAN_BOUND.takes(own) and len(own.thermal) > 2)


@pytest.mark.parametrize("generate", [mixed_case, real_case])
@pytest.mark.parametrize("seed", seeds(4))
def test_units_that_plan_alone_bound_the_relaxation_and_meet_it_at_its_duals(as_a_large_fleet, generate, seed):
    case = gspso.load_case(priced_case(generate, seed), {"market.buy_max_mw": 999, "market.sell_max_mw": 999})
    model = Formulation(case, TANGENTS)
    optimum = Linear(matrix := model.programme.matrix(), 10).optimum()
    duals = optimum.duals[tying_rows(model)]
    assert plans_at(model, matrix, duals, Monitor()).bound == pytest.approx(optimum.profit, rel=1e-7)
    others = duals + np.random.default_rng(seed).normal(0, estimates.typical_cost(case), duals.shape)
    assert optimum.profit < plans_at(model, matrix, others, Monitor()).bound < np.inf


def test_a_part_of_one_stop_makes_only_as_much_of_a_start_hot(monkeypatch):
    starts = [{"after_h": 0, "cost": 100}, {"after_h": 6, "cost": 5000}]
    unit = {"min_mw": 100, "max_mw": 100, "linear_cost": 10, "start_cost": starts, "initial_h": -9}
    case = {"hours": 7, "load_mw": [20, 0, 20, 40, 60, 80, 100], "thermal": {"Coal": unit}}
    case = gspso.load_case(case | {"energy_price": 999, "load_pays": False, "market": {"buy_max_mw": 100}})
    fuel = 10 * case.load_mw.sum()
    assert -linear_relaxation(case, 10).bound == pytest.approx(fuel + 0.2 * 5000 + 100)
    monkeypatch.setattr("gspso.exact.rules.start_categories.MATCHED_FROM_UNITS", 0)
    assert -linear_relaxation(case, 10).bound == pytest.approx(fuel + 5000 + 0.2 * 100)


@pytest.mark.parametrize("generate", [mixed_case, real_case])
@pytest.mark.parametrize("seed", seeds(4))
def test_matching_starts_with_stops_cuts_off_no_schedule(monkeypatch, generate, seed):
    cases = map(generate, range(40 * seed, 40 * seed + 40))
    case = next(own for own in cases if own.decisions < 80 and any(u.start_cost[1:] for u in own.thermal.values()))
    model, random = Formulation(case, TANGENTS, miss_cost=999), np.random.default_rng(seed)
    monkeypatch.setattr("gspso.exact.rules.start_categories.MATCHED_FROM_UNITS", 0)
    matched, profits = Formulation(case, TANGENTS, miss_cost=999), []
    # Such rewards make the units start and stop wherever they can.
    rewards = random.normal(0, 1e5, model.on.shape)
    for own in (model, matched):
        matrix = own.programme.matrix()
        matrix.cost[own.on] += rewards
        highs = matrix.to_highs(relaxed=False, mip_rel_gap=0.0)
        assert solved_values(highs) is not None
        profits.append(profit_of(highs))
    assert matched.programme.size > model.programme.size and profits[1] == pytest.approx(profits[0], abs=0.01)


def fleet_under_gusts():
    """As pglib-uc's windy FERC days: cheap units cannot follow the wind, which the dual does not know."""
    slow = {"min_mw": 40, "max_mw": 200, "no_load_cost": 200, "start_cost": 900, "initial_h": 9, "min_up_h": 4}
    quick = {"min_mw": 5, "max_mw": 30, "no_load_cost": 60, "start_cost": 90, "initial_h": -9}
    ramps = {"ramp_up_mw": 35, "ramp_down_mw": 35}
    thermal = {f"Slow{number}": slow | ramps | {"linear_cost": 10 + number / 2} for number in range(12)}
    thermal |= {f"Quick{number}": quick | {"linear_cost": 40 + number} for number in range(40)}
    wind = {"Farm": {"available_mw": 450 * (1 + np.sin(np.arange(16) * 1.3))}}
    return gspso.load_case(
        {"hours": 16, "load_mw": 2300, "reserve": {"fixed_mw": 80}, "thermal": thermal, "wind": wind}
    )


def test_the_first_round_frees_what_the_dual_has_settled_wrongly(as_a_large_fleet):
    case = fleet_under_gusts()
    relaxed = linear_relaxation(case, 10).bound
    assert lagrangian_relaxation(case, bool).bound > 0.98 * relaxed
    one, two = (gspso.solve(case, search=False, finish_work=1, threads=threads) for threads in (1, 2))
    assert one.summary()["bound_method"] == "dual" and (one.profit, one.bound) == (two.profit, two.bound)
    assert relaxed - 1e-6 <= one.bound <= 0.999 * relaxed and one.gap < 0.01


def test_a_dive_that_leaves_a_plant_no_way_to_its_last_level_is_mended(as_a_large_fleet, monkeypatch):
    case = random_case(13, hours=48, units=5, ramps=True).to_mapping()
    for plant in case["storage"].values():
        plant |= {"pump_min_mw": 0.8 * plant["pump_max_mw"], "generate_min_mw": 0.5 * plant["generate_max_mw"]}
        plant["loss_per_h"] = 0.02
    dived, dive = [], fleet_dive.Diver.dive
    monkeypatch.setattr(fleet_dive.Diver, "dive", lambda own: dived.append(dive(own)) or dived[-1])
    monkeypatch.setattr("gspso.auto.thresholds.SMALL_FLEET_UNITS", 0)
    result = gspso.solve(gspso.load_case(case), search=False, finish_work=1)
    assert dived == [None] and result.gap < 0.15


def test_a_large_fleet_that_is_stopped_ends_as_an_unbroken_run(command, as_a_large_fleet):
    words = (
        f"case_file={case_file('.', part_of(fleet_under_gusts(), 0, 4).to_mapping())}",
        "algo.search=false",
        *QUIET,
    )
    command(*words, "hydra.run.dir=whole")
    command(*words, "time_limit_s=0.001", "hydra.run.dir=run")
    assert summary_of("run")["cut_short"]
    command("resume=run", "time_limit_s=100")
    run, whole = ([summary_of(name)["profit"]["max"], summary_of(name)["bound"]] for name in ("run", "whole"))
    assert run == whole


def test_a_dive_does_not_pass_a_sliver_from_unit_to_unit(as_a_large_fleet, monkeypatch):
    random, steps, choice = np.random.default_rng(0), [], fleet_dive.merits_of
    sizes_mw = random.uniform(10, 60, 150)
    peak = {"linear_cost": 50, "initial_h": -9}
    thermal = {
        f"Peak{n}": peak | {"min_mw": mw, "max_mw": mw, "start_cost": mw * (9 + mw / 999)}
        for n, mw in enumerate(sizes_mw)
    }
    thermal["Base"] = {"min_mw": 10, "max_mw": 200, "linear_cost": 10}
    case = gspso.load_case({"hours": 1, "load_mw": 200 + 0.8 * sizes_mw.sum(), "thermal": thermal})
    monkeypatch.setattr(fleet_dive, "merits_of", lambda *given: steps.append(1) or choice(*given))

    def steps_with(patience):
        monkeypatch.setattr(fleet_dive, "PATIENCE", patience)
        steps.clear()
        assert gspso.solve(case, search=False, finish_work=1).gap < 0.02
        return len(steps)

    assert 2 * steps_with(fleet_dive.PATIENCE) < steps_with(np.inf)


def test_a_schedule_is_built_from_the_dual(as_a_large_fleet):
    # Nothing else gets any work.
    result = gspso.solve(fleet_at_its_minimum(), search=False, finish_work=1)
    assert result.summary()["bound_method"] == "dual" and result.gap < 0.05


@pytest.mark.parametrize("seed", [1, 8, 9])
def test_a_case_too_large_for_one_programme_is_finished_in_pieces(monkeypatch, seed):
    market = {"market.buy_max_mw": 999, "market.sell_max_mw": 40}
    case = gspso.load_case(random_case(seed, hours=60, units=4, ramps=True), market)
    monkeypatch.setattr("gspso.auto.thresholds.ONE_MILP_UP_TO_DECISIONS", 0)
    monkeypatch.setattr("gspso.study.piecewise.PIECE_DECISIONS", 1)
    found, finish = [], piecewise.finished_in_pieces
    monkeypatch.setattr(piecewise, "finished_in_pieces", lambda *given: found.append(finish(*given)) or found[-1])
    result = gspso.solve(case, iterations=0, particles=1, gap=1e-3)
    assert result.profit > result.search_profit and np.array_equal(result.schedule.thermal_mw, found[0].thermal_mw)


def test_a_bid_whose_scenarios_each_start_a_pump_ends_where_highs_does(no_fresh, monkeypatch):
    plant = {"generate_max_mw": 20, "pump_max_mw": 20, "pump_min_mw": 20, "pump_start_cost": 30, "efficiency": 0.8}
    case = {"hours": 8, "energy_price": [20, 15, 30, 90, 80, 25, 20, 95], "wind": {"Farm": {"available_mw": 25}}}
    case |= {"storage": {"Lake": plant | {"upper_max_mwh": 60, "upper_initial_mwh": 20}}}
    case |= {"market": {"sell_max_mw": 60, "buy_max_mw": 20, "imbalance_cost": 25}}
    asked = {"count": 6, "wind_error": 0.5, "plan": "hedged", "hold": ["sale"]}
    exact = gspso.solve(case, "milp", scenarios=asked)
    # So little work then leaves out the attempt on the whole.
    monkeypatch.setattr("gspso.auto.thresholds.SCENARIO_BY_SCENARIO_FROM_NONZEROS", 0)
    monkeypatch.setattr("gspso.auto.thresholds.SETTLED_BID_GAP", 0.5)
    brief, ample = (gspso.solve(case, scenarios=asked, finish_work=work) for work in (900, None))
    assert brief.profit == pytest.approx(exact.profit, rel=5e-3) and brief.summary()["bound_method"] == "lp"
    assert ample.profit == pytest.approx(exact.profit, rel=5e-4) and ample.gap <= 6e-4
