"""The files with a row for each step: schedule.csv and plan.csv both ways, and prices.csv."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from gspso.case.columns import CALLED_DOWN, CALLED_UP, offer_column
from gspso.case.horizon import HOUR_ROUNDING
from gspso.case.plan import HeldPlan
from gspso.case.schedule import LOSSES, SALE, Schedule
from gspso.case.schema import Case
from gspso.case.series import Array
from gspso.case.water import HOURS_PER_HM3
from gspso.errors import InputError, suggest
from gspso.read.tables.formats import read_grids
from gspso.read.tables.header import find_table
from gspso.read.tables.numbers import decimal_mark, not_a_number, numbers
from gspso.read.tables.table import folded
from gspso.results.derived import called_mw, levels_mwh, losses_mw
from gspso.results.outcome import Marginals
from gspso.store.bids_file import BIDS_FILE, read_bids
from gspso.store.files import DECIMALS, as_text, csv_text, plain_number

# A reserve market's column of plan.csv.
TOTAL_OFFER = "offer_mw"
PRICE_DECIMALS = 6


def schedule_columns(case: Case, schedule: Schedule) -> dict[str, Array]:
    columns: dict[str, Array] = {}
    for name, on, mw, reserve in zip(case.thermal, schedule.on, schedule.thermal_mw, schedule.reserve_mw, strict=True):
        columns |= {f"{name}.on": on, f"{name}.mw": mw, f"{name}.reserve_mw": reserve}
    columns |= {f"{name}.mw": mw for name, mw in zip(case.wind, schedule.wind_mw, strict=True)}
    rivers, (up_mw, down_mw) = case.rivers(), called_mw(case, schedule)
    for row, (name, plant) in enumerate(case.storage.items()):
        columns |= {f"{name}.generate_mw": schedule.generate_mw[row], f"{name}.pump_mw": schedule.pump_mw[row]}
        if plant.reservoir is None:
            upper, lower = levels_mwh(case, schedule, row, rivers)
            # A lower reservoir that is not stated is shown as holding the water that the upper one lacks.
            columns |= {
                f"{name}.upper_mwh": upper,
                f"{name}.lower_mwh": plant.upper_max_mwh - upper if lower is None else lower,
            }
            columns |= {f"{name}.upper_hm3": upper / plant.mw_per_m3s / HOURS_PER_HM3} if plant.mw_per_m3s else {}
        if np.ndim(plant.inflow_mw) or plant.inflow_mw or rivers.is_in_a_cascade(name):
            columns[f"{name}.spill_mw"] = schedule.spill_mw[row]
        if plant.reserve_max_mw:
            columns[f"{name}.reserve_mw"] = schedule.storage_reserve_mw[row]
        if case.is_called(name):
            columns |= {f"{name}.{CALLED_UP}": up_mw[row], f"{name}.{CALLED_DOWN}": down_mw[row]}
    columns |= {offer_column(offer): mw for offer, mw in zip(case.offers, schedule.offer_mw, strict=True)}
    columns |= {SALE: schedule.net_sale_mw} if case.has_market else {}
    return columns | ({LOSSES: losses_mw(case, schedule)} if case.has_losses else {})


def step_columns(case: Case) -> dict[str, list]:
    """The first columns of a file with a row for each step."""
    times = case.times()
    return {"hour": case.hours_at(range(case.steps)), **({"time": times} if times else {})}


def _rounded(values: Mapping[str, Array]) -> dict[str, list]:
    return {
        name: (own.round().astype(int) if name.endswith(".on") else own.round(DECIMALS) + 0.0).tolist()
        for name, own in values.items()
    }


def _cells(values: list) -> Iterator[str]:
    """Of finite numbers and text of gspso's own. Most values recur, and each is spelt only once."""
    spelt = {value: str(value) for value in set(values)}
    spelt |= {value: str(plain_number(value)) for value, cell in spelt.items() if "e-" in cell}
    return map(spelt.__getitem__, values)


def _text(columns: Mapping[str, list]) -> str:
    rows = zip(*map(_cells, columns.values()), strict=True)
    return csv_text(list(columns), ()) + "".join(f"{','.join(row)}\n" for row in rows)


def schedule_table(case: Case, schedule: Schedule) -> dict[str, list]:
    """The columns of schedule.csv."""
    return step_columns(case) | _rounded(schedule_columns(case, schedule))


def schedule_text(case: Case, schedule: Schedule) -> str:
    return _text(schedule_table(case, schedule))


def plan_text(case: Case, plan: HeldPlan) -> str:
    columns = {} if plan.on is None else {f"{name}.on": on for name, on in zip(case.thermal, plan.on, strict=True)}
    for name, net_mw in () if plan.storage_mw is None else zip(case.storage, plan.storage_mw, strict=True):
        columns |= {f"{name}.generate_mw": net_mw.clip(0), f"{name}.pump_mw": (-net_mw).clip(0)}
    columns |= {} if plan.bid_mw is None else {SALE: plan.bid_mw}
    for name, total_mw in () if plan.offers_mw is None else zip(case.reserve_markets, plan.offers_mw, strict=True):
        columns[f"{name}.{TOTAL_OFFER}"] = total_mw
    return _text(step_columns(case) | _rounded(columns))


def prices_text(case: Case, marginals: Marginals) -> str:
    prices = {"marginal_cost": marginals.cost, "reserve_marginal_cost": marginals.reserve_cost}
    prices |= {f"{name}.water_value": marginals.water_value[row] for name, row in case.reservoirs.items()}
    columns = step_columns(case)
    columns.setdefault("time", [""] * case.steps)
    for name, values in prices.items():
        columns[name] = ["" if np.isnan(price) else price for price in (values.round(PRICE_DECIMALS) + 0.0).tolist()]
    return _text(columns)


class _Columns:
    """The columns of a file like schedule.csv, by name and in the order of the steps."""

    def __init__(self, case: Case, path: Path) -> None:
        self.case, self.path = case, path
        self.table = table = find_table(path, read_grids(path), "hour")
        if len(table.rows) != case.steps:
            word = "hours" if case.step_h == 1 else f"steps of {case.step_minutes} minutes"
            raise InputError(f"{path} has {len(table.rows)} rows, but the case has {case.steps} {word}")
        kinds = (case.thermal, case.wind, case.storage, case.offers)
        units, farms, plants, offers = (np.zeros((len(kind), case.steps)) for kind in kinds)
        blank = Schedule(units, units, units, farms, plants, plants, case.load_mw, offer_mw=offers)
        self.expected = [*schedule_columns(case, blank), *(f"{name}.{TOTAL_OFFER}" for name in case.reserve_markets)]
        self.places = self._places(["hour", SALE, *self.expected])
        self.decimal = decimal_mark(table, list(self.places.values()), None)
        for row in table.rows:
            table.refuse_overfull(row)
        self.order = self._in_file_order("hour").argsort()
        if not np.allclose(self.numbers("hour"), np.arange(1, case.steps + 1) * case.step_h, 0, HOUR_ROUNDING):
            raise InputError(f"{path}: the column 'hour' must hold each of {case.step_h:.4g} to {case.hours} once")

    def _places(self, known: list[str]) -> dict[str, int]:
        spellings = {spelt(name): name for spelt in (folded, as_text, str) for name in known}
        places: dict[str, int] = {}
        for column, heading in enumerate(self.table.names):
            name = spellings.get(heading) or spellings.get(folded(heading))
            if name is None and "." in heading:
                hint = suggest(heading, known)
                raise InputError(f"{self.path}: the case has nothing for the column '{heading}'. {hint}")
            if name is not None and places.setdefault(name, column) != column:
                raise InputError(f"{self.path} has the column '{name}' twice; remove one")
        return {"hour": self.table.column("hour")} | places

    def _in_file_order(self, name: str) -> Array:
        if name not in self.places:
            raise InputError(f"{self.path} has no column '{name}'; add it")
        values = numbers(self.table.cells(self.places[name]), self.decimal)
        for row in np.flatnonzero(np.isnan(values))[:1]:
            raise not_a_number(self.table, int(row), self.places[name])
        return values

    def numbers(self, name: str) -> Array:
        return self._in_file_order(name)[self.order]

    def block(self, names: Iterable[str], key: str) -> Array:
        """[asset, step]. A column that the case has no use for is 0."""
        headings, steps = (f"{name}.{key}" for name in names), self.case.steps
        rows = [self.numbers(heading) if heading in self.expected else np.zeros(steps) for heading in headings]
        return np.array(rows).reshape(-1, steps)

    def has_any(self, names: Iterable[str], key: str) -> bool:
        return any(f"{name}.{key}" in self.places for name in names)


def read_schedule(case: Case, path: Path) -> tuple[Schedule, dict[str, Array]]:
    """The decisions, and the reservoir levels that the file states beside them."""
    columns = _Columns(case, path)
    schedule = Schedule(
        on=columns.block(case.thermal, "on"),
        thermal_mw=columns.block(case.thermal, "mw"),
        reserve_mw=columns.block(case.thermal, "reserve_mw"),
        wind_mw=columns.block(case.wind, "mw"),
        generate_mw=columns.block(case.storage, "generate_mw"),
        pump_mw=columns.block(case.storage, "pump_mw"),
        net_sale_mw=columns.numbers(SALE) if SALE in columns.places or case.has_market else np.zeros(case.steps),
        spill_mw=columns.block(case.storage, "spill_mw"),
        storage_reserve_mw=columns.block(case.storage, "reserve_mw"),
        offer_mw=np.array([columns.numbers(offer_column(offer)) for offer in case.offers]),
    )
    return schedule, {name: columns.numbers(name) for name in columns.places if name.endswith(("_mwh", "_hm3"))}


def read_plan(case: Case, path: Path) -> HeldPlan:
    """Read a plan, which holds what it has columns for. A bids.csv beside it gives the sale's curve."""
    columns, on, storage_mw = _Columns(case, path), None, None
    if columns.has_any(case.thermal, "on"):
        on = columns.block(case.thermal, "on")
        if not np.isin(on, (0, 1)).all():
            raise InputError(f"{path}: a unit's column `on` must hold 0 or 1")
    if columns.has_any(case.storage, "generate_mw") or columns.has_any(case.storage, "pump_mw"):
        storage_mw = columns.block(case.storage, "generate_mw") - columns.block(case.storage, "pump_mw")
    offers_mw = (
        columns.block(case.reserve_markets, TOTAL_OFFER) if columns.has_any(case.reserve_markets, TOTAL_OFFER) else None
    )
    bid_mw, bids_file = columns.numbers(SALE) if SALE in columns.places else None, path.with_name(BIDS_FILE)
    curve = read_bids(case, bids_file) if bid_mw is not None and bids_file.is_file() else None
    return HeldPlan(on, storage_mw, bid_mw, offers_mw, curve)
