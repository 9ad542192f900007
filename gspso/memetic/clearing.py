"""The profit of single hours, from the merit tables.

The axis before the hours holds alternatives: other storage outputs, or one unit in another mode.
"""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from gspso.memetic.fleet import Fleet
from gspso.memetic.hours import Hours, Offer, wind_threshold

# Less than the validator's tolerance, and more than rounding.
NEGLIGIBLE_MW = 1e-5


class Running(NamedTuple):
    """The units that are on, summed."""

    floor_mw: Tensor
    cap_mw: Tensor
    room_mw: Tensor
    fall_mw: Tensor
    supply_mw: Tensor
    """[..., level * point, hour]."""
    cost: Tensor
    change: Tensor | None = None
    """For each alternative, the change of mode that the two curves still lack."""


class Cleared(NamedTuple):
    profit: Tensor
    miss_mw: Tensor
    taken_mw: list[Tensor]
    """Of each offer but the wind."""
    output_mw: Tensor
    required_mw: Tensor
    unused_wind_mw: Tensor


def looked_up(table: Tensor, places: Tensor) -> Tensor:
    """`table.take(places)` for a flat table, in half the time."""
    return table.index_select(0, places.reshape(-1)).view(places.shape)


def running(fleet: Fleet, in_mode: Tensor) -> Running:
    sizes = (fleet.sizes_mw @ in_mode).split(1, -2)
    return Running(*sizes, *(curve @ in_mode for curve in fleet.curves))


def table_place(fleet: Fleet, hours: Hours, energy_price: Tensor) -> tuple[Tensor, Tensor]:
    """The point below an energy price in each hour's own table, and the share of the way to the next."""
    first, last = fleet.low_price.min() - 1, fleet.high_price.max() + 1
    # The tables are searched as one, each shifted past the one before.
    shifts = (last - first + 1) * torch.arange(len(fleet.levels), device=first.device)
    price = (energy_price - hours.reserve_worth).clamp_(first, last)
    starts = (fleet.low_price + shifts[:, None]).flatten()
    point = torch.searchsorted(starts, (price + shifts.take(hours.level)).contiguous()).sub_(1)
    point = point.clamp_(hours.level * fleet.points, (hours.level + 1) * fleet.points - 2)
    low, width = (
        looked_up(part.flatten(), point) for part in (fleet.low_price, fleet.high_price - fleet.low_price + 1e-12)
    )
    return point, price.sub_(low).div_(width).clamp_(0, 1)


def supply_at(fleet: Fleet, hours: Hours, units: Running, energy_price: Tensor) -> Tensor:
    """What the units would make at `energy_price`, were there no reserve to hold."""
    point, share = table_place(fleet, hours, energy_price)
    point = point.expand(*units.supply_mw.shape[:-2], -1, -1)
    supply = units.supply_mw.gather(-2, point).lerp(units.supply_mw[..., 1:, :].gather(-2, point), share)
    if units.change is None:
        return supply
    place, changes = units.change * fleet.bend.numel() + point, fleet.curve_changes[0]
    return supply + looked_up(changes, place).lerp_(looked_up(changes[1:], place), share)


def _curve_cost(fleet: Fleet, units: Running, output_mw: Tensor) -> Tensor:
    """[..., alternative, hour] MW to [..., level, alternative, hour], by binary search in each table."""
    levels, points = fleet.bend.shape
    curves = [curve.unflatten(-2, (levels, points)) for curve in (units.supply_mw, units.cost)]
    output = output_mw.unsqueeze(-3)
    table = points * torch.arange(levels, device=output.device)[:, None, None]
    point = torch.zeros_like(output.expand(*output.shape[:-3], levels, -1, -1), dtype=torch.int64)
    origin = None if units.change is None else units.change.unsqueeze(-3) * (levels * points) + table

    def read(which: int, ahead: int, place: Tensor | None) -> Tensor:
        values = curves[which][..., ahead:, :].gather(-2, point)
        return values if place is None else values.add_(looked_up(fleet.curve_changes[which, ahead:], place))

    for bit in reversed(range((points - 2).bit_length())):
        point.add_(read(0, 2**bit, None if origin is None else origin + point) < output, alpha=2**bit)
    place = None if origin is None else origin + point
    below = read(0, 0, place)
    width = read(0, 1, place).sub_(below).clamp_(min=1e-9)
    made = (output - below).clamp_(min=0).clamp_(max=width)
    share = made / width
    sag = looked_up(fleet.bend.flatten(), point + table if levels > 1 else point).mul_(made).mul_(1 - share)
    return read(1, 0, place).lerp_(read(1, 1, place), share).sub_(sag, alpha=0.5)


def _thermal_profit(fleet: Fleet, hours: Hours, units: Running, output_mw: Tensor, required_mw: Tensor) -> Tensor:
    """The least, over reserve prices from the market's up, of the Lagrangian of eq. (9)."""
    levels, price = fleet.levels[:, None, None], hours.reserve_price
    at_level = -_curve_cost(fleet, units, output_mw).addcmul_(levels, output_mw.unsqueeze(-3))
    headroom = torch.minimum(units.cap_mw - output_mw, units.room_mw)
    beyond = (price - levels[-1]).clamp(min=0) * headroom
    scarcity = levels - price.unsqueeze(-3)
    if len(levels) == 1:
        return at_level.addcmul_(scarcity.clamp(min=0), required_mw.unsqueeze(-3), value=-1).squeeze(-3) + beyond
    sold = (at_level * hours.level_weights).sum(-3) + beyond
    bought = at_level - scarcity * required_mw.unsqueeze(-3) + torch.where(scarcity < 0, torch.inf, 0)
    return torch.minimum(sold, bought.amin(-3))


def wind_room_mw(hours: Hours, units: Running) -> Tensor:
    """The most wind, above the least, for which the units can hold reserve."""
    return ((units.room_mw - hours.required_mw + 1e-9) / max(hours.wind_share, 1e-18)).clamp(min=0)


def clear(fleet: Fleet, hours: Hours, units: Running, demand_mw: Tensor, storage: Sequence[Offer] = ()) -> Cleared:
    """Meet `demand_mw`, as in `Hours`, from the units, the wind, the market and the `storage` offers."""
    share, others = hours.wind_share, [*storage, *hours.market]
    profit, wind = hours.fixed_profit, torch.zeros_like(hours.fixed_profit)
    room = wind_room_mw(hours, units) if share else None
    for offer in hours.wind:
        threshold = wind_threshold(hours, offer)
        left = demand_mw - sum(other.size_mw * (other.price < threshold) for other in others)
        if fleet.wind_is_cheapest:
            wanted = left - units.floor_mw
        else:
            needed = (left - units.cap_mw + hours.required_mw) / max(1 - share, 1e-9)
            wanted = torch.maximum(left - supply_at(fleet, hours, units, threshold), needed)
        used = (
            ((wanted if room is None else torch.minimum(wanted, room)) - wind).clamp_(min=0).clamp_(max=offer.size_mw)
        )
        profit, wind = profit.addcmul(offer.price, used, value=-1), wind + used

    required = hours.required_mw + share * wind
    top = torch.maximum(units.cap_mw - required, units.floor_mw)
    residual = demand_mw - wind
    taken = []
    for place, offer in enumerate(others):
        ahead = (
            other.size_mw * (other.price <= offer.price if at < place else other.price < offer.price)
            for at, other in enumerate(others)
            if at != place
        )
        made = torch.minimum(supply_at(fleet, hours, units, offer.price), top)
        taken.append((residual - sum(ahead) - made).clamp_(min=0).clamp_(max=offer.size_mw))
    for offer, used in zip(others, taken, strict=True):
        profit, residual = profit.addcmul(offer.price, used, value=-1), residual - used
    output = residual.clamp(units.floor_mw, top)
    miss = (residual - output).abs_().add_((required - units.room_mw).clamp_(min=0))
    if hours.slack_mw is not None:
        miss = miss + (units.floor_mw + hours.slack_mw - demand_mw).clamp_(min=0) * (hours.slack_mw > 0)
    unused = sum(offer.size_mw for offer in hours.wind) - wind
    return Cleared(
        profit + _thermal_profit(fleet, hours, units, output, required), miss, taken, output, required, unused
    )


def supply_curve_mw(fleet: Fleet, hours: Hours, units: Running, energy_price: Tensor) -> Tensor:
    """What units, wind and market together supply at each `energy_price`, within eq. (9)."""
    wind = sum(
        (offer.size_mw * (energy_price > wind_threshold(hours, offer)) for offer in hours.wind), 0 * hours.demand_mw
    )
    wind = torch.minimum(wind, wind_room_mw(hours, units))
    top = torch.maximum(units.cap_mw - hours.required_mw - hours.wind_share * wind, units.floor_mw)
    supply = torch.minimum(supply_at(fleet, hours, units, energy_price), top) + wind
    return sum((offer.size_mw * (energy_price > offer.price) for offer in hours.market), supply)


def penalised(cleared: Cleared, miss_price: Tensor | float, miss_fee: Tensor | float) -> Tensor:
    """Profit less a price for each MW missed, and a fee for missing at all."""
    misses = (cleared.miss_mw - NEGLIGIBLE_MW).sign_().clamp_(min=0)
    return cleared.profit - miss_price * cleared.miss_mw - misses.mul_(miss_fee)
