"""A whole schedule from the units' outputs alone, with all else as kind to them as the rules allow."""

import numpy as np

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.stepping import in_steps
from gspso.nonconvex.reserve import with_best_reserve


def completed(case: Case, output_mw: Array) -> Schedule:
    """For a case of units only. A unit is on if it gives anything, or must run and can at 0 MW.

    The market takes what it can.
    """
    on = 1.0 * ((output_mw != 0) | (case.commitment_limits()[0] & (case.floor_mw[:, None] == 0)))
    sale_mw = output_mw.sum(0) - case.losses.at(output_mw) - case.load_mw
    sale_mw, nothing = sale_mw.clip(-case.market.buy_max_mw, case.market.sell_max_mw), np.zeros((0, case.steps))
    schedule = Schedule(
        on, output_mw, 0 * on, nothing, nothing, nothing, sale_mw, offer_mw=np.zeros((len(case.offers), case.steps))
    )
    return with_best_reserve(in_steps(case), schedule, np.ones(len(on), dtype=bool), case.base_reserve_mw)
