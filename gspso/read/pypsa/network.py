"""A network's components and their attributes, whatever it was read from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from gspso.case.series import Array
from gspso.case.sizes import MAX_ASSET_HOURS, MAX_COMPONENTS, MAX_STEPS
from gspso.errors import InputError
from gspso.read.tables.table import folded

# By the name of PyPSA's list of them.
KINDS = {
    "buses": "Bus",
    "carriers": "Carrier",
    "loads": "Load",
    "generators": "Generator",
    "storage_units": "StorageUnit",
    "stores": "Store",
    "lines": "Line",
    "transformers": "Transformer",
    "links": "Link",
    "processes": "Process",
    "global_constraints": "GlobalConstraint",
}
_TRUTHS = {"true": 1.0, "false": 0.0}


@dataclass
class Components:
    """Of one kind. An attribute that is at its default for all may be missing."""

    names: Sequence[str]
    static: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    series: Mapping[str, Mapping[str, Sequence[Any]]] = field(default_factory=dict)
    """By attribute, and then by name."""
    piecewise: Sequence[str] = ()
    """The attributes that some have as a curve."""


class Network(NamedTuple):
    snapshots: Sequence[datetime | None]
    """None for one that is no time."""
    weightings: Mapping[str, Sequence[Any]]
    components: Mapping[str, Components]

    def each(self, list_name: str) -> Iterator["Component"]:
        if own := self.components.get(list_name):
            yield from (Component(KINDS[list_name], own, row, len(self.snapshots)) for row in range(len(own.names)))


def as_numbers(cells: Sequence[Any]) -> Array:
    """Text too. An empty cell is NaN. Raises ValueError."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiub":
        return cells.astype(float)
    return np.array(
        [_TRUTHS.get(cell.lower(), cell or "nan") if isinstance(cell, str) else cell for cell in cells], float
    )


def column_named(columns: Mapping[str, Sequence[Any]], heading: str, place: str) -> Sequence[Any] | None:
    """PyPSA would pass over one that is nearly so named, which cannot be what was meant."""
    if heading not in columns:
        for other in columns:
            if folded(str(other)) == folded(heading):
                raise InputError(f"{place}: PyPSA does not know the heading '{other}'; write {heading}")
    return columns.get(heading)


class Component:
    def __init__(self, kind: str, table: Components, row: int, snapshots: int) -> None:
        self.kind, self.name, self._table, self._row, self._snapshots = kind, table.names[row], table, row, snapshots

    def __str__(self) -> str:
        return f"{self.kind} '{self.name}'"

    def refusal(self, attribute: str, reason: str) -> InputError:
        return InputError(f"{self}, {attribute}: {reason}")

    def text(self, attribute: str) -> str:
        column = column_named(self._table.static, attribute, self.kind)
        return "" if column is None else str(column[self._row])

    def varies(self, attribute: str) -> bool:
        return self.name in self._table.series.get(attribute, {})

    def series(self, attribute: str, default: float) -> Array:
        """[snapshot]. The `default` is PyPSA's."""
        column = column_named(self._table.static, attribute, self.kind)
        try:
            if self.varies(attribute):
                values = as_numbers(self._table.series[attribute][self.name])
            else:
                (value,) = [np.nan] if column is None else as_numbers(column[self._row : self._row + 1])
                values = np.full(self._snapshots, default if np.isnan(value) else value)
        except (TypeError, ValueError):
            raise self.refusal(attribute, "holds something that is not a number") from None
        if len(values) != self._snapshots:
            raise self.refusal(attribute, f"has {len(values)} values for {self._snapshots} snapshots")
        if not np.isnan(default) and np.isnan(values).any():
            raise self.refusal(attribute, f"has no value for snapshot {int(np.isnan(values).argmax()) + 1}")
        return values

    def constant(self, attribute: str, values: Array) -> float:
        if not np.allclose(values, values[0], rtol=1e-12, atol=0, equal_nan=True):
            raise self.refusal(attribute, "varies over time, but gspso takes only one value for it")
        return float(values[0])

    def number(self, attribute: str, default: float) -> float:
        return self.constant(attribute, self.series(attribute, default))

    def amount(self, attribute: str, default: float, most: float = np.inf) -> float:
        """A finite number from 0 to `most`, or a `default` of NaN."""
        value = self.number(attribute, default)
        if value < 0 or value > most or value == np.inf:
            wanted = "a finite number of at least 0" if most == np.inf else f"a number from 0 to {most:g}"
            raise self.refusal(attribute, f"gspso needs {wanted}, not {value:g}")
        return value

    def refuse_unless_default(self, rules: Mapping[str, tuple[float, str]]) -> None:
        """`rules` has each attribute's default, and what any other value would ask for."""
        for attribute, (default, feature) in rules.items():
            values = self.series(attribute, default)
            if not np.array_equal(values, np.full_like(values, default), equal_nan=True):
                raise self.refusal(attribute, f"gspso has no {feature}")

    @property
    def is_active(self) -> bool:
        return bool(self.number("active", 1))


class Clock(NamedTuple):
    """What PyPSA's snapshots become."""

    step_h: float
    """Of the case."""
    cost_factor: Array
    """[snapshot]: the weighting in the objective, over `step_h`."""
    energy_factor: float
    """`step_h`, over the weighting for stores."""


def refuse_large_network(snapshots: int, components: int) -> None:
    limits = {"snapshots": (snapshots, MAX_STEPS), "components": (components, MAX_COMPONENTS)}
    for what, (count, most) in (limits | {"components × snapshots": (snapshots * components, MAX_ASSET_HOURS)}).items():
        if count > most:
            raise InputError(f"Network: {count:,} {what} are beyond the limit of {most:,}")
