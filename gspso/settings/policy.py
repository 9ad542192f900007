"""How a policy cuts the horizon, the scenarios and the reservoir."""

from typing import Annotated

from pydantic import Field

from gspso.case.horizon import DAY_H
from gspso.case.records import Count, Record


class Policy(Record):
    stage_h: Count = DAY_H
    states: Count | None = None
    levels: Annotated[Count, Field(ge=3, le=10_001)] | None = None
