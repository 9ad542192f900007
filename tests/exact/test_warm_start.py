"""Marginal prices that begin at the schedule are those of a cold start."""

import numpy as np
import pytest
from helpers import PLANT

import gspso
from benchmarks.rivers import long_river
from gspso.exact import marginals
from gspso.exact.matrix import is_solved
from gspso.exact.running import Highs


def battery(seed):
    prices = np.random.default_rng(seed).normal(30, 40, 48).round().repeat(4)
    stated = {"hours": 48, "step_minutes": 15, "energy_price": prices, "storage": {"S": PLANT}}
    return gspso.load_case(stated | {"market": {"sell_max_mw": 20, "buy_max_mw": 20}})


def river(seed):
    """An odd seed gives the last lake's water a price, and so a free end."""
    return gspso.load_case(long_river(4, seed, 48), {"storage.S3.water_value": 70} if seed % 2 else {})


@pytest.mark.parametrize("is_best", [True, False], ids=["best", "poor"])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("make", "start"), [(battery, "solved_from_basis"), (river, "solved_from_limits_met")])
def test_the_prices_do_not_depend_on_the_start(monkeypatch, make, start, seed, is_best):
    case = make(seed)
    planned = case if is_best else gspso.load_case(case, {"energy_price": case.energy_price[::-1].tolist()})
    schedule, warm, ends = gspso.solve(planned).schedule, getattr(marginals, start), []

    def watched(*arguments):
        ends.append(is_solved(highs := warm(*arguments)))
        return highs

    monkeypatch.setattr(marginals, start, watched)
    found = marginals.marginals(case, schedule, 60)
    assert ends == [True]
    monkeypatch.setattr(marginals, start, lambda *_: Highs())
    for own, cold in zip(found, marginals.marginals(case, schedule, 60), strict=True):
        np.testing.assert_allclose(own, cold, atol=1e-6)
