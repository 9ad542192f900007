"""What a case may say about a file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from gspso.case.horizon import ZoneName
from gspso.case.records import Number, Record

# Each unit's size in MW, or in MWh where it is energy per row.
UNIT_SIZES = {"MW": 1.0, "kW": 1e-3, "GW": 1e3, "MWh": 1.0, "kWh": 1e-3, "GWh": 1e3}


def _unit(given: Any) -> Any:
    return next((unit for unit in UNIT_SIZES if unit.lower() == str(given).lower()), given)


class FileOptions(Record):
    file: str
    sheet: int | str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    where: dict[Annotated[str, BeforeValidator(str)], Annotated[str, BeforeValidator(str)]] = Field({})


class Reference(FileOptions):
    column: str
    scale: Number = 1.0
    peak: Number | None = None
    unit: Annotated[Literal["MW", "kW", "GW", "MWh", "kWh", "GWh"], BeforeValidator(_unit)] | None = None
    time_column: str | list[str] | None = None
    timezone: ZoneName | None = None
    stamp: Literal["start", "end"] | None = None
    date_format: str | None = None
