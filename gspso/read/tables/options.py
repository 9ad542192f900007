"""What a case may say about a file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from gspso.case.horizon import ZoneName
from gspso.case.records import Number, Record

Word = Annotated[str, BeforeValidator(str)]
Words = Annotated[
    list[Word],
    Field(min_length=1),
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
]


class FileOptions(Record):
    file: str
    sheet: int | str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    where: dict[Word, Words] = Field({})


class FleetColumn(Record):
    column: Word
    unit: Word | None = None
    scale: Number | None = None
    """Without `unit`, it takes the place of any conversion."""
    times: Word | None = None
    """Another key, by whose value in the same row this one is multiplied."""


def _column(given: Any) -> Any:
    return given if isinstance(given, Mapping) else {"column": str(given)}


class FleetOptions(FileOptions):
    columns: dict[Word, Annotated[FleetColumn, BeforeValidator(_column)]] | None = None
    defaults: dict[Word, Any] = Field({})

    @property
    def headings(self) -> dict[str, str]:
        return {key: own.column for key, own in (self.columns or {}).items()}


Year = Annotated[int, Field(ge=1700, le=2200)]


def _in_order(years: tuple[int, int]) -> tuple[int, int]:
    if years[0] > years[1]:
        raise ValueError(f"must be [first, last], not {list(years)}")
    return years


class Reference(FileOptions):
    column: str | None = None
    """A heading, or a number where there are none. Needed unless the hours or the days stand as columns."""
    scale: Number = 1.0
    peak: Number | None = None
    unit: Word | None = None
    time_column: str | list[str] | None = None
    timezone: ZoneName | None = None
    stamp: Literal["start", "middle", "end"] | None = None
    date_format: str | None = None
    lag_days: Annotated[int, Field(ge=0, le=3660)] = 0
    """The series is that of so many days earlier, as a stand-in for values that are not out yet."""
    years: Annotated[tuple[Year, Year], AfterValidator(_in_order)] | None = None
    """The first and the last year of a history, each of which may stand for the case's own."""

    @property
    def time_columns(self) -> list[str]:
        return [self.time_column] if isinstance(self.time_column, str) else self.time_column or []
