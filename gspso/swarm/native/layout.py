"""An objective as the structs of tables.h."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import torch
from torch import Tensor

from gspso.compiler.sources import fields
from gspso.model.problem import FLEET_TABLES, Problem
from gspso.model.profit import total
from gspso.swarm.evaluation import Objective, rounding_mw, start_profit
from gspso.swarm.native.variants import MAIN_FILE, Variant
from gspso.swarm.repair.cover import PriorityList
from gspso.swarm.repair.cuts import CUTS
from gspso.swarm.repair.economic import Economics
from gspso.swarm.repair.paths import row_at_the_end
from gspso.swarm.repair.rules import Needs
from gspso.swarm.repair.spells import Holds
from gspso.swarm.repair.stepwise import given_running
from gspso.swarm.repair.storage import VALUE_STEPS, cheaper_offers, leeway_prices, water_values

# [scenario, 1, asset, hour], or more. The fleet's tables have as many axes, and no scenarios.
_SERIES_AXES, _FLEET_TABLES = 4, (*FLEET_TABLES, "bends", "zones")
# Those that the kernels read by the hour, for a problem that varies.
_VARYING_TABLES = {"max_mw", "fuel_price", "carbon_cost", "generate_max_mw", "pump_max_mw"}
# Rows of one value an hour that the kernels work in. The tests' sanitizer holds these to the source. They are those of
# the plain repair's deepest calls, of each plant's `Storage`, a `Path`, `Spells` with `Holds`, and `Clearing`.
PLAIN_ROWS, STORAGE_ROWS, PATH_ROWS, SPELLS_ROWS, CLEARING_ROWS = 17, 4, len(VALUE_STEPS) + 7, 13, 2 * CUTS + 7
# The columns of `Hour`, with a row for each unit.
HOUR_COLUMNS = 11


class Layout(NamedTuple):
    variant: Variant
    sizes: Tensor
    addresses: Tensor
    """[trial or scenario, field of Tables]."""
    tables: list[Tensor]
    """What the addresses point into, and so must outlive them."""


def _plain_tables(priority: PriorityList) -> dict[str, Any]:
    lists = {"": priority.allowed, "widest_": priority.widest}
    sums = ((prefix + name, own) for prefix, ahead in lists.items() for name, own in ahead._asdict().items())
    return {name.replace("_mw", "_ahead_mw"): own for name, own in sums}


def _economic_tables(problem: Problem, economics: Economics) -> dict[str, Any]:
    (pieces, costs, storage, spells, release, _), units = economics, problem.units
    tables = {f"piece_{name}": table for name, table in pieces._asdict().items()}
    tables |= {f"offer_{name}": table for name, table in costs.offers._asdict().items()}
    tables |= costs._asdict() | spells._asdict() | storage._asdict() | storage.machines._asdict()
    tables |= storage.reservoirs._asdict() | {"stop_cost": Holds.of(units).stop_cost}
    if units.reserve_limit_mw is None:
        tables["reserve_limit_mw"] = torch.full_like(units.min_mw, torch.inf)
    values = water_values(storage)
    tables["cheaper_pieces"], tables["cheaper_others_mw"] = cheaper_offers(problem, pieces, costs, values)
    tables["keeps_inflow"], tables["leeway_price"] = values > 0, torch.stack(leeway_prices(problem, storage), 2)
    ends = storage.reservoirs._replace(end_value=storage.reservoirs.end_value[:, None])
    tables["end_row"] = row_at_the_end(ends, values.transpose(2, 3))
    if release:
        tables |= release._asdict() | release.cuts._asdict() | release.holds._asdict()
        tables["has_a_choice"] = (release.holds.held_on != release.holds.allowed_on).any(-1, keepdim=True)
        tables["release_order"] = torch.tensor(release.order, device=values.device)
        tables["weight"] = torch.ones_like(problem.wind_share) if release.weight is None else release.weight
    return tables


def _named_tables(objective: Objective) -> Mapping[str, Tensor]:
    problem, repair, rules = objective
    # Both have an om_cost, and the kernels want that of the units.
    tables = problem.plants._asdict() | problem.units._asdict() | problem.series._asdict()
    tables |= {
        "wind_om_cost": problem.wind_om_cost,
        "wind_share": problem.wind_share,
        "least_wind_mw": total(problem.series.wind_min_mw),
        "most_wind_mw": total(problem.series.wind_max_mw),
        "rounding_mw": rounding_mw(problem),
    }
    tables |= _economic_tables(problem, repair) if isinstance(repair, Economics) else _plain_tables(repair)
    if rules:
        tables |= rules._asdict() | rules.ramps._asdict()
    if rules and rules.needs.is_given:
        on, tables["given_top_mw"], tables["given_ceiling_mw"] = given_running(problem, rules)
        tables["given_start_profit"] = torch.zeros_like(problem.series.load_mw) + start_profit(problem, on)
    if problem.varies:
        if problem.units.fuel_price is None:
            tables |= {"fuel_price": torch.ones_like(problem.units.floor_mw), "carbon_cost": 0 * problem.units.floor_mw}
        tables |= {name: tables[name].expand(*tables[name].shape[:-1], problem.hours) for name in _VARYING_TABLES}
    return {name: table for name, table in tables.items() if isinstance(table, Tensor)}


def _sizes(objective: Objective) -> dict[str, int]:
    """Give the fields of `Sizes`, in their order."""
    problem, repair, rules = objective
    fleet_tables = problem.units._asdict() | (rules._asdict() if rules else {})
    sizes = dict(zip(("units", "farms", "plants"), problem.assets, strict=True)) | problem.traits._asdict()
    sizes |= {name: len(fleet_tables.get(name, ())) for name in _FLEET_TABLES}
    sizes |= rules.needs._asdict() if rules else dict.fromkeys(Needs._fields, 0)
    sizes |= {"hours": problem.hours, "genes": sum(objective.gene_rows), "scenarios": 1}
    if isinstance(repair, Economics):
        sizes |= {"pieces": repair.pieces.size_mw.shape[-2], "longest_spell": repair.spells.later_start_cost.shape[-1]}
        sizes |= {"has_minimum_flows": repair.storage.has_minimum_flows, "prices_misses": repair.prices_misses}
        sizes["has_reserve_limits"] = problem.units.reserve_limit_mw is not None
        if release := repair.release:
            sizes["ramp_hours"] = max(map(max, release.ramp_hours), default=0) if rules else 0
            sizes["scenarios"] = 1 if release.weight is None else len(release.weight)
    return {name: int(sizes.get(name, 0)) for name in fields(MAIN_FILE, "Sizes")}


def _scratch_values(sizes: Mapping[str, int], is_stepwise: bool, is_economic: bool) -> int:
    """Count the floats that a block works in for one particle."""
    hours, units, plants, scenarios = (sizes[name] for name in ("hours", "units", "plants", "scenarios"))
    plain_rows = units * (1 + sizes["has_min_times"] + sizes["has_tight_minimums"]) + plants + PLAIN_ROWS
    if not (is_stepwise or is_economic):
        return plain_rows * hours
    # What a `Group` holds throughout, and then the most that it needs to decide or to price.
    held_rows = units * (3 if is_stepwise else 1) * (not sizes["is_given"]) + scenarios * STORAGE_ROWS * plants + 2
    deciding_rows = max(PATH_ROWS, CLEARING_ROWS) if is_economic else plain_rows + 2 * units
    if is_economic and (is_stepwise or sizes["has_min_times"] or sizes["has_start_costs"] or scenarios > 1):
        deciding_rows = SPELLS_ROWS + 2 * sizes["ramp_hours"] + scenarios * CLEARING_ROWS
    pricing_values = 2 * hours + HOUR_COLUMNS * units * is_stepwise
    return held_rows * hours + max(deciding_rows * hours * (not sizes["is_given"]), pricing_values)


def variant_for(objective: Objective) -> Variant:
    """Say which build of the kernels prices this objective."""
    sizes, kinds = _sizes(objective), (objective.rules is not None, isinstance(objective.repair, Economics))
    return Variant(objective.problem.varies, *kinds, tuple(sizes.items()), _scratch_values(sizes, *kinds))


def layout_of(objective: Objective, trials: int) -> Layout:
    """Lay the objective's tables out on its device, for so many trials or for each of its scenarios."""
    problem, variant = objective.problem, variant_for(objective)
    named, tables, device = _named_tables(objective), [], problem.wind_share.device
    rows = torch.arange(max(trials, len(problem.series.load_mw)))
    addresses = torch.zeros(len(rows), len(fields(MAIN_FILE, "Tables")), dtype=torch.int64)
    for field, name in enumerate(fields(MAIN_FILE, "Tables")):
        if name in named:
            tables.append(table := named[name].float().contiguous())
            has_scenarios = table.dim() >= _SERIES_AXES and len(table) > 1 and name not in _FLEET_TABLES
            addresses[:, field] = table.data_ptr() + (table[0].nbytes if has_scenarios else 0) * rows
    sizes = torch.tensor([value for _, value in variant.sizes], device=device)
    return Layout(variant, sizes, addresses.to(device), tables)
