"""Bounds on the profit from letting units be partly on."""

from dataclasses import dataclass, replace

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.curves import Tangents
from gspso.exact.formulation import Formulation
from gspso.exact.linear import Basis, Linear, Optimum
from gspso.exact.matrix import Matrix
from gspso.exact.programme import Columns

# Finer tangents cost more time than they take off the relaxation's own gap.
TANGENTS = Tangents(tolerance=3e-4)
# A third quicker, where a wide gap is asked for, as in a batch.
BATCH_TANGENTS = Tangents(tolerance=1e-3)
# Enough to estimate the profit and the fuel.
ROUGH_TANGENTS = Tangents(tolerance=2e-2)


def tangents_for(gap: float) -> Tangents:
    """The widest with which that gap is proven."""
    return BATCH_TANGENTS if gap >= 2 * BATCH_TANGENTS.tolerance else TANGENTS


@dataclass(frozen=True)
class Relaxed:
    bound: float
    """inf if time ran out, and -inf if not even the relaxation has a solution."""
    method: str
    on: Array | None = None
    """[unit, hour], from 0 to 1."""
    optimum: Optimum | None = None
    """Where the relaxation is a linear programme."""
    schedule: Schedule | None = None
    """The optimum, rounded. It breaks rules, and is only good for estimates."""
    prices: Array | None = None
    """[energy or scarcity, scenario, hour], where the relaxation has priced the load and the reserve."""
    water_values: Array | None = None
    """[plant, hour]: the water's multipliers, where the relaxation is a dynamic programme."""

    @property
    def basis(self) -> Basis | None:
        return self.optimum.basis if self.optimum else None


def linear_relaxation(
    case: Case, time_limit_s: float, basis: Basis | None = None, tangents: Tangents = TANGENTS
) -> Relaxed:
    """The `basis` of another scenario of the same case saves most of the time."""
    model = Formulation(case, tangents)
    found = relaxed(model.programme.matrix(), model.on, time_limit_s, basis)
    return replace(found, schedule=model.schedule(found.optimum.values)) if found.optimum else found


def relaxed(matrix: Matrix, on: Columns, time_limit_s: float, basis: Basis | None = None) -> Relaxed:
    """Of any programme, whose commitment has the columns `on`."""
    return solved_relaxation(Linear(matrix, time_limit_s, basis), on)


def solved_relaxation(linear: Linear, on: Columns) -> Relaxed:
    if (optimum := linear.optimum()) is None:
        return Relaxed(linear.bound, "lp")
    return Relaxed(optimum.profit, "lp", optimum.values[on], optimum)
