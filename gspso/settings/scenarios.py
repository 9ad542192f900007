"""Which scenarios to make, and what to ask of them."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, model_validator

from gspso.case.plan import PARTS, MissPrices
from gspso.case.records import Amount, Count, Numbers, Record, Share
from gspso.case.scenarios import ForecastErrors

# As scenarios.plan: solve the case itself first, and stress that schedule.
FORECAST = "forecast"
# As scenarios.plan: find the one plan that is best over all the scenarios.
HEDGED = "hedged"
# As scenarios.plan: operate each scenario by water values, without foresight.
POLICY = "policy"
NAMED_PLANS = (FORECAST, HEDGED, POLICY)
# Exchanges take about so many points for a curve.
MOST_BID_PRICES = 250


def _parts(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def _in_order(parts: list[str]) -> list[str]:
    return [part for part in PARTS if part in parts]


def _bid_prices(given: Any) -> Any:
    if isinstance(given, int) and not isinstance(given, bool):
        if not 1 <= given <= MOST_BID_PRICES:
            raise ValueError(
                f"a count of prices must be from 1 to {MOST_BID_PRICES}; for the one price, write [{given}]"
            )
        return given
    if not (isinstance(given, list | tuple) or np.ndim(given)):
        raise ValueError(
            f"must be rising prices in brackets, such as [40,60,90], or a count of them, not {given!r:.40}"
        )
    prices = TypeAdapter(Numbers).validate_python(given)
    if not 1 <= len(prices) <= MOST_BID_PRICES or any(low >= high for low, high in pairwise(prices)):
        raise ValueError(f"needs 1 to {MOST_BID_PRICES} prices, each above the one before it, not {list(prices)!r:.60}")
    return list(prices)


Hold = Annotated[
    list[Literal["commitment", "storage", "sale", "offers"]], BeforeValidator(_parts), AfterValidator(_in_order)
]


class Scenarios(Record):
    count: Annotated[Count, Field(le=10**6)] | None = None
    wind_error: Amount = 0.0
    price_error: Amount = 0.0
    load_error: Amount = 0.0
    hour_correlation: Share = 0.9
    farm_correlation: Share = 0.7
    file: str | None = None
    weeks: Count | None = None
    plan: str | None = None
    storage_value: bool | None = None
    shortfall_price: Amount = 1e4
    cvar_share: Annotated[Share, Field(gt=0)] = 0.05
    hold: Hold = Field(default=[])
    """A study with a plan fills an empty one with what its case decides ahead."""
    risk_weight: Share = 0.0
    surplus_price: Amount = 1e3
    reserve_shortfall_price: Amount = 1e3
    wind_error_of: Literal["forecast", "capacity"] = "forecast"
    inflow_error: Amount = 0.0
    inflow_correlation: Share = 0.97
    years: Count | None = None
    test_file: str | None = None
    days: Annotated[Count, Field(le=3660)] | None = None
    bid_prices: Annotated[int | list[float] | None, BeforeValidator(_bid_prices)] = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sources = [key for key in ("count", "file", "weeks", "years", "days") if getattr(self, key)]
        if len(sources) > 1:
            raise ValueError(f"{' and '.join(sources)} each make the scenarios; give one")
        if (self.wind_error or self.price_error or self.load_error or self.inflow_error) and not self.count:
            raise ValueError("forecast errors need scenarios.count")
        if (self.plan or self.storage_value) and not sources:
            raise ValueError(
                "plan and storage_value need scenarios.count, scenarios.file or scenarios.weeks, years or days"
            )
        if self.plan and self.storage_value and not self.is_policy:
            raise ValueError("storage_value solves each scenario alone, so it cannot go with a plan")
        if self.test_file and not (self.is_hedged or self.is_policy):
            raise ValueError("test_file judges what is made from other scenarios; add scenarios.plan=policy or hedged")
        if self.bid_prices is not None and not self.is_hedged:
            raise ValueError("bid_prices makes a hedged plan's bid a curve; add scenarios.plan=hedged")
        if self.hold and self.is_policy:
            raise ValueError("a policy decides everything stage by stage, and holds nothing; leave out hold")
        if self.risk_weight and not self.is_hedged:
            raise ValueError("risk_weight steers only a hedged plan; add scenarios.plan=hedged")
        return self

    @property
    def are_wanted(self) -> bool:
        return bool(self.count or self.file or self.weeks or self.years or self.days)

    @property
    def stored_plan(self) -> str | None:
        """The run folder or schedule file to stress. Nothing is searched for then."""
        return None if self.plan in NAMED_PLANS else self.plan

    @property
    def is_hedged(self) -> bool:
        return self.plan == HEDGED

    @property
    def is_policy(self) -> bool:
        return self.plan == POLICY

    @property
    def miss_prices(self) -> MissPrices:
        return MissPrices(self.shortfall_price, self.surplus_price, self.reserve_shortfall_price)

    @property
    def errors(self) -> ForecastErrors:
        sizes = (self.wind_error, self.price_error, self.load_error)
        links = (self.hour_correlation, self.farm_correlation, self.wind_error_of == "capacity")
        return ForecastErrors(*sizes, *links, self.inflow_error, self.inflow_correlation)
