"""The command seldom collects garbage, so a programme in a cycle would stay for each scenario."""

import gc

import pytest
from helpers import plant, two_units

import gspso
from gspso.exact.programme import Programme


@pytest.mark.parametrize(
    "settings",
    [
        {"scenarios": {"count": 2, "load_error": 0.01}},
        {"scenarios": {"count": 2, "load_error": 0.01, "plan": "hedged"}},
        {"rolling": {"window_h": 1, "keep_h": 1}, "compile": False},
    ],
)
def test_no_programme_waits_for_the_garbage_collector(settings):
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        gspso.solve(two_units(**plant()), **settings)
        gc.collect()
        assert not any(type(own) is Programme for own in gc.garbage)
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
