"""The second stage: a scenario's best dispatch under a plan, where load, reserve and a bid may be missed."""

from typing import NamedTuple

import numpy as np

from gspso.case.plan import HeldPlan, MissPrices
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.curves import Tangents
from gspso.exact.dispatch import solved_values
from gspso.exact.formulation import Formulation, modes_of
from gspso.exact.matrix import Matrix, solution_of
from gspso.exact.programme import Columns
from gspso.exact.rules import bid as bid_rule
from gspso.exact.running import run

# A dispatch on these loses about a hundred-thousandth of the fuel.
TANGENTS = Tangents(tolerance=3e-5)
# Where a scenario has on/off decisions of its own.
GAP, MOST_NODES = 1e-4, 200
WHOLE_ENOUGH = 1e-6


class Priced(NamedTuple):
    """A scenario's programme, with its misses and its imbalance priced."""

    model: Formulation
    matrix: Matrix
    bid: Columns | None


def priced_programme(case: Case, prices: MissPrices, tangents: Tangents, has_bid: bool, on: Array | None) -> Priced:
    model = Formulation(case, tangents, None if on is None else on > 0.5, miss_cost=0.0)
    stepped, bid = model.case, bid_rule.add(model.system) if has_bid else None
    matrix = model.programme.matrix()
    matrix.cost[model.misses] = np.array(prices)[:, None] * case.step_h
    short, surplus, _ = model.misses
    # Unserved load earns nothing. A miss and its opposite together must not pay.
    matrix.cost[short] = np.maximum(matrix.cost[short] + stepped.load_price, -matrix.cost[surplus])
    matrix.high[short] = stepped.load_mw + stepped.plant_series("pump_max_mw").sum(0)
    return Priced(model, matrix, bid)


def _is_a_schedule(model: Formulation, values: Array) -> bool:
    """A mode without a minimum need not be whole, as long as the plant goes only one way."""
    shares = values[np.concatenate([model.on, model.modes[model.least_flow_mw > 0]])]
    both_mw = np.minimum(values[model.plants.generate_mw], values[model.plants.pump_mw])
    return bool((np.abs(shares - shares.round()) <= WHOLE_ENOUGH).all() and (both_mw <= WHOLE_ENOUGH).all())


def recourse(case: Case, plan: HeldPlan, prices: MissPrices) -> Schedule | None:
    """None if an asset's own rules forbid the plan."""
    model, matrix, bid = priced_programme(case, prices, TANGENTS, plan.bid_mw is not None, plan.on)

    def hold(columns: Columns, values: np.ndarray) -> None:
        matrix.low[columns] = matrix.high[columns] = values

    if bid is not None and plan.bid_mw is not None:
        hold(bid, plan.bid_mw)
    if plan.storage_mw is not None:
        hold(model.plants.generate_mw, plan.storage_mw.clip(0))
        hold(model.plants.pump_mw, (-plan.storage_mw).clip(0))
        hold(model.modes, modes_of(case, plan.storage_mw))
    values = solved_values(matrix.to_highs(relaxed=True))
    if values is not None and not _is_a_schedule(model, values):
        values = solution_of(run(matrix.to_highs(relaxed=False, mip_rel_gap=GAP, mip_max_nodes=MOST_NODES)))
    return None if values is None else model.schedule(values)
