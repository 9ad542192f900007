"""Which scenarios to make, and what to ask of them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from gspso.case.records import Amount, Count, Record, Share

# As scenarios.plan: solve the case itself first, and stress that schedule.
FORECAST = "forecast"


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
    shortfall_price: Amount = 0.0
    cvar_share: Annotated[Share, Field(gt=0)] = 0.05

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sources = [key for key in ("count", "file", "weeks") if getattr(self, key)]
        if len(sources) > 1:
            raise ValueError(f"{' and '.join(sources)} each make the scenarios; give one")
        if (self.wind_error or self.price_error or self.load_error) and not self.count:
            raise ValueError("forecast errors need scenarios.count")
        if (self.plan or self.storage_value) and not sources:
            raise ValueError("plan and storage_value need scenarios.count, scenarios.file or scenarios.weeks")
        if self.plan and self.storage_value:
            raise ValueError("plan holds the storage fixed, so storage_value cannot go with it")
        return self

    @property
    def are_wanted(self) -> bool:
        return bool(self.count or self.file or self.weeks)

    @property
    def stored_plan(self) -> str | None:
        """The run folder or schedule file to stress. Nothing is searched for then."""
        return None if self.plan == FORECAST else self.plan
