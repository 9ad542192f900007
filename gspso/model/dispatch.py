"""The exact dispatch of a given commitment and storage schedule, where no ramps tie the hours together.

Each hour clears by merit order at its reserve price. Where that holds too little reserve, the price is
raised by bisection until eq. (9) is met. Inside, tensors are [hour of any trial, offer], float64.
"""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.model.problem import Problem, build_problem
from gspso.model.profit import Plan, to_schedules, total
from gspso.model.segments import Segments, segments

HALVINGS = 36
# The reserve price rises by at most e to this power, in price scales.
HIGHEST_EXPONENT = 12
ROUNDING_MW = 1e-7
# Flat offers get this slope, relative to their price, so that ties share and supply is continuous.
FLAT = 1e-11


class _Hours(NamedTuple):
    on: Tensor
    wind_size_mw: Tensor
    market_size_mw: Tensor
    energy_price: Tensor
    reserve_price: Tensor
    demand_mw: Tensor
    """Beyond the floors, the least wind and the greatest sale."""
    required_mw: Tensor
    """Reserve, with the least wind."""


class _Dispatch(NamedTuple):
    output_mw: Tensor
    reserve_mw: Tensor
    wind_mw: Tensor
    """Above the least wind."""
    bought_mw: Tensor
    """Less than the greatest sale."""
    spare_reserve_mw: Tensor


def _cleared(low: Tensor, high: Tensor, size: Tensor, demand: Tensor) -> Tensor:
    """What each offer supplies when `demand` is met at one price; its own runs from `low` to `high`."""
    high = torch.maximum(high, low + FLAT * (1 + low.abs()))
    prices, width = torch.cat([low, high], -1).sort(-1).values, high - low

    def supply(place: Tensor) -> Tensor:
        return size * ((prices.gather(-1, place.clamp(max=prices.shape[-1] - 1)) - low) / width).clamp(0, 1)

    place = torch.zeros_like(demand, dtype=torch.int64)
    for bit in reversed(range(prices.shape[-1].bit_length())):
        place = place + 2**bit * (supply(place + 2**bit).sum(-1, keepdim=True) <= demand)
    below, above = supply(place), supply(place + 1)
    share = (demand - below.sum(-1, keepdim=True)) / (above - below).sum(-1, keepdim=True).clamp(min=1e-12)
    return below.lerp(above, share.clamp(0, 1))


def _at_price(problem: Problem, pieces: Segments[Tensor], hours: _Hours, reserve_price: Tensor) -> _Dispatch:
    units, owner = problem.units, pieces.unit.long()
    om, share = units.om_cost[:, 0], problem.wind_share
    # All prices are taken less the reserve price, which may grow huge.
    shift = (om[owner] - reserve_price).clamp(min=0) * pieces.above_min
    others = torch.cat([problem.wind_om_cost[:, 0] + share * reserve_price, hours.energy_price], -1) - reserve_price
    sizes = [pieces.size_mw * hours.on[:, owner], hours.wind_size_mw, hours.market_size_mw]
    low, high = (torch.cat([price + shift, others], -1) for price in (pieces.low_price, pieces.high_price))
    filled, wind, bought = _cleared(low, high, torch.cat(sizes, -1), hours.demand_mw).split(
        [s.shape[-1] for s in sizes], -1
    )
    output = (hours.on * units.floor_mw[:, 0]).index_add(-1, owner, filled)
    reserve = (hours.on * torch.where(reserve_price > om, units.max_mw[:, 0], units.min_mw[:, 0]) - output).clamp(min=0)
    spare = reserve.sum(-1, keepdim=True) - share * wind.sum(-1, keepdim=True) - hours.required_mw
    return _Dispatch(output, reserve, wind, bought, spare)


def _with_enough_reserve(problem: Problem, pieces: Segments[Tensor], hours: _Hours, scale: float) -> _Dispatch:
    def at(exponent: Tensor) -> _Dispatch:
        return _at_price(problem, pieces, hours, hours.reserve_price + scale * exponent.expm1())

    low = torch.zeros_like(hours.demand_mw)
    high = low + HIGHEST_EXPONENT
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        enough = at(middle).spare_reserve_mw >= -ROUNDING_MW
        low, high = torch.where(enough, low, middle), torch.where(enough, middle, high)
    short, ample = at(low), at(high)
    share = (-short.spare_reserve_mw / (ample.spare_reserve_mw - short.spare_reserve_mw).clamp(min=1e-12)).clamp(0, 1)
    return _Dispatch(*(before.lerp(after, share) for before, after in zip(short, ample, strict=True)))


def dispatch(problem: Problem, pieces: Segments[Tensor], on: Tensor, storage_mw: Tensor, price_scale: float) -> Plan:
    """`on` and `storage_mw` are [trial, 1, asset, hour]. This runs once after a search, and may sync."""
    series, count = problem.series, len(on)
    least_wind = total(series.wind_min_mw)
    demand = series.load_mw - total(storage_mw)
    columns = (
        on,
        series.wind_max_mw - series.wind_min_mw,
        series.sell_max_mw + series.buy_max_mw,
        series.energy_price,
        series.reserve_price,
        demand + series.sell_max_mw - least_wind - total(on * problem.units.floor_mw),
        series.base_reserve_mw + problem.wind_share * least_wind,
    )
    hours = _Hours(*(part.expand(count, -1, -1, -1).mT.flatten(0, 2) for part in columns))
    parts = _at_price(problem, pieces, hours, hours.reserve_price)
    short = parts.spare_reserve_mw[:, 0] < -ROUNDING_MW
    if short.any():
        mended = _with_enough_reserve(problem, pieces, _Hours(*(part[short] for part in hours)), price_scale)
        for part, values in zip(parts, mended, strict=True):
            part[short] = values
    output, reserve, wind, bought, spare = (part.unflatten(0, (count, 1, problem.hours)).mT for part in parts)
    wind, sale = wind + series.wind_min_mw, series.sell_max_mw - bought
    miss = (total(output) + total(wind) - demand - sale).abs() + (-spare).clamp(min=0)
    return Plan(on, output, reserve, wind, storage_mw, sale, miss)


def dispatched(case: Case, problem: Problem, on: Tensor, storage_mw: Tensor, price_scale: float) -> list[Schedule]:
    """`dispatch`, on the host; `case` gives the fleet."""
    pieces = Segments(*(torch.tensor(part, device=on.device) for part in segments(case)))
    return to_schedules(dispatch(problem, pieces, on.double(), storage_mw, price_scale))


def dispatch_plan(cases: Sequence[Case], plan: Schedule, device: torch.device) -> list[Schedule]:
    """One commitment and storage schedule in each of the scenarios `cases`."""
    fixed = (torch.tensor(part, device=device) for part in (plan.on, plan.generate_mw - plan.pump_mw))
    on, storage_mw = (part.expand(len(cases), 1, -1, -1) for part in fixed)
    scale = max(case.price_scale for case in cases)
    return dispatched(cases[0], build_problem(cases, device, torch.float64), on, storage_mw, scale)
