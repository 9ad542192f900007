"""Bounds on a hedged plan's objective that cost time in line with the scenarios.

The objective is the least weighted sum of profits over all the weights that its tail allows. So a bound for any one of
those weights holds for it.
"""

import time
from dataclasses import replace

import numpy as np

from gspso.batch.monitor import Monitor
from gspso.case.plan import COMMITMENT, SALE
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.exact.lagrangian import joint_relaxation
from gspso.exact.prices import price_bounds
from gspso.exact.relaxation import TANGENTS, Relaxed
from gspso.exact.running import side_by_side
from gspso.results.risk import Risk
from gspso.study.hedging.finishing import extensive, scenario_nonzeros
from gspso.study.judging import highs_threads
from gspso.study.study import Study

# A relaxation of so many nonzeros takes about a second.
GROUP_NONZEROS = 100_000


def _most_from_trading(case: Case) -> float:
    """Return the most that a bid can add to any schedule's profit, through the difference to the intraday price."""
    market, spread = case.market, case.intraday_price - case.energy_price
    gains = np.maximum(spread - market.imbalance.long, -spread - market.imbalance.short).clip(0)
    return float(gains @ (market.sell_max_mw + market.buy_max_mw)) * case.step_h


def by_prices(study: Study, weights: Array, monitor: Monitor) -> Relaxed:
    """Lagrangian. It knows the shared commitment, and lets each scenario have its own storage schedule and bid."""
    cases, asked = list(study.scenarios.values()), study.settings.scenarios
    if COMMITMENT in asked.hold and cases[0].thermal:
        relaxed = joint_relaxation(cases, weights, asked.miss_prices, lambda: monitor.alarm.is_set)
    else:
        relaxed = Relaxed(float(weights @ price_bounds(cases, asked.miss_prices)), "prices")
    # Those relaxations sell everything at energy_price.
    traded = float(weights @ [*map(_most_from_trading, cases)]) if SALE in asked.hold else 0.0
    return replace(relaxed, bound=relaxed.bound + traded)


def by_groups(study: Study, weights: Array, budget_s: float) -> float:
    """The linear relaxations of groups of scenarios, each with a plan of its own. inf if they take too long."""
    cases, threads = list(study.scenarios.values()), highs_threads(study.settings)
    weighty, size = np.flatnonzero(weights), max(1, GROUP_NONZEROS // scenario_nonzeros(study, TANGENTS))
    groups, began = np.array_split(weighty, -(-len(weighty) // size)), time.monotonic()

    def bound_of(members: np.ndarray) -> float:
        risk, own = Risk(weights, 0.0, 1.0).among(members), [cases[place] for place in members]
        matrix = extensive(study, own, risk, TANGENTS, is_exact=False).matrix
        left_s = max(began + budget_s - time.monotonic(), 0.0)
        return weights[members].sum() * matrix.solve_linear(left_s).bound

    bound = 0.0
    with side_by_side(threads) as pool:
        for done, part in enumerate(pool.map(bound_of, groups), 1):
            bound += part
            is_too_slow = (time.monotonic() - began) * len(groups) / max(done, threads) > budget_s
            if not np.isfinite(bound) or (is_too_slow and done < len(groups)):
                return np.inf
    return bound
