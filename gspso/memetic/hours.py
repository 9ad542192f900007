"""What each hour offers besides the thermal units and storage: [scenario, 1, 1, hour], or lists of those."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gspso.case.schema import Case
from gspso.memetic.fleet import Fleet
from gspso.model.problem import Problem, Series
from gspso.model.profit import total
from gspso.model.rounding import TINY

# Each class of farms is one more offer in every clearing.
MOST_WIND_CLASSES = 4


class Offer(NamedTuple):
    price: Tensor
    """What a MWh costs the profit."""
    size_mw: Tensor


class Hours(NamedTuple):
    demand_mw: Tensor
    """Load and the greatest sale, less the least wind."""
    required_mw: Tensor
    """Reserve, with the least wind."""
    fixed_profit: Tensor
    """Of the greatest sale and the least wind."""
    wind: list[Offer]
    """Farms of like cost together, the cheapest first."""
    market: list[Offer]
    wind_share: float
    reserve_price: Tensor
    reserve_worth: Tensor
    """The reserve price, or what holding reserve costs if that is more."""
    levels: Tensor
    """[scenario, 1, level, hour], or [level, 1]: the reserve prices of the hour's tables."""
    level_weights: Tensor
    """[scenario, 1, level, 1, hour]: the mix of tables for the reserve price."""
    level: Tensor
    """The nearest table."""
    is_last: Tensor | None
    """1 in the last hour, for a fleet with slow ramps."""
    slack_mw: Tensor | None = None
    """How far the units' floors must stay below the demand, so that their ramps can be kept."""


def _wind_offers(case: Case, problem: Problem) -> list[Offer]:
    series, costs = problem.series, case.farms("om_cost")[:, 0]
    sizes = series.wind_max_mw - series.wind_min_mw
    offers = []
    for members in filter(len, np.array_split(np.unique(costs), MOST_WIND_CLASSES)):
        weights = torch.tensor(np.isin(costs, members)[:, None], device=sizes.device)
        size = total(weights * sizes)
        shares = weights * (sizes + TINY)
        cost = total(shares * problem.wind_om_cost) / total(shares)
        offers.append(Offer(cost + problem.wind_share * series.reserve_price, size))
    return offers


def _market_offers(series: Series) -> list[Offer]:
    """To sell less, and then to buy."""
    if series.buy_fee is None:
        return [Offer(series.energy_price, series.sell_max_mw + series.buy_max_mw)]
    return [
        Offer(series.energy_price, series.sell_max_mw),
        Offer(series.energy_price + series.buy_fee, series.buy_max_mw),
    ]


def build_hours(case: Case, problem: Problem, fleet: Fleet) -> Hours:
    series = problem.series
    levels = fleet.levels.T if fleet.regime is None else fleet.levels[fleet.regime[..., 0, :]].mT
    least_wind = total(series.wind_min_mw)
    wind_cost = total((problem.wind_om_cost + problem.wind_share * series.reserve_price) * series.wind_min_mw)
    # Where the reserve price lies among the levels: 1.5 is midway between the second and the third.
    place = total(((series.reserve_price - levels[..., :-1, :]) / levels.diff(dim=-2)).clamp(0, 1))
    distance = (place - torch.arange(levels.shape[-2], device=levels.device)[:, None]).abs()
    weights = (1 - distance).clamp(min=0)
    is_last = (torch.arange(problem.hours, device=levels.device) == problem.hours - 1).double()
    return Hours(
        demand_mw=series.load_mw + series.sell_max_mw - least_wind,
        required_mw=series.base_reserve_mw + problem.wind_share * least_wind,
        fixed_profit=series.energy_price * series.sell_max_mw - wind_cost,
        wind=_wind_offers(case, problem),
        market=_market_offers(series) * fleet.has_market,
        wind_share=case.reserve.wind_share,
        reserve_price=series.reserve_price,
        reserve_worth=series.reserve_price.clamp(min=levels[..., :1, :]),
        levels=levels,
        level_weights=weights[..., None, :],
        level=place.round().long(),
        is_last=is_last.view(1, 1, 1, -1) if fleet.ramp_price else None,
    )


def wind_threshold(hours: Hours, offer: Offer) -> Tensor:
    """The energy price from which wind is worth using, with the reserve that it calls for."""
    return offer.price + hours.wind_share * (hours.reserve_worth - hours.reserve_price)
