"""Valve points, zones and any cost curve, by the incremental form of Markowitz and Manne (1957).

Each piece k of the unit's polyline is filled to a share d[k]:

    floor · u + p = first knot · u + Σ size[k] · d[k]          cost = fuel_price · Σ rise[k] · d[k]
    u ≥ d[1] ≥ d[2] ≥ ...
    d[k] ≥ y[k] ≥ d[k + 1]      with a whole y where the slope falls; elsewhere the pieces fill in order anyway

A zone is a piece whose own d is whole. With nothing whole, this is the convex hull.
"""

import numpy as np

from gspso.case import features
from gspso.exact.knots import Polyline
from gspso.exact.models import Threshold, UnitModel
from gspso.exact.programme import ABSENT, Term

HONOURS = {features.VALVE_POINTS, features.ZONES, features.NONCONVEX_CURVES}


def add(model: UnitModel) -> None:
    if not isinstance(line := model.fuel, Polyline):
        return
    # A zone's own variable keeps the pieces on its two sides in order.
    needs_gate = line.is_concave & ~line.is_zone[:-1] & ~line.is_zone[1:]
    output: list[Term] = [(-1, model.extra_mw), (line.mw[0] - model.floor_mw, model.on)]
    before = model.on
    for piece, (size_mw, rise) in enumerate(zip(np.diff(line.mw, axis=0), np.diff(line.cost, axis=0), strict=True)):
        if piece and (is_whole := needs_gate[piece - 1]).any():
            gate = model.variables("output", 0, model.may, whole=is_whole)
            model.rows("output", [(1, gate), (-1, before)], high=0)
            model.thresholds.append(Threshold(np.where(is_whole, gate, ABSENT), line.mw[piece]))
            before = gate
        is_zone = line.is_zone[piece]
        share = model.variables("output", 0, model.may & (size_mw > 0), model.unit.fuel_price * rise, whole=is_zone)
        model.rows("zones" if is_zone.any() else "output", [(1, share), (-1, before)], high=0)
        model.thresholds.append(Threshold(np.where(is_zone, share, ABSENT), line.mw[piece] + size_mw / 2))
        output.append((size_mw, before := share))
    model.rows("output", output, 0, 0)
