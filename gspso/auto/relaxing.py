"""Solves the relaxation that a strategy names. It gives the first bound, and guides the starts and improvers."""

from collections.abc import Callable
from functools import cache

import numpy as np

from gspso.auto.strategy import Relaxation, Strategy
from gspso.auto.thresholds import is_plain_storage
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.dynamic.building import remarks
from gspso.dynamic.relaxation import dynamic_relaxation
from gspso.exact.formulation import IDLE_MW
from gspso.exact.lagrangian import lagrangian_relaxation
from gspso.exact.relaxation import ROUGH_TANGENTS, Relaxed, linear_relaxation, tangents_for
from gspso.exact.running import Stopper, limit_s


def _goes_one_way(relaxed: Schedule | None) -> bool:
    """Say whether no plant pumps while it generates."""
    return relaxed is not None and not (np.minimum(relaxed.generate_mw, relaxed.pump_mw) > IDLE_MW).any()


def relaxation_of(
    case: Case,
    strategy: Strategy,
    gap: float,
    stopper: Stopper,
    say: Callable[[str], None],
    like: Relaxed | None = None,
    is_rough: bool = False,
) -> Relaxed:
    """Relax the case closely enough for a proof of `gap`. `like` is another scenario's relaxation, to begin from.

    A linear programme that `is_rough` only tells how large the profit and the fuel cost are. That of plain
    storage is mostly a schedule already, and then no dynamic programme is needed.
    """
    if strategy.relaxation is Relaxation.LAGRANGIAN:
        return lagrangian_relaxation(case, stopper.stop_reason)
    tangents = ROUGH_TANGENTS if is_rough else tangents_for(gap)
    linear = cache(lambda: linear_relaxation(case, limit_s(stopper), like.basis if like else None, tangents))
    if strategy.relaxation is Relaxation.DYNAMIC and not (is_plain_storage(case) and _goes_one_way(linear().schedule)):
        ascended = dynamic_relaxation(case, gap, stopper, like)
        for remark in () if like else remarks():
            say(remark)
        if ascended:
            return ascended
    return linear()
