"""The finish on HiGHS, the cases on which the search alone goes wrong, and the bounds."""

import itertools

import numpy as np
import pytest
from brute_force import tiny_case
from helpers import QUIET, ROOT, TWO_UNITS_PROFIT, case_file, summary_of, two_units

import gspso
from benchmarks.generator import mixed_case, random_case
from gspso.exact.formulation import Formulation
from gspso.exact.lagrangian import lagrangian_relaxation
from gspso.exact.relaxation import linear_relaxation
from gspso.exact.runs import RunPlanner
from gspso.results import validator
from gspso.results.gaps import relative_gap

# From a separate MILP.
RIGHT = {
    "slow_ramp": -10_900,
    "ramps_8h": -46_960.77,
    "ramps_48h": 170_427.31,
    "negative_prices": 17_688.24,
    "negative_prices_week": 59_892.79,
    "tight_fleet": -38_130,
    "huge_backstop": -50,
    "small_lower_reservoir": 475,
    "sys6_linear": 1_095_500.09,
}
HUGE = 1e9


def trap(name, changes=None):
    return gspso.load_case(ROOT / f"tests/cases/{name}.yaml", changes or {})


@pytest.fixture
def as_if_large(monkeypatch):
    """Small cases then get neighbourhoods in both workers, and the Lagrangian bound."""
    monkeypatch.setattr("gspso.finish.rounds.WHOLE_UP_TO_ENTRIES", 0)
    monkeypatch.setattr("gspso.finish.rounds.FIRST_SIZE", 40)
    monkeypatch.setattr("gspso.study.bounds.QUICK_UP_TO_DECISIONS", 0)
    monkeypatch.setattr("gspso.study.bounds.LINEAR_UP_TO_DECISIONS", 0)


@pytest.mark.parametrize("name", RIGHT)
def test_the_defaults_reach_and_prove_the_right_profit(name):
    result = gspso.solve(trap(name))
    assert result.profit == pytest.approx(RIGHT[name], rel=2e-4)
    assert result.gap <= 1.1e-4 and result.search_profit <= result.profit


@pytest.mark.parametrize("name", ["negative_prices", "negative_prices_week", "tight_fleet", "ramps_8h"])
def test_so_does_a_batch(name):
    result = gspso.solve(trap(name), scenarios={"count": 2})
    assert [outcome.profit for outcome in result.scenarios] == pytest.approx([RIGHT[name]] * 2, rel=2e-4)


@pytest.mark.parametrize(
    ("name", "share"), [("slow_ramp", 0), ("negative_prices", 2e-4), ("negative_prices_week", 5e-3)]
)
def test_the_search_alone_copes_with_ties_and_negative_prices(name, share):
    assert gspso.solve(trap(name), finish=False, stall=10).profit == pytest.approx(RIGHT[name], rel=share, abs=0.01)


def test_the_search_alone_holds_the_last_reserve_by_falling():
    # A falls from 80 to 70 MW, and so holds 15 MW, though it rises by only 10 an hour. B need not start.
    unit = {"min_mw": 0, "max_mw": 100, "linear_cost": 10, "ramp_up_mw": 10, "ramp_down_mw": 10, "initial_mw": 80}
    units = {"A": unit, "B": {"min_mw": 0, "max_mw": 50, "linear_cost": 20, "start_cost": 900, "initial_h": -5}}
    case = {"hours": 3, "load_mw": [80, 80, 70], "reserve": {"fixed_mw": [0, 0, 15]}, "thermal": units}
    assert gspso.solve(case, finish=False, stall=4).profit == pytest.approx(-2300)


@pytest.mark.parametrize("algo", ["memetic", "milp", "bfo12"])
def test_no_reservoir_holds_less_than_nothing(algo):
    assert gspso.solve(trap("small_lower_reservoir"), algo, trials=2).profit == pytest.approx(475, abs=0.1)
    ample = gspso.solve(trap("small_lower_reservoir", {"storage.Tarn.lower_initial_mwh": 99}), "milp").schedule
    assert "lower_min_mwh" in validator.violations(trap("small_lower_reservoir"), ample)[0].rule


@pytest.mark.parametrize("algo", ["memetic", "milp"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"market.sell_max_mw": HUGE},
        {"thermal.Backstop.ramp_up_mw": 5000},
        {f"storage.Tarn.{key}": HUGE for key in ("generate_max_mw", "pump_max_mw", "upper_max_mwh")},
    ],
)
def test_ratings_that_stand_for_no_limit(algo, changes):
    assert gspso.solve(trap("huge_backstop", changes), algo).profit == pytest.approx(-50, abs=0.01)


@pytest.mark.parametrize("seed", [seed for seed in range(30) if mixed_case(seed).hours <= 12][:6])
def test_generated_cases_end_where_highs_does(seed):
    case = mixed_case(seed)
    try:
        exact = gspso.solve(case, "milp")
    except gspso.InfeasibleError:
        with pytest.raises(gspso.InfeasibleError):
            gspso.solve(case)
        return
    found = gspso.solve(case)
    assert exact.profit - 5e-4 * abs(exact.profit) <= found.profit <= exact.bound + 1e-3
    assert min(found.bound, lagrangian_relaxation(case, bool).bound) >= exact.profit - 1e-3


def test_a_proven_search_stops_at_once_and_a_batch_finishes_only_what_needs_it(monkeypatch):
    monkeypatch.setattr("gspso.study.finish.Rounds", None)
    result = gspso.solve("sys15")
    assert result.gap <= 1e-4 and result.history_iterations[-1] <= 3
    batch = gspso.solve("sys15", scenarios={"count": 3, "wind_error": 0.2})
    assert all(outcome.gap <= 2e-3 and outcome.bound_method == "lp" for outcome in batch.scenarios)


def test_neighbourhoods_gain_and_do_not_depend_on_the_threads(as_if_large):
    brief = {"iterations": 1, "particles": 2, "finish_work": 3000, "trials": 2}
    one, two = (gspso.solve(trap("ramps_8h"), threads=threads, **brief) for threads in (1, 2))
    assert one.profits.tolist() == two.profits.tolist()
    assert one.search_profit < one.profits.min() == pytest.approx(RIGHT["ramps_8h"], rel=2e-4)
    assert one.summary()["bound_method"] == "dual"


@pytest.mark.parametrize("extra", [(), ("trials=2",), ("scenarios.count=3", "scenarios.load_error=0.02")])
def test_a_finish_that_is_stopped_again_and_again_ends_as_an_unbroken_one(command, monkeypatch, as_if_large, extra):
    monkeypatch.setattr("gspso.finish.rounds.LEAST_WORK_SHARE", 1)
    case = random_case(2003, hours=8, units=4, ramps=True)
    words = (f"case_file={case_file('.', case.to_mapping())}", "algo.iterations=2", "algo.particles=2", *extra)
    words += ("algo.finish_work=2500", "algo.finish_gap=0", *QUIET)
    command(*words, "hydra.run.dir=whole")

    command(*words, "time_limit_s=0.001", "hydra.run.dir=run")
    stops = 0
    while summary_of("run")["cut_short"]:
        assert (stops := stops + 1) < 40
        command("resume=run", "time_limit_s=0.001")
    # Three are in the search.
    assert stops > 3
    assert [summary_of("run")[key] for key in ("profit", "search_profit")] == [
        summary_of("whole")[key] for key in ("profit", "search_profit")
    ]


@pytest.mark.parametrize("seed", range(20))
def test_a_units_best_runs_equal_enumeration(seed):
    random, hours = np.random.default_rng(seed), 7
    up, down = (int(value) for value in random.integers(1, 5, 2))
    unit = {"min_mw": 0, "max_mw": 1, "min_up_h": up, "min_down_h": down, "start_cost": random.uniform(0, 2)}
    case = gspso.load_case({"hours": hours, "thermal": {"A": unit | {"initial_h": int(random.choice([-3, -1, 1, 3]))}}})
    earned = random.normal(0, 2, (1, hours))
    model = Formulation(case, 1)
    idle, worths = model.schedule(np.zeros(model.programme.size)), {}
    for states in itertools.product((0.0, 1.0), repeat=hours):
        idle.on[0] = states
        if not validator.violations(case, idle):
            worths[states] = earned[0] @ states + validator.profit(case, idle)
    on, start_costs = RunPlanner(case).plan(earned)
    assert (on * earned - start_costs).sum() == pytest.approx(max(worths.values()))
    assert worths[tuple(on[0] * 1.0)] == pytest.approx(max(worths.values()))


def test_the_lagrangian_bound_is_near_the_linear_one_on_a_large_fleet():
    bound = lagrangian_relaxation(gspso.load_case("kazarlis100"), bool).bound
    assert -5_597_770.34 <= bound <= -5_597_770.34 * 0.992


@pytest.mark.parametrize("seed", range(8))
def test_a_warm_relaxation_equals_a_cold_one(seed):
    case = gspso.load_case(tiny_case(seed, True))
    other = gspso.load_case(case.to_mapping(), {"energy_price": 77})
    warm = linear_relaxation(other, 10, linear_relaxation(case, 10).basis)
    assert warm.bound == pytest.approx(linear_relaxation(other, 10).bound)


@pytest.mark.parametrize(
    ("bound", "profit", "gap"), [(100, 99, 0.01), (1e-7, -50, None), (0, -1, None), (1e-9, -1e-9, 0), (0, 0, 0)]
)
def test_a_gap_needs_a_bound_that_is_not_near_0(bound, profit, gap):
    assert relative_gap(bound, profit) == gap


def test_near_0_the_gap_is_printed_as_money(command):
    # Partly on, the unit just breaks even. Wholly on, it loses 50.
    unit = {"min_mw": 0, "max_mw": 100, "no_load_cost": 100, "linear_cost": 9}
    file = case_file(".", {"hours": 1, "load_mw": 50, "energy_price": 10.000001, "thermal": {"A": unit}})
    printed = command(f"case_file={file}", "algo.finish=false", "algo.stall=1", *QUIET).out
    assert "50.00 in all" in printed and "%" not in printed


def test_the_summary_says_who_earned_what(command):
    printed = command(f"case_file={ROOT}/tests/cases/ramps_8h.yaml", "algo.iterations=1", "hydra.run.dir=run").out
    summary = summary_of("run")
    assert summary["search_profit"] < summary["profit"]["max"] and summary["seconds"]["finish"] > 0
    assert f"{-summary['search_profit']:,.2f}" in printed
    assert gspso.solve(two_units(), finish=False, stall=1).summary()["search_profit"] == pytest.approx(TWO_UNITS_PROFIT)
