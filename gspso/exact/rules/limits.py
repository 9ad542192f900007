"""A limit on a weighted sum of columns, in each of its spans.

    min ≤ Σ weight · column · Δ + lack − excess ≤ max

Δ is 1 for a start, and in a limit for each step. Lack and excess are 0 unless they pay an excess_price.
The rows count in the limit's `grain`.
"""

import numpy as np

from gspso.case import features
from gspso.case.columns import CALLED_DOWN, CALLED_UP, LOST, STARTS, Column
from gspso.case.limits import STEP, Limit
from gspso.case.reserve_markets import DOWN, UP
from gspso.exact.models import SystemModel
from gspso.exact.programme import Term, gathered

HONOURS = {features.LIMITS}


def _terms(model: SystemModel, column: Column) -> list[Term]:
    """Their sum is the column, apart from the losses' constant."""
    field, row, _ = column
    if field == "thermal_mw":
        return [(model.units[row].floor_mw, model.units[row].on), (1, model.units[row].extra_mw)]
    if field in (CALLED_UP, CALLED_DOWN):
        return model.plants[row].called(UP if field == CALLED_UP else DOWN)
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


def _excess(model: SystemModel, name: str, limit: Limit) -> list[Term]:
    """Add the variables by which a limit may be broken, which each span has in its last step."""
    programme, price = model.programme, limit.price_of_excess(model.case)
    most = np.where(np.diff(limit.spans(model.case), append=-1), np.inf, 0)
    programme.fixed_cost -= price * limit.earlier_excess
    signs = (sign for sign, edge in ((1, limit.min), (-1, limit.max)) if edge is not None)
    return [(sign, programme.variables("excess_price", 0, most, price * limit.grain, asset=name)) for sign in signs]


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
        terms += [] if limit.excess_price is None else _excess(model, name, limit)
        constant = factors.get(Column(LOST), 0) * case.losses.constant_mw * np.bincount(spans)
        low, high = (edge / limit.grain - constant for edge in limit.range(case))
        rows.append(model.programme.rows("limit", gathered(terms), low, high, spans, name))
    model.limit_rows = np.array(rows, dtype=np.int64).reshape(-1, case.steps)
