"""The second stage: a scenario's best dispatch under a plan, where load, reserve and a bid may be missed."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gspso.case.plan import SALE, STORAGE, HeldPlan, MissPrices
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.branching import CHEAP_NODES, NO_HEURISTICS, REPEATABLE, Options, branch_and_bound
from gspso.exact.curves import Tangents
from gspso.exact.descent import descent
from gspso.exact.formulation import Formulation, modes_of
from gspso.exact.knots import Knots
from gspso.exact.matrix import Matrix
from gspso.exact.presolve import presolved
from gspso.exact.programme import Columns
from gspso.exact.rules import bid as bid_rule
from gspso.exact.rules import held_commitment, misses

# A dispatch on these loses about a hundred-thousandth of the fuel.
TANGENTS = Tangents(tolerance=3e-5)
# Where a scenario has on/off decisions of its own.
GAP, MOST_NODES = 1e-4, 200
WHOLE_ENOUGH = 1e-6
# A proof takes minutes beyond about a dozen free units for two days. The larger the MILP, the fewer callbacks it gets.
PROVEN_UP_TO_NONZEROS, CALLBACKS_BY_NONZEROS = 30_000, 2_000_000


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


def _near_the_relaxation(model: Formulation, matrix: Matrix, relaxed: Array) -> Array | None:
    """Hold every decision that the relaxation has made, and let HiGHS make the rest. This is Berthold's RENS."""
    shares = model.shares(relaxed)
    is_made = np.abs(shares - shares.round()) <= WHOLE_ENOUGH
    held = presolved(matrix.holding(model.decisions[is_made], shares[is_made].round()))
    is_free, values = held.low != held.high, held.low.copy()
    options = REPEATABLE | NO_HEURISTICS | CHEAP_NODES
    found = branch_and_bound(held.restricted(is_free, values), GAP, most_callbacks=MOST_NODES, **options).values
    if found is None:
        return None
    values[is_free] = found
    return values


def _whole_values(model: Formulation, matrix: Matrix, relaxed: Array) -> Array | None:
    """Return a solution with whole decisions, given the `relaxed` one.

    HiGHS's heuristics would take most of the time, and are only called on where it does not end without them.
    """
    limits: Options = REPEATABLE | {"mip_rel_gap": GAP, "mip_max_nodes": MOST_NODES}
    quickly, nonzeros = limits | NO_HEURISTICS | CHEAP_NODES, len(matrix.rows)
    is_large = nonzeros > PROVEN_UP_TO_NONZEROS and len(presolved(matrix).rows) > PROVEN_UP_TO_NONZEROS
    if is_large and not model.case.is_nonconvex and (near := _near_the_relaxation(model, matrix, relaxed)) is not None:
        start, callbacks = (np.arange(len(near)), near), CALLBACKS_BY_NONZEROS // nonzeros
        better = branch_and_bound(matrix, start=start, most_callbacks=callbacks, **quickly).values
        return near if better is None else better
    quick = branch_and_bound(matrix, **quickly)
    return quick.values if quick.is_solved and quick.values is not None else branch_and_bound(matrix, **limits).values


def hold_plan(model: Formulation, matrix: Matrix, plan: HeldPlan, bid: Columns | None = None) -> None:
    """Fixes the columns of a plan, which may be for the first steps only."""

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


def recourse(
    case: Case, plan: HeldPlan, prices: MissPrices, is_pumping_load: bool = False, is_hasty: bool = False
) -> Schedule | None:
    """None if an asset's own rules forbid the plan. If it `is_pumping_load`, any pumping may go unserved.

    If it `is_hasty`, HiGHS takes about half the time, and may choose another of several best dispatches. That matters
    only in a rolling run, whose next window begins from it.
    """
    on = plan.on if plan.on is not None and plan.on.shape[-1] == case.steps else None

    def build(knots: Knots | None = None) -> tuple[Formulation, Matrix]:
        hold = plan.hold + [STORAGE] * is_pumping_load
        model, matrix, bid, _ = priced_programme(case, prices, TANGENTS, hold, on, knots=knots)
        hold_plan(model, matrix, plan, bid)
        return model, matrix

    model, matrix = build()
    values = (presolved(matrix) if is_hasty else matrix).solve_linear().values
    if values is not None and (case.is_nonconvex or not is_a_schedule(model, values)):
        values = _whole_values(model, matrix, values)
    if values is None:
        return None
    schedule = model.schedule(values)
    return [schedule, *descent(build, schedule)][-1] if case.is_nonconvex else schedule
