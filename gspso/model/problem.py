"""Scenarios of one fleet as tensors. A plain case is one scenario.

Shapes end in [asset, hour], with 1 for what does not vary, so that everything broadcasts against
[trial, particle, asset, hour].
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from gspso.case.schema import Case
from gspso.case.thermal import Unit
from gspso.model.envelope import level_envelope
from gspso.model.widest import widest_commitment


class Units(NamedTuple):
    """[unit, 1], but for the last four."""

    floor_mw: Tensor
    min_mw: Tensor
    max_mw: Tensor
    quadratic_cost: Tensor
    om_cost: Tensor
    min_up_h: Tensor
    min_down_h: Tensor
    initial_h: Tensor
    priority: Tensor
    """Place in the order of average cost at full output."""
    cost_lines: Tensor
    """[line, 2, unit, 1] intercepts and slopes; the highest line, plus the quadratic, is the fuel cost."""
    start_steps: Tensor
    """[category, 2, unit, 1] hours off, and what a start costs more from then on."""
    must_run: Tensor
    """[unit, hour] bool, the initial state's hold included."""
    may_run: Tensor


class Plants(NamedTuple):
    """[plant, 1]."""

    generate_max_mw: Tensor
    pump_max_mw: Tensor
    efficiency: Tensor
    initial_mwh: Tensor
    final_mwh: Tensor
    lowest_mwh: Tensor
    highest_mwh: Tensor


class Series(NamedTuple):
    """[scenario, 1, 1 or asset, hour]."""

    load_mw: Tensor
    energy_price: Tensor
    reserve_price: Tensor
    base_reserve_mw: Tensor
    sell_max_mw: Tensor
    buy_max_mw: Tensor
    wind_min_mw: Tensor
    wind_max_mw: Tensor
    widest: Tensor
    """The commitment to fall back on, bool; see `widest_commitment`."""
    least_inflow_mwh: Tensor
    """This and the next three are each plant's `level_envelope`."""
    most_inflow_mwh: Tensor
    least_level_mwh: Tensor
    most_level_mwh: Tensor


class Traits(NamedTuple):
    """Plain values by which a step leaves out the work that its case does not need."""

    counts_toward_min: bool
    has_holds: bool
    has_min_times: bool
    has_start_costs: bool
    has_tight_minimums: bool


class Problem(NamedTuple):
    units: Units
    plants: Plants
    series: Series
    wind_om_cost: Tensor
    wind_share: Tensor
    traits: Traits

    @property
    def assets(self) -> tuple[int, int, int]:
        """How many units, farms and plants."""
        return len(self.units.max_mw), len(self.wind_om_cost), len(self.plants.efficiency)

    @property
    def hours(self) -> int:
        return self.series.load_mw.shape[-1]


def _cost_lines(unit: Unit) -> list[tuple[float, float]]:
    if unit.cost_curve is None:
        return [(unit.no_load_cost, unit.linear_cost)]
    mw, cost = np.array([(point.mw, point.cost) for point in unit.cost_curve]).T
    slopes = np.diff(cost) / np.diff(mw)
    return list(zip(cost[:-1] - slopes * mw[:-1], slopes, strict=True)) or [(cost[0], 0.0)]


def _start_steps(unit: Unit, count: int) -> list[tuple[float, float]]:
    """`Unit.start_cost_after` as a staircase of `count` steps: from how many hours off, and how much more."""
    after_h = [0, *(entry.after_h for entry in unit.start_cost[1:])]
    steps = np.diff([0, *map(unit.start_cost_after, after_h)])
    return [*zip(after_h, steps, strict=True), *[(0, 0.0)] * (count - len(steps))]


def _units(case: Case, tensor: Callable[[ArrayLike], Tensor]) -> Units:
    units = list(case.thermal.values())
    lines = [_cost_lines(unit) for unit in units]
    line_count = max(map(len, lines), default=1)
    categories = max((len(unit.start_cost) for unit in units), default=1)
    tables = (
        np.reshape([own + own[-1:] * (line_count - len(own)) for own in lines], (-1, line_count, 2)),
        np.reshape([_start_steps(unit, categories) for unit in units], (-1, categories, 2)),
    )
    keys = ("min_mw", "max_mw", "quadratic_cost", "om_cost", "min_up_h", "min_down_h", "initial_h")
    priority = case.average_cost.argsort(kind="stable").argsort().astype(float)
    return Units(
        *(tensor(column[:, None]) for column in (case.floor_mw, *map(case.units, keys), priority)),
        *(tensor(table.transpose(1, 2, 0)[..., None]) for table in tables),
        *map(tensor, case.commitment_limits()),
    )


def _series(case: Case) -> list[np.ndarray]:
    widest = widest_commitment(case)
    system = (case.load_mw, case.energy_price, case.reserve_price, case.base_reserve_mw)
    market = (case.market.sell_max_mw, case.market.buy_max_mw)
    wind = (case.farms("min_mw"), case.farms("available_mw"))
    return [*(series[None] for series in system + market), *wind, widest, *level_envelope(case, widest)]


def build_problem(cases: Sequence[Case], device: torch.device, dtype: torch.dtype) -> Problem:
    """`cases` share their fleet, and differ in their series."""

    def tensor(values: ArrayLike) -> Tensor:
        array = np.array(values, order="C")
        return torch.tensor(array, dtype=torch.bool if array.dtype == bool else dtype, device=device)

    case = cases[0]
    must, may = case.commitment_limits()
    stacked = [np.stack(scenarios)[:, None] for scenarios in zip(*map(_series, cases), strict=True)]
    plant_keys = ("generate_max_mw", "pump_max_mw", "efficiency", "upper_initial_mwh")
    level_keys = ("final_mwh", "lowest_mwh", "highest_mwh")
    return Problem(
        units=_units(case, tensor),
        plants=Plants(*(tensor(case.plants(key)[:, None]) for key in plant_keys + level_keys)),
        series=Series(*map(tensor, stacked)),
        wind_om_cost=tensor(case.farms("om_cost")[:, :1]),
        wind_share=tensor(case.reserve.wind_share),
        traits=Traits(
            counts_toward_min=case.reserve.counts_toward_min,
            has_holds=bool(must.any() or not may.all()),
            has_min_times=any(max(unit.min_up_h, unit.min_down_h) > 1 for unit in case.thermal.values()),
            has_start_costs=any(e.cost for unit in case.thermal.values() for e in unit.start_cost),
            has_tight_minimums=bool((stacked[Series._fields.index("widest")] != may).any()),
        ),
    )


def problem_for(cases: Sequence[Case], scenarios: Sequence[int], device: torch.device, dtype: torch.dtype) -> Problem:
    """The problem for trials of these `scenarios`. Series that all trials share are held once."""
    distinct = sorted(set(scenarios))
    problem = build_problem([cases[scenario] for scenario in distinct], device, dtype)
    if len(cases) == 1:
        return problem
    index = torch.tensor(np.searchsorted(distinct, scenarios), device=device)
    return problem._replace(series=Series(*(series[index] for series in problem.series)))
