"""Gaps, and how they are printed."""

import pytest
from helpers import QUIET, case_file

from gspso.results.gaps import relative_gap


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
