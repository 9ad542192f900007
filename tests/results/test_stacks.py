"""The validator judges a stack of schedules as it judges each of them."""

from dataclasses import replace

import numpy as np
import pytest

import gspso
from benchmarks.generator import mixed_case, real_case, with_nonconvex_rules
from gspso.case.schedule import stacked
from gspso.results.validator import best_valid, valid_profits

KINDS = {"real": real_case, "non-convex": lambda seed: with_nonconvex_rules(mixed_case(seed), seed)}


def spoilt(schedule, random):
    """One value is changed, by too little to count or by much. Half the time the sale makes up for it."""
    keys = [key for key, own in vars(schedule).items() if own.size]
    values = getattr(schedule, key := random.choice(keys)).copy()
    place = tuple(map(random.integers, values.shape))
    change = 1 - 2 * values[place] if key == "on" else random.choice([1e-4, -1e-4, 0.5, -0.5, 40, -40, np.nan])
    values[place] += change
    sale_mw = schedule.net_sale_mw + change * (np.arange(values.shape[-1]) == place[-1]) * (random.random() < 0.5)
    return replace(schedule, **{"net_sale_mw": sale_mw, key: values})


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5, 7, 14, 21])
@pytest.mark.parametrize("kind", KINDS)
def test_a_stack_gets_the_verdicts_and_the_profits_of_its_schedules(kind, seed):
    case, random = KINDS[kind](seed), np.random.default_rng(seed)
    valid = gspso.solve(case, "gpac", trials=1, iterations=10, bound="none", compile=True).schedule
    schedules = [valid, *(spoilt(valid, random) for _ in range(60))]
    each = [found.profit if (found := best_valid(case, [own])) else np.nan for own in schedules]
    np.testing.assert_allclose(valid_profits(case, stacked(schedules)), each, rtol=1e-13)
    assert 1 < np.isfinite(each).sum() < len(each)


def test_trials_that_share_a_schedule_earn_what_they_would_alone(monkeypatch):
    asked = {"trials": 40, "iterations": 3, "bound": "none", "compile": True}
    shared = gspso.solve("sys15", "gpac", **asked).profits
    monkeypatch.setattr("gspso.swarm.finalists._first_alike", lambda _, own: np.arange(len(own.scenarios)))
    assert 1 < len(set(shared)) < 20 and shared == pytest.approx(
        gspso.solve("sys15", "gpac", **asked).profits, rel=1e-12
    )
