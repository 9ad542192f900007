"""The validator for a scenario under a plan, in which load and reserve may be missed at a price.

What a schedule misses is read off the schedule itself, and taken off the case. The rest must keep every rule.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gspso.case.plan import HeldPlan, MissPrices, offered_mw, plan_of, sold_reserve_mw
from gspso.case.scenarios import with_series
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.results import validator
from gspso.results.derived import TOLERANCE, delivered_mw, losses_mw
from gspso.results.pricing import bid_terms
from gspso.results.trading import total_breaches
from gspso.results.violations import Finding, Kind, Violation, above

_OF_THE_TOTAL = ("block_h", "initial_mw", "sold_mw", "sold_until_h", "lot_mw")


class Settled(NamedTuple):
    profit: float
    schedule: Schedule
    served: Case
    misses_mw: Array
    """[load unserved, surplus, reserve short; step]."""
    charges: dict[str, float]
    """What misses and the bid add to the profit's terms of `served`."""
    step_charges: Array
    """[step]: their sum."""
    undelivered_mw: Array
    """[reserve market, step]."""


def misses_of(case: Case, schedule: Schedule) -> Array:
    wind_mw = schedule.wind_mw.sum(0)
    short_mw = case.load_mw + schedule.net_sale_mw - delivered_mw(case, schedule)
    required_mw = case.reserve.load_share * case.load_mw + case.reserve.wind_share * wind_mw + case.reserve.fixed_mw
    held_mw = schedule.reserve_mw.sum(0) + schedule.storage_reserve_mw.sum(0)
    misses_mw = np.array([short_mw, -short_mw, required_mw - held_mw])
    return np.where(misses_mw > TOLERANCE, misses_mw, 0)


def as_served(case: Case, misses_mw: Array) -> Case:
    short, surplus, reserve_short = misses_mw
    load = case.load_mw - short + surplus
    fixed = case.base_reserve_mw - reserve_short - case.reserve.load_share * load
    return with_series(case, {("load_mw",): load, ("reserve", "fixed_mw"): fixed})


def _sold_mw(case: Case, plan: HeldPlan, schedule: Schedule) -> Array:
    """[reserve market, step]."""
    return sold_reserve_mw(case, schedule) if plan.offers_mw is None else plan.offers_mw


def _as_delivered(case: Case, schedule: Schedule) -> Case:
    """Return the case with reserve markets that take just what the schedule delivers."""
    markets = {
        name: market.model_copy(update=dict.fromkeys(_OF_THE_TOTAL) | {"min_mw": total_mw, "max_mw": total_mw})
        for (name, market), total_mw in zip(case.reserve_markets.items(), offered_mw(case, schedule), strict=True)
    }
    return case.model_copy(update={"reserve_markets": markets}) if markets else case


def _undelivered_prices(case: Case, prices: MissPrices) -> Array:
    """[reserve market, step]: return the price of what is not delivered. A block that is sold already has its own."""
    markets = case.reserve_markets.values()
    return np.array(
        [np.where(own.may_fall_short(case), own.undelivered_price or 0, prices.reserve_shortfall) for own in markets]
    )


def _offer_breaches(case: Case, plan: HeldPlan, schedule: Schedule) -> Iterator[Finding]:
    totals = zip(case.reserve_markets.items(), _sold_mw(case, plan, schedule), offered_mw(case, schedule), strict=True)
    for (name, market), sold_mw, delivered in totals:
        yield from above(name, "more is delivered than the plan offers", delivered, sold_mw)
        yield from total_breaches(case, name, market, sold_mw)


def _departures(case: Case, plan: HeldPlan, schedule: Schedule) -> Iterator[Violation]:
    real = plan_of(case, schedule)
    parts = (
        (case.thermal, "on", real.on, plan.on, Kind.COMMITMENT),
        (case.storage, "net output", real.storage_mw, plan.storage_mw, Kind.STORAGE),
    )
    for assets, what, values, held, kind in parts:
        if values is not None and held is not None:
            for row, step in np.argwhere(~(np.abs(values - held) <= TOLERANCE)):
                rule = f"{what} differs from the plan"
                yield Violation.at(case, list(assets)[row], step, rule, values[row, step], held[row, step], kind)


def _bid_violations(case: Case, plan: HeldPlan) -> Iterator[Violation]:
    if plan.bid_mw is not None:
        allowed_mw = plan.bid_mw.clip(-case.market.buy_max_mw, case.market.sell_max_mw)
        for step in np.flatnonzero(~(np.abs(allowed_mw - plan.bid_mw) <= TOLERANCE)).tolist():
            yield Violation.at(
                case, "market", step, "bid beyond the limits", plan.bid_mw[step], allowed_mw[step], Kind.DISPATCH
            )


def _phantoms(case: Case, schedule: Schedule, short_mw: Array) -> Iterator[Violation]:
    """A miss is neither a source of energy nor a sink for the market's."""
    used_mw = case.load_mw + schedule.pump_mw.sum(0) + losses_mw(case, schedule).clip(0)
    for rule, values in {"unserved load": short_mw, "purchase": -schedule.net_sale_mw}.items():
        for step in np.flatnonzero(values > used_mw + TOLERANCE).tolist():
            yield Violation.at(
                case,
                "system",
                step,
                f"{rule} above the load and the pumping",
                values[step],
                used_mw[step],
                Kind.DISPATCH,
            )


def violations(case: Case, plan: HeldPlan, schedule: Schedule) -> list[Violation]:
    misses_mw = misses_of(case, schedule)
    found = [*_departures(case, plan, schedule), *_bid_violations(case, plan), *_phantoms(case, schedule, misses_mw[0])]
    found += [Violation.of(case, breach, Kind.DISPATCH) for breach in _offer_breaches(case, plan, schedule)]
    return found + validator.violations(_as_delivered(as_served(case, misses_mw), schedule), schedule)


def priced(case: Case, plan: HeldPlan, prices: MissPrices, schedule: Schedule) -> Settled:
    misses_mw = short_mw, surplus_mw, reserve_short_mw = misses_of(case, schedule)
    hourly = {
        "shortfall_cost": prices.shortfall * short_mw,
        # The served case counts the surplus as load, and so has paid for it.
        "surplus_cost": (prices.surplus + case.load_price) * surplus_mw,
        "reserve_shortfall_cost": prices.reserve_shortfall * reserve_short_mw,
    }
    if plan.bid_mw is not None and case.market.sold_mw is None:
        hourly |= {term: -gains for term, gains in bid_terms(case, schedule, plan.bid_mw).items()}
    undelivered_mw = _sold_mw(case, plan, schedule) - offered_mw(case, schedule)
    undelivered_mw = np.where(undelivered_mw > TOLERANCE, undelivered_mw, 0)
    if case.reserve_markets:
        hourly["undelivered_cost"] = (_undelivered_prices(case, prices) * undelivered_mw).sum(0)
    charges = {name: -float(costs.sum()) * case.step_h + 0.0 for name, costs in hourly.items()}
    served = _as_delivered(as_served(case, misses_mw), schedule)
    profit = validator.profit(served, schedule) + sum(charges.values())
    step_charges = -np.sum([*hourly.values()], 0) * case.step_h
    return Settled(profit, schedule, served, misses_mw, charges, step_charges, undelivered_mw)


def best_settled(
    case: Case, plan: HeldPlan, prices: MissPrices, candidates: Iterable[Schedule | None]
) -> Settled | None:
    """As `best_valid`."""
    valid = [schedule for schedule in candidates if schedule and not violations(case, plan, schedule)]
    return max((priced(case, plan, prices, schedule) for schedule in valid), key=lambda one: one.profit, default=None)
