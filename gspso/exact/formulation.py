"""A case as a mixed-integer programme whose cost is minus the profit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.stepping import in_steps
from gspso.exact.curves import Tangents
from gspso.exact.plant import PlantColumns, add_plant
from gspso.exact.programme import ABSENT, Columns, Programme, Term
from gspso.exact.reach import within_reach
from gspso.exact.thermal import UnitColumns, add_unit


class Misses(NamedTuple):
    """By how much each hour's balance and reserve cannot be met: [hour] MW."""

    short_mw: Array
    surplus_mw: Array
    reserve_short_mw: Array


def modes_of(case: Case, storage_mw: Array) -> NDArray[np.bool_]:
    """The values of `Formulation.modes` for the plants' net output [plant, hour]."""
    least_generated_mw, least_pumped_mw = (case.plants(key)[:, None] for key in ("generate_min_mw", "pump_min_mw"))
    pumps = storage_mw < -least_pumped_mw / 2
    return np.concatenate([storage_mw > least_generated_mw / 2, pumps[least_pumped_mw[:, 0] > 0]])


def decisions_of(case: Case, schedule: Schedule) -> NDArray[np.bool_]:
    """The values of `Formulation.decisions`."""
    return np.concatenate([schedule.on > 0.5, modes_of(case, schedule.generate_mw - schedule.pump_mw)])


class Formulation:
    """`on` [unit, hour] fixes the commitment. With a `miss_cost` per MW, balance and reserve may be missed.

    Its `case` is `in_steps`, so its hours are the steps. If it `is_cut`, its ratings are `within_reach`.
    """

    def __init__(
        self,
        case: Case,
        tangents: Tangents,
        on: NDArray[np.bool_] | None = None,
        miss_cost: float | None = None,
        is_cut: bool = True,
    ) -> None:
        self.case = in_steps(case)
        case = within_reach(self.case) if is_cut else self.case
        self.programme = programme = Programme(case.hours)
        programme.fixed_cost = -case.load_revenue
        limits = zip(case.thermal.values(), *(case.commitment_limits() if on is None else (on, on)), strict=True)
        units = [add_unit(programme, case, unit, must, may, tangents) for unit, must, may in limits]
        self.on, self.extra, self.reserve = self._stacked(units, len(UnitColumns._fields))
        plants = [add_plant(programme, case, plant) for plant in case.storage.values()]
        self.plants = PlantColumns(*self._stacked(plants, len(PlantColumns._fields)))
        """Each [plant, hour]."""
        has_pump_minimum = case.plants("pump_min_mw") > 0
        self.modes = np.concatenate([self.plants.generates, self.plants.pumps[has_pump_minimum]])
        self.least_flow_mw = np.append(case.plants("generate_min_mw"), case.plants("pump_min_mw")[has_pump_minimum])
        """[mode]: what must flow where the mode is 1."""
        self.decisions = np.concatenate([self.on, self.modes])
        """[unit and mode, hour]: all the whole-numbered columns."""
        share = case.reserve.wind_share
        farms = [
            programme.variables(
                np.minimum(farm.min_mw, farm.available_mw), farm.available_mw, farm.om_cost + share * case.reserve_price
            )
            for farm in case.wind.values()
        ]
        self.wind = np.array(farms, dtype=np.int64).reshape(-1, case.hours)
        self.sale = programme.variables(-case.market.buy_max_mw, case.market.sell_max_mw, -case.energy_price)
        if np.any(case.market.buy_fee):
            bought = programme.variables(0, case.market.buy_max_mw, case.market.buy_fee)
            programme.rows([(1, bought), (1, self.sale)], low=0)
        # Load is served before reserve is held.
        most = 0 if miss_cost is None else np.inf
        self.misses = np.array([programme.variables(0, most, weight * (miss_cost or 0)) for weight in (2, 2, 1)])

        supply: list[Term] = [*zip(case.floor_mw, self.on, strict=True)]
        supply += [(1, columns) for columns in (*self.extra, *self.wind, *self.plants.generate_mw, self.misses[0])]
        supply += [(-1, columns) for columns in (*self.plants.pump_mw, self.sale, self.misses[1])]
        self.balance_rows = programme.rows(supply, case.load_mw, case.load_mw)
        held: list[Term] = [(1, columns) for columns in (*self.reserve, *self.plants.reserve_mw, self.misses[2])]
        self.reserve_rows = programme.rows([*held, *((-share, wind) for wind in self.wind)], low=case.base_reserve_mw)

    def _stacked(self, assets: Sequence[tuple[Columns, ...]], fields: int) -> Columns:
        return np.array(assets, dtype=np.int64).reshape(-1, fields, self.case.hours).swapaxes(0, 1)

    def schedule(self, values: Array) -> Schedule:
        def amounts(columns: Columns) -> Array:
            # Adding 0 turns -0.0 into 0.0.
            return np.where(columns == ABSENT, 0, values[columns].clip(0)) + 0.0

        on = values[self.on].round() + 0.0
        return Schedule(
            on=on,
            thermal_mw=on * (self.case.floor_mw[:, None] + amounts(self.extra)),
            reserve_mw=on * amounts(self.reserve),
            wind_mw=values[self.wind] + 0.0,
            generate_mw=amounts(self.plants.generate_mw),
            pump_mw=amounts(self.plants.pump_mw),
            net_sale_mw=values[self.sale] + 0.0,
            spill_mw=amounts(self.plants.spill_mw),
            storage_reserve_mw=amounts(self.plants.reserve_mw),
        )

    def missed(self, values: Array) -> Misses:
        return Misses(*values[self.misses].clip(0))
