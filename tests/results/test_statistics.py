"""Risk, intervals and rank tests, by hand."""

import numpy as np
import pytest

from gspso.results.risk import Risk
from gspso.results.statistics import contrasts, holm, mean_interval


def test_the_weights_give_the_objective_and_no_other_profits_less():
    risk, random = Risk(np.array([0.1, 0.2, 0.3, 0.4]), 0.6, 0.25), np.random.default_rng(0)
    profits = np.array([5.0, 1, 9, 3])
    assert risk.cvar(profits) == pytest.approx((0.2 * 1 + 0.05 * 3) / 0.25)
    assert risk.objective(profits) == pytest.approx(0.4 * risk.mean(profits) + 0.6 * risk.cvar(profits))
    assert risk.quantiles(profits, (0.2, 0.5, 0.95)).tolist() == [1, 3, 9]
    assert all(risk.weights(profits) @ other >= risk.objective(other) - 1e-12 for other in random.normal(size=(50, 4)))


def test_cvar_weighs_a_broken_scenario():
    assert Risk(np.full(4, 0.25), 0, 0.375).cvar(np.array([40.0, 10, 20, 30])) == pytest.approx((10 + 0.5 * 20) / 1.5)


def test_statistics_by_hand():
    assert holm(np.array([0.01, 0.04, 0.03])) == pytest.approx([0.03, 0.06, 0.06])
    assert mean_interval(np.array([1.0, 2, 3])) == pytest.approx((2 - 4.3027 / 3**0.5, 2 + 4.3027 / 3**0.5), abs=1e-3)
    (apart,) = contrasts({"low": np.array([1.0, 2, 3]), "high": np.array([4.0, 5, 6]), "single": np.ones(1)})
    assert apart == ("high", "low", 3, 1, pytest.approx(2 / 20), pytest.approx(0.1))
    assert contrasts({"a": np.ones(3), "b": np.ones(3)})[0][3:] == (0.5, 1, 1)
