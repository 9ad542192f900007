"""The optimum of a tiny study with a plan, by its plain extensive form: no cuts, no scaling and no reduction.

Each asset chooses one of all its on/off patterns. A pattern has its own copy of the asset's rows from `brute_force`,
with its choice in place of the constant 1. It is written from docs/scenarios.md, and shares nothing with the solvers.
"""

from itertools import count, product

import numpy as np
from brute_force import (
    column,
    delivered,
    each_step,
    has_lasted,
    imbalance_terms,
    limit_part,
    lowering_patterns,
    mode_patterns,
    outage,
    plant_terms,
    switching_costs,
    system_terms,
    total_rows,
    unit_terms,
    water_part,
)
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp


def following(case, unit, planned):
    """A unit does as planned as soon as its outages, must_run and minimum times let it."""
    on, state, age = [], unit.initial_h > 0, abs(unit.initial_h)
    for wish, is_out, must_run in zip(planned, outage(case, unit), each_step(case, unit.must_run), strict=True):
        is_free = has_lasted(age, unit.min_up_h if state else unit.min_down_h)
        on.append(not is_out and (bool(wish or must_run) if is_free else state))
        state, age = on[-1], age * (on[-1] == state) + case.step_minutes / 60
    return on


class Form:
    """An expression is a vector over the variables. The first of them is the constant 1."""

    def __init__(self, cases):
        case, self.steps = cases[0], cases[0].steps
        markets, states = len(case.reserve_markets), 4 if case.reserve.counts_toward_min and case.offers else 2
        blocks = 21 + 5 * markets + len(case.limits) + len(case.thermal) * (3 + markets) * states**self.steps
        blocks += len(case.storage) * (4 + markets) * 3**self.steps
        self.size, self.used = len(cases) * self.steps * blocks, count()
        self.rows, self.whole, self.one = [], [], self.new(1)[0]
        self.blocks = (self.new(self.steps) for _ in count())

    def new(self, number):
        fresh = np.zeros((number, self.size))
        fresh[range(number), [next(self.used) for _ in range(number)]] = 1
        return fresh

    def at_most_0(self, *rows):
        self.rows.append(sparse.csr_array(np.array(rows)))

    def equal(self, left, right):
        self.at_most_0(*np.atleast_2d(left - right), *np.atleast_2d(right - left))

    def one_of(self, number, whole=None):
        """They add up to `whole`, or else to 1."""
        if number == 1 and whole is not None:
            return [whole]
        choices = self.new(number)
        self.whole += choices.argmax(-1).tolist()
        self.at_most_0(*-choices)
        self.equal(choices.sum(0), self.one if whole is None else whole)
        return choices

    def best(self, objective):
        low, high, is_whole = np.full(self.size, -np.inf), np.full(self.size, np.inf), np.zeros(self.size)
        low[0], high[0], is_whole[self.whole] = 1, 1, 1
        rows = LinearConstraint(sparse.vstack(self.rows), ub=0)
        solved = milp(
            -objective, constraints=rows, integrality=is_whole, bounds=Bounds(low, high), options={"mip_rel_gap": 0}
        )
        assert solved.status in (0, 2), solved.message
        return -solved.fun if solved.status == 0 else -np.inf


def _units(form, case, choices):
    for (name, unit), own in zip(case.thermal.items(), choices, strict=True):
        for planned, chosen in own:
            on = following(case, unit, planned)
            if (cost := switching_costs(case, unit, on)) is None:
                form.at_most_0(chosen)
                continue
            patterns = lowering_patterns(case, unit, on)
            for lowers, share in zip(patterns, form.one_of(len(patterns), chosen), strict=True):
                part = unit_terms(case, name, on, lowers, form.blocks, share)
                yield part._replace(profit=part.profit - cost * share)


def _commitments(form, case, on=None):
    if on is not None:
        return [[(row > 0.5, form.one)] for row in on]
    patterns = list(product((False, True), repeat=case.steps))
    return [list(zip(patterns, form.one_of(len(patterns)), strict=True)) for _ in case.thermal]


def _scenario(form, case, choices, flows, bid, offers, prices, is_pumping_load):
    """Its profit."""
    parts, pumping = [system_terms(case, form.blocks, form.one), *_units(form, case, choices)], 0
    for row, (name, plant) in enumerate(case.storage.items()):
        patterns = mode_patterns(case, plant)
        own = [
            plant_terms(case, name, m, form.blocks, z)
            for m, z in zip(patterns, form.one_of(len(patterns)), strict=True)
        ]
        parts, pumping = parts + own, pumping + column(own, f"{name}.pump_mw")
        if flows is not None:
            form.equal(sum(part[1] for part in own), flows[row])
    parts += [part(case, parts, form.blocks, form.one) for part in (water_part, limit_part)]
    form.at_most_0(*(row for part in parts for row in part.rows))
    supply, held, profit = (sum(part[place] for part in parts) for place in (1, 2, 3))
    sale, load, step_h = column(parts, "market.net_sale_mw"), np.outer(case.load_mw, form.one), case.step_minutes / 60
    if prices:
        short, surplus, lacking = (next(form.blocks) for _ in range(3))
        form.at_most_0(
            *-short, *-surplus, *-lacking, *(short - load - is_pumping_load * pumping), *(-sale - load - pumping)
        )
        supply, held = supply + short - surplus, held + lacking
        charges = (prices[0] + case.load_pays * case.energy_price) @ short + (
            prices[1] * surplus + prices[2] * lacking
        ).sum(0)
        profit = profit - step_h * charges
    if bid is not None and case.market.sold_mw is None:
        rows, paid = imbalance_terms(case, sale, bid, form.blocks)
        form.at_most_0(*rows)
        profit = profit + paid
    for row, (name, market) in enumerate(case.reserve_markets.items()):
        total = next(form.blocks) if offers is None else offers[row]
        undelivered = total - delivered(case, parts, name, form.one)
        lots = next(form.blocks)
        form.whole += lots.argmax(-1).tolist() * bool(market.lot_mw)
        form.at_most_0(
            *total_rows(case, market, total, lots, form.one), *-undelivered, *([] if prices else undelivered)
        )
        profit = profit - (step_h * prices[2] * undelivered.sum(0) if prices else 0)
    form.equal(supply, 0)
    form.at_most_0(*-held)
    return profit


def best_alone(case, prices=None, plan=None, is_pumping_load=False):
    """One scenario, under a given `plan` or with foresight. With `prices` it may miss. -inf if it has no schedule."""
    form, (on, flows, bid, offers) = Form([case]), [*vars(plan).values()][:4] if plan else (None,) * 4
    flows, offers = (None if own is None else own[..., None] * form.one for own in (flows, offers))
    bid = None if bid is None else np.outer(bid.clip(-case.market.buy_max_mw, case.market.sell_max_mw), form.one)
    choices = _commitments(form, case, on)
    return form.best(_scenario(form, case, choices, flows, bid, offers, prices, is_pumping_load or flows is not None))


def best_hedge(cases, chances, hold, prices, risk_weight, cvar_share, bid_prices=()):
    form = Form(cases)
    shared = _commitments(form, cases[0]) if "commitment" in hold else None
    flows = [next(form.blocks) for _ in cases[0].storage] if "storage" in hold else None
    curve = np.array([next(form.blocks) for _ in range(len(bid_prices) + 1)])
    form.at_most_0(0 * form.one, *(curve[:-1] - curve[1:]).reshape(-1, form.size))
    offers = [next(form.blocks) for _ in cases[0].reserve_markets] if "offers" in hold else None
    (threshold,), excesses = form.new(1), form.new(len(cases))
    objective = risk_weight * threshold
    for case, chance, excess in zip(cases, chances, excesses, strict=True):
        bands = np.searchsorted(bid_prices, case.energy_price, side="right")
        bid = curve[bands, range(case.steps)] if "sale" in hold else None
        profit = _scenario(
            form, case, shared or _commitments(form, case), flows, bid, offers, prices, flows is not None
        )
        form.at_most_0(-excess, threshold - profit - excess)
        objective = objective + chance * ((1 - risk_weight) * profit - risk_weight / cvar_share * excess)
        if bid is not None:
            sell, buy = (np.outer(mw, form.one) for mw in (case.market.sell_max_mw, case.market.buy_max_mw))
            form.at_most_0(*(curve[-1] - sell), *(-curve[0] - buy))
    return form.best(objective)
