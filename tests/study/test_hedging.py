"""One plan for all scenarios: by hand, against brute force and milp, and what is refused."""

import itertools
import re

import numpy as np
import pytest
from hedging_cases import CALM, calm, scenario_file
from helpers import PLANT, SHARED, are_bounds, needs_shared, seeds

import gspso
from benchmarks.generator import random_case, with_real_rules
from gspso.auto import thresholds
from gspso.auto.recourse import recourse
from gspso.batch.monitor import Monitor
from gspso.case.plan import HeldPlan
from gspso.exact.lagrangian import LAGRANGIAN_BOUND
from gspso.results.settlement import best_settled
from gspso.store.named_files import new_study
from gspso.study.hedging import bounding

both = pytest.mark.parametrize("algo", ["auto", "milp"])
WITH_SPARE, WITHOUT = (-800, -2100), (-500, -600 - 40 * 100)
BIDDER = {
    "hours": 1,
    "energy_price": 50,
    "market": {"sell_max_mw": 100, "imbalance_cost": 20},
    "wind": {"W": {"available_mw": 60}},
}


@both
@pytest.mark.parametrize(("chance", "profits"), [(0.2, WITH_SPARE), (0.05, WITHOUT)])
def test_a_spare_unit_is_committed_where_the_calm_is_likely_enough(tmp_path, algo, chance, profits):
    result = gspso.solve(CALM, algo, scenarios=calm(tmp_path, chance))
    chances, hedge = np.array([1 - chance, chance]), result.summary()["hedge"]
    assert [outcome.profit for outcome in result.scenarios] == pytest.approx(profits)
    assert result.profit == pytest.approx(chances @ profits) == pytest.approx(result.bound, rel=1e-3)
    assert hedge["forecast"] == pytest.approx(
        {"mean": chances @ WITHOUT, "cvar": WITHOUT[1], "shortfall_chance": chance, "reserve_shortfall_chance": 0}
    )
    assert hedge["perfect_foresight"]["mean"] == pytest.approx(chances @ (-500, -2100))
    assert sum(result.summary()["profit_terms"].values()) == pytest.approx(result.profit)


@both
def test_weight_on_the_tail_buys_the_spare_unit(tmp_path, algo):
    result = gspso.solve(CALM, algo, scenarios=calm(tmp_path, 0.05, risk_weight=0.5, cvar_share=0.1))
    mean, cvar = np.array([[0.95, 0.05], [0.5, 0.5]]) @ WITH_SPARE
    assert (result.profit, result.summary()["scenarios"]["cvar"]) == pytest.approx((mean, cvar))
    assert result.bound == pytest.approx((mean + cvar) / 2, rel=1e-3) and 0 <= result.gap < 1e-3


@both
def test_the_best_bid_is_the_median(tmp_path, algo):
    file = scenario_file(tmp_path, [("a", 0.3, 10), ("b", 0.3, 40), ("c", 0.4, 90)])
    result = gspso.solve(BIDDER, algo, scenarios={"file": file, "plan": "hedged", "hold": "sale"})
    assert result.held.bid_mw == pytest.approx([40])
    assert result.profit == pytest.approx(50 * 51 - 20 * (0.3 * 30 + 0.4 * 50))
    assert result.summary()["hedge"]["perfect_foresight"]["mean"] == pytest.approx(50 * 51)


ERRORS = {"count": 3, "wind_error": 0.5, "load_error": 0.15, "price_error": 0.2, "plan": "hedged"}


def study_of(case, scenarios):
    return new_study(case, {"algo": gspso.read.presets.preset("algo", "auto"), "scenarios": scenarios})


@pytest.mark.parametrize("seed", range(6))
def test_brute_force_over_all_commitments(no_fresh, seed):
    from brute_force import switching_costs
    from tiny_cases import tiny_real_case

    case = next(c for s in itertools.count(seed * 40) if (c := gspso.load_case(tiny_real_case(s))).steps == 2)
    scenarios = ERRORS | {"risk_weight": seed % 2 / 2, "cvar_share": 0.5, "shortfall_price": 300}
    study, best = study_of(case, scenarios), -np.inf
    prices, patterns = study.settings.scenarios.miss_prices, list(itertools.product((0, 1), repeat=2))
    allowed = ([on for on in patterns if switching_costs(case, unit, on) is not None] for unit in case.thermal.values())
    for on in itertools.product(*allowed):
        plan = HeldPlan(np.array(on, dtype=float))
        found = [best_settled(own, plan, prices, [recourse(own, plan, prices)]) for own in study.scenarios.values()]
        best = max(best, study.risk.objective(np.array([own.profit for own in found])) if all(found) else -np.inf)
    for algo in ("milp", "auto"):
        if best == -np.inf:
            with pytest.raises(gspso.InfeasibleError, match="no plan exists"):
                gspso.solve(case, algo, scenarios=scenarios)
        else:
            assert gspso.solve(case, algo, scenarios=scenarios).hedge.objective == pytest.approx(best, rel=2e-4)


HOLDS = [list(hold) for size in (1, 2, 3) for hold in itertools.combinations(("commitment", "storage", "sale"), size)]


def generated(seed):
    cases = (
        with_real_rules(random_case(s, hours=4, units=3, ramps=seed % 3 == 0), s) for s in itertools.count(seed * 50)
    )
    case = next(
        case for case in cases if case.storage and case.wind and case.steps <= 8 and LAGRANGIAN_BOUND.takes(case)
    )
    return gspso.load_case(case.to_mapping(), {"market": {"sell_max_mw": 40, "imbalance_cost": 15}})


@pytest.mark.parametrize("seed", seeds(7))
def test_the_default_ends_where_milp_does_with_every_rule_and_hold(no_fresh, seed):
    case, scenarios = (
        generated(seed),
        ERRORS | {"hold": HOLDS[seed % 7], "risk_weight": 0.3 * (seed % 2), "cvar_share": 0.4},
    )
    exact, found = (gspso.solve(case, algo, scenarios=scenarios) for algo in ("milp", "auto"))
    best = exact.hedge.objective
    assert best - 1e-3 * abs(best) <= found.hedge.objective <= exact.bound + 1e-3 and are_bounds(
        best, found.bound, slack=1e-3
    )
    study, profits = study_of(case, scenarios), exact.hedge.plans["hedged"].profits
    weights = study.risk.weights(profits)
    assert are_bounds(
        best, bounding.by_prices(study, weights, Monitor()).bound, bounding.by_groups(study, weights, 60), slack=1e-3
    )
    assert (exact.hedge.plans["perfect_foresight"].profits >= profits - 1e-6).all()


@pytest.mark.parametrize("hold", [["commitment"], ["commitment", "storage"], ["sale"]])
def test_representatives_stand_in_where_highs_cannot_take_all(no_fresh, monkeypatch, hold):
    case, scenarios = generated(1), ERRORS | {"count": 8, "hold": hold}
    best = gspso.solve(case, "milp", scenarios=scenarios).profit
    for name in ("PLAN_UP_TO_NONZEROS", "UNSHARED_PLAN_UP_TO_NONZEROS"):
        monkeypatch.setattr(thresholds, name, 0)
    monkeypatch.setattr(thresholds, "LEAST_SCENARIOS", 5)
    found = gspso.solve(case, scenarios=scenarios, iterations=3)
    assert best - 0.01 * case.load_revenue <= found.profit <= best + 1 <= found.bound + 2
    assert found.summary()["bound_method"] in ("groups", "dual", "prices")


def test_the_search_alone_hedges(no_fresh):
    case, scenarios = random_case(4, hours=12, units=5), ERRORS | {"count": 3}
    best = gspso.solve(case, "milp", scenarios=scenarios)
    found = gspso.solve(case, scenarios=scenarios, finish=False)
    assert found.history[0, -1] == pytest.approx(found.profit, rel=2e-3) == pytest.approx(best.profit, rel=2e-3)


@both
def test_an_outage_takes_a_unit_out_in_its_own_scenario_only(tmp_path, algo):
    file = scenario_file(tmp_path, [("a", 0, 50), ("b", 50, 50)], "scenario,Base.available_mw,W")
    result = gspso.solve(CALM, algo, scenarios={"file": file, "plan": "hedged"})
    assert result.held.on.tolist() == [[1], [1]] and result.profits == pytest.approx([-1800, -800])


def with_outages(folder, count):
    """In each scenario but the first, one of four units is out for three hours."""
    case, random = random_case(4, hours=8, units=4), np.random.default_rng(0)
    available = np.full((count, 8, 4), 999)
    for own in available[1:]:
        own[(first := random.integers(6)) : first + 3, random.integers(4)] = 0
    rows = [(number, *row) for number, own in enumerate(available) for row in own]
    header = ",".join(["scenario", *(f"{name}.available_mw" for name in case.thermal)])
    return case, {"file": scenario_file(folder, rows, header), "plan": "hedged", "shortfall_price": 200}


def test_the_search_the_representatives_and_the_bounds_know_each_scenarios_outages(tmp_path, monkeypatch, no_fresh):
    case, scenarios = with_outages(tmp_path, 4)
    best, study = gspso.solve(case, "milp", scenarios=scenarios).profit, study_of(case, scenarios)
    weights = study.risk.probabilities
    assert are_bounds(best, bounding.by_prices(study, weights, Monitor()).bound, bounding.by_groups(study, weights, 60))
    monkeypatch.setattr(thresholds, "PLAN_UP_TO_NONZEROS", 0)
    for finish in (False, True):
        found = gspso.solve(case, scenarios=scenarios, finish=finish, iterations=3)
        assert best - 0.01 * case.load_revenue <= found.profit <= best + 1e-4 * abs(best)


@both
def test_where_no_one_plan_fits_that_is_proven(tmp_path, algo):
    case = CALM | {"storage": {"S": PLANT | {"upper_final_mwh": 58}}}
    file = scenario_file(tmp_path, [("a", 0), ("b", 30)], "scenario,S.inflow_mw")
    scenarios = {"file": file, "plan": "hedged", "hold": ["storage"]}
    assert gspso.solve(case, algo, scenarios=scenarios).held.storage_mw.tolist() == [[pytest.approx(-10)]]
    scenario_file(tmp_path, [("a", 0, 20), ("b", 30, 0)], "scenario,S.inflow_mw,S.pump_max_mw")
    with pytest.raises(gspso.InfeasibleError, match="no one storage in all scenarios"):
        gspso.solve(case, algo, scenarios=scenarios)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("a", -0.1, 1), ("b", 1.1, 1)], "row 2, column 'probability': must be from 0 to 1, not '-0.1'"),
        ([("a", 0.5, 1), ("b", 0.4, 1)], "the probabilities sum to 0.9; make them sum to 1"),
        ([("a", 50, 1), ("b", 50, 1)], "write a share, not a percentage"),
        ([("a", 1, 1), ("b", "", 1)], "scenario 'b' has 0 probabilities"),
        ([("a", "half", 1)], "must be from 0 to 1, not 'half'"),
    ],
)
def test_wrong_probabilities_are_refused(tmp_path, rows, message):
    with pytest.raises(gspso.InputError, match=re.escape(message)):
        gspso.solve(CALM, scenarios={"file": scenario_file(tmp_path, rows), "plan": "hedged"})


@pytest.mark.parametrize(
    ("settings", "scenarios", "message"),
    [
        ({}, {"count": None}, "need scenarios.count, scenarios.file or scenarios.weeks"),
        ({}, {"hold": ["sale"]}, "scenarios.hold has sale, but the case has no market"),
        ({}, {"hold": []}, "must name at least one"),
        ({}, {"hold": ["bids"]}, "must be 'commitment', 'storage', 'sale' or 'offers'"),
        ({}, {"risk_weight": 2}, "scenarios.risk_weight"),
        ({}, {"risk_weight": 1, "plan": "forecast"}, "risk_weight steers only a hedged plan"),
        ({}, {"hold": ["sale"], "plan": None}, "hold needs a plan"),
        ({"trials": 2}, {}, "searches for a hedged plan once"),
        ({"algo": "gpac", "c1": [0.2, 0.5]}, {}, "sweep the coefficients"),
        ({"algo": "bfo12", "repair": "plain"}, {}, "set algo.repair=economic"),
        ({"algo": "bfo12", "memory": "hourly"}, {}, "set algo.memory=whole"),
    ],
)
def test_wrong_settings_are_refused(settings, scenarios, message):
    with pytest.raises(gspso.InputError, match=re.escape(message)):
        gspso.solve(CALM, **settings, scenarios={"count": 2, "plan": "hedged"} | scenarios)


def test_probabilities_weigh_a_plain_batch_too(tmp_path):
    summary = gspso.solve(CALM, scenarios={"file": calm(tmp_path, 0.2)["file"]}).summary()
    assert (summary["profit"]["mean"], summary["cost"]["mean"]) == pytest.approx((-820, 820))
    assert summary["scenarios"]["quantiles"]["0.25"] == pytest.approx(-500)


def test_an_error_of_the_capacity_also_moves_a_calm_forecast():
    stated = CALM | {"wind": {"W": {"available_mw": 0, "capacity_mw": 100}}}
    winds = [
        [case.wind["W"].available_mw[0] for case in study_of(gspso.load_case(stated), scenarios).scenarios.values()]
        for scenarios in ({"count": 400, "wind_error": 0.2, "wind_error_of": of} for of in ("forecast", "capacity"))
    ]
    assert max(winds[0]) == 0 and np.mean(winds[1]) == pytest.approx(20 / np.sqrt(2 * np.pi), rel=0.15)


@needs_shared
@pytest.mark.parametrize(
    ("name", "hold", "profits"),
    [("stormy", "commitment", (438_831.41, 430_404, 439_328)), ("bidding", "sale", (67_406.82, 66_059, 75_516))],
)
def test_reference_cases(name, hold, profits):
    scenarios = {"file": str(SHARED / f"cases/{name}_scenarios.csv"), "plan": "hedged", "hold": hold}
    hedge = gspso.solve(SHARED / f"cases/{name}.yaml", scenarios=scenarios).summary()["hedge"]
    assert [hedge[key]["mean"] for key in ("hedged", "forecast", "perfect_foresight")] == pytest.approx(
        profits, rel=1e-3
    )
