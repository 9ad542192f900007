"""`sold_from`: a case in which the auctions have taken an earlier run's bid and its offers of reserve."""

import os
from typing import Any

import numpy as np

from gspso.case.bids import cleared_mw
from gspso.case.plan import HeldPlan, plan_of
from gspso.case.schema import Case
from gspso.case.series import Array, collapsed
from gspso.case.system import Imbalance
from gspso.errors import InputError
from gspso.read.text import user_path
from gspso.results.result import Result
from gspso.store.earlier_run import steps_before
from gspso.store.folder import RunFolder
from gspso.store.schedule_file import read_plan, read_schedule


def _plan_of(source: object) -> tuple[Case, HeldPlan]:
    """Return a run's case with what it has sold: that of its plan if it has one, and else of its schedule."""
    if isinstance(source, Result):
        if source.held:
            return source.case, source.held
        if not (whole := source.whole) or not whole.schedule:
            raise InputError("the result has neither a plan nor one schedule")
        return whole.case, plan_of(whole.case, whole.schedule)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"must be a run's folder, not {source!r:.40}")
    folder = RunFolder(user_path(source))
    if not (folder.case_file.is_file() and (folder.plan_file.is_file() or folder.schedule_file.is_file())):
        raise InputError(f"{folder.path} is not the folder of a run with a plan.csv or a schedule.csv")
    case = folder.read_scheduled_case()
    if folder.plan_file.is_file():
        return case, read_plan(case, folder.plan_file)
    return case, plan_of(case, read_schedule(case, folder.schedule_file)[0])


def _their_steps(case: Case, earlier: Case) -> np.ndarray:
    """Return the earlier run's step in which each of the case's lies, as far as that run reaches."""
    if earlier.step_minutes % case.step_minutes:
        raise InputError(
            f"that run has steps of {earlier.step_minutes} minutes; give this case the same, or shorter ones"
        )
    first = steps_before(case, earlier) if case.start and earlier.start else 0
    steps = np.floor(first + np.arange(case.steps) * case.step_minutes / earlier.step_minutes + 1e-6).astype(int)
    if steps[0] >= earlier.steps:
        raise InputError(
            f"that run ends where this case starts, at {case.time_at(0)}, and so has sold none of its hours"
        )
    return steps[steps < earlier.steps]


def _with_sale(case: Case, sold_mw: Array) -> dict[str, Any]:
    """Return the market's keys. After the hours that are sold, any sale earns energy_price."""
    market, is_sold = case.market, np.arange(case.steps) < len(sold_mw)
    keys: dict[str, Any] = {"sold_mw": collapsed(np.resize(sold_mw, case.steps) * is_sold + 0.0)}
    if not is_sold.all():
        sides = {side: collapsed(cost * is_sold) for side, cost in market.imbalance}
        keys["imbalance_cost"] = Imbalance.model_construct(None, **sides)
        if market.intraday_price is not None:
            keys["intraday_price"] = np.where(is_sold, case.intraday_price, case.energy_price)
    return keys


def _sold(case: Case, earlier: Case, plan: HeldPlan) -> tuple[Case, list[str]]:
    steps, changes, facts = _their_steps(case, earlier), dict[str, Any](), []
    sale_mw = earlier.market.sold_mw if plan.bid_mw is None else plan.bid_mw
    if sale_mw is not None and earlier.has_market and case.market.sold_mw is None:
        sold_mw = np.broadcast_to(sale_mw, earlier.steps)[steps]
        if plan.bid_curve is not None:
            if case._has_earlier_prices:
                raise InputError("a bid curve clears at the day's own prices; take lag_days out of energy_price")
            # The auction has one price for each of its own steps.
            price = np.bincount(own := steps - steps[0], case.energy_price[: len(steps)]) / np.bincount(own)
            sold_mw = cleared_mw(plan.bid_curve[..., steps], price[own])
        changes["market"] = case.market.model_copy(update=_with_sale(case, sold_mw))
        facts.append(f"a net sale of {sold_mw.sum() * case.step_h:.6g} MWh")
    markets = dict(case.reserve_markets)
    for name, total_mw in zip(earlier.reserve_markets, () if plan.offers_mw is None else plan.offers_mw, strict=False):
        if name not in markets and total_mw[steps].any():
            raise InputError(f"that run has sold reserve in {name}, which this case lacks; add it to reserve_markets")
        if name in markets and markets[name].sold_mw is None:
            sold_mw = np.append(total_mw[steps], np.zeros(case.steps - len(steps)))
            keys = {"sold_mw": collapsed(sold_mw), "sold_until_h": len(steps) * case.step_h}
            markets[name] = markets[name].model_copy(update=keys)
            if fault := markets[name].fault_of_sold(case):
                raise InputError(f"reserve_markets.{name}: {fault}")
            facts.append(f"up to {sold_mw.max():.6g} MW in {name}")
    return case.model_copy(update=changes | {"reserve_markets": markets}), facts


def sold_from(case: Case, source: object) -> Case:
    """Return the case with what `source`, a run's folder or a result, has sold. A `sold_mw` that it states wins."""
    try:
        sold, facts = _sold(case, *_plan_of(source))
    except InputError as failure:
        raise InputError(f"sold_from: {failure}") from None
    sold._sources = (*case._sources, f"sold_from: taken as sold: {', '.join(facts) or 'nothing more'}")
    return sold
