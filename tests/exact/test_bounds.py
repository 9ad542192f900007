"""The relaxations that bound a profit."""

import itertools

import numpy as np
import pytest
from tiny_cases import tiny_case

import gspso
from gspso.exact.formulation import Formulation
from gspso.exact.lagrangian import lagrangian_relaxation
from gspso.exact.relaxation import linear_relaxation
from gspso.exact.runs import RunPlanner
from gspso.results import validator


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
    assert warm.bound == pytest.approx(linear_relaxation(other, 10).bound) and warm.bound < np.inf


def test_the_milp_bound_is_tighter_than_the_relaxation():
    loose, tight = (
        gspso.solve("kazarlis10", iterations=2, bound=bound, finish=False).bound for bound in ("lp", "milp")
    )
    assert -563_937.70 <= tight < loose - 1000
