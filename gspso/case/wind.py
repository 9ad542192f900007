"""A wind farm, and the turbine's power curve."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from gspso.case.features import FARM_OFFERS
from gspso.case.keys import PLAIN, POWER, PRICE, SPEED, Key
from gspso.case.records import Amount, Number, Record, checked
from gspso.case.reserve_markets import Offers, offers_key
from gspso.case.series import Amounts, Array, filled, horizon_of


class Turbine(Record):
    rated_mw: Annotated[Amount, Key(POWER, "its full power")]
    cut_in_ms: Annotated[Amount, Key(SPEED, "the wind from which it runs")]
    rated_ms: Annotated[Amount, Key(SPEED, "the wind from which it has its full power")]
    cut_out_ms: Annotated[Amount, Key(SPEED, "the wind above which it stops")]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.cut_in_ms < self.rated_ms <= self.cut_out_ms:
            raise ValueError("the speeds must rise: cut_in_ms < rated_ms <= cut_out_ms")
        return self

    def power_mw(self, speed_ms: Array) -> Array:
        """Eq. (1), kept within 0 and rated power: the parabola dips below 0 just after cut-in."""
        cut_in, rated = self.cut_in_ms, self.rated_ms
        cube = ((cut_in + rated) / (2 * rated)) ** 3
        a = cut_in * (cut_in + rated) - 4 * cut_in * rated * cube
        b = 4 * (cut_in + rated) * cube - (3 * cut_in + rated)
        c = 2 - 4 * cube
        rising = (a + b * speed_ms + c * speed_ms**2) / (cut_in - rated) ** 2
        share = np.where(speed_ms < rated, rising.clip(0, 1), 1.0)
        return self.rated_mw * share * ((speed_ms >= cut_in) & (speed_ms <= self.cut_out_ms))


class Site(Record):
    """A farm stated by its wind speeds."""

    speed_ms: Annotated[Amounts, Key(SPEED, "with the next two, in place of `available_mw`", default="none")]
    turbines: Annotated[Amount, Key(PLAIN, "how many there are", default="none")]
    turbine: Annotated[
        Turbine, Key(PLAIN, "`{rated_mw, cut_in_ms, rated_ms, cut_out_ms}`, for eq. (1)", default="none")
    ]


class Farm(Record):
    available_mw: Annotated[Amounts, Key(POWER, "what the wind could give")]
    min_mw: Annotated[Amounts, Key(POWER, "what must be taken", lifted=0)] = filled()
    om_cost: Annotated[Number, Key(PRICE, "on what is taken")] = 0.0
    capacity_mw: Annotated[
        Amount | None, Key(POWER, "caps the wind of drawn scenarios", default="the turbines', or the most available")
    ] = None
    kind: Annotated[Literal["wind", "solar"], Key(PLAIN, "or `solar`. It changes only the words in reports")] = "wind"
    offers: Annotated[Offers, offers_key(FARM_OFFERS)] = Field(default_factory=dict)

    @model_validator(mode="wrap")
    @classmethod
    def _from_speeds(cls, given: Any, build: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict) or not given.keys() & Site.model_fields.keys():
            return build(given)
        if given.get("available_mw") is not None:
            raise ValueError("give available_mw, or speed_ms with turbines and turbine, not both")
        known = Site.model_fields.keys()
        rest = {key: value for key, value in given.items() if key not in Farm.model_fields}
        site = checked(Site, rest, context=info.context)
        derived = {
            "available_mw": site.turbines * site.turbine.power_mw(site.speed_ms),
            "capacity_mw": site.turbines * site.turbine.rated_mw,
        }
        return build(derived | {k: v for k, v in given.items() if k not in known and v is not None})

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        above = self.min_mw > self.available_mw + 1e-9
        if above.any():
            hour = int(above.argmax())
            raise ValueError(
                f"min_mw ({self.min_mw[hour]:g}) is above available_mw "
                f"({self.available_mw[hour]:g}) in {horizon_of(info).name_of(hour)}; lower it"
            )
        if self.capacity_mw is not None and self.available_mw.max() > self.capacity_mw + 1e-6:
            raise ValueError(
                f"available_mw reaches {self.available_mw.max():g}, above capacity_mw ({self.capacity_mw:g})"
            )
        return self
