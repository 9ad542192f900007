"""Seeded random studies of a case: their kind, their scenarios, and the units in which they are stated."""

import csv
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import gspso
from gspso.case.features import Place
from gspso.case.keys import ENERGY, MONEY, POWER, PRICE, RAMP, Quantity, declared
from gspso.case.plan import MissPrices, parts_to_decide
from gspso.case.records import Record, RecordType
from gspso.case.scenarios import INTRADAY, series_at, series_of, with_series
from gspso.case.schema import NAMED_KINDS, SYSTEM_KINDS, Case
from gspso.case.series import Array
from gspso.solved import Solved

KINDS = ("batch", "stress", "hedged", "bid", "rolling", "backtest")
# The powers of money and of power in each unit.
_DIMENSIONS = {
    **dict.fromkeys((POWER, RAMP, ENERGY), (0, 1)),
    **dict.fromkeys((MONEY, Quantity.MONEY_PER_H), (1, 1)),
    **dict.fromkeys((PRICE, Quantity.PRICE_PER_TONNE), (1, 0)),
    Quantity.QUADRATIC_PRICE: (1, -1),
    Quantity.PER_POWER: (0, -1),
}


def _rescaled(record: RecordType, prices: float, power: float) -> RecordType:
    changes: dict[str, Any] = {}
    for name, own in declared(type(record)).items():
        if isinstance(value := getattr(record, name), list):
            changes[name] = [_rescaled(entry, prices, power) for entry in value]
        elif isinstance(value, Record):
            changes[name] = _rescaled(value, prices, power)
        elif name == "offers":
            changes[name] = {market: power * most_mw for market, most_mw in value.items()}
        elif value is not None and (exponents := _DIMENSIONS.get(own.key.quantity)):
            factor = prices ** exponents[0] * power ** exponents[1]
            is_table = isinstance(value, tuple)
            changes[name] = tuple(tuple(factor * own for own in row) for row in value) if is_table else value * factor
    return record.model_copy(update=changes)


def rescaled(case: Case, prices: float, power: float) -> Case:
    """With every price and every rating multiplied, and so the profit by both."""
    parts: dict[str, Any] = {name: _rescaled(getattr(case, name), prices, power) for name in SYSTEM_KINDS}
    for kind in NAMED_KINDS:
        parts[kind] = {name: _rescaled(asset, prices, power) for name, asset in getattr(case, kind).items()}
    for name, limit in case.limits.items():
        weights = {key: own / (1 if key.endswith((".on", ".starts")) else power) for key, own in limit.of.items()}
        excess_price = limit.excess_price and limit.excess_price * prices * power
        parts["limits"][name] = limit.model_copy(update={"of": weights, "excess_price": excess_price})
    return _rescaled(case, prices, power).model_copy(update=parts)


@dataclass(frozen=True)
class RandomStudy:
    kind: str
    case: Case
    scenarios: list[Case]
    """The first is what really happens in a backtest."""
    chances: Array
    hold: list[str]
    prices: MissPrices
    risk_weight: float
    window_h: int
    keep_h: int
    bid_prices: tuple[float, ...] = ()
    cvar_share: float = 0.4

    def rescaled(self, prices: float, power: float) -> "RandomStudy":
        case, *scenarios = (rescaled(own, prices, power) for own in (self.case, *self.scenarios))
        misses, bid_prices = (tuple(prices * price for price in own) for own in (self.prices, self.bid_prices))
        return replace(self, case=case, scenarios=scenarios, prices=MissPrices(*misses), bid_prices=bid_prices)

    def changed(self, kind: str, name: str, **keys: Any) -> "RandomStudy":
        """With an asset's keys set, in the case and all scenarios."""

        def change(case: Case) -> Case:
            assets = getattr(case, kind)
            return case.model_copy(update={kind: assets | {name: assets[name].model_copy(update=keys)}})

        return replace(self, case=change(self.case), scenarios=[*map(change, self.scenarios)])

    def _scenario_file(self, folder: Path) -> str:
        keys = list(dict.fromkeys(key for case in self.scenarios for key in series_of(case)))
        with (folder / "scenarios.csv").open("w", newline="") as stream:
            rows = csv.writer(stream)
            rows.writerow(["scenario", "probability", *map(".".join, keys)])
            for number, (case, chance) in enumerate(zip(self.scenarios, self.chances, strict=True), 1):
                rows.writerows([number, chance, *row] for row in np.array([series_at(case, key) for key in keys]).T)
        return stream.name

    def solve(self, folder: Path, algo: str = "auto", **settings: Any) -> Solved:
        """Its scenario file is written to `folder`."""
        keys = ("shortfall_price", "surplus_price", "reserve_shortfall_price")
        priced: dict[str, Any] = dict(zip(keys, self.prices, strict=True))
        asked = priced | {"hold": self.hold}
        if self.kind in ("rolling", "backtest"):
            actual = self.scenarios[0] if self.kind == "backtest" else None
            rolling = {"window_h": self.window_h, "keep_h": self.keep_h, "actual": actual}
            return gspso.solve(self.case, algo, rolling=rolling, scenarios=actual and asked, **settings)
        hedged = asked | {"plan": "hedged", "risk_weight": self.risk_weight, "cvar_share": self.cvar_share}
        hedged |= {"bid_prices": [*self.bid_prices]} if self.bid_prices else {}
        own = {"batch": priced, "stress": asked | {"plan": "forecast"}}.get(self.kind, hedged)
        return gspso.solve(self.case, algo, scenarios=own | {"file": self._scenario_file(folder)}, **settings)


def _scenario(case: Case, random: np.random.Generator) -> Case:
    def varied(key: Place, *factors: float) -> Array:
        return series_at(case, key) * random.choice(factors, case.steps)

    series = {
        ("load_mw",): varied(("load_mw",), 0.6, 1, 1, 1.4),
        ("energy_price",): varied(("energy_price",), 0.5, 1, 2),
    }
    series |= {key: varied(key, 0, 1, 1.5) for key in series_of(case) if key[::2] == ("wind", "available_mw")}
    seldom = [("market", "sell_max_mw"), ("market", "buy_max_mw")]
    seldom += [("thermal", name, "available_mw") for name in case.thermal]
    seldom += [("storage", name, key) for name in case.reservoirs for key in ("generate_max_mw", "inflow_mw")]
    series |= {key: varied(key, 0, 0.6, 1, 1) for key in seldom if random.random() < 0.25}
    for name in case.thermal:
        if random.random() < 0.1:
            series["thermal", name, "must_run"] = random.choice([0.0, 0.0, 1.0], case.steps)
    series |= {key: varied(key, 0.3, 1, 2) for key in series_of(case) if key[::2] == ("reserve_markets", "price")}
    farms = {name: farm.model_copy(update={"capacity_mw": None}) for name, farm in case.wind.items()}
    return with_series(case, series, wind=farms)


def random_study(case: Case, seed: int) -> RandomStudy:
    """The kinds take turns. Now and then a miss is cheap, or dearer than any price."""
    random, kind = np.random.default_rng([seed, 3]), KINDS[seed % len(KINDS)]
    market: dict[str, Any] = {"imbalance_cost": float(random.choice([0, 15, 60]))}
    market = market if case.market.sold_mw is None else {}
    market |= {"sell_max_mw": case.market.sell_max_mw + 0.3 * case.load_mw.max()} if kind == "bid" else {}
    case = case.model_copy(update={"market": case.market.model_copy(update=market)})
    scenarios = [_scenario(case, random) for _ in range(random.integers(2, 4))]
    hold = [part for part in ("commitment", "storage", "sale") if random.random() < 0.4]
    hold = sorted({*hold, {"hedged": "commitment", "bid": "sale"}.get(kind, hold[0] if hold else "commitment")})
    hold = [part for part in hold if part != "sale" or case.has_market] or ["commitment"]
    hold += ["offers"] if case.reserve_markets and random.random() < 0.6 else []
    cheap, usual, last_resort = MissPrices(70, 30, 20), MissPrices(1e4, 1e3, 1e3), MissPrices(2e5, 2e5, 1e5)
    prices = last_resort if kind == "stress" else cheap if random.random() < 0.3 else usual
    window_h = int(random.integers(1, case.hours + 1))
    chances = random.integers(1, 5, len(scenarios))
    risk_weight, keep_h = float(random.choice([0, 0, 0.6])), int(random.integers(1, window_h + 1))
    if case.market.intraday_price is not None or (case.has_market and random.random() < 0.4):
        later = (own.intraday_price * random.choice([-0.5, 0.7, 1, 1.6], case.steps) for own in scenarios)
        scenarios = [with_series(own, {INTRADAY: price}) for own, price in zip(scenarios, later, strict=True)]
    hold = [part for part in hold if part in parts_to_decide([case, *scenarios])] or ["commitment"]
    study = RandomStudy(kind, case, scenarios, chances / chances.sum(), hold, prices, risk_weight, window_h, keep_h)
    if kind in ("hedged", "bid") and "sale" in hold and case.market.sold_mw is None and random.random() < 0.6:
        return replace(study, bid_prices=tuple(np.sort(random.uniform(-10, 80, random.integers(1, 4))).tolist()))
    return study
