"""schedule.csv both ways, and prices.csv, which has the same rows."""

from pathlib import Path

import numpy as np

from gspso.case.horizon import HOUR_ROUNDING
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.errors import InputError, suggest
from gspso.read.tables.formats import read_grids
from gspso.read.tables.numbers import decimal_mark, not_a_number, number
from gspso.read.tables.table import find_table, folded
from gspso.results.result import Marginals
from gspso.results.validator import levels_mwh
from gspso.store.files import as_text, csv_text

SALE = "market.net_sale_mw"
DECIMALS, PRICE_DECIMALS = 9, 6


def schedule_columns(case: Case, schedule: Schedule) -> dict[str, Array]:
    columns: dict[str, Array] = {}
    for name, on, mw, reserve in zip(case.thermal, schedule.on, schedule.thermal_mw, schedule.reserve_mw, strict=True):
        columns |= {f"{name}.on": on, f"{name}.mw": mw, f"{name}.reserve_mw": reserve}
    columns |= {f"{name}.mw": mw for name, mw in zip(case.wind, schedule.wind_mw, strict=True)}
    for row, (name, plant) in enumerate(case.storage.items()):
        upper, lower = levels_mwh(case, schedule, row)
        # A lower reservoir that is not stated is shown as holding the water that the upper one lacks.
        lower = plant.upper_max_mwh - upper if lower is None else lower
        columns |= {f"{name}.generate_mw": schedule.generate_mw[row], f"{name}.pump_mw": schedule.pump_mw[row]}
        columns |= {f"{name}.upper_mwh": upper, f"{name}.lower_mwh": lower}
        if np.ndim(plant.inflow_mw) or plant.inflow_mw:
            columns[f"{name}.spill_mw"] = schedule.spill_mw[row]
        if plant.reserve_max_mw:
            columns[f"{name}.reserve_mw"] = schedule.storage_reserve_mw[row]
    return columns | ({SALE: schedule.net_sale_mw} if case.has_market else {})


def step_columns(case: Case) -> dict[str, list]:
    """The first columns of a file with a row for each step."""
    times = case.times()
    return {"hour": [*map(case.hour_at, range(case.steps))], **({"time": times} if times else {})}


def schedule_text(case: Case, schedule: Schedule) -> str:
    columns = step_columns(case)
    for name, values in schedule_columns(case, schedule).items():
        columns[name] = (values.round().astype(int) if name.endswith(".on") else values.round(DECIMALS) + 0.0).tolist()
    return csv_text(list(columns), zip(*columns.values(), strict=True), are_safe=True)


def prices_text(case: Case, marginals: Marginals) -> str:
    prices = {"marginal_cost": marginals.cost, "reserve_marginal_cost": marginals.reserve_cost}
    prices |= {f"{name}.water_value": own for name, own in zip(case.storage, marginals.water_value, strict=True)}
    columns = step_columns(case)
    columns.setdefault("time", [""] * case.steps)
    for name, values in prices.items():
        columns[name] = ["" if np.isnan(price) else price for price in (values.round(PRICE_DECIMALS) + 0.0).tolist()]
    return csv_text(list(columns), zip(*columns.values(), strict=True), are_safe=True)


def read_schedule(case: Case, path: Path) -> tuple[Schedule, dict[str, Array]]:
    """The decisions, and the reservoir levels that the file states beside them."""
    table = find_table(path, read_grids(path, words=[*case.thermal, *case.wind, *case.storage]), "hour")
    if len(table.rows) != case.steps:
        word = "hours" if case.step_h == 1 else f"steps of {case.step_minutes} minutes"
        raise InputError(f"{path} has {len(table.rows)} rows, but the case has {case.steps} {word}")
    units, farms, plants = (np.zeros((len(kind), case.steps)) for kind in (case.thermal, case.wind, case.storage))
    expected = schedule_columns(case, Schedule(units, units, units, farms, plants, plants, case.load_mw))
    known = ["hour", SALE, *expected]
    spellings = {folded(name): name for name in known} | {as_text(name): name for name in known} | {n: n for n in known}
    places: dict[str, int] = {}
    for column, heading in enumerate(table.names):
        name = spellings.get(heading) or spellings.get(folded(heading))
        if name is None and "." in heading:
            raise InputError(f"{path}: the case has nothing for the column '{heading}'. {suggest(heading, known)}")
        if name is not None and places.setdefault(name, column) != column:
            raise InputError(f"{path} has the column '{name}' twice; remove one")
    places.setdefault("hour", table.column("hour"))
    decimal = decimal_mark(table, list(places.values()), None)
    for row in table.rows:
        table.refuse_overfull(row)

    def numbers(name: str) -> Array:
        if name not in places:
            raise InputError(f"{path} has no column '{name}'; add it")
        values = np.array([number(cell, decimal) for cell in table.cells(places[name])])
        for row in np.flatnonzero(np.isnan(values))[:1]:
            raise not_a_number(table, int(row), places[name])
        return values

    order = numbers("hour").argsort()
    if not np.allclose(numbers("hour")[order], np.arange(1, case.steps + 1) * case.step_h, 0, HOUR_ROUNDING):
        raise InputError(f"{path}: the column 'hour' must hold each of {case.step_h:.4g} to {case.hours} once")

    def block(names: dict, key: str) -> Array:
        """A column that the case has no use for is 0."""
        headings = (f"{name}.{key}" for name in names)
        rows = [numbers(heading)[order] if heading in expected else np.zeros(case.steps) for heading in headings]
        return np.array(rows).reshape(-1, case.steps)

    schedule = Schedule(
        on=block(case.thermal, "on"),
        thermal_mw=block(case.thermal, "mw"),
        reserve_mw=block(case.thermal, "reserve_mw"),
        wind_mw=block(case.wind, "mw"),
        generate_mw=block(case.storage, "generate_mw"),
        pump_mw=block(case.storage, "pump_mw"),
        net_sale_mw=numbers(SALE)[order] if SALE in places or case.has_market else np.zeros(case.steps),
        spill_mw=block(case.storage, "spill_mw"),
        storage_reserve_mw=block(case.storage, "reserve_mw"),
    )
    return schedule, {name: numbers(name)[order] for name in places if name.endswith("_mwh")}
