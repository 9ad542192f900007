"""A scenario's open decisions under a plan, against its MILP."""

import threading

import pytest

import gspso
from benchmarks.generator import random_case, with_real_rules
from gspso.auto.recourse import recourse
from gspso.case import estimates
from gspso.case.plan import HeldPlan
from gspso.case.water_curve import curve_of
from gspso.exact.branching import branch_and_bound
from gspso.exact.dispatch import last_resort_prices
from gspso.exact.recourse import TANGENTS, priced_programme
from gspso.exact.running import is_alarmed
from gspso.results import validator
from gspso.results.settlement import best_settled
from gspso.settings.run import Settings
from gspso.study.judging import each_dispatched


def loss_and_money(case):
    prices = last_resort_prices(estimates.price_scale(case))
    model, matrix, *_ = priced_programme(case, prices, TANGENTS)
    exact = model.schedule(branch_and_bound(matrix, 0.0).values)
    ours, best = (best_settled(case, HeldPlan(), prices, [own]) for own in (recourse(case, HeldPlan(), prices), exact))
    terms = validator.profit_terms(case, exact) | {"water_value": 0}
    return best.profit - ours.profit, abs(sum(terms.values()))


@pytest.mark.parametrize("seed", range(6))
def test_the_loop_ends_near_the_optimum(monkeypatch, seed):
    monkeypatch.setattr("gspso.auto.thresholds.BRANCHED_AT_ONCE_UP_TO_NONZEROS", 0)
    monkeypatch.setattr("gspso.auto.thresholds.SMALL_FLEET_UNITS", 30 * (seed % 2))
    loss, money = loss_and_money(with_real_rules(random_case(seed, hours=10, units=4), seed))
    assert loss <= 6e-4 * money


@pytest.mark.parametrize("seed", range(3))
def test_the_price_of_a_required_level_does_not_widen_the_gap(seed):
    lake = {"generate_max_mw": 30, "pump_max_mw": 30, "upper_max_mwh": 200, "upper_initial_mwh": 0, "water_value": 1}
    stated = random_case(seed, hours=12, units=5).to_mapping()
    case = gspso.load_case(stated | {"storage": {"Lake": lake}}, {"market.buy_max_mw": 100})
    steered = case.storage["Lake"].model_copy(update={"water_value": curve_of([0, 100], [1e7, 0])})
    loss, money = loss_and_money(case.model_copy(update={"storage": {"Lake": steered}}))
    assert loss <= 6e-4 * money


def test_scenarios_under_way_are_stopped_once_the_caller_gives_up():
    found, has_begun, was_stopped = [], threading.Event(), threading.Event()

    def dispatch(case, is_endless):
        while is_endless and not is_alarmed():
            has_begun.set()
            was_stopped.wait(0.01)
        if is_endless:
            was_stopped.set()
        return case

    settings = Settings.model_construct(threads=1)
    for own in each_dispatched(dispatch, "abc", [False, True, False], settings, lambda: found and has_begun.is_set()):
        found.append(own)
    assert found == ["a"] and was_stopped.wait(20)
