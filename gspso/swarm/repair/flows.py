"""The range of flows that each plant could sensibly have in each hour, from the value of its water."""

from typing import NamedTuple

import torch
from torch import Tensor

from gspso.model.problem import Plants, Problem
from gspso.model.profit import total
from gspso.model.reservoir import inflow_mwh
from gspso.model.water import EXTREME_WATER_VALUE, HIGHEST_WATER_VALUE, best_path, one_plant
from gspso.swarm.repair.supply import SupplyCurve

# A storage gene runs from the flow that is best if water is worth this much more than estimated, to the flow
# that is best if it is worth this much less. The estimate ignores that units come whole, so the truth is near
# it and not at it. A wider range lets the swarm mend more, but leaves more noise in what it does not reach.
WATER_DOUBT = 0.04
# About one trial value for every hour of a week.
WATER_VALUES = 128
# Trial values lie this much further out than the doubt, so that they fall on both sides of each change of flow.
PAST_THE_CHANGE = 1.1
# Several plants take turns, and each then answers the others once more.
TURNS = 2


class Flows(NamedTuple):
    """[scenario, 1, plant, hour]."""

    middle_mwh: Tensor
    """The middle of the range of inflows. These keep the reservoir's limits and its end level."""
    reach_mwh: Tensor
    """Half the range."""
    water: Tensor
    """What a MWh in the upper reservoir is worth."""


def _inflow_at(curve: SupplyCurve, plant: Plants, demand_mw: Tensor, water: Tensor) -> Tensor:
    """A plant generates down to the value of its water, and pumps up to that value times its efficiency."""
    generate_mw = (demand_mw - curve.supply_mw(water)).clamp(min=0).clamp(max=plant.generate_max_mw)
    pump_mw = (curve.supply_mw(plant.efficiency * water) - demand_mw).clamp(min=0).clamp(max=plant.pump_max_mw)
    # At negative prices both can pay at once. Taking turns by the hour comes nearest to that.
    is_pumping_turn = torch.arange(demand_mw.shape[-1]) % 2 == 0
    pumps = (pump_mw > 0) & ((generate_mw == 0) | is_pumping_turn)
    return torch.where(pumps, plant.efficiency * pump_mw, -generate_mw)


def _inflow_range(curve: SupplyCurve, plant: Plants, demand_mw: Tensor, water: Tensor) -> tuple[Tensor, Tensor]:
    """Its middle, and half its width."""
    least, most = (_inflow_at(curve, plant, demand_mw, water + side * WATER_DOUBT * water.abs()) for side in (-1, 1))
    return (least + most) / 2, (most - least) / 2


def _trial_values(curve: SupplyCurve, plant: Plants, demand_mw: Tensor, price_scale: Tensor) -> Tensor:
    """Quantiles of the values at which some hour's flow begins or is full: [scenario, 1, value, 1]."""
    generating = curve.price(torch.cat([demand_mw - plant.generate_max_mw, demand_mw], -2))
    pumping = curve.price(torch.cat([demand_mw, demand_mw + plant.pump_max_mw], -2))
    highest = HIGHEST_WATER_VALUE * price_scale
    changes = torch.cat([generating.clamp(-highest, highest), pumping.clamp(-highest, highest) / plant.efficiency], -2)
    either_side = torch.cat([changes * (1 + side * PAST_THE_CHANGE * WATER_DOUBT) for side in (-1, 1)], -2)
    ranked = either_side.flatten(-2).sort().values
    quantiles = ranked[..., torch.linspace(0, ranked.shape[-1] - 1, WATER_VALUES).round().long(), None]
    return torch.cat([-EXTREME_WATER_VALUE * price_scale, quantiles, EXTREME_WATER_VALUE * price_scale], -2)


def economic_flows(
    problem: Problem, curve: SupplyCurve, demand_mw: Tensor, net_mw: Tensor, price_scale: Tensor
) -> tuple[Flows, Tensor]:
    """With the net output at their middle. `demand_mw` is before storage, and `net_mw` the plants' first guess."""
    net_mw, reach_mwh, water = net_mw.clone(), torch.zeros_like(net_mw), torch.zeros_like(net_mw)
    plants = list(range(net_mw.shape[-2]))
    for index in plants * min(TURNS, len(plants)):
        plant, own = one_plant(problem.plants, index), (..., slice(index, index + 1), slice(None))
        left_mw = demand_mw - total(net_mw) + net_mw[own]
        values = _trial_values(curve, plant, left_mw, price_scale)
        middle_mwh, _ = _inflow_range(curve, plant, left_mw, values)
        net_mw[own], water[own] = best_path(plant, middle_mwh, values)
        _, reach_mwh[own] = _inflow_range(curve, plant, left_mw, water[own])
    return Flows(inflow_mwh(problem.plants, net_mw), reach_mwh, water), net_mw
