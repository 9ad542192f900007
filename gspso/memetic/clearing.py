"""The profit of single hours: the running units, the wind, the market and storage meet the demand."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from gspso.memetic.curves import Running, cost_at, supply_at
from gspso.memetic.fleet import Fleet, Sizes
from gspso.memetic.hours import Hours, Offer, wind_threshold
from gspso.model.rounding import TINY

# Less than the validator's tolerance, and more than rounding.
NEGLIGIBLE_MW = 1e-5


class Cleared(NamedTuple):
    profit: Tensor
    miss_mw: Tensor
    storage_taken_mw: list[Tensor]
    """Of each storage offer."""
    output_mw: Tensor
    required_mw: Tensor
    unused_wind_mw: Tensor
    lacking_mw: Tensor
    """The demand that the units cannot meet while they hold the reserve; below 0, the surplus."""


class Penalty(NamedTuple):
    """What the local search pays for an hour that misses load or reserve."""

    price: Tensor | float
    """For each MW."""
    fee: Tensor | float
    """For missing at all."""
    beyond: tuple[float, float] | None = None
    """Under a hedged plan `price` is for reserve, and a MW of unserved load or of surplus costs this much more."""


def within_limits(sizes: Sizes, reserve_mw: Tensor) -> Tensor:
    return reserve_mw if sizes.reserve_limit_mw is None else torch.minimum(reserve_mw, sizes.reserve_limit_mw)


def _thermal_profit(fleet: Fleet, hours: Hours, units: Running, output_mw: Tensor, required_mw: Tensor) -> Tensor:
    """The least, over reserve prices from the market's up, of the Lagrangian of eq. (9)."""
    levels, price = hours.levels.unsqueeze(-2), hours.reserve_price
    at_level = -cost_at(fleet, units, output_mw).addcmul_(levels, output_mw.unsqueeze(-3))
    # Above the highest level every unit sells all its headroom, so the profit goes on in a straight line.
    headroom = torch.minimum(units.sizes.cap_mw - output_mw, within_limits(units.sizes, units.sizes.room_mw))
    above_levels = (price - hours.levels[..., -1:, :]).clamp(min=0) * headroom
    scarcity, required = levels - price.unsqueeze(-3), required_mw.unsqueeze(-3)
    if levels.shape[-3] == 1:
        return at_level.addcmul_(scarcity.clamp(min=0), required, value=-1).squeeze(-3) + above_levels
    at_market_price = (at_level * hours.level_weights).sum(-3) + above_levels
    at_higher_prices = at_level - scarcity * required + torch.where(scarcity < 0, torch.inf, 0)
    return torch.minimum(at_market_price, at_higher_prices.amin(-3))


def reserve_room_mw(hours: Hours, sizes: Sizes) -> Tensor:
    """The most reserve that ramps and limits allow. A unit that falls in an hour can hold that much more in it.

    Such a fall must later be climbed again, so only the last hour counts on it.
    """
    if hours.is_last is None:
        return within_limits(sizes, sizes.room_mw)
    ramped_mw = sizes.room_mw + hours.is_last * sizes.fall_mw
    return within_limits(sizes, torch.minimum(ramped_mw, sizes.cap_mw - sizes.floor_mw))


def wind_room_mw(hours: Hours, units: Running) -> Tensor:
    """The most wind, above the least, for which the units can hold reserve. It is huge where wind needs none."""
    spare_mw = reserve_room_mw(hours, units.sizes) - hours.required_mw + TINY
    return (spare_mw / max(hours.wind_share, TINY**2)).clamp(min=0)


def _wind_used(
    fleet: Fleet, hours: Hours, units: Running, demand_mw: Tensor, others: Sequence[Offer]
) -> tuple[Tensor, Tensor]:
    """The wind above the least, and the hour's fixed profit less its cost. `others` compete with it."""
    profit, wind_mw = hours.fixed_profit, torch.zeros_like(hours.fixed_profit)
    room_mw = wind_room_mw(hours, units) if hours.wind_share else None
    for offer in hours.wind:
        threshold = wind_threshold(hours, offer)
        left_mw = demand_mw - sum(other.size_mw * (other.price < threshold) for other in others)
        if fleet.wind_is_cheapest:
            wanted_mw = left_mw - units.sizes.floor_mw
        else:
            needed_mw = (left_mw - units.sizes.cap_mw + hours.required_mw) / max(1 - hours.wind_share, TINY)
            wanted_mw = torch.maximum(left_mw - supply_at(fleet, hours, units, threshold), needed_mw)
        if room_mw is not None:
            wanted_mw = torch.minimum(wanted_mw, room_mw)
        used_mw = (wanted_mw - wind_mw).clamp_(min=0).clamp_(max=offer.size_mw)
        profit, wind_mw = profit.addcmul(offer.price, used_mw, value=-1), wind_mw + used_mw
    return wind_mw, profit


def _cheaper_mw(offers: Sequence[Offer], place: int) -> Tensor | int:
    """What is offered ahead of the offer at `place`. Of equal prices, the earlier offer goes first."""
    price = offers[place].price
    return sum(
        other.size_mw * (other.price <= price if at < place else other.price < price)
        for at, other in enumerate(offers)
        if at != place
    )


def clear(fleet: Fleet, hours: Hours, units: Running, demand_mw: Tensor, storage: Sequence[Offer] = ()) -> Cleared:
    """Meet `demand_mw`, as in `Hours`, from the units, the wind, the market and the `storage` offers."""
    sizes, offers = units.sizes, [*storage, *hours.market]
    wind_mw, profit = _wind_used(fleet, hours, units, demand_mw, offers)
    required_mw = hours.required_mw + hours.wind_share * wind_mw
    top_mw = torch.maximum(sizes.cap_mw - required_mw, sizes.floor_mw)

    # An offer serves what is left after the cheaper ones, and after what the units make below its price.
    left_mw, taken_mw = demand_mw - wind_mw, []
    for place, offer in enumerate(offers):
        made_mw = torch.minimum(supply_at(fleet, hours, units, offer.price), top_mw)
        taken_mw.append((left_mw - _cheaper_mw(offers, place) - made_mw).clamp_(min=0).clamp_(max=offer.size_mw))
    for offer, used_mw in zip(offers, taken_mw, strict=True):
        profit, left_mw = profit.addcmul(offer.price, used_mw, value=-1), left_mw - used_mw

    output_mw = left_mw.clamp(sizes.floor_mw, top_mw)
    lacking_mw = left_mw - output_mw
    miss_mw = lacking_mw.abs().add_((required_mw - reserve_room_mw(hours, sizes)).clamp_(min=0))
    if hours.slack_mw is not None:
        miss_mw = miss_mw + (sizes.floor_mw + hours.slack_mw - demand_mw).clamp_(min=0) * (hours.slack_mw > 0)
    return Cleared(
        profit=profit + _thermal_profit(fleet, hours, units, output_mw, required_mw),
        miss_mw=miss_mw,
        storage_taken_mw=taken_mw[: len(storage)],
        output_mw=output_mw,
        required_mw=required_mw,
        unused_wind_mw=sum(offer.size_mw for offer in hours.wind) - wind_mw,
        lacking_mw=lacking_mw,
    )


def supply_curve_mw(fleet: Fleet, hours: Hours, units: Running, energy_price: Tensor) -> Tensor:
    """What units, wind and market together supply at each `energy_price`, within eq. (9)."""
    worth_using = (offer.size_mw * (energy_price > wind_threshold(hours, offer)) for offer in hours.wind)
    wind_mw = torch.minimum(sum(worth_using, torch.zeros_like(hours.demand_mw)), wind_room_mw(hours, units))
    top_mw = torch.maximum(units.sizes.cap_mw - hours.required_mw - hours.wind_share * wind_mw, units.sizes.floor_mw)
    supply_mw = torch.minimum(supply_at(fleet, hours, units, energy_price), top_mw) + wind_mw
    return sum((offer.size_mw * (energy_price > offer.price) for offer in hours.market), supply_mw)


def penalised(cleared: Cleared, penalty: Penalty) -> Tensor:
    misses = (cleared.miss_mw - NEGLIGIBLE_MW).sign_().clamp_(min=0)
    profit = cleared.profit - penalty.price * cleared.miss_mw - misses.mul_(penalty.fee)
    if penalty.beyond is None:
        return profit
    # The reserve is given up before any load is.
    unserved_mw, surplus_mw = (
        (cleared.lacking_mw - cleared.required_mw).clamp_(min=0),
        (-cleared.lacking_mw).clamp_(min=0),
    )
    return profit - penalty.beyond[0] * unserved_mw - penalty.beyond[1] * surplus_mw
