"""A scenario's dispatch under a plan, for a case of any kind."""

import numpy as np

from gspso.auto.recourse import recourse
from gspso.case.plan import HeldPlan, MissPrices
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.exact.running import is_alarmed
from gspso.nonconvex.exchange import Exchanges

# A study has many of these dispatches, so each gets less than a case of its own would.
EXCHANGES_PER_UNIT_STEP, MOST_EXCHANGES = 3, 400


def best_dispatch(
    case: Case, plan: HeldPlan, prices: MissPrices, is_pumping_load: bool = False, is_hasty: bool = False
) -> Schedule | None:
    """As `recourse`. That is only a local optimum of a non-convex case, which exchanges then improve."""
    schedule = recourse(case, plan, prices, is_pumping_load, is_hasty)
    if schedule is None or not case.is_nonconvex:
        return schedule
    exchanges = Exchanges(case, schedule, np.random.default_rng(0))
    return exchanges.annealed(min(EXCHANGES_PER_UNIT_STEP * exchanges.size, MOST_EXCHANGES), is_alarmed)
