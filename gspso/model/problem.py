"""Scenarios of one fleet as tensors. A plain case is one scenario.

Shapes end in [asset, hour], with 1 for what does not vary, so that everything broadcasts against
[trial, particle, asset, hour]. The cases are `at_the_generator`. What no case uses is None.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from gspso.case import estimates
from gspso.case.schema import Case
from gspso.case.thermal import Unit
from gspso.model.envelope import level_envelope
from gspso.model.widest import cautious_limits, widest_commitment

# Of `Units`, these have four axes, as a series has, but no scenarios.
FLEET_TABLES = ("cost_lines", "start_steps")
ToTensor = Callable[[ArrayLike], Tensor]
ByScenario = Callable[[Callable[[Case], ArrayLike]], Tensor]
"""From what to read of a case, [asset, hour], to that of all the scenarios, [scenario, 1, asset, hour]."""


class Units(NamedTuple):
    """[unit, 1], unless they say otherwise."""

    floor_mw: Tensor
    min_mw: Tensor
    max_mw: Tensor
    """Where the units vary, this, `must_run` and `may_run` are [scenario, 1, unit, hour]."""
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
    """See `cautious_limits`."""
    fuel_price: Tensor | None = None
    """This and the next two are [scenario, 1, unit, hour], where the units vary."""
    carbon_cost: Tensor | None = None
    is_out: Tensor | None = None
    stop_cost: Tensor | None = None
    reserve_limit_mw: Tensor | None = None


class Plants(NamedTuple):
    """[plant, 1]. The ratings are [scenario, 1, plant, hour] where they vary."""

    generate_max_mw: Tensor
    pump_max_mw: Tensor
    efficiency: Tensor
    initial_mwh: Tensor
    final_mwh: Tensor
    lowest_mwh: Tensor
    highest_mwh: Tensor
    om_cost: Tensor | None = None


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
    buy_fee: Tensor | None = None


class Traits(NamedTuple):
    """Plain values by which a step leaves out the work that its case does not need."""

    counts_toward_min: bool
    has_holds: bool
    has_min_times: bool
    has_start_costs: bool
    has_tight_minimums: bool

    @property
    def is_timed(self) -> bool:
        """Say whether a unit's hours depend on each other, apart from its ramps."""
        return self.has_min_times or self.has_start_costs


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
        return len(self.units.floor_mw), len(self.wind_om_cost), len(self.plants.efficiency)

    @property
    def varies(self) -> bool:
        """Whether any rating or cost of a unit or a plant has a value for each hour."""
        return self.units.fuel_price is not None or self.plants.generate_max_mw.dim() > 2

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


def _units(case: Case, tensor: ToTensor) -> Units:
    units = list(case.thermal.values())
    lines = [_cost_lines(unit) for unit in units]
    line_count = max(map(len, lines), default=1)
    categories = max((len(unit.start_cost) for unit in units), default=1)
    tables = (
        np.reshape([own + own[-1:] * (line_count - len(own)) for own in lines], (-1, line_count, 2)),
        np.reshape([_start_steps(unit, categories) for unit in units], (-1, categories, 2)),
    )
    keys = ("min_mw", "max_mw", "quadratic_cost", "om_cost", "min_up_h", "min_down_h", "initial_h")
    priority = estimates.average_cost(case).argsort(kind="stable").argsort().astype(float)
    return Units(
        *(tensor(column[:, None]) for column in (case.floor_mw, *map(case.units, keys), priority)),
        *(tensor(table.transpose(1, 2, 0)[..., None]) for table in tables),
        *map(tensor, cautious_limits(case)),
    )._replace(
        stop_cost=tensor(case.units("stop_cost")[:, None]) if case.units("stop_cost").any() else None,
        reserve_limit_mw=tensor(case.reserve_limits_mw[:, None]) if case.has_reserve_limits else None,
    )


def _varying_units(units: Units, by_scenario: ByScenario) -> Units:
    return units._replace(
        max_mw=by_scenario(lambda case: case.unit_series("cap_mw")),
        fuel_price=by_scenario(lambda case: case.unit_series("fuel_price")),
        carbon_cost=by_scenario(lambda case: case.carbon_cost),
        is_out=by_scenario(lambda case: case.unit_series("is_out") > 0),
    )


def _plants(case: Case, tensor: ToTensor, by_scenario: ByScenario) -> Plants:
    def column(key: str) -> Tensor:
        return tensor(np.nan_to_num(case.plants(key))[:, None])

    def series(key: str) -> Tensor:
        return by_scenario(lambda scenario: scenario.plant_series(key))

    return Plants(
        *map(series if case.has_varying_ratings else column, ("generate_max_mw", "pump_max_mw")),
        *map(column, ("efficiency", "upper_initial_mwh", "final_mwh", "lowest_mwh", "highest_mwh")),
    )._replace(om_cost=column("om_cost") if case.plants("om_cost").any() else None)


def _series(case: Case) -> list[np.ndarray]:
    widest = widest_commitment(case)
    system = (case.load_mw, case.energy_price, case.reserve_price, case.base_reserve_mw)
    market = (case.market.sell_max_mw, case.market.buy_max_mw)
    wind = (case.farms("min_mw"), case.farms("available_mw"))
    return [*(series[None] for series in system + market), *wind, widest, *level_envelope(case, widest)]


def build_problem(
    cases: Sequence[Case], device: torch.device, dtype: torch.dtype, rows: ArrayLike | None = None
) -> Problem:
    """`cases` share their fleet, and differ in their series. `rows` picks them anew for the scenario axis."""

    def tensor(values: ArrayLike) -> Tensor:
        array = np.array(values, order="C")
        return torch.tensor(array, dtype=torch.bool if array.dtype == bool else dtype, device=device)

    def stacked(scenarios: Sequence[ArrayLike]) -> Tensor:
        return tensor(np.array(scenarios)[slice(None) if rows is None else np.asarray(rows), None])

    def by_scenario(read: Callable[[Case], ArrayLike]) -> Tensor:
        return stacked([read(scenario) for scenario in cases])

    case = cases[0]
    arrays = list(zip(*map(_series, cases), strict=True))
    units, series = _units(case, tensor), Series(*map(stacked, arrays))
    must, may = np.stack([cautious_limits(own) for own in (cases if case.has_varying_units else cases[:1])], 1)
    if case.has_varying_units:
        units = _varying_units(units, by_scenario)._replace(must_run=stacked([*must]), may_run=stacked([*may]))
    if np.ndim(case.market.buy_fee) or case.market.buy_fee:
        series = series._replace(buy_fee=by_scenario(lambda own: own.market.buy_fee + np.zeros((1, own.steps))))
    return Problem(
        units=units,
        plants=_plants(case, tensor, by_scenario),
        series=series,
        wind_om_cost=tensor(case.farms("om_cost")[:, :1]),
        wind_share=tensor(case.reserve.wind_share),
        traits=Traits(
            counts_toward_min=case.reserve.counts_toward_min,
            has_holds=bool(must.any() or not may.all()),
            has_min_times=any(max(unit.min_up_h, unit.min_down_h) > 1 for unit in case.thermal.values()),
            has_start_costs=any(e.cost or unit.stop_cost for unit in case.thermal.values() for e in unit.start_cost),
            has_tight_minimums=bool((np.array(arrays[Series._fields.index("widest")]) != may).any()),
        ),
    )


def problem_for(cases: Sequence[Case], scenarios: Sequence[int], device: torch.device, dtype: torch.dtype) -> Problem:
    """The problem for trials of these `scenarios`. Series that all trials share are held once."""
    distinct = sorted(set(scenarios))
    rows = np.searchsorted(distinct, scenarios) if len(cases) > 1 else None
    return build_problem([cases[scenario] for scenario in distinct], device, dtype, rows)
