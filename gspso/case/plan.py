"""What is decided before the scenario is known, and what a miss costs afterwards."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gspso.case.bids import BidCurve
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array

COMMITMENT, STORAGE, SALE, OFFERS = PARTS = "commitment", "storage", "sale", "offers"
# An offer that passes a whole number of lots by less does not begin another.
ROUNDING_MW = 1e-3


def sale_binds(cases: Sequence[Case]) -> bool:
    """Say whether it matters what was bid in any of these, which takes an imbalance cost or an intraday price."""
    return any(case.market.bid_binds.any() for case in cases)


def parts_to_decide(cases: Sequence[Case]) -> list[str]:
    """Return the parts of a plan in which there is anything to decide, for a case with its scenarios or actuals."""
    exists = {
        COMMITMENT: bool(cases[0].thermal),
        STORAGE: bool(cases[0].storage),
        SALE: sale_binds(cases) and any(case.has_market for case in cases),
        OFFERS: any(offer.most_mw > 0 for offer in cases[0].offers),
    }
    return [part for part in PARTS if exists[part]]


def offered_mw(case: Case, schedule: Schedule) -> Array:
    """[reserve market, step]: what the assets deliver together."""
    is_in = np.equal.outer(
        np.array(list(case.reserve_markets), str), np.array([own.market for own in case.offers], str)
    )
    return is_in @ schedule.offer_mw


def sold_reserve_mw(case: Case, schedule: Schedule) -> Array:
    """[reserve market, step]: the least total offers that cover the schedule's. It may not deliver all of them."""
    markets = zip(case.reserve_markets.values(), offered_mw(case, schedule), strict=True)
    totals = []
    for market, own in markets:
        # What is sold already need not be a whole number of lots.
        own = np.where(
            market.is_sold(case), own, market.in_whole_lots(own - bool(market.lot_mw) * ROUNDING_MW, np.ceil)
        )
        totals.append(market.by_block(case, np.maximum, np.maximum(own, market.range_mw(case)[0])))
    return np.reshape(totals, (-1, case.steps))


@dataclass(frozen=True)
class HeldPlan:
    """None for what each scenario decides for itself."""

    on: Array | None = None
    """[unit, step], 0 or 1."""
    storage_mw: Array | None = None
    """[plant, step]: net output."""
    bid_mw: Array | None = None
    """[step]: the net sale that is bid."""
    offers_mw: Array | None = None
    """[reserve market, step]: the total offer. Which assets deliver it is open."""
    bid_curve: BidCurve | None = None
    """The volumes that are bid at each price. `bid_mw` is then what they sell at one case's prices."""

    @property
    def _parts(self) -> dict[str, Array | None]:
        return dict(zip(PARTS, vars(self).values(), strict=False))

    @property
    def hold(self) -> list[str]:
        return [name for name, part in self._parts.items() if part is not None]

    def only(self, hold: Collection[str]) -> "HeldPlan":
        on, storage_mw, bid_mw, offers_mw = (part if name in hold else None for name, part in self._parts.items())
        return HeldPlan(on, storage_mw, bid_mw, offers_mw, self.bid_curve if SALE in hold else None)


def plan_of(case: Case, schedule: Schedule) -> HeldPlan:
    offers_mw = sold_reserve_mw(case, schedule) if case.reserve_markets else None
    return HeldPlan(schedule.on.round(), schedule.generate_mw - schedule.pump_mw, schedule.net_sale_mw, offers_mw)


class MissPrices(NamedTuple):
    """Per MWh. Unserved load and surplus also earn nothing, and nor does an offer that is not delivered."""

    shortfall: float
    surplus: float
    reserve_shortfall: float
    """Also for such an offer."""
