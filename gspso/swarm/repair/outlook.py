"""What each unit can expect to earn in each hour, by a Lagrangian relaxation that runs once before the search.

Every unit plans alone against hourly prices of energy and of reserve, and those move until the hours clear on average.
Ramps are left out, and the plants answer the prices by the estimated value of their water.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from gspso.exact.subgradient import Subgradient
from gspso.model.problem import Problem
from gspso.model.profit import total
from gspso.model.rounding import TINY
from gspso.swarm.repair.costs import WIND, Costs, Pieces, earned_at, output_below
from gspso.swarm.repair.spells import Holds, Spells, nearly_best_spells
from gspso.swarm.repair.storage import Storage, leeway_mw, leeway_prices

# The prices are the mean of those of the last steps.
STEPS, AVERAGED_STEPS = 48, 16
# In the level of the prices: the first steps make up for the start costs, and the last tell like units apart.
FIRST_STEP, LAST_STEP = 0.1, 0.005


class Outlook(NamedTuple):
    """[scenario, 1, 1 or unit, hour]."""

    energy_price: Tensor
    scarcity: Tensor
    """What reserve is worth beyond its market price."""
    worth: Tensor
    """What an hour on earns each unit at these prices."""


def _answers(problem: Problem, pieces: Pieces, costs: Costs, prices: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Return what each unit earns, makes and holds as reserve while it is on: three of [scenario, 1, unit, hour]."""
    units, (energy_price, scarcity) = problem.units, prices.split(1, -2)
    worth = earned_at(problem, pieces, costs, energy_price - scarcity) + scarcity * units.max_mw
    output_mw = output_below(problem, pieces, energy_price - scarcity)
    if units.reserve_limit_mw is None:
        return worth, output_mw, units.max_mw - output_mw
    # A unit that holds all the reserve that it may gives up none of it for more output.
    limit_mw = units.reserve_limit_mw.minimum(units.max_mw)
    at_its_limit = earned_at(problem, pieces, costs, energy_price) + scarcity * limit_mw
    output_mw = output_mw.maximum(output_below(problem, pieces, energy_price).minimum(units.max_mw - limit_mw))
    return worth.minimum(at_its_limit), output_mw, (units.max_mw - output_mw).minimum(limit_mw)


# This is thousands of small operations, which inference mode makes cheaper.
@torch.inference_mode()
def build_outlook(
    problem: Problem, pieces: Pieces, costs: Costs, storage: Storage, spells: Spells, price: Tensor, level: Tensor
) -> Outlook:
    """The energy prices begin at `price`, and `level` [scenario, 1, 1, 1] is their usual size."""
    machines, offers, holds = storage.machines, costs.offers, Holds.of(problem.units)
    leeways_mw = leeway_mw(machines.middle_mw, -machines.most_pump_mw, machines.most_generate_mw)
    # The plants begin at their most pumping, so that every step away from that is an offer.
    plants_mw, plant_prices = torch.cat(leeways_mw, -2), torch.cat(leeway_prices(problem, storage), -2)
    demand_mw = costs.demand_mw + total(machines.most_pump_mw)
    holds_reserve = torch.zeros_like(offers.price)
    holds_reserve[..., WIND, :] = problem.wind_share

    prices = torch.cat([price, torch.zeros_like(price)], -2)
    (energy_price, scarcity), mean = prices.split(1, -2), torch.zeros_like(prices)
    subgradient = Subgradient(least_size=TINY, lerp=torch.lerp)
    for step in range(STEPS):
        worth, output_mw, reserve_mw = _answers(problem, pieces, costs, prices)
        on = nearly_best_spells(spells, holds, worth) if problem.traits.is_timed else holds.by_sign(worth)
        offered_mw = offers.size_mw * (energy_price > offers.price + holds_reserve * scarcity)
        others_mw = total(offered_mw) + total(plants_mw * (energy_price > plant_prices))
        required_mw = costs.required_mw + total(holds_reserve * offered_mw)
        lacking_mw = demand_mw - others_mw - total(on * output_mw), required_mw - total(on * reserve_mw)
        length = level * FIRST_STEP * (LAST_STEP / FIRST_STEP) ** (step / STEPS)
        prices += subgradient.move(torch.cat(lacking_mw, -2), length)
        scarcity.clamp_(min=0)
        mean += prices * (step >= STEPS - AVERAGED_STEPS) / AVERAGED_STEPS
    energy_price, scarcity = mean.split(1, -2)
    return Outlook(energy_price, scarcity, _answers(problem, pieces, costs, mean)[0])
