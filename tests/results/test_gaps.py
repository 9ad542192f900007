"""Gaps, and how they are printed."""

import math

import pytest
from helpers import QUIET, TWO_UNITS_PROFIT, case_file, summary_of

from gspso.results.gaps import Proof, proof_of, relative_gap
from gspso.results.progress import Progress


@pytest.mark.parametrize(("bound", "profit", "gap"), [(100, 99, 0.01), (1e-7, -50, None), (0, -1, None), (0, 0, 0)])
def test_a_gap_needs_a_bound_that_is_not_near_0(bound, profit, gap):
    assert relative_gap(bound, profit) == gap


@pytest.mark.parametrize(
    ("bound", "profit", "proof"),
    [
        (101, 100, Proof(101, "lp")),
        (100 - 1e-9, 100, Proof(100, "lp")),
        (1e-9, -1e-9, Proof(-1e-9, "lp")),
        (math.inf, 100, Proof()),
        *((bound, 100, Proof(is_refuted=True)) for bound in (99.99, -math.inf, math.nan)),
    ],
)
def test_only_rounding_is_forgiven(bound, profit, proof):
    assert proof_of(bound, "lp", profit, 0.005) == proof


@pytest.mark.parametrize("study", [(), ("rolling.window_h=2",), ("scenarios.count=2",)])
def test_a_bound_below_the_profit_is_a_fault_and_no_gap(command, monkeypatch, study):
    monkeypatch.setattr(Progress, "tighten", lambda self, place, *_: self.bound.put(place, TWO_UNITS_PROFIT - 1))
    printed = command(f"case_file={case_file('.')}", "algo=milp", *study, "hydra.run.dir=run", *QUIET).out
    assert "the run has no bound" in printed and "gap" not in printed
    assert (summary_of("run")["bound"], summary_of("run")["gap"]) == (None, None)


def test_near_0_the_gap_is_printed_as_money(command):
    # Partly on, the unit just breaks even. Wholly on, it loses 50.
    unit = {"min_mw": 0, "max_mw": 100, "no_load_cost": 100, "linear_cost": 9}
    file = case_file(".", {"hours": 1, "load_mw": 50, "energy_price": 10.000001, "thermal": {"A": unit}})
    printed = command(f"case_file={file}", "algo.finish=false", "algo.stall=1", *QUIET).out
    assert "50.00 in all" in printed and "%" not in printed
