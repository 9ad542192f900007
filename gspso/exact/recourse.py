"""The second stage's programme: a scenario under a plan, where load, reserve and a bid may be missed."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gspso.case.plan import SALE, STORAGE, HeldPlan, MissPrices
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.curves import Tangents
from gspso.exact.formulation import Formulation, modes_of
from gspso.exact.knots import Knots
from gspso.exact.matrix import Matrix
from gspso.exact.programme import Columns
from gspso.exact.rules import bid as bid_rule
from gspso.exact.rules import held_commitment, misses

# A dispatch on these loses about a hundred-thousandth of the fuel.
TANGENTS = Tangents(tolerance=3e-5)
WHOLE_ENOUGH = 1e-6


class Priced(NamedTuple):
    """A scenario's programme, with its misses and its imbalance priced."""

    model: Formulation
    matrix: Matrix
    bid: Columns | None
    planned_on: Columns


def priced_programme(
    case: Case,
    prices: MissPrices,
    tangents: Tangents,
    hold: Collection[str] = (),
    on: Array | None = None,
    following: Collection[int] = (),
    knots: Knots | None = None,
) -> Priced:
    """`on` fixes the commitment. The `following` units, by their rows, get columns for a plan that they follow."""
    model = Formulation(case, tangents, None if on is None else on > 0.5, miss_cost=0.0, knots=knots)
    bid, planned_on = bid_rule.add_open_bid(model.system) if SALE in hold else None, model.on.copy()
    for row in following:
        planned_on[row] = held_commitment.add(model.system.units[row])
    return Priced(model, misses.matrix_with(model.system, prices, STORAGE in hold), bid, planned_on)


def is_a_schedule(model: Formulation, values: Array) -> bool:
    """Say whether a relaxation's solution has made every on/off decision whole."""
    shares = model.shares(values)
    is_whole = bool((np.abs(shares - shares.round()) <= WHOLE_ENOUGH).all())
    return is_whole and not model.is_torn(values).any() and model.has_whole_lots(values)


def hold_plan(model: Formulation, matrix: Matrix, plan: HeldPlan, bid: Columns | None = None) -> None:
    """Fix the columns of a plan, which may be for the first steps only."""

    def hold(columns: Columns, values: np.ndarray) -> None:
        first = columns[..., : values.shape[-1]]
        matrix.low[first] = matrix.high[first] = values

    if plan.on is not None:
        hold(model.on, plan.on)
    if bid is not None and plan.bid_mw is not None:
        hold(bid, plan.bid_mw)
    if plan.offers_mw is not None:
        hold(model.system.sold_reserve, plan.offers_mw)
    if plan.storage_mw is not None:
        hold(model.plants.generate_mw, plan.storage_mw.clip(0))
        hold(model.plants.pump_mw, (-plan.storage_mw).clip(0))
        hold(model.modes, modes_of(model.case, plan.storage_mw))
