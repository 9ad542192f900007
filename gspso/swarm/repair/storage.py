"""The plants' flows: those that their genes wish for, and the best ones beside a given commitment."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from gspso.model.problem import Problem
from gspso.model.profit import total
from gspso.model.reservoir import inflow_mwh, net_output_mw
from gspso.swarm.repair.costs import Costs, Pieces
from gspso.swarm.repair.flows import EXTREME_VALUE, WATER_DOUBT, Flows, generating_price
from gspso.swarm.repair.limits import Running, limits_of
from gspso.swarm.repair.machines import Machines, Water, modes_at, possible_modes, range_mw
from gspso.swarm.repair.paths import Reservoirs, best_path, one_row, row_at_the_end, stored_mwh

# The values of water at which a particle's flows are looked up, as changes of the estimated one. Two extremes come on
# top. Once units are committed, their fixed costs no longer count, and so the best value may lie far from it.
VALUE_STEPS = (-0.3, -0.15, -0.06, -0.015, -0.0001, 0.0001, 0.015, 0.06, 0.15, 0.3)
# A trial's result is planned on so many values for a week. A longer horizon gets more, by the root of its length.
FINE_VALUES, WEEK_H = 48, 168
# In price scales: a smaller value of water is changed as if it were this.
LEAST_VALUE = 0.05
# Multiples of this fall evenly from 0 to 1.
GOLDEN_RATIO = 0.618


class Storage(NamedTuple):
    """All that the economic repair knows of the plants."""

    machines: Machines
    reservoirs: Reservoirs
    flows: Flows
    value_size: Tensor
    """[scenario, 1, plant, hour]: the size of the water's value, of which its changes are shares."""
    standing_reserve_mw: Tensor
    """[scenario, 1, 1, hour]: what the plants always keep ready of the required reserve."""
    has_minimum_flows: bool


def value_size(flows: Flows, price_scale: Tensor) -> Tensor:
    return flows.water.abs().maximum(LEAST_VALUE * price_scale)


def has_modes(storage: Storage) -> Tensor:
    """Say where a plant's mode matters: with minimum flows, or where both pumping and generating pay."""
    return (storage.machines.least_pump_mw + storage.machines.least_generate_mw > 0) | (storage.flows.water < 0)


def water_values(storage: Storage) -> Tensor:
    """Return the values at which a particle's flows are looked up: [scenario, 1, value, plant, hour]."""
    extreme = EXTREME_VALUE / LEAST_VALUE
    changes = torch.stack([step * storage.value_size for step in (-extreme, *VALUE_STEPS, extreme)], 2)
    return storage.flows.water[:, :, None] + changes


def fine_water_values(storage: Storage) -> Tensor:
    """Return more values, which are the same in all hours. So they owe nothing to when the estimate met a limit."""
    values = water_values(storage)
    shares = torch.linspace(0, 1, values.shape[-1], dtype=values.dtype, device=values.device)
    # Each hour takes another place between two neighbours, so that all hours together leave no gaps.
    between = values[:, :, 1:-2].lerp(values[:, :, 2:-1], shares * values.shape[-1] * GOLDEN_RATIO % 1)
    ranked = between.transpose(2, 3).flatten(-2).sort().values
    count = math.ceil(FINE_VALUES * math.sqrt(max(values.shape[-1] / WEEK_H, 1)))
    quantiles = ranked[..., torch.linspace(0, ranked.shape[-1] - 1, count).round().long()]
    own = torch.cat([quantiles, values[..., -1].mT, storage.reservoirs.end_value.expand(*ranked.shape[:-1], 1)], -1)
    return own.sort().values.mT[..., None].expand(-1, -1, -1, -1, values.shape[-1])


def leeway_prices(problem: Problem, storage: Storage) -> list[Tensor]:
    """Return the prices beyond which a plant leaves its wish: to pump less, generate more, pump more, generate less."""
    values = (storage.flows.water + side * WATER_DOUBT * storage.value_size for side in (1, -1))
    plants = problem.plants
    return [price for value in values for price in (plants.efficiency * value, generating_price(plants, value))]


def leeway_mw(net_mw: Tensor, low_mw: Tensor, high_mw: Tensor) -> list[Tensor]:
    """Return how far a plant can go at each of its `leeway_prices`."""
    pump_mw, generate_mw = (-net_mw).clamp(min=0), net_mw.clamp(min=0)
    up_mw = [pump_mw - (-high_mw).clamp(min=0), high_mw.clamp(min=0) - generate_mw]
    return [*up_mw, (-low_mw).clamp(min=0) - pump_mw, generate_mw - low_mw.clamp(min=0)]


def cheaper_offers(problem: Problem, pieces: Pieces, costs: Costs, values: Tensor) -> tuple[Tensor, Tensor]:
    """Return how many pieces, and how many MW of other offers, undercut a plant at these `water_values`.

    Both are [scenario, 1, generating or pumping, value, plant, hour]. One more value, the last, is 0.
    """
    values = pad(values, (0, 0, 0, 0, 0, 1))
    generating = generating_price(problem.plants, values)
    prices = torch.stack([generating, problem.plants.efficiency * values], 2)
    flat = prices.flatten(2, 4)
    counts = torch.searchsorted(pieces.price.mT.contiguous(), flat.mT.contiguous()).mT
    offers = zip(*(own.split(1, -2) for own in costs.offers), strict=True)
    others_mw = torch.stack([size_mw * (price < flat) for size_mw, price in offers]).sum(0)
    return counts.reshape(prices.shape), others_mw.unflatten(2, prices.shape[2:5])


def wished(problem: Problem, storage: Storage, genes: Tensor, boldness: Tensor) -> Water:
    """Return the modes and the net outputs that the plants' genes ask for. The levels are not yet known."""
    machines = storage.machines
    net_mw = machines.middle_mw + (2 * genes - 1) * (machines.reach_mw + boldness * machines.leap_mw)
    modes = modes_at(machines, net_mw)
    if storage.has_minimum_flows:
        modes = possible_modes(problem.plants, machines, storage.reservoirs, modes)
    return Water(modes, net_mw.clamp(*range_mw(machines, modes)), *torch.zeros_like(net_mw).expand(2, -1, -1, -1, -1))


def _along(problem: Problem, storage: Storage, index: int, modes: Tensor, rows: tuple[Tensor, ...]) -> Water:
    """Return one plant's best path among `rows`: its inflows by value, that on worthless water, and the end's row."""
    plant, machine, reservoir = one_row((problem.plants, storage.machines, storage.reservoirs), index)
    (low_mw, high_mw), (inflows_mwh, unasked_mwh, end_row) = range_mw(machine, modes), rows
    # The two ratings are added, so that every level that the plant can reach has a path.
    every = inflow_mwh(plant, high_mw), inflows_mwh, inflow_mwh(plant, low_mw) + reservoir.natural_mwh
    level_mwh, miss_mwh, _ = best_path(reservoir, torch.cat(every, -2), end_row)
    net_mw = net_output_mw(plant, stored_mwh(reservoir, level_mwh, unasked_mwh))
    return Water(modes, net_mw.clamp(low_mw, high_mw), level_mwh, miss_mwh)


def _with_plant(water: Water, index: int, own: Water) -> Water:
    pairs = zip(water, own, strict=True)
    return Water(*(torch.cat([old[..., :index, :], new, old[..., index + 1 :, :]], -2) for old, new in pairs))


def replanned(
    problem: Problem,
    pieces: Pieces,
    costs: Costs,
    storage: Storage,
    running: Running,
    water: Water,
    spare_mw: Tensor,
    values: Tensor,
) -> Water:
    """Let each plant in turn take its best path beside these units, in the modes that it has, among these `values`.

    It leaves the units `spare_mw` from their limits, so that rounding cannot take them beyond.
    """
    if not problem.assets[2]:
        return water
    fleet = limits_of(problem.units, running).summed()
    required_mw = costs.required_with_all_wind_mw(problem) - storage.standing_reserve_mw
    top_mw = fleet.usable_mw(required_mw).maximum(fleet.floor_mw)
    spare_mw = spare_mw.minimum((top_mw - fleet.floor_mw) / 2)
    least_mw, most_mw = fleet.floor_mw + spare_mw, top_mw - spare_mw
    supply_mw = fleet.floor_mw + pad((pieces.of_units(running.on) * pieces.size_mw).cumsum(-2), (0, 0, 1, 0))
    counts, others_mw = cheaper_offers(problem, pieces, costs, values)
    for index in range(problem.assets[2]):
        own, plant, reservoir = one_row((water, problem.plants, storage.reservoirs), index)
        places = counts[..., index, :].flatten(2, 3).expand(*supply_mw.shape[:2], -1, -1)
        made_mw = supply_mw.gather(-2, places).minimum(most_mw).maximum(least_mw)
        demand_mw = costs.demand_mw - total(water.net_mw) + own.net_mw
        short_mw, short_when_pumping_mw = (demand_mw - made_mw - others_mw[..., index, :].flatten(2, 3)).chunk(2, -2)
        # At negative prices both can pay at once, and the mode decides.
        pumps = (short_when_pumping_mw < 0) & ((short_mw <= 0) | (own.modes < 0))
        net_mw = torch.where(pumps, short_when_pumping_mw, short_mw.clamp(min=0))
        inflows_mwh = inflow_mwh(plant, net_mw.clamp(*range_mw(one_row(storage.machines, index), own.modes)))
        own_values = values[..., index, :]
        kept_mwh = inflows_mwh[..., :-1, :] + reservoir.natural_mwh * (own_values > 0)
        rows = kept_mwh, inflows_mwh[..., -1:, :], row_at_the_end(reservoir, own_values)
        water = _with_plant(water, index, _along(problem, storage, index, own.modes, rows))
    return water


def kept(problem: Problem, storage: Storage, net_mw: Tensor) -> Water:
    """Return the path that follows these net outputs, but for the rounding that would take it beyond a limit."""
    modes, inflows_mwh = modes_at(storage.machines, net_mw), inflow_mwh(problem.plants, net_mw)
    water = Water(modes, net_mw, net_mw, net_mw)
    for index in range(problem.assets[2]):
        own_modes, own_mwh, natural_mwh = one_row((modes, inflows_mwh, storage.reservoirs.natural_mwh), index)
        # A free end keeps all the water that it can, unless that is worth less than nothing.
        end_row = 1 + (one_row(storage.reservoirs.end_value, index) >= 0).long()
        rows = torch.cat([own_mwh, own_mwh + natural_mwh], -2), own_mwh, end_row
        water = _with_plant(water, index, _along(problem, storage, index, own_modes, rows))
    return water
