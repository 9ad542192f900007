"""What a case may say about a file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from gspso.case.horizon import ZoneName
from gspso.case.records import Number, Record
from gspso.read.tables.measures import UNIT_SIZES, unit_name

Word = Annotated[str, BeforeValidator(str)]


def _unit(given: Any) -> str:
    if not (name := unit_name(str(given))):
        raise ValueError(f"must be one of {', '.join(UNIT_SIZES)}, not {given!r:.40}")
    return name


class FileOptions(Record):
    file: str
    sheet: int | str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    where: dict[Word, Word] = Field({})

    def words(self) -> tuple[str, ...]:
        """What the case expects to find in the file."""
        return (*self.where, *self.where.values())


class FleetOptions(FileOptions):
    columns: dict[Word, Word] | None = None
    defaults: dict[Word, Any] = Field({})

    def words(self) -> tuple[str, ...]:
        return (*super().words(), *(self.columns or {}).values())


class Reference(FileOptions):
    column: str | None = None
    """Needed unless the hours stand as columns."""
    scale: Number = 1.0
    peak: Number | None = None
    unit: Annotated[str, BeforeValidator(_unit)] | None = None
    time_column: str | list[str] | None = None
    timezone: ZoneName | None = None
    stamp: Literal["start", "end"] | None = None
    date_format: str | None = None

    @property
    def time_columns(self) -> list[str]:
        return [self.time_column] if isinstance(self.time_column, str) else self.time_column or []

    def words(self) -> tuple[str, ...]:
        return (*super().words(), self.column or "", *self.time_columns)
