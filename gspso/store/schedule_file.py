"""schedule.csv, both ways."""

from pathlib import Path

import numpy as np

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.errors import InputError, suggest
from gspso.read.tables.formats import read_grids
from gspso.read.tables.numbers import decimal_mark, not_a_number, number
from gspso.read.tables.table import find_table, folded
from gspso.results.validator import levels_mwh
from gspso.store.files import as_text, csv_text

SALE = "market.net_sale_mw"
DECIMALS = 9


def schedule_columns(case: Case, schedule: Schedule) -> dict[str, Array]:
    columns: dict[str, Array] = {}
    for name, on, mw, reserve in zip(case.thermal, schedule.on, schedule.thermal_mw, schedule.reserve_mw, strict=True):
        columns |= {f"{name}.on": on, f"{name}.mw": mw, f"{name}.reserve_mw": reserve}
    columns |= {f"{name}.mw": mw for name, mw in zip(case.wind, schedule.wind_mw, strict=True)}
    for (name, plant), generate, pump in zip(case.storage.items(), schedule.generate_mw, schedule.pump_mw, strict=True):
        upper, lower = levels_mwh(plant, generate, pump)
        # A lower reservoir that is not stated is shown as holding the water that the upper one lacks.
        lower = plant.upper_max_mwh - upper if lower is None else lower
        columns |= {f"{name}.generate_mw": generate, f"{name}.pump_mw": pump}
        columns |= {f"{name}.upper_mwh": upper, f"{name}.lower_mwh": lower}
    return columns | ({SALE: schedule.net_sale_mw} if case.has_market else {})


def schedule_text(case: Case, schedule: Schedule) -> str:
    times = case.times()
    columns: dict[str, list] = {"hour": [*range(1, case.hours + 1)], **({"time": times} if times else {})}
    for name, values in schedule_columns(case, schedule).items():
        columns[name] = (values.round().astype(int) if name.endswith(".on") else values.round(DECIMALS) + 0.0).tolist()
    return csv_text(list(columns), zip(*columns.values(), strict=True), are_safe=True)


def read_schedule(case: Case, path: Path) -> tuple[Schedule, dict[str, Array]]:
    """The decisions, and the reservoir levels that the file states beside them."""
    table = find_table(path, read_grids(path, words=[*case.thermal, *case.wind, *case.storage]), "hour")
    if len(table.rows) != case.hours:
        raise InputError(f"{path} has {len(table.rows)} rows, but the case has {case.hours} hours")
    units, farms, plants = (np.zeros((len(kind), case.hours)) for kind in (case.thermal, case.wind, case.storage))
    known = ["hour", SALE, *schedule_columns(case, Schedule(units, units, units, farms, plants, plants, case.load_mw))]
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
    if (numbers("hour")[order] != np.arange(1, case.hours + 1)).any():
        raise InputError(f"{path}: the column 'hour' must hold each of 1 to {case.hours} once")

    def block(names: dict, key: str) -> Array:
        return np.array([numbers(f"{name}.{key}")[order] for name in names]).reshape(-1, case.hours)

    schedule = Schedule(
        on=block(case.thermal, "on"),
        thermal_mw=block(case.thermal, "mw"),
        reserve_mw=block(case.thermal, "reserve_mw"),
        wind_mw=block(case.wind, "mw"),
        generate_mw=block(case.storage, "generate_mw"),
        pump_mw=block(case.storage, "pump_mw"),
        net_sale_mw=numbers(SALE)[order] if SALE in places or case.has_market else np.zeros(case.hours),
    )
    return schedule, {name: numbers(name)[order] for name in places if name.endswith("_mwh")}
