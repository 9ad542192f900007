"""The rules of offers, reserve markets and limits. Part of the validator."""

from collections.abc import Iterator

import numpy as np

from gspso.case.columns import offer_column
from gspso.case.limits import STEP
from gspso.case.plan import offered_mw
from gspso.case.reserve_markets import ReserveMarket
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.results.derived import TOLERANCE, limit_uses, offered_by_asset
from gspso.results.violations import Breach, Finding, above, below, equal


def offers(case: Case, schedule: Schedule) -> Iterator[Finding]:
    """A unit's upward offers are checked with its reserve, and a plant's in `plants`."""
    for offer, mw in zip(case.offers, schedule.offer_mw, strict=True):
        yield from below(offer.asset, f"negative {offer_column(offer)}", mw, 0.0)
        yield from above(offer.asset, f"offer above offers.{offer.market}", mw, offer.most_mw)
    for name, offered in offered_by_asset(case, schedule).items():
        if farm := case.wind.get(name):
            used_mw = schedule.wind_mw[list(case.wind).index(name)]
            yield from above(
                name, "wind and upward offers above available_mw", used_mw + offered.up_mw, farm.available_mw
            )
            yield from below(name, "wind less downward offers below min_mw", used_mw - offered.down_mw, farm.min_mw)
        elif name in case.thermal:
            left_mw = schedule.thermal_mw[list(case.thermal).index(name)] - offered.down_mw
            least_mw = np.where(offered.down_mw > TOLERANCE, case.thermal[name].min_mw, -np.inf)
            yield from below(name, "output less downward offers below min_mw", left_mw, least_mw)


def total_breaches(case: Case, name: str, market: ReserveMarket, total_mw: Array) -> Iterator[Finding]:
    blocks = market.blocks(case)
    yield from equal(name, "total offer changes within its block", total_mw, total_mw[blocks.searchsorted(blocks)])
    # What is sold already stands, whatever the market's other keys say now.
    is_open, (sold_mw, _) = ~market.is_sold(case), market.range_mw(case)
    yield from below(name, "total offer below min_mw", total_mw, np.where(is_open, market.min_mw, 0))
    if market.max_mw is not None:
        yield from above(name, "total offer above max_mw", total_mw, np.where(is_open, market.max_mw, np.inf))
    if market.lot_mw:
        lots_mw = np.where(is_open, (total_mw / market.lot_mw).round() * market.lot_mw, total_mw)
        yield from equal(name, "total offer is no multiple of lot_mw", total_mw, lots_mw)
    if not is_open.all():
        key = "initial_mw" if market.sold_mw is None else "sold_mw"
        yield from equal(name, f"total offer differs from {key}", total_mw, np.where(is_open, total_mw, sold_mw))


def short_of_sold_mw(case: Case, schedule: Schedule) -> Array:
    """[reserve market, step]: return what is not delivered of each sold total that has an `undelivered_price`."""
    short_mw = np.zeros((len(case.reserve_markets), case.steps))
    for row, market in enumerate(case.reserve_markets.values()):
        if (is_priced := market.may_fall_short(case)).any():
            short_mw[row] = is_priced * (market.range_mw(case)[0] - offered_mw(case, schedule)[row])
    return np.where(short_mw > TOLERANCE, short_mw, 0)


def reserve_markets(case: Case, schedule: Schedule) -> Iterator[Finding]:
    totals_mw = offered_mw(case, schedule) + short_of_sold_mw(case, schedule)
    for (name, market), total_mw in zip(case.reserve_markets.items(), totals_mw, strict=True):
        yield from total_breaches(case, name, market, total_mw)


def limits(case: Case, schedule: Schedule) -> Iterator[Finding]:
    """One over a day or the horizon is broken in its last step."""
    for name, use in limit_uses(case, schedule).items():
        if (limit := case.limits[name]).excess_price is not None:
            continue
        spans, subject = limit.spans(case), "sum" if limit.per == STEP else f"sum over the {limit.per}"
        sums = np.bincount(spans, use)
        for side, sign, edges in zip(("below min", "above max"), (-1, 1), limit.range(case), strict=True):
            for span in np.flatnonzero(~(sign * (sums - edges) <= TOLERANCE * limit.grain)):
                last_step = int(spans.searchsorted(span, "right")) - 1
                yield Breach(f"limits.{name}", last_step, f"{subject} {side}", sums[span], edges[span])
