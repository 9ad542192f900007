"""The plants' machines: their modes, their reserve, and what they cost. storage.py plans their flows."""

from typing import NamedTuple

import torch
from torch import Tensor

from gspso.case.schema import Case
from gspso.model.commitment import previous
from gspso.model.problem import Plants, Problem
from gspso.model.profit import total
from gspso.model.reservoir import inflow_mwh, net_output_mw
from gspso.model.rounding import TINY
from gspso.swarm.repair.flows import Flows
from gspso.swarm.repair.paths import Reservoirs, plant_column

PUMPS, GENERATES = -1.0, 1.0
# The boldest gene moves a plant's wish by so many of its minimum flows, which can change any mode.
LEAP_IN_MINIMUM_FLOWS = 1.0


class Machines(NamedTuple):
    """[scenario, 1, plant, hour], and from `leap_mw` on [plant, 1]."""

    middle_mw: Tensor
    """This and the next are the range of net outputs that a gene chooses from."""
    reach_mw: Tensor
    least_pump_mw: Tensor
    most_pump_mw: Tensor
    least_generate_mw: Tensor
    most_generate_mw: Tensor
    power_reserve_mw: Tensor
    """The reserve that its rating leaves while it stands still."""
    leap_mw: Tensor
    """What a bold gene adds to the range."""
    generate_cost: Tensor
    pump_start_cost: Tensor
    generate_start_cost: Tensor
    initial_mw: Tensor
    most_reserve_mw: Tensor
    water_reserve_mw: Tensor
    """The reserve that the initial level could give for an hour."""
    step_h: Tensor


class Water(NamedTuple):
    """How the plants run: [trial, particle, plant, hour]."""

    modes: Tensor
    """PUMPS, 0 or GENERATES. A mode binds only where it has a minimum flow."""
    net_mw: Tensor
    level_mwh: Tensor
    miss_mwh: Tensor
    """This is the water that the machine would have to move beyond its range to keep the reservoir's limits."""


def build_machines(case: Case, problem: Problem, flows: Flows) -> Machines:
    plants, nothing = problem.plants, torch.zeros_like(flows.water)
    pump_min_mw, generate_min_mw = plant_column(case, "pump_min_mw"), plant_column(case, "generate_min_mw")
    can_pump, can_generate = plants.pump_max_mw >= pump_min_mw, plants.generate_max_mw >= generate_min_mw
    ranges = [pump_min_mw * can_pump, plants.pump_max_mw * can_pump]
    ranges += [generate_min_mw * can_generate, plants.generate_max_mw * can_generate]
    keys = "om_cost", "pump_start_cost", "generate_start_cost", "initial_mw", "reserve_max_mw"
    return Machines._make(
        [
            net_output_mw(plants, flows.middle_mwh),
            flows.reach_mwh,
            *(nothing + own for own in (*ranges, plants.generate_max_mw)),
            LEAP_IN_MINIMUM_FLOWS * pump_min_mw.maximum(generate_min_mw),
            *(plant_column(case, key) for key in keys),
            (plants.initial_mwh - plant_column(case, "upper_min_mwh")) / case.stretch,
            torch.full_like(plants.efficiency, 1 / case.stretch),
        ]
    )


def within_reach_of_the_end(plants: Plants, machines: Machines, reservoirs: Reservoirs) -> Reservoirs:
    """Narrow the limits of the levels to those from which the later limits can still be kept."""
    least, most, kept = reservoirs.least_mwh.clone(), reservoirs.most_mwh.clone(), reservoirs.kept_share[:, 0]
    gain = plants.efficiency * machines.most_pump_mw + reservoirs.natural_mwh + reservoirs.lost_mwh
    loss = machines.most_generate_mw - reservoirs.lost_mwh
    for hour in reversed(range(1, least.shape[-1])):
        least[..., hour - 1].clamp_(min=(least[..., hour] - gain[..., hour]) / kept.clamp(min=TINY))
        most[..., hour - 1].clamp_(max=(most[..., hour] + loss[..., hour]) / kept.clamp(min=TINY))
    return reservoirs._replace(least_mwh=least, most_mwh=most)


def modes_at(machines: Machines, net_mw: Tensor) -> Tensor:
    """Return the modes that lie nearest to these net outputs."""
    generates = torch.where(2 * net_mw > machines.least_generate_mw, GENERATES, 0)
    return torch.where(2 * net_mw < -machines.least_pump_mw, PUMPS, generates).to(net_mw.dtype)


def range_mw(machines: Machines, modes: Tensor) -> tuple[Tensor, Tensor]:
    """Return the least and the most net output in these modes."""
    pump_mw, generate_mw = machines.least_pump_mw, machines.least_generate_mw
    low_mw = torch.where((modes < 0) | (pump_mw == 0), -machines.most_pump_mw, 0)
    high_mw = torch.where((modes > 0) | (generate_mw == 0), machines.most_generate_mw, 0)
    low_mw = torch.where((modes > 0) & (generate_mw > 0), generate_mw, low_mw)
    return low_mw, torch.where((modes < 0) & (pump_mw > 0), -pump_mw, high_mw)


def possible_modes(plants: Plants, machines: Machines, reservoirs: Reservoirs, wished: Tensor) -> Tensor:
    """Return the `wished` modes, each changed where the reservoir could not follow it after those before."""
    every_mode = torch.arange(PUMPS, GENERATES + 1, dtype=wished.dtype, device=wished.device).view(-1, 1, 1, 1, 1)
    most, least = (inflow_mwh(plants, own).expand(-1, *wished.shape) for own in range_mw(machines, every_mode))
    lowest = highest = torch.zeros_like(wished[..., :1])
    places = []
    for hour, place in enumerate((wished - PUMPS).long()[None].split(1, -1)):
        now = (..., slice(hour, hour + 1))
        low_mwh, high_mwh = reservoirs.least_mwh[now], reservoirs.most_mwh[now]
        lowest = reservoirs.kept_share * lowest + reservoirs.lost_mwh + least[now]
        highest = reservoirs.kept_share * highest + reservoirs.lost_mwh + reservoirs.natural_mwh[now] + most[now]
        change = torch.where(lowest > high_mwh, 1, -(highest < low_mwh).long())
        # From pumping to generating it is two steps.
        for _ in range(2):
            place = (place + change.gather(0, place)).clamp(0, 2)
        lowest, highest = (own.gather(0, place)[0].clamp(low_mwh, high_mwh) for own in (lowest, highest))
        places.append(place[0])
    return torch.cat(places, -1).to(wished.dtype) + PUMPS


def reserve_mw(machines: Machines, water: Water) -> Tensor:
    """Return the reserve that each plant holds, which is all that its rating and its water allow."""
    water_mw = machines.water_reserve_mw + water.level_mwh * machines.step_h
    return water_mw.minimum(machines.power_reserve_mw - water.net_mw).clamp(min=0).minimum(machines.most_reserve_mw)


def plants_profit(problem: Problem, machines: Machines, reservoirs: Reservoirs, water: Water) -> Tensor:
    """Return the plants' own terms of the profit: [trial, particle, 1, hour]."""
    net_mw, before_mw = water.net_mw, previous(water.net_mw, machines.initial_mw)
    profit = problem.series.reserve_price * reserve_mw(machines, water) - machines.generate_cost * net_mw.clamp(min=0)
    profit = profit - machines.pump_start_cost * ((net_mw < 0) & (before_mw >= 0))
    profit = profit - machines.generate_start_cost * ((net_mw > 0) & (before_mw <= 0))
    profit[..., -1:] += reservoirs.end_value * water.level_mwh[..., -1:]
    return total(profit)
