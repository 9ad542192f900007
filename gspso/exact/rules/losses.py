"""Transmission losses by Kron's formula, as a sum of squares that are each held between tangents and chords.

With P the outputs, and λ and v the eigenvalues and eigenvectors of the quadratic term:

    losses = Σ sign(λ) · s + linear · P + constant_mw           z = √|λ| · v · P
    s ≥ 2 · a · z − a²          at each point a that is touched
    s ≤ the chords of z² between its corners, in the incremental form

s = z² keeps all of these, so a bound holds for the true losses. Both sides are needed: where more output is cheaper, as
it is below a valve point or at a negative price, a programme would gladly lose more than the network does.
"""

import numpy as np

from gspso.case import features
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.knots import Polyline, distinct
from gspso.exact.models import SystemModel
from gspso.exact.programme import Columns, Programme, Term

HONOURS = {features.LOSSES}
# Of the largest eigenvalue. A smaller one is rounding.
LEAST_EIGENVALUE = 1e-12
# The first tangents miss a square by this share of the load, unless that takes more than so many.
TANGENT_SHARE, MOST_TANGENTS = 1e-5, 9
# In √MW. A root's range is widened by this, for the factors that are too small for HiGHS.
ROOT_ROUNDING = 1e-6


def roots_of(case: Case) -> tuple[Array, Array]:
    """Each square's sign, and the factors [square, unit] of its root."""
    eigenvalues, vectors = np.linalg.eigh(case.losses.matrix(len(case.thermal)))
    is_kept = np.abs(eigenvalues) > LEAST_EIGENVALUE * np.abs(eigenvalues).max(initial=0)
    return np.sign(eigenvalues[is_kept]), (vectors * np.sqrt(np.abs(eigenvalues))).T[is_kept]


def _below_chords(programme: Programme, root: Columns, square: Columns, corners: Array) -> None:
    shares: list[Columns] = []
    for size in np.diff(corners, axis=0):
        share = programme.variables("losses", 0, size > 0)
        if shares:
            gate = programme.variables("losses", 0, 1, whole=size > 0)
            programme.rows("losses", [(1, gate), (-1, shares[-1])], high=0)
            programme.rows("losses", [(1, share), (-1, gate)], high=0)
        shares.append(share)
    sizes, rises = (zip(-np.diff(own, axis=0), shares, strict=True) for own in (corners, corners**2))
    programme.rows("losses", [(1, root), *sizes], corners[0], corners[0])
    programme.rows("losses", [(1, square), *rises], high=corners[0] ** 2)


def _with_knots(steady: Array, further: Array | None, place: int) -> Array:
    points = steady if further is None else np.concatenate([steady, further[:, place].clip(steady[0], steady[-1])])
    return distinct(points, ROOT_ROUNDING / 2)


def add(model: SystemModel) -> None:
    programme, case, units, knots = model.programme, model.case, model.units, model.knots
    model.lost, model.squares = [], np.zeros((2, 0, case.steps), dtype=np.int64)
    if not case.has_losses or not units:
        return

    def weighed(factors: Array) -> list[Term]:
        pairs = zip(factors, units, strict=True)
        return [term for factor, unit in pairs for term in ((factor * unit.floor_mw, unit.on), (factor, unit.extra_mw))]

    linear = programme.variables("losses", -np.inf, np.inf)
    programme.rows("losses", [(-1, linear), *weighed(case.losses.vector(len(units)))], 0, 0)
    model.lost.append((1, linear))
    ends = [(u.fuel.mw[0] * u.must, u.fuel.mw[-1] * u.may) for u in units if isinstance(u.fuel, Polyline)]
    least_mw, most_mw = np.swapaxes(ends, 0, 1)
    allowed_mw, columns = TANGENT_SHARE * max(case.load_mw.max(), 1), []
    for place, (sign, factors) in enumerate(zip(*roots_of(case), strict=True)):
        low = factors.clip(0) @ least_mw + factors.clip(max=0) @ most_mw - ROOT_ROUNDING
        high = factors.clip(0) @ most_mw + factors.clip(max=0) @ least_mw + ROOT_ROUNDING
        root, square = programme.variables("losses", low, high), programme.variables("losses", 0, np.inf)
        programme.rows("losses", [(-1, root), *weighed(factors)], 0, 0)
        count = int(np.clip((high - low).max() / (2 * np.sqrt(allowed_mw)) + 2, 3, MOST_TANGENTS))
        for touch in _with_knots(np.linspace(low, high, count), knots.loss_touches, place):
            programme.rows("losses", [(1, square), (-2 * touch, root)], low=-(touch**2))
        _below_chords(programme, root, square, _with_knots(np.array([low, high]), knots.loss_corners, place))
        model.lost.append((sign, square))
        columns.append((root, square))
    model.squares = np.array(columns, dtype=np.int64).reshape(-1, 2, case.steps).swapaxes(0, 1)
