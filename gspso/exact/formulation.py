"""A case as a mixed-integer programme whose cost is minus the profit."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gspso.case import estimates
from gspso.case.horizon import WEEK_H
from gspso.case.plan import sold_reserve_mw
from gspso.case.reserve_markets import DOWN
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.stepping import in_steps
from gspso.exact.curves import Tangents
from gspso.exact.knots import Knots, Polyline, polyline
from gspso.exact.matrix import money_unit_for
from gspso.exact.models import FirstLevel, PlantModel, SystemModel, UnitModel
from gspso.exact.programme import ABSENT, Columns, Programme
from gspso.exact.reach import within_reach
from gspso.exact.rules import MILP, PLANT_RULES, SYSTEM_RULES, UNIT_RULES
from gspso.exact.rules.lots import are_whole_lots, digits_of
from gspso.exact.rules.unit_offers import lowering_units
from gspso.lazy import cached_property

# A flow below this is none.
IDLE_MW = 1e-6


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


def offer_decisions_of(case: Case, schedule: Schedule) -> NDArray[np.bool_]:
    """Return the values of `Formulation.offer_decisions`. A unit may offer downward wherever its output allows it."""
    rows = lowering_units(case)
    lowering = (schedule.on[rows] > 0.5) & (schedule.thermal_mw[rows] >= case.units("min_mw")[rows, None] - IDLE_MW)
    return np.concatenate([lowering, digits_of(case, sold_reserve_mw(case, schedule))])


def decisions_of(case: Case, schedule: Schedule) -> NDArray[np.bool_]:
    """The values of `Formulation.decisions`."""
    modes = modes_of(case, schedule.generate_mw - schedule.pump_mw)
    return np.concatenate([schedule.on > 0.5, modes, offer_decisions_of(case, schedule)])


class PlantColumns(NamedTuple):
    """Those of `PlantModel`, each [plant, hour]."""

    generate_mw: Columns
    pump_mw: Columns
    generates: Columns
    pumps: Columns
    spill_mw: Columns
    reserve_mw: Columns
    level: Columns
    water_rows: Columns


def _stacked(assets: Sequence[UnitModel | PlantModel], key: str, hours: int) -> Columns:
    return np.array([getattr(asset, key) for asset in assets], dtype=np.int64).reshape(-1, hours)


def add_plants(programme: Programme, case: Case, first_levels: Mapping[str, FirstLevel]) -> list[PlantModel]:
    """With all their own rules. The case is `in_steps`."""
    rivers = case.rivers()
    models = {name: PlantModel(programme, case, name, first_levels[name], rivers) for name in case.storage}
    for river in rivers.from_the_top:
        for name in river:
            models[name].further_machines = [models[own] for own in rivers.machines[name] if own != name]
            models[name].above = [models[own] for own in rivers.above[name]]
        for rule in PLANT_RULES:
            for model in (machine for name in river for machine in models[name].machines):
                rule.add(model)
    programme.is_a_network = sum(map(rivers.is_in_a_cascade, case.storage)) > len(case.thermal)
    return list(models.values())


def _add_unit(model: UnitModel) -> UnitModel:
    for rule in UNIT_RULES:
        rule.add(model)
    return model


def _fuel_costs(case: Case, tangents: Tangents, knots: Knots) -> Sequence[Tangents | Polyline]:
    if not case.is_nonconvex:
        return [tangents] * len(case.thermal)
    rule, units = case.reserve.counts_toward_min, enumerate(case.thermal.values())
    return [polyline(unit, row, rule, case.steps, tangents, knots) for row, unit in units]


class Formulation:
    """A case under all the rules. Its `case` is `in_steps`, so its hours are the steps.

    `on` [unit, hour] fixes the commitment. With a `miss_cost` per MW, balance, reserve and offers may be missed. If it
    `is_cut`, its ratings and reservoirs are `within_reach`. The `cyclic` plants begin at the level at which they end.
    A non-convex case is relaxed, and met at its `knots`.
    """

    def __init__(
        self,
        case: Case,
        tangents: Tangents,
        on: NDArray[np.bool_] | None = None,
        miss_cost: float | None = None,
        is_cut: bool = True,
        cyclic: Collection[str] = (),
        knots: Knots | None = None,
    ) -> None:
        MILP.refuse(case, "no solver has that rule")
        self.case = in_steps(case)
        case = within_reach(self.case, may_miss=miss_cost is not None) if is_cut else self.case
        self.datum_mwh = self.case.plants("upper_initial_mwh") - case.plants("upper_initial_mwh")
        """[plant]: the level from which `plants.level` is measured."""
        money_unit = money_unit_for(estimates.typical_price(self.case))
        self.programme = programme = Programme(case.steps, money_unit, WEEK_H * case.stretch)
        limits, knots = case.commitment_limits() if on is None else (on, on), knots or Knots()
        units = [
            _add_unit(UnitModel(programme, case, *own))
            for own in zip(case.thermal, *limits, _fuel_costs(case, tangents, knots), strict=True)
        ]
        first_levels = {name: FirstLevel.THE_LAST if name in cyclic else FirstLevel.STATED for name in case.storage}
        plants = add_plants(programme, case, first_levels)
        self.system = system = SystemModel(programme, case, units, plants, miss_cost, knots)
        for rule in SYSTEM_RULES:
            rule.add(system)

        self.wind, self.sale, self.misses = system.wind, system.sale, system.misses
        self.on, self.extra, self.reserve = (
            _stacked(units, key, case.steps) for key in ("on", "extra_mw", "reserve_mw")
        )
        self.plants = PlantColumns(*(_stacked(plants, key, case.steps) for key in PlantColumns._fields))
        has_pump_minimum = case.plants("pump_min_mw") > 0
        self.modes = np.concatenate([self.plants.generates, self.plants.pumps[has_pump_minimum]])
        self.least_flow_mw = np.append(case.plants("generate_min_mw"), case.plants("pump_min_mw")[has_pump_minimum])
        """[mode]: what must flow where the mode is 1."""
        self.lowering = _stacked(units, "lowers", case.steps)[rows := lowering_units(case)]
        self.offer_decisions = np.concatenate([self.lowering, system.lot_digits])
        """[decision, hour]: where a unit may offer downward, and the digits of the numbers of lots."""
        self.decisions = np.concatenate([self.on, self.modes, self.offer_decisions])
        """[decision, hour]: all the whole-numbered columns, but for those of a non-convex dispatch."""
        units_mw = self.case.units("max_mw")
        self.sizes_mw = np.concatenate(
            [units_mw, self.least_flow_mw, self.case.units("min_mw")[rows], system.lot_digits_mw]
        )
        """[decision]: about how much it moves."""
        plants_mw = (case.plant_series("generate_max_mw") + case.plant_series("pump_max_mw")).max(1)
        units_mw = case.units("max_mw")
        self.switched_mw = np.concatenate(
            [units_mw, plants_mw, plants_mw[has_pump_minimum], units_mw[rows], system.lot_digits_mw]
        )
        """[decision]: the most that it lets flow."""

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
            offer_mw=amounts(self.system.offers),
        )

    @cached_property
    def _shared(self) -> Array:
        return self.case.rivers().shared

    def is_torn(self, values: Array) -> NDArray[np.bool_]:
        """[plant, hour]: where it generates in a relaxation, while it or another machine on its reservoir pumps."""
        return (values[self.plants.generate_mw] > IDLE_MW) & (self._shared @ values[self.plants.pump_mw] > IDLE_MW)

    def shares(self, values: Array) -> Array:
        """Of the `decisions` in a relaxation. A mode without a minimum is whole where its plant goes only one way."""
        shares, generates = values[self.decisions], values[self.plants.generate_mw] > IDLE_MW
        is_plain = (self.least_flow_mw[: len(generates), None] == 0) & ~self.is_torn(values)
        rows = slice(len(self.on), len(self.on) + len(generates))
        shares[rows] = np.where(is_plain, generates, shares[rows])
        if self.offer_decisions.size:
            # Fewer lots can always be delivered, so a part of one is no open decision.
            digits = digits_of(self.case, values[self.system.sold_reserve])
            shares[-len(self.offer_decisions) :] = [*self._lowering_shares(values), *digits]
        return shares

    def has_whole_lots(self, values: Array) -> bool:
        return are_whole_lots(self.case, values[self.system.sold_reserve])

    def _lowering_shares(self, values: Array) -> Array:
        """One is whole where the output has reached min_mw, or where nothing is offered downward."""
        shares = []
        for unit in (self.system.units[row] for row in lowering_units(self.case)):
            down_mw = sum(values[columns] for _, columns in unit.offered(DOWN))
            is_above = values[unit.extra_mw] - down_mw >= unit.unit.min_mw - unit.floor_mw - IDLE_MW
            shares.append(np.where(is_above, 1, np.where(down_mw > IDLE_MW, values[unit.lowers], 0)))
        return np.array(shares)

    def whole_values(self, schedule: Schedule) -> tuple[Columns, np.ndarray]:
        """The `decisions` and the units' thresholds, with their values in a schedule."""
        columns, values = [self.decisions], [decisions_of(self.case, schedule)]
        for unit, output_mw in zip(self.system.units, schedule.thermal_mw, strict=True):
            columns += [own.columns[None] for own in unit.thresholds]
            values += [(output_mw > own.mw)[None] for own in unit.thresholds]
        is_there = np.concatenate(columns) != ABSENT
        return np.concatenate(columns)[is_there], np.concatenate(values)[is_there]

    def missed(self, values: Array) -> Misses:
        return Misses(*values[self.misses].clip(0))
