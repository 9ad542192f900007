"""Hands tensors to the kernels of kernels.cpp."""

import ctypes
import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import torch
from torch import Tensor

from gspso.model.profit import total
from gspso.swarm.evaluation import ROUNDING_MW, Economics, Objective, Priced, rounding_mw
from gspso.swarm.memory import at_new_place, leaders, with_hourly_bests
from gspso.swarm.native.library import load_library, source_files
from gspso.swarm.state import Constants, State, observed

# [scenario, 1, asset, hour]. Start steps and cost lines have as many axes, and no scenarios.
_SERIES_AXES, _FLEET_TABLES = 4, ("cost_lines", "start_steps")
# Those that the kernels read by the hour, for a problem that varies.
_VARYING_TABLES = {"max_mw", "fuel_price", "carbon_cost", "generate_max_mw", "pump_max_mw"}
_VARYING_TABLES |= {"piece_unit", "piece_size_mw", "piece_fuel_price"}


class _Layout(NamedTuple):
    """An objective as the structs of tables.h."""

    sizes: Tensor
    addresses: Tensor
    """[trial, field of Tables]."""
    tables: list[Tensor]
    """What the addresses point into, and so must outlive them."""


@cache
def _fields(struct: str) -> list[str]:
    """The names in a struct of the C++ sources, in order."""
    body = "".join(path.read_text() for path in source_files()).partition(f"struct {struct} {{")[2].partition("}")[0]
    return re.findall(r"(\w+)[,;]", body)


def _named_tables(objective: Objective) -> Mapping[str, Tensor]:
    problem, repair = objective
    priority = repair.ranges.priority if isinstance(repair, Economics) else repair
    # Both have an om_cost, and the kernels want that of the units.
    tables = problem.plants._asdict() | problem.units._asdict() | problem.series._asdict()
    tables |= {
        "wind_om_cost": problem.wind_om_cost,
        "wind_share": problem.wind_share,
        "least_wind_mw": total(problem.series.wind_min_mw),
        "most_wind_mw": total(problem.series.wind_max_mw),
        "rounding_mw": rounding_mw(problem) + ROUNDING_MW,
        "capacity_ahead_mw": priority.allowed.capacity_mw,
        "headroom_ahead_mw": priority.allowed.headroom_mw,
        "widest_capacity_ahead_mw": priority.widest.capacity_mw,
        "widest_headroom_ahead_mw": priority.widest.headroom_mw,
    }
    if isinstance(repair, Economics):
        tables |= {f"piece_{name}": table for name, table in repair.pieces._asdict().items()}
        tables |= repair.costs._asdict() | repair.ranges._asdict() | repair.ranges.flows._asdict()
        tables["piece_unit"] = repair.pieces.places(repair.pieces.size_mw)
    if problem.varies:
        if problem.units.fuel_price is None:
            tables |= {"fuel_price": torch.ones_like(problem.units.floor_mw), "carbon_cost": 0 * problem.units.floor_mw}
        hourly = tables.keys() & _VARYING_TABLES
        tables |= {name: tables[name].expand(*tables[name].shape[:-1], problem.hours) for name in hourly}
    return {name: table for name, table in tables.items() if table is not None}


def _layout(objective: Objective, trials: int, genes: int) -> _Layout:
    problem, repair = objective
    named, tables = _named_tables(objective), []
    addresses = torch.zeros(trials, len(_fields("Tables")), dtype=torch.int64)
    for field, name in enumerate(_fields("Tables")):
        if name in named:
            tables.append(table := named[name].float().contiguous())
            has_row_for_each_trial = table.dim() == _SERIES_AXES and len(table) > 1 and name not in _FLEET_TABLES
            trial_bytes = table[0].nbytes if has_row_for_each_trial else 0
            addresses[:, field] = table.data_ptr() + trial_bytes * torch.arange(trials)
    sizes = dict(zip(("units", "farms", "plants"), problem.assets, strict=True)) | problem.traits._asdict()
    sizes |= {name: len(named[name]) for name in _FLEET_TABLES}
    sizes |= {
        "hours": problem.hours,
        "genes": genes,
        "pieces": named["piece_unit"].shape[-2] if "piece_unit" in named else 0,
    }
    sizes["is_economic"] = isinstance(repair, Economics)
    return _Layout(torch.tensor([int(sizes[name]) for name in _fields("Sizes")]), addresses, tables)


def _struct(name: str, values: Mapping[str, int | Tensor]) -> ctypes.Array[ctypes.c_int64]:
    """Tensors go by address, so they must be contiguous, and outlive the call."""
    own = [values[field] for field in _fields(name)]
    assert all(isinstance(value, int) or value.is_contiguous() for value in own)
    return (ctypes.c_int64 * len(own))(*(value if isinstance(value, int) else value.data_ptr() for value in own))


class NativeKernels:
    """For one chunk on a CPU, whose objective is the same in every call. Making it may raise CompilerError."""

    def __init__(self, varies: bool = False, say: Callable[[str], None] = print) -> None:
        self._library = load_library(varies, say)
        self._library.scratch_values.restype = ctypes.c_int64
        self._layout: _Layout | None = None
        self._spare_position: Tensor | None = None

    def _priced_by(self, kernel: str, objective: Objective, position: Tensor, *further: object) -> Priced:
        trials, particles, genes, hours = position.shape
        self._layout = layout = self._layout or _layout(objective, trials, genes)
        threads, (_, _, plants) = torch.get_num_threads(), objective.problem.assets
        scratch = position.new_empty(threads, self._library.scratch_values(ctypes.c_void_p(layout.sizes.data_ptr())))
        fitness = position.new_empty(trials, particles, dtype=torch.float64)
        profit, miss_mw, storage_mw = (position.new_empty(trials, particles, rows, hours) for rows in (1, 1, plants))
        priced = Priced(profit, miss_mw, storage_mw, fitness)
        inputs = {"sizes": layout.sizes, "trial_tables": layout.addresses, "scratch_memory": scratch}
        counts = map(ctypes.c_int64, (threads, trials, particles))
        getattr(self._library, kernel)(*counts, _struct("Pricing", inputs | priced._asdict()), *further)
        return priced

    def price(self, objective: Objective, position: Tensor) -> Priced:
        position = position.contiguous()
        return self._priced_by("price", objective, position, ctypes.c_void_p(position.data_ptr()))

    def fly(
        self, congregates: bool, leader_kind: str, constants: Constants, state: State, draws: Tensor, progress: Tensor
    ) -> tuple[State, Tensor]:
        """As `fly` in flight.py, but it writes over the `state` that it is given, which halves its memory traffic."""
        swarm, hourly = state
        leader = leaders(state, leader_kind)
        position = torch.empty_like(swarm.position) if self._spare_position is None else self._spare_position
        self._spare_position = swarm.position
        values = swarm._asdict() | {"new_position": position, "leader": leader, "draws": draws, "progress": progress}
        values |= {"parameters": constants.parameters, "places": constants.places}
        flight = _struct("Flight", values | {"leaders": leader.shape[1], "congregates": congregates})
        priced = self._priced_by("fly", constants.objective, position, flight, ctypes.c_int64(hourly is None))
        if hourly is None:
            state = State(at_new_place(swarm, position, swarm.velocity, priced), None)
        else:
            state = with_hourly_bests(self.price, constants, state, position, swarm.velocity, priced)
        return state, observed(state, torch.ones_like(priced.fitness))
