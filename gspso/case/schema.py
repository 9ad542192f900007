"""Defines a whole case, which is a fleet and its series."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from operator import getitem
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import PrivateAttr, model_validator

from gspso.case import features
from gspso.case.columns import Column, named_columns
from gspso.case.features import Feature, Place, Use
from gspso.case.horizon import STEP_ROUNDING, WEEK_H, Horizon
from gspso.case.keys import PLAIN, POWER, PRICE, Declared, Key, Quantity, declared, uses_of
from gspso.case.limits import Limit
from gspso.case.records import Count, Record
from gspso.case.reserve_markets import Offer, ReserveMarket
from gspso.case.rivers import Rivers, refuse_unfit
from gspso.case.schedule import Schedule
from gspso.case.series import Amounts, Array, Series, VaryingNumber, filled
from gspso.case.sizes import MAX_LOTS
from gspso.case.storage import RESERVOIR_KEYS, Plant
from gspso.case.system import Imbalance, Losses, Market, Reserve
from gspso.case.thermal import Unit
from gspso.case.water import TWINS, WaterKeys
from gspso.case.wind import Farm, Site, Turbine
from gspso.errors import suggest

# Each version has only added keys, so all are read alike. A new key needs a new version once this one is released.
CASE_VERSION = 8
ASSET_KINDS: dict[str, type[Record]] = {"thermal": Unit, "wind": Farm, "storage": Plant}
SYSTEM_KINDS: dict[str, type[Record]] = {"reserve": Reserve, "market": Market, "losses": Losses}
# Named as the assets are.
RULE_KINDS: dict[str, type[Record]] = {"reserve_markets": ReserveMarket, "limits": Limit}
NAMED_KINDS = ASSET_KINDS | RULE_KINDS
SIDES: Place = ("market", "imbalance_cost")
# With these, a unit's limits or costs may differ from step to step, or from its coefficients.
_VARYING_UNITS = {
    features.UNIT_OUTAGES,
    features.MUST_RUN_HOURS,
    features.FUEL_PRICES,
    features.EMISSIONS,
    features.VARIABLE_COSTS,
}


class Case(Horizon):
    """A case is checked and immutable. A series is an array with one value a step, or a number if it is `Varying`."""

    version: Annotated[Count, Key(PLAIN, "of the format. Leave it out: a run writes it into `case.yaml`")] = 1
    name: Annotated[str, Key(PLAIN, "for folders and reports", default="the file's name")] = "case"
    load_mw: Annotated[Amounts, Key(POWER, "the load to serve")] = filled()
    energy_price: Annotated[Series, Key(PRICE, "what the load and the market pay; it may be negative")] = filled()
    reserve_price: Annotated[Series, Key(PRICE, "what a MW of reserve earns in an hour")] = filled()
    co2_price: Annotated[
        VaryingNumber, Key(Quantity.PRICE_PER_TONNE, "on the units' emissions", features.CARBON_PRICE)
    ] = 0.0
    load_pays: Annotated[
        bool,
        Key(
            PLAIN,
            "false if `energy_price` is only the market's. The profit is then minus the net cost of serving the load",
            feature=features.UNPAID_LOAD,
        ),
    ] = True
    reserve: Reserve = filled({})
    market: Market = filled({})
    losses: Losses = filled({})
    thermal: dict[str, Unit] = filled({})
    wind: dict[str, Farm] = filled({})
    storage: dict[str, Plant] = filled({})
    reserve_markets: dict[str, ReserveMarket] = filled({})
    limits: dict[str, Limit] = filled({})
    _sources: tuple[str, ...] = PrivateAttr(default=())
    """A line for each series that came from a file."""
    _caveats: tuple[str, ...] = PrivateAttr(default=())
    """What a reader of the results should know of how the case was made."""
    _longer: Callable[[int], "Case"] | None = PrivateAttr(default=None)
    """Reads the files again, for so many horizons in a row."""
    _in_years: Callable[[int], dict[str, "Case"]] | None = PrivateAttr(default=None)
    """Reads the files that are histories again, in so many of their years."""
    _days_before: Callable[[range], list["Case"]] | None = PrivateAttr(default=None)
    """Reads the files of market prices again, each of so many days earlier."""
    _has_earlier_prices: bool = PrivateAttr(default=False)
    """Whether `lag_days` has put an earlier day's prices in the place of energy_price."""
    _cyclic: tuple[str, ...] = PrivateAttr(default=())
    """The plants of a PyPSA network whose first and last level a study is to choose."""
    _extra_cost: Callable[[Schedule], Any] | None = PrivateAttr(default=None)
    """The user's own further term of the profit, from algo.extra_cost."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        seen: dict[str, str] = {}
        for kind in NAMED_KINDS:
            for name in getattr(self, kind):
                if not name or name != name.strip() or not name.isprintable():
                    raise ValueError(f"{kind}: the name {name!r} must be printable text, without edge spaces")
                if kind in ASSET_KINDS and seen.setdefault(name, kind) != kind:
                    raise ValueError(f"{seen[name]}.{name} and {kind}.{name} share a name; rename one")
        for name, unit in self.thermal.items():
            floor = unit.floor_mw(self.reserve.counts_toward_min)
            if unit.cost_curve and unit.cost_curve[0].mw > floor + 1e-6:
                raise ValueError(
                    f"thermal.{name}.cost_curve must begin at {floor:g} MW, since reserve.counts_toward_min "
                    "lets the unit run below min_mw"
                )
            reach_mw = (unit.initial_mw or 0) + (unit.ramp_up_mw or 0) * self.step_h
            is_on_its_way = unit.initial_mw and np.ravel(unit.must_run)[0] and reach_mw >= floor
            if unit.begins_low(self.reserve.counts_toward_min) and not is_on_its_way:
                raise ValueError(
                    f"thermal.{name}: initial_mw ({unit.initial_mw:g}) is below min_mw ({floor:g}), but "
                    "initial_h says that the unit is on; make initial_h negative if it is off. Only a unit with "
                    "must_run, whose ramp_up_mw takes it to its minimum in the first step, may begin so low"
                )
        refuse_unfit(self.storage)
        if self.has_losses:
            self.losses.refuse_unfit(list(self.thermal), self.units("max_mw"))
        return self

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        for kind in ASSET_KINDS:
            for name, asset in getattr(self, kind).items():
                for market in (own for own in asset.offers if own not in self.reserve_markets):
                    hint = (
                        suggest(market, self.reserve_markets) if self.reserve_markets else "Add it to reserve_markets."
                    )
                    raise ValueError(f"{kind}.{name}.offers: there is no reserve market '{market}'. {hint}")
        for name in (name for name in self.reserve_markets if self.most_lots(name) > MAX_LOTS):
            raise ValueError(
                f"reserve_markets.{name}.lot_mw: the assets' offers add up to more than {MAX_LOTS:,} lots; "
                "lower `offers` to what they can hold, or raise lot_mw"
            )
        known = Counter(name for name, _ in self._columns()) if self.limits or self.reserve_markets else Counter()
        for column in (own for own, count in known.items() if count > 1):
            raise ValueError(f"two columns of the schedule would be named '{column}'; rename an asset or a market")
        for name, limit in self.limits.items():
            for column in (own for own in limit.of if own not in known):
                raise ValueError(f"limits.{name}.of: there is no column '{column}' to weigh. {suggest(column, known)}")
        return self

    @property
    def offers(self) -> list[Offer]:
        """Return the offers by asset, and then in the order of the markets."""
        assets = (self.thermal | self.wind | self.storage).items() if self.reserve_markets else ()
        return [
            Offer(name, market, asset.offers[market])
            for name, asset in assets
            for market in self.reserve_markets
            if market in asset.offers
        ]

    def most_lots(self, market: str) -> int:
        """Count the lots that all offers in a reserve market could fill. It is 0 where the market has no lots."""
        lot_mw = self.reserve_markets[market].lot_mw
        return math.ceil(sum(own.most_mw for own in self.offers if own.market == market) / lot_mw) if lot_mw else 0

    def called_price(self, market: str) -> Array:
        """Return the price of a reserve market's called energy: [step], read-only."""
        stated = self.reserve_markets[market].called_price
        return self.energy_price if stated is None else np.broadcast_to(stated, self.steps)

    def is_called(self, asset: str) -> bool:
        """Say whether any of an asset's offers is in a market that has a called_share."""
        shares = (self.reserve_markets[own.market].called_share for own in self.offers if own.asset == asset)
        return any(np.ndim(share) or share for share in shares)

    @property
    def kinds(self) -> list[str]:
        """Return each asset's kind, as the accounts name it."""
        return (
            ["thermal"] * len(self.thermal)
            + [own.kind for own in self.wind.values()]
            + [own.kind for own in self.storage.values()]
        )

    def rivers(self) -> Rivers:
        return Rivers(self.storage)

    @property
    def reservoirs(self) -> dict[str, int]:
        """Return the plants that have a reservoir of their own, with their rows."""
        return {name: row for row, (name, plant) in enumerate(self.storage.items()) if plant.reservoir is None}

    def _columns(self) -> Iterator[tuple[str, Column]]:
        return named_columns({kind: getattr(self, kind) for kind in ASSET_KINDS}, self.offers)

    def weighed(self) -> dict[str, dict[Column, float]]:
        """Return each limit's columns with their weights."""
        columns = dict(self._columns()) if self.limits else {}
        return {name: {columns[key]: own.of[key] for key in own.of if own.of[key]} for name, own in self.limits.items()}

    def units(self, key: str) -> Array:
        """Return one attribute of every thermal unit: [unit]."""
        return np.array([getattr(unit, key) for unit in self.thermal.values()], dtype=float)

    def farms(self, key: str) -> Array:
        """Return one attribute of every farm, by step: [farm, step]."""
        return self._by_step(self.wind, key)

    def unit_series(self, key: str) -> Array:
        """Return one attribute of every unit, by step: [unit, step], read-only."""
        return self._by_step(self.thermal, key)

    def plant_series(self, key: str) -> Array:
        """Return one attribute of every plant, by step: [plant, step], read-only."""
        return self._by_step(self.storage, key)

    def _by_step(self, assets: Mapping[str, Record], key: str) -> Array:
        values = [getattr(asset, key) for asset in assets.values()]
        if any(isinstance(own, np.ndarray) for own in values):
            return np.array([np.broadcast_to(own, self.steps) for own in values], dtype=float)
        return np.broadcast_to(np.array(values, dtype=float)[:, None], (len(values), self.steps))

    def plants(self, key: str) -> Array:
        """Return one attribute of every storage plant: [plant]."""
        return np.array([getattr(plant, key) for plant in self.storage.values()], dtype=float)

    @property
    def floor_mw(self) -> Array:
        """Return each unit's least output while on: [unit]."""
        return np.array([unit.floor_mw(self.reserve.counts_toward_min) for unit in self.thermal.values()], dtype=float)

    @property
    def reserve_limits_mw(self) -> Array:
        """Return the most reserve that each unit holds, or inf for no limit: [unit]."""
        return np.array([unit.limit("reserve_max_mw") for unit in self.thermal.values()], dtype=float)

    @property
    def has_reserve_limits(self) -> bool:
        return any(unit.reserve_max_mw is not None for unit in self.thermal.values())

    @property
    def carbon_cost(self) -> Array:
        """Return what the emissions and the variable_cost of a MWh come to: [unit, step], read-only."""
        costs = self.units("co2_t_per_mwh")[:, None] * self.co2_price
        if any(np.any(unit.variable_cost) for unit in self.thermal.values()):
            costs = costs + self.unit_series("variable_cost")
        return np.broadcast_to(costs, (len(costs), self.steps))

    @property
    def has_varying_units(self) -> bool:
        """Say whether a unit's limits or costs may differ from hour to hour, or from its coefficients."""
        return any(use.feature in _VARYING_UNITS for unit in self.thermal.values() for use in uses_of(unit, ()))

    @property
    def has_varying_ratings(self) -> bool:
        """Say whether any plant's ratings differ from step to step."""
        return any(np.ndim(plant.generate_max_mw) or np.ndim(plant.pump_max_mw) for plant in self.storage.values())

    @property
    def load_price(self) -> Array:
        """Return what a MWh of load pays: [step]."""
        return self.energy_price * self.load_pays

    @property
    def intraday_price(self) -> Array:
        """Return what a MWh beyond a bid earns, before any imbalance cost: [step], read-only."""
        stated = self.market.intraday_price
        return self.energy_price if stated is None else np.broadcast_to(stated, self.steps)

    @property
    def load_revenue(self) -> float:
        return float(self.load_price @ self.load_mw) * self.step_h

    @property
    def base_reserve_mw(self) -> Array:
        """Return the reserve that eq. (9) asks for before any wind is used: [hour]."""
        return self.reserve.load_share * self.load_mw + self.reserve.fixed_mw

    @property
    def most_required_reserve_mw(self) -> Array:
        """Return the reserve that is required if all the wind is used: [step]."""
        return self.base_reserve_mw + self.reserve.wind_share * self.farms("available_mw").sum(0)

    @property
    def decisions(self) -> int:
        """Count the steps of all units and plants, which is the size by which methods are chosen."""
        return self.steps * (len(self.thermal) + len(self.storage))

    def hours_with(self, decisions: int) -> int:
        """Return the length of a piece that has about so many decisions: from an hour to a week."""
        return int(np.clip(decisions * self.hours // max(self.decisions, 1), 1, WEEK_H))

    @property
    def has_market(self) -> bool:
        return bool(self.market.sell_max_mw.any() or self.market.buy_max_mw.any())

    @property
    def has_losses(self) -> bool:
        return any(uses_of(self.losses, ()))

    @property
    def is_nonconvex(self) -> bool:
        return self.has_losses or any(unit.is_nonconvex for unit in self.thermal.values())

    @property
    def has_prices(self) -> bool:
        """Say whether anything has a price. Classic unit commitment has none, and its result is shown as a cost."""
        prices = (self.energy_price, self.reserve_price, *(own.price for own in self.reserve_markets.values()))
        return any(own.any() for own in (*prices, self.intraday_price))

    @property
    def has_binding_ramps(self) -> bool:
        """Say whether any ramp limit ties steps together."""
        return any(unit.binding_ramps(self.reserve.counts_toward_min, self.step_h) for unit in self.thermal.values())

    def steps_until(self, duration_h: float, age_h: float = 0.0) -> int:
        """Count the steps until a state of this age has lasted so long. Both are real hours, even `in_steps`."""
        return max(math.ceil((duration_h - age_h) * self.steps_per_hour * self.stretch - STEP_ROUNDING), 0)

    def commitment_limits(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Return where each unit must be on, and where it may be: two of [unit, step]."""
        units, step = (unit.stated for unit in self.thermal.values()), np.arange(self.steps)
        held_steps = [
            self.steps_until(unit.min_up_h if unit.initial_h > 0 else unit.min_down_h, abs(unit.initial_h))
            for unit in units
        ]
        held, was_on = step < np.array(held_steps)[:, None], self.units("initial_h")[:, None] > 0
        is_out = self.unit_series("is_out") > 0
        held_on = held & was_on & ~np.logical_or.accumulate(is_out, axis=1)
        return held_on | ((self.unit_series("must_run") > 0) & ~is_out), ~(held & ~was_on) & ~is_out

    def parts(self) -> dict[Place, Record]:
        """Return the records that hold the case's keys, by their place."""
        parts: dict[Place, Record] = {(): self, **{(name,): getattr(self, name) for name in SYSTEM_KINDS}}
        parts |= {SIDES: self.market.imbalance} if isinstance(self.market.imbalance_cost, Imbalance) else {}
        return parts | {(kind, name): own for kind in NAMED_KINDS for name, own in getattr(self, kind).items()}

    def uses(self) -> Iterator[Use]:
        """Yield each stated key that brings in a feature."""
        for place, part in self.parts().items():
            if isinstance(part, Unit):
                yield from part.uses(place, self.reserve.counts_toward_min, self.step_h)
            else:
                yield from uses_of(part, place)

    @property
    def used_features(self) -> set[Feature]:
        return {use.feature for use in self.uses()}

    def to_mapping(self) -> dict[str, Any]:
        """Return plain data that loads as this case again, with every key and every series written out."""
        fields = self.model_dump(exclude={"version"}, exclude_none=True)
        for name in self.storage.keys() - self.reservoirs.keys():
            fields["storage"][name] = {k: own for k, own in fields["storage"][name].items() if k not in RESERVOIR_KEYS}
        return {"version": CASE_VERSION, "name": fields.pop("name"), **fields}

    def to_short_mapping(self) -> dict[str, Any]:
        """Return `to_mapping` without the keys that are at their defaults. It still loads as this case."""
        fields = self.to_mapping()
        for place, part in self.parts().items():
            written = reduce(getitem, place, fields)
            for name, own in declared(type(part)).items():
                # A list of records, such as start_cost, equals its default only before it is made plain.
                value = getattr(part, name) if isinstance(own.default, list) else written.get(name)
                if value == own.default:
                    written.pop(name, None)
        head = {"version": CASE_VERSION, "name": self.name, "hours": self.hours}
        return head | {key: own for key, own in fields.items() if own != {}}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self.to_mapping() == other.to_mapping()

    __hash__ = None  # type: ignore[assignment]

    @property
    def outline(self) -> str:
        counts: dict[str, float] = {"hour": self.hours}
        counts |= {f"{self.step_minutes}-minute step": self.steps} if self.step_h < 1 else {}
        counts |= {"unit": len(self.thermal), "farm": len(self.wind), "plant": len(self.storage)}
        return f"{self.name}: " + ", ".join(f"{count} {word}{'s' * (count != 1)}" for word, count in counts.items())

    def __repr__(self) -> str:
        return f"<Case {self.outline}>"

    __str__ = __repr__


_RECORDS: dict[str, type[Record]] = SYSTEM_KINDS | NAMED_KINDS


def declared_at(place: Place) -> Declared:
    """Return the declaration of a key of the case, of its system, or of an asset."""
    if place[-1] in TWINS:
        return declared(WaterKeys)[place[-1]]
    return declared(Imbalance if place[:-1] == SIDES else _RECORDS[place[0]] if place[1:] else Case)[place[-1]]


def quantity_of(name: str) -> Quantity:
    """Return what the keys of this name measure, wherever they stand."""
    kinds = (declared(kind) for kind in (Case, *_RECORDS.values(), Site, Turbine, Imbalance, WaterKeys))
    return next((keys[name].key.quantity for keys in kinds if name in keys), PLAIN)
