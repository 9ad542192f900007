"""A batch that finishes only a pilot sample of its scenarios."""

import numpy as np
import pytest
from helpers import two_units, unit

import gspso
from gspso.study.pilot import verdict_of


def test_a_pilot_trusts_the_search_only_where_the_finish_gained_little_at_a_high_cost():
    searched = np.full(3, 100.0)
    assert verdict_of(searched, searched + 0.04, searched + 25, 0.002) == pytest.approx((37.5, 0.0004), rel=0.01)
    assert verdict_of(searched, searched + 0.06, searched + 25, 0.002) is None
    assert verdict_of(searched, searched, searched + 0.1, 0.002) is None
    assert verdict_of(searched - [0, 0, np.inf], searched, searched + 25, 0.002) is None


def test_after_a_pilot_the_other_scenarios_keep_their_relaxation():
    case, scenarios = two_units(**unit(stop_cost=1)), {"count": 4, "load_error": 0.05}
    methods = [
        [
            own.bound_method
            for own in gspso.solve(case, scenarios=scenarios, finish_audit=audit, compile=False).scenarios
        ]
        for audit in (2, 0)
    ]
    assert methods == [["milp", "milp", "lp", "lp"], ["milp"] * 4]
