"""What a run reports of its reserve markets and its limits."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gspso.case.features import CALLED_RESERVE
from gspso.case.limits import HORIZON, STEP
from gspso.case.plan import offered_mw
from gspso.case.series import Array
from gspso.results.derived import TOLERANCE, calls, excess_of, limit_uses
from gspso.results.outcome import UNDELIVERED, Outcome
from gspso.results.pricing import market_incomes
from gspso.results.trading import short_of_sold_mw

DECIMALS = 6
Mean = Callable[[Sequence[float | None]], float | None]
"""Over the scenarios."""


class LimitUse(NamedTuple):
    """One limit under one schedule: each [span]."""

    first_step: np.ndarray
    use: Array
    low: Array
    high: Array
    binds: np.ndarray
    shadow_price: Array
    """NaN where it is not known."""


def limits_of(outcome: Outcome) -> dict[str, LimitUse]:
    assert outcome.schedule is not None
    case, found = outcome.case, {}
    for row, (name, use) in enumerate(limit_uses(case, outcome.schedule).items()):
        limit = case.limits[name]
        spans, (low, high) = limit.spans(case), limit.range(case)
        firsts, sums = np.flatnonzero(np.diff(spans, prepend=-1)), np.bincount(spans, use)
        prices = outcome.marginals.shadow_price[row] if outcome.marginals else np.full(case.steps, np.nan)
        # A long run is priced week by week, and one more unit would go to the week that earns most with it.
        most, least = (extreme.reduceat(prices, firsts) for extreme in (np.fmax, np.fmin))
        binds = limit.is_met(case, use, TOLERANCE)
        shadow_price = np.where(binds, np.where(most >= -least, most, least), 0 * most)
        found[name] = LimitUse(
            firsts, sums.round(DECIMALS).astype(float) + 0.0, low, high, binds, shadow_price.round(DECIMALS) + 0.0
        )
    return found


def limit_records(outcome: Outcome) -> list[dict[str, Any]]:
    """The rows of limits.csv."""
    case, times, records = outcome.case, outcome.case.times(), []
    for name, own in limits_of(outcome).items():
        for step, *values in zip(own.first_step.tolist(), own.use, own.low, own.high, own.shadow_price, strict=True):
            known = (float(value) if np.isfinite(value) else None for value in values)
            place = {"limit": name, "first_hour": case.hour_at(step), "time": times and times[step]}
            records.append(place | dict(zip(("use", "min", "max", "shadow_price"), known, strict=True)))
    return records


def _limit_figures(outcome: Outcome) -> dict[str, dict[str, float | None]]:
    case, figures = outcome.case, {}
    for row, (name, own) in enumerate(limits_of(outcome).items()):
        per, gain = case.limits[name].per, float(own.shadow_price[0])
        if outcome.marginals and per != HORIZON:
            # Not the sum over the spans: a rise in one may be of use only with a rise in another.
            gain = round(float(outcome.marginals.shadow_price_throughout[row].sum()), DECIMALS) + 0.0
        lasts_h = case.step_h if per == STEP else 1
        figures[name] = {
            "use": float(own.use.sum()) * lasts_h,
            "lowest": float(own.use.min()),
            "highest": float(own.use.max()),
            "spans": len(own.use),
            "spans_at_the_limit": int(own.binds.sum()),
            "shadow_price": None if np.isnan(gain) else gain,
        }
        if (limit := case.limits[name]).excess_price is not None:
            excess = float(excess_of(case, limit, np.bincount(own.first_step, own.use, case.steps).astype(float)).sum())
            figures[name] |= {"excess": excess * lasts_h, "excess_cost": excess * limit.price_of_excess(case)}
    return figures


def undelivered_mw(outcome: Outcome) -> Array | None:
    """[reserve market, step]: return what is sold and not delivered, or None where everything must be delivered."""
    case, under_a_plan_mw = outcome.case, outcome.undelivered_mw
    assert outcome.schedule is not None
    if not any(market.may_fall_short(case).any() for market in case.reserve_markets.values()):
        return under_a_plan_mw
    return short_of_sold_mw(case, outcome.schedule) + (0 if under_a_plan_mw is None else under_a_plan_mw)


def _market_figures(outcome: Outcome) -> dict[str, dict[str, float | None]]:
    case, schedule, figures = outcome.case, outcome.schedule, dict[str, dict[str, float | None]]()
    assert schedule is not None
    totals_mw, short_mw = offered_mw(case, schedule), undelivered_mw(outcome)
    for row, (name, income) in enumerate(market_incomes(case, schedule).items()):
        figures[name] = {"income": income, "mean_mw": float(totals_mw[row].mean())}
        if CALLED_RESERVE in case.used_features:
            sides = [own for offer, *own in calls(case, schedule) if offer.market == name]
            up_mw, down_mw = np.reshape(sides, (-1, 2, case.steps)).sum(0) * case.step_h
            figures[name] |= {"called_up_mwh": float(up_mw.sum()), "called_down_mwh": float(down_mw.sum())}
            figures[name]["called_income"] = float(case.called_price(name) @ (up_mw - down_mw))
        if short_mw is not None:
            figures[name][f"{UNDELIVERED}_mwh"] = float(short_mw[row].sum()) * case.step_h
    return figures


def contract_summary(solved: Sequence[Outcome], mean: Mean) -> dict[str, Any]:
    """The parts `reserve_markets` and `limits` of summary.json, where the case has them."""
    summary: dict[str, Any] = {}
    for part, figures_of in (("reserve_markets", _market_figures), ("limits", _limit_figures)):
        if solved and getattr(solved[0].case, part):
            every = [figures_of(outcome) for outcome in solved]
            summary[part] = {
                name: {key: mean([own[name][key] for own in every]) for key in first}
                for name, first in every[0].items()
            }
    for name, figures in summary.get("limits", {}).items():
        limit = solved[0].case.limits[name]
        edges = {
            key: None if isinstance(edge, np.ndarray) else edge
            for key, edge in (("min", limit.min), ("max", limit.max))
        }
        summary["limits"][name] = {"per": limit.per, **edges, **figures}
    return summary
