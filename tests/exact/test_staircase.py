"""A linear programme of many weeks, started from its pieces, against the same one from a cold start."""

import numpy as np
import pytest

from benchmarks.generator import random_case, with_real_rules, with_trading_rules
from gspso.exact.curves import Tangents
from gspso.exact.formulation import Formulation
from gspso.exact.matrix import linear_solution
from gspso.exact.running import using_threads
from gspso.exact.staircase import started

HOURS = 3 * 168


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr("gspso.exact.staircase.PIECE_NONZEROS", 100)


def programme_of(case, **settings):
    model = Formulation(case, Tangents(1e-2), **settings)
    return model, model.programme.matrix()


@pytest.mark.parametrize(("seed", "rules"), [(1, with_real_rules), (2, with_trading_rules), (3, with_real_rules)])
def test_pieces_lead_to_the_optimum_of_the_whole_on_any_number_of_threads(seed, rules):
    _, matrix = programme_of(rules(random_case(seed, HOURS, 2, ramps=True), seed), miss_cost=1e4)
    cold, highs = matrix.solve_linear(), started(matrix)
    assert highs.getInfo().simplex_iteration_count in range(cold.iterations // 2)
    alone = linear_solution(highs)
    with using_threads(2):
        side_by_side = linear_solution(started(matrix))
    assert alone.bound == pytest.approx(cold.bound, rel=1e-9) and np.array_equal(alone.values, side_by_side.values)


@pytest.mark.parametrize("step", [100, 168])
def test_a_programme_without_a_solution_is_proven_so_within_a_piece_and_between_two(step):
    model, matrix = programme_of(random_case(1, HOURS, 2), miss_cost=1e4)
    levels = model.plants.level[0, step - 1 : step + 1]
    empty_then_full = matrix.holding(levels, np.array([matrix.low[levels[0]], matrix.high[levels[1]]]))
    assert np.isfinite(linear_solution(started(matrix)).bound)
    assert linear_solution(started(empty_then_full)).bound == -np.inf
