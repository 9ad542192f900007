"""Series from files, lined up on the case's hours."""

import contextlib
import math
import re
from collections.abc import Callable, Mapping
from datetime import UTC, tzinfo
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from gspso.case.horizon import Horizon, zone
from gspso.case.records import checked
from gspso.case.series import Array
from gspso.errors import InputError
from gspso.read.tables.clock import beginnings_s
from gspso.read.tables.grid import Grid, read_grids
from gspso.read.tables.hourly import Column, not_a_number
from gspso.read.tables.numbers import decimal_mark, number
from gspso.read.tables.options import UNIT_SIZES, Reference
from gspso.read.tables.stamps import Stamps, read_stamps
from gspso.read.tables.table import Table, find_table


class _Keyed(dict[str, Any]):
    """A file reference that knows where in the case it stands."""

    key = ""


class FileReferences:
    """Reads one case's references. `notes` gets a line for each: source, period, min, mean and max."""

    def __init__(self, folder: Path, horizon: Horizon) -> None:
        self.folder, self.horizon = folder, horizon
        self.notes: list[str] = []
        self._grids: dict[tuple[Any, ...], list[Grid]] = {}
        self._first: Column | None = None

    def named(self, node: Any, key: str = "") -> Any:
        """`node` with every file reference told its key."""
        if not isinstance(node, Mapping) or key.count(".") > 3:
            return node
        if isinstance(node.get("file"), str):
            reference = _Keyed(node)
            reference.key = key[1:]
            return reference
        return {name: self.named(child, f"{key}.{name}") for name, child in node.items()}

    def series(self, given: Mapping[str, Any]) -> Array:
        reference = checked(Reference, given)
        path = self.folder / Path(reference.file).expanduser()
        source = (path, reference.sheet, reference.encoding)
        if source not in self._grids:
            self._grids[source] = read_grids(*source)
        table = find_table(path, self._grids[source], reference.column).where(reference.where)
        if not table.rows:
            raise InputError(f"{path} has no rows below its header")
        column = table.column(reference.column)
        decimal = decimal_mark(table, [column], reference.decimal)
        values = np.array([number(cell, decimal) for cell in table.cells(column)])
        stamps = read_stamps(table, column, reference)
        if stamps is None:
            hourly, highest, period = self._in_order(table, column, values)
        else:
            hourly, highest, period = self._by_stamp(table, column, values, stamps, reference)
        hourly = hourly * _factor(reference, table.names[column], highest)
        self.notes.append(
            f"{getattr(given, 'key', 'series')}: {path.name}, '{table.names[column]}', {period}: "
            f"min {hourly.min():.6g}, mean {hourly.mean():.6g}, max {hourly.max():.6g}"
        )
        return hourly

    def _in_order(self, table: Table, column: int, values: Array) -> tuple[Array, Callable[[], float], str]:
        hours = self.horizon.hours
        if len(values) < hours:
            raise InputError(f"{table.path} has {len(values)} rows, but hours is {hours}; lower hours")
        for row in range(hours):
            table.refuse_overfull(table.rows[row])
            if math.isnan(values[row]):
                raise not_a_number(table, row, column)
        period = f"rows {table.rows[0].number} to {table.rows[hours - 1].number} in order"
        return values[:hours], lambda: float(np.nanmax(values)), period

    def _by_stamp(
        self, table: Table, index: int, values: Array, stamps: Stamps, reference: Reference
    ) -> tuple[Array, Callable[[], float], str]:
        column, ends = self._placed(table, index, values, stamps, reference)
        heading = table.names[index]
        if 3600 % column.step_s:
            raise InputError(f"{table.path} has steps of {column.step_s // 60} minutes; they must divide an hour")
        parts = [column.parts(hour) for hour in range(self.horizon.hours)]
        energy = re.search(r"(?<![a-z])[kMG]Wh", heading, re.I) and not re.search(_PER_ENERGY, heading, re.I)
        if energy and reference.unit is None and reference.peak is None and max(map(len, parts)) > 1:
            raise InputError(
                f"{table.path}: '{heading}' comes in steps shorter than an hour; add `unit: MWh` if "
                "each row is energy (summed), or `unit: MW` if it is power (averaged)"
            )
        combine: Callable[[list[float]], float] = math.fsum if (reference.unit or "").endswith("h") else fmean

        def highest() -> float:
            whole = []
            for hour in column.rows_by_hour:
                with contextlib.suppress(InputError):
                    whole.append(combine(column.parts(hour)))
            return max(whole)

        period = f"{column.time(column.origin_s)} to {column.time(column.origin_s + 3600 * len(parts))}"
        period += f", {column.step_s // 60}-minute steps" * (column.step_s < 3600) + ", stamped at the end" * ends
        return np.array([combine(part) for part in parts]), highest, period

    def _zone(self, stamps: Stamps, reference: Reference) -> tzinfo | None:
        name = reference.timezone or stamps.zone or self.horizon.timezone
        beginning = self.horizon.beginning()
        return zone(name) if name else beginning.tzinfo if beginning else None

    def _placed(
        self, table: Table, index: int, values: Array, stamps: Stamps, reference: Reference
    ) -> tuple[Column, bool]:
        """The column on the true time axis, with the horizon's beginning."""
        local, beginning = self._zone(stamps, reference), self.horizon.beginning()
        moments, ends = beginnings_s(stamps, local or UTC, reference.stamp, (~np.isnan(values)).tolist())
        if np.isnan(moments).all():
            raise InputError(f"{table.place(table.rows[0], stamps.column)}: unreadable stamps; add `date_format`")
        offsets = {time.offset_s for time in stamps.time if time} - {None}
        if offsets == {0} and (local is None or not beginning or not beginning.tzinfo):
            local, offsets = zone("UTC"), set()
        if beginning is None:
            origin_s = float(np.nanmin(moments))
            origin_s += -origin_s % 3600 if (moments % 3600 == 0).sum() * 2 < len(moments) > 1 else 0
        elif beginning.tzinfo is None and (offsets or stamps.has_other_clock):
            raise InputError(f"{table.path} states its zone, but the case's start has none; set `timezone`")
        else:
            origin_s = beginning.replace(tzinfo=beginning.tzinfo or local or UTC).timestamp()
        shown_in = beginning and beginning.tzinfo
        column = Column(table, index, values, moments, origin_s, shown_in or local or (UTC if offsets else None))
        self._agree(column, "timezone" if beginning else "start")
        return column, ends

    def _agree(self, column: Column, mend: str) -> None:
        first = self._first = self._first or column
        if first.origin_s != column.origin_s:
            raise InputError(
                f"{column.table.path} would begin at {column.time(column.origin_s)}, but {first.table.path} at "
                f"{first.time(first.origin_s)}; set the case's `{mend}` to line them up"
            )


_PER_ENERGY = r"(/|per|price|preis|prix|eur|usd|gbp|\$|€)[\W_]*[kMG]Wh|price|preis"


def _factor(reference: Reference, heading: str, highest: Callable[[], float]) -> float:
    if reference.peak is not None:
        if (top := highest()) <= 0:
            raise InputError(f"peak cannot rescale '{heading}', whose maximum is {top:g}")
        return reference.scale * reference.peak / top
    other = re.search(r"(?<![a-z])[kG]Wh?(?![a-z])", heading, re.I)
    if other and reference.unit is None and "scale" not in reference.model_fields_set:
        raise InputError(f"'{heading}' seems to be in {other[0]}, but gspso counts in MW; add `unit` or `scale`")
    return reference.scale * UNIT_SIZES[reference.unit or "MW"]
