"""A limit on a weighted sum of columns, in each of its spans.

    min ≤ Σ weight · column · Δ ≤ max

Δ is 1 for a start, and in a limit for each step. The rows count in the limit's `grain`.
"""

import numpy as np

from gspso.case import features
from gspso.case.columns import LOST, STARTS, Column
from gspso.case.limits import STEP
from gspso.exact.models import SystemModel
from gspso.exact.programme import Term, gathered

HONOURS = {features.LIMITS}


def _terms(model: SystemModel, column: Column) -> list[Term]:
    """Their sum is the column, apart from the losses' constant."""
    field, row, _ = column
    if field == "thermal_mw":
        return [(model.units[row].floor_mw, model.units[row].on), (1, model.units[row].extra_mw)]
    if field == LOST:
        return model.lost
    choices = {
        "on": lambda: model.units[row].on,
        STARTS: lambda: model.units[row].start,
        "reserve_mw": lambda: model.units[row].reserve_mw,
        "wind_mw": lambda: model.wind[row],
        "storage_reserve_mw": lambda: model.plants[row].reserve_mw,
        "offer_mw": lambda: model.offers[row],
        "net_sale_mw": lambda: model.sale,
    }
    return [(1, choices[field]() if field in choices else getattr(model.plants[row], field))]


def add(model: SystemModel) -> None:
    case, rows = model.case, []
    for name, weights in case.weighed().items():
        limit = case.limits[name]
        spans, step_h = limit.spans(case), 1 if limit.per == STEP else 1 / case.stretch
        factors = {
            own: weight * (1 if own.field == STARTS else step_h) / limit.grain for own, weight in weights.items()
        }
        terms = [
            (factors[own] * np.asarray(factor), columns) for own in factors for factor, columns in _terms(model, own)
        ]
        constant = factors.get(Column(LOST), 0) * case.losses.constant_mw * np.bincount(spans)
        low, high = (edge / limit.grain - constant for edge in limit.range(case))
        rows.append(model.programme.rows("limit", gathered(terms), low, high, spans, name))
    model.limit_rows = np.array(rows, dtype=np.int64).reshape(-1, case.hours)
