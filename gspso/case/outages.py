"""Outages as people write them. A case keeps only the series that they come to."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from gspso.case.horizon import Horizon, iso_stamp
from gspso.case.records import Amount, Record
from gspso.case.series import Array


def _hour_or_stamp(given: Any) -> int | str:
    if isinstance(given, bool) or not (isinstance(given, int | float) or str(given).isdecimal()):
        return iso_stamp(given)
    if not (math.isfinite(float(given)) and float(given).is_integer()):
        raise ValueError(f"must be a whole hour's number, not {given}; for part of an hour, give stamps")
    return int(given)


Edge = Annotated[int | str, BeforeValidator(_hour_or_stamp)]


class Outage(Record):
    begin: Edge = Field(alias="from")
    to: Edge
    available_mw: Amount = 0.0


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


Outages = Annotated[list[Outage], BeforeValidator(_listed)]


def _hours_after_start(stamp: str, horizon: Horizon) -> float:
    first, moment = horizon.beginning(), datetime.fromisoformat(stamp)
    if first is None:
        raise ValueError("stamps need the case's start; set start, or give hour numbers")
    if first.tzinfo is None:
        if moment.tzinfo:
            raise ValueError(f"{stamp} states its zone, but the case's start has none; set timezone")
        return (moment - first).total_seconds() / 3600
    readings = {moment.replace(tzinfo=moment.tzinfo or first.tzinfo, fold=fold).timestamp() for fold in (0, 1)}
    if len(readings) > 1:
        raise ValueError(f"the clocks change at {stamp}; add its UTC offset")
    return (readings.pop() - first.timestamp()) / 3600


def _span_h(outage: Outage, horizon: Horizon) -> tuple[float, float]:
    """From the horizon's beginning. By stamps, an outage may reach beyond either end."""
    begin, to = outage.begin, outage.to
    if isinstance(begin, int) and isinstance(to, int):
        if begin > to:
            raise ValueError(f"from ({begin}) is after to ({to}); swap them")
        if begin < 1 or to > horizon.hours:
            raise ValueError(
                f"hours {begin} to {to} reach outside the horizon, hours 1 to {horizon.hours}; "
                "shorten the outage, or raise hours"
            )
        return begin - 1, to
    if isinstance(begin, int) or isinstance(to, int):
        raise ValueError("give from and to both as stamps, or both as hour numbers")
    begin_h, end_h = _hours_after_start(begin, horizon), _hours_after_start(to, horizon)
    if begin_h >= end_h:
        raise ValueError(f"to ({to}) must be later than from ({begin}), since the outage ends just before it")
    if end_h <= 0 or begin_h >= horizon.hours:
        raise ValueError(
            f"{begin} to {to} lies outside the horizon, {horizon.hours} hours from {horizon.start}; "
            "remove the outage, or change start or hours"
        )
    return begin_h, end_h


def outage_caps_mw(outages: Sequence[Outage], horizon: Horizon) -> Array:
    """[step]: inf where there is none. An outage counts in every step that it touches."""
    caps_mw, begins_h = np.full(horizon.steps, np.inf), np.arange(horizon.steps) * horizon.step_h
    # Less than a second, and more than rounding.
    slack_h = 1e-6
    for place, outage in enumerate(outages):
        try:
            begin_h, end_h = _span_h(outage, horizon)
        except ValueError as failure:
            raise ValueError(f"outages[{place}]: {failure}") from None
        is_touched = (begins_h < end_h - slack_h) & (begins_h + horizon.step_h > begin_h + slack_h)
        caps_mw[is_touched] = caps_mw[is_touched].clip(max=outage.available_mw)
    return caps_mw
