"""A whole case: the fleet and its hourly series."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import PrivateAttr, model_validator

from gspso.case.horizon import Horizon
from gspso.case.records import Count, Record, Share
from gspso.case.series import Amounts, Array, Series, filled
from gspso.case.storage import Plant
from gspso.case.thermal import Unit
from gspso.case.wind import Farm

CASE_VERSION = 1


class Reserve(Record):
    load_share: Share = 0.0
    wind_share: Share = 0.0
    fixed_mw: Amounts = filled()
    counts_toward_min: bool = False


class Market(Record):
    sell_max_mw: Amounts = filled()
    buy_max_mw: Amounts = filled()


class Case(Horizon):
    """A checked, immutable case. Every series is an array with one value an hour."""

    version: Count = CASE_VERSION
    name: str = "case"
    load_mw: Amounts = filled()
    energy_price: Series = filled()
    reserve_price: Series = filled()
    reserve: Reserve = filled({})
    market: Market = filled({})
    thermal: dict[str, Unit] = filled({})
    wind: dict[str, Farm] = filled({})
    storage: dict[str, Plant] = filled({})
    _sources: tuple[str, ...] = PrivateAttr(default=())
    """A line for each series that came from a file."""
    _longer: Callable[[int], "Case"] | None = PrivateAttr(default=None)
    """Reads the files again, for so many horizons in a row."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        seen: dict[str, str] = {}
        for kind in ("thermal", "wind", "storage"):
            for name in getattr(self, kind):
                if not name or name != name.strip() or not name.isprintable():
                    raise ValueError(f"{kind}: the name {name!r} must be printable text, without edge spaces")
                if seen.setdefault(name, kind) != kind:
                    raise ValueError(f"{seen[name]}.{name} and {kind}.{name} share a name; rename one")
        for name, unit in self.thermal.items():
            floor = unit.floor_mw(self.reserve.counts_toward_min)
            if unit.cost_curve and unit.cost_curve[0].mw > floor + 1e-6:
                raise ValueError(
                    f"thermal.{name}.cost_curve must begin at 0 MW, since reserve.counts_toward_min "
                    "lets the unit run below min_mw"
                )
            if unit.initial_h > 0 and unit.initial_mw is not None and unit.initial_mw < floor - 1e-6:
                raise ValueError(
                    f"thermal.{name}: initial_mw ({unit.initial_mw:g}) is below min_mw ({floor:g}), but "
                    "initial_h says that the unit is on; make initial_h negative if it is off"
                )
        return self

    def units(self, key: str) -> Array:
        """One attribute of every thermal unit: [unit]."""
        return np.array([getattr(unit, key) for unit in self.thermal.values()], dtype=float)

    def farms(self, key: str) -> Array:
        """One attribute of every farm, by hour: [farm, hour]."""
        rows = [np.broadcast_to(getattr(farm, key), self.hours) for farm in self.wind.values()]
        return np.array(rows, dtype=float).reshape(-1, self.hours)

    def plants(self, key: str) -> Array:
        """One attribute of every storage plant: [plant]."""
        return np.array([getattr(plant, key) for plant in self.storage.values()], dtype=float)

    @property
    def floor_mw(self) -> Array:
        """Each unit's least output while on: [unit]."""
        return self.units("min_mw") * (not self.reserve.counts_toward_min)

    @property
    def base_reserve_mw(self) -> Array:
        """The reserve that eq. (9) asks for before any wind is used: [hour]."""
        return self.reserve.load_share * self.load_mw + self.reserve.fixed_mw

    @property
    def has_market(self) -> bool:
        return bool(self.market.sell_max_mw.any() or self.market.buy_max_mw.any())

    @property
    def has_prices(self) -> bool:
        """False for classic unit commitment, whose result is shown as a cost."""
        return bool(self.energy_price.any() or self.reserve_price.any())

    @property
    def average_cost(self) -> Array:
        """Each unit's cost per MWh at full output: [unit]."""
        full = np.array([float(unit.fuel_cost(np.array(unit.max_mw))) for unit in self.thermal.values()])
        return full / np.where(self.units("max_mw") > 0, self.units("max_mw"), 1) + self.units("om_cost")

    @property
    def price_scale(self) -> float:
        """About the most that a MWh earns or costs anywhere in the case; above 0."""
        prices = (self.energy_price, self.reserve_price, self.average_cost, self.farms("om_cost"))
        return max(float(np.abs(values).max(initial=0)) for values in prices) or 1.0

    @property
    def binding_ramps(self) -> list[str]:
        """The full keys of the ramp limits that tie hours together."""
        return [
            f"thermal.{name}.{key}"
            for name, unit in self.thermal.items()
            for key in unit.binding_ramps(self.reserve.counts_toward_min)
        ]

    def commitment_limits(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Where each unit must be on, and where it may be: two of [unit, hour]."""
        held = np.arange(self.hours) < self.units("held_h")[:, None]
        was_on = self.units("initial_h")[:, None] > 0
        return (held & was_on) | (self.units("must_run")[:, None] > 0), ~(held & ~was_on)

    def to_mapping(self) -> dict[str, Any]:
        """Plain data that loads as this case again, with every series written out."""
        fields = self.model_dump(exclude_defaults=False, exclude_none=True)
        return {"version": fields.pop("version"), "name": fields.pop("name"), **fields}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self.to_mapping() == other.to_mapping()

    __hash__ = None  # type: ignore[assignment]

    @property
    def outline(self) -> str:
        counts = {"hour": self.hours, "unit": len(self.thermal), "farm": len(self.wind), "plant": len(self.storage)}
        return f"{self.name}: " + ", ".join(f"{count} {word}{'s' * (count != 1)}" for word, count in counts.items())

    def __repr__(self) -> str:
        return f"<Case {self.outline}>"

    __str__ = __repr__
