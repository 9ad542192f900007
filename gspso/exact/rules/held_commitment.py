"""A unit that follows a plan x as far as its scenario lets it, as in `case/following.py`.

    u[t] ≥ x[t] − Σ w[t − lag]      over the lags from 1 that min_down_h still covers
    u[t] ≤ x[t] + Σ v[t − lag]      the same for min_up_h

The rows stand where no outage, must_run or initial state fixes u. With the minimum times they leave u no choice, so
only x need be whole. Only a hedged plan adds this rule, for units whose limits differ between its scenarios.
"""

import numpy as np

from gspso.exact.models import UnitModel
from gspso.exact.programme import Columns, shifted
from gspso.exact.rules.minimum_times import started_before


def add(model: UnitModel) -> Columns:
    """Returns the plan's columns."""
    planned, leeway = model.variables("planned on", 0, 1), np.where(model.must == model.may, np.inf, 0)
    up_lags, down_lags = (range(1, min(int(h), model.hours)) for h in (model.unit.min_up_h, model.unit.min_down_h))
    apart = [(1, model.on), (-1, planned)]
    model.rows("the plan", [*apart, *((1, shifted(model.stop, lag)) for lag in down_lags)], low=-leeway)
    model.rows("the plan", [*apart, *((-1, started_before(model, lag)) for lag in up_lags)], high=leeway)
    return planned
