"""Bounds on the profit from letting units be partly on."""

from typing import NamedTuple

import highspy

from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.curves import Tangents
from gspso.exact.formulation import Formulation
from gspso.exact.matrix import Matrix, is_solved, profit_bound, solution_of
from gspso.exact.programme import Columns
from gspso.exact.running import run

# Finer tangents cost more time than they take off the relaxation's own gap.
TANGENTS = Tangents(tolerance=3e-4)


class Relaxed(NamedTuple):
    bound: float
    """inf if time ran out, and -inf if not even the relaxation has a solution."""
    method: str
    on: Array | None = None
    """[unit, hour], from 0 to 1."""
    basis: highspy.HighsBasis | None = None


def linear_relaxation(case: Case, time_limit_s: float, basis: highspy.HighsBasis | None = None) -> Relaxed:
    """The `basis` of another scenario of the same case saves most of the time."""
    model = Formulation(case, TANGENTS)
    return relaxed(model.programme.matrix(), model.on, time_limit_s, basis)


def relaxed(matrix: Matrix, on: Columns, time_limit_s: float, basis: highspy.HighsBasis | None = None) -> Relaxed:
    """Of any programme, whose commitment has the columns `on`."""
    highs = matrix.to_highs(relaxed=True, time_limit=max(time_limit_s, 1e-3))
    if basis is not None:
        # Devex weights need no setting up, which would outlast the few iterations that are left.
        highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        highs.setBasis(basis)
    highs = run(highs)
    if not is_solved(highs) or (values := solution_of(highs)) is None:
        return Relaxed(profit_bound(highs, is_linear=True), "lp")
    return Relaxed(profit_bound(highs, is_linear=True), "lp", values[on], highs.getBasis())
