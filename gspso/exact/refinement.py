"""Further knots where a relaxation's solution has gained from lying off the true costs or losses."""

import numpy as np

from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.formulation import Formulation
from gspso.exact.knots import Knots, Polyline

# A knot is added where the error is at least this share of the largest one in its step.
NOTABLE_SHARE = 0.02


def _joined(known: Array | None, new: Array) -> Array:
    """[knot, ...], with as few rows as will hold them."""
    points = np.sort(new if known is None else np.concatenate([known, new]), axis=0)
    return points[: np.isfinite(points).sum(0).max(initial=0)]


def _for_twins(case: Case, outputs_mw: Array) -> Array:
    """[unit, step] to [knot, unit, step]. Units with the same costs share their knots, or they would just swap."""
    shapes = [(unit.min_mw, unit.max_mw, unit.valve_frequency, unit.quadratic_cost) for unit in case.thermal.values()]
    _, groups, counts = np.unique(shapes, axis=0, return_inverse=True, return_counts=True)
    shared_mw = np.full((counts.max(), *outputs_mw.shape), np.nan)
    for group, count in enumerate(counts):
        members = np.flatnonzero(groups.ravel() == group)
        shared_mw[:count, members] = outputs_mw[members, None]
    return shared_mw


def _cost_errors(model: Formulation, output_mw: Array, on: Array) -> Array:
    """[unit, step]: by how much each polyline lies below the true cost."""
    errors = np.zeros_like(output_mw)
    for row, own in enumerate(model.system.units):
        line = own.fuel
        assert isinstance(line, Polyline)
        size_mw = np.diff(line.mw, axis=0)
        shares = ((output_mw[row] - line.mw[:-1]) / np.where(size_mw > 0, size_mw, 1)).clip(0, 1)
        relaxed = line.cost[0] + (shares * np.diff(line.cost, axis=0)).sum(0)
        errors[row] = on[row] * own.unit.fuel_price * (own.unit.fuel_cost(output_mw[row]) - relaxed)
    return errors


def refined(knots: Knots, model: Formulation, values: Array, least_money: float) -> Knots | None:
    """None if no error at these `values` is worth `least_money`."""
    schedule, (roots, squares) = model.schedule(values), values[model.system.squares]
    cost_errors = _cost_errors(model, schedule.thermal_mw, schedule.on)
    # In money too, so that the two kinds of error can be compared.
    loss_errors = (roots**2 - squares) * model.case.typical_price
    largest = np.concatenate([cost_errors, np.abs(loss_errors)]).max(0, initial=0)
    if not (largest > least_money).any():
        return None
    notable = np.maximum(NOTABLE_SHARE * largest, least_money)
    outputs_mw = np.where(cost_errors > notable, schedule.thermal_mw, np.nan)
    return knots._replace(
        outputs_mw=_joined(knots.outputs_mw, _for_twins(model.case, outputs_mw)),
        loss_touches=_joined(knots.loss_touches, np.where(loss_errors > notable, roots, np.nan)[None]),
        loss_corners=_joined(knots.loss_corners, np.where(-loss_errors > notable, roots, np.nan)[None]),
    )
