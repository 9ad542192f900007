"""The running units' supply and cost, read from the merit tables.

The axis before the hours holds alternatives: other storage outputs, or one unit in another mode.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from gspso.memetic.fleet import Curves, Fleet, Sizes
from gspso.memetic.hours import Hours
from gspso.model.rounding import TINIER, TINY


class Running(NamedTuple):
    """The units that are on, summed."""

    sizes: Sizes
    curves: Curves
    """[..., level * point, hour]."""
    change: Tensor | None = None
    """For each alternative, the change of mode that the curves still lack."""


def looked_up(table: Tensor, places: Tensor) -> Tensor:
    """`table.take(places)` for a flat table, in half the time."""
    return table.index_select(0, places.reshape(-1)).view(places.shape)


def regime_modes(fleet: Fleet) -> Tensor:
    """Each mode's place among those of all regimes: [scenario, 1, mode, hour], or [mode, 1] with one regime."""
    mode = torch.arange(len(fleet.unit_of), device=fleet.unit_of.device)[:, None]
    return mode if fleet.regime is None else fleet.regime * len(mode) + mode


def running(fleet: Fleet, in_mode: Tensor) -> Running:
    if fleet.rows is None:
        sizes = Sizes(*(fleet.sizes_mw @ in_mode).split(1, -2))
        return Running(sizes, Curves(*(curve @ in_mode for curve in fleet.curves)))
    # Each hour sums the rows of its own regime.
    places, weights = (part.mT.flatten(0, -2) for part in (regime_modes(fleet).expand_as(in_mode), in_mode))
    sums = embedding_bag(places, fleet.rows, mode="sum", per_sample_weights=weights)
    sums = sums.unflatten(0, in_mode.mT.shape[:-1]).mT
    sizes_mw, *curves = sums.split([len(fleet.sizes_mw), fleet.regime_points, fleet.regime_points], -2)
    return Running(Sizes(*sizes_mw.contiguous().split(1, -2)), Curves(*curves))


def table_place(fleet: Fleet, hours: Hours, energy_price: Tensor) -> tuple[Tensor, Tensor]:
    """The point below an energy price in each hour's own table, counted in its regime, and the share to the next."""
    lowest, highest = fleet.low_price.min() - 1, fleet.high_price.max() + 1
    price = (energy_price - hours.reserve_worth).clamp_(lowest, highest)
    # The tables are searched as one, each shifted past the one before.
    shifts = (highest - lowest + 1) * torch.arange(len(fleet.bend), device=lowest.device)
    table = hours.level if fleet.regime is None else hours.level + fleet.regime * fleet.levels.shape[-1]
    starts = (fleet.low_price + shifts[:, None]).flatten()
    point = torch.searchsorted(starts, (price + shifts.take(table)).contiguous()).sub_(1)
    first_point = table * fleet.points
    point = point.clamp_(first_point, first_point + (fleet.points - 2))
    low = looked_up(fleet.low_price.flatten(), point)
    width = looked_up((fleet.high_price - fleet.low_price + TINIER).flatten(), point)
    if fleet.regime is not None:
        point = point - fleet.regime * fleet.regime_points
    return point, price.sub_(low).div_(width).clamp_(0, 1)


def supply_at(fleet: Fleet, hours: Hours, units: Running, energy_price: Tensor) -> Tensor:
    """What the units would make at `energy_price`, were there no reserve to hold."""
    curve = units.curves.supply_mw
    point, share = table_place(fleet, hours, energy_price)
    point = point.expand(*curve.shape[:-2], -1, -1)
    supply = curve.gather(-2, point).lerp(curve[..., 1:, :].gather(-2, point), share)
    if units.change is None:
        return supply
    place, changes = units.change * fleet.regime_points + point, fleet.curve_changes.supply_mw
    return supply + looked_up(changes, place).lerp_(looked_up(changes[1:], place), share)


def cost_at(fleet: Fleet, units: Running, output_mw: Tensor) -> Tensor:
    """[..., alternative, hour] MW to [..., level, alternative, hour], by binary search in each table."""
    levels, points = fleet.levels.shape[-1], fleet.points
    supply, cost = (curve.unflatten(-2, (levels, points)) for curve in units.curves)
    changes, output = fleet.curve_changes, output_mw.unsqueeze(-3)
    table_start = points * torch.arange(levels, device=output.device)[:, None, None]
    change_start = None if units.change is None else units.change.unsqueeze(-3) * (levels * points) + table_start
    point = torch.zeros_like(output.expand(*output.shape[:-3], levels, -1, -1), dtype=torch.int64)

    def change_place() -> Tensor | None:
        return None if change_start is None else change_start + point

    def read(curve: Tensor, change: Tensor, place: Tensor | None, ahead: int) -> Tensor:
        """The curve so many points `ahead` of `point`, with each alternative's change."""
        values = curve[..., ahead:, :].gather(-2, point)
        return values if place is None else values.add_(looked_up(change[ahead:], place))

    for bit in reversed(range((points - 2).bit_length())):
        point.add_(read(supply, changes.supply_mw, change_place(), 2**bit) < output, alpha=2**bit)
    place = change_place()
    below_mw = read(supply, changes.supply_mw, place, 0)
    width_mw = read(supply, changes.supply_mw, place, 1).sub_(below_mw).clamp_(min=TINY)
    made_mw = (output - below_mw).clamp_(min=0).clamp_(max=width_mw)
    share = made_mw / width_mw
    chord = read(cost, changes.cost, place, 0).lerp_(read(cost, changes.cost, place, 1), share)
    # Where the marginal cost rises within the interval, the cost is a parabola that sags below the chord.
    if fleet.regime is not None:
        point = point + fleet.regime.unsqueeze(-3) * fleet.regime_points
    bend = looked_up(fleet.bend.flatten(), point + table_start if levels > 1 else point)
    return chord.sub_(bend.mul_(made_mw).mul_(1 - share), alpha=0.5)
