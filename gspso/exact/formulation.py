"""A case as a mixed-integer programme whose cost is minus the profit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.storage import Plant
from gspso.exact.programme import Columns, Programme, Term, shifted
from gspso.exact.reach import within_reach
from gspso.exact.thermal import add_unit


class Misses(NamedTuple):
    """By how much each hour's balance and reserve cannot be met: [hour] MW."""

    short_mw: Array
    surplus_mw: Array
    reserve_short_mw: Array


def _add_plant(programme: Programme, plant: Plant) -> tuple[Columns, Columns, Columns]:
    """Eqs. (2), (3), (12) and (13): generation, pumping, and whether it may generate."""
    hour = np.arange(programme.hours)
    low, high = (np.where(hour == hour[-1], plant.final_mwh, limit) for limit in (plant.lowest_mwh, plant.highest_mwh))
    level = programme.variables(low, high)
    generate, pump = programme.variables(0, plant.generate_max_mw), programme.variables(0, plant.pump_max_mw)
    generates = programme.variables(0, 1, whole=True)
    first = (hour == 0) * plant.upper_initial_mwh
    programme.rows([(1, level), (-1, shifted(level, 1)), (1, generate), (-plant.efficiency, pump)], first, first)
    programme.rows([(1, generate), (-plant.generate_max_mw, generates)], high=0)
    programme.rows([(1, pump), (plant.pump_max_mw, generates)], high=plant.pump_max_mw)
    return generate, pump, generates


def decisions_of(schedule: Schedule) -> NDArray[np.bool_]:
    """The values of `Formulation.decisions`."""
    return np.concatenate([schedule.on > 0.5, schedule.generate_mw > schedule.pump_mw])


class Formulation:
    """`on` [unit, hour] fixes the commitment. With a `miss_cost` per MW, balance and reserve may be missed."""

    def __init__(
        self, case: Case, tolerance: float, on: NDArray[np.bool_] | None = None, miss_cost: float | None = None
    ) -> None:
        self.case = case
        case = within_reach(case)
        self.programme = programme = Programme(case.hours)
        programme.fixed_cost = -float(case.energy_price @ case.load_mw)
        limits = zip(case.thermal.values(), *(case.commitment_limits() if on is None else (on, on)), strict=True)
        units = [add_unit(programme, case, unit, must, may, tolerance) for unit, must, may in limits]
        plants = [_add_plant(programme, plant) for plant in case.storage.values()]
        self.on, self.extra, self.reserve = self._stacked(units)
        self.generate, self.pump, self.generates = self._stacked(plants)
        self.decisions = np.concatenate([self.on, self.generates])
        """[unit and plant, hour]: all the whole-numbered columns."""
        share = case.reserve.wind_share
        farms = [
            programme.variables(
                np.minimum(farm.min_mw, farm.available_mw), farm.available_mw, farm.om_cost + share * case.reserve_price
            )
            for farm in case.wind.values()
        ]
        self.wind = np.array(farms, dtype=np.int64).reshape(-1, case.hours)
        self.sale = programme.variables(-case.market.buy_max_mw, case.market.sell_max_mw, -case.energy_price)
        # Load is served before reserve is held.
        most = 0 if miss_cost is None else np.inf
        self.misses = np.array([programme.variables(0, most, weight * (miss_cost or 0)) for weight in (2, 2, 1)])

        supply: list[Term] = [*zip(case.floor_mw, self.on, strict=True)]
        supply += [(1, columns) for columns in (*self.extra, *self.wind, *self.generate, self.misses[0])]
        supply += [(-1, columns) for columns in (*self.pump, self.sale, self.misses[1])]
        programme.rows(supply, case.load_mw, case.load_mw)
        held: list[Term] = [(1, columns) for columns in (*self.reserve, self.misses[2])]
        programme.rows([*held, *((-share, columns) for columns in self.wind)], low=case.base_reserve_mw)

    def _stacked(self, assets: Sequence[tuple[Columns, Columns, Columns]]) -> Columns:
        return np.array(assets, dtype=np.int64).reshape(-1, 3, self.case.hours).swapaxes(0, 1)

    def schedule(self, values: Array) -> Schedule:
        on, generate, pump = values[self.on].round() + 0.0, values[self.generate].clip(0), values[self.pump].clip(0)
        thermal = on * (self.case.floor_mw[:, None] + values[self.extra].clip(0))
        reserve = on * values[self.reserve].clip(0)
        return Schedule(
            on, thermal, reserve, values[self.wind] + 0.0, generate + 0.0, pump + 0.0, values[self.sale] + 0.0
        )

    def missed(self, values: Array) -> Misses:
        return Misses(*values[self.misses].clip(0))
