"""The steps of a case, and where they lie in real time."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PrivateAttr, model_validator

from gspso.case.features import SHORT_STEPS
from gspso.case.keys import PLAIN, Key
from gspso.case.records import Number, Record, whole_if_it_is
from gspso.case.sizes import MAX_HOURS
from gspso.errors import suggest

DAY_H, WEEK_H = 24, 168
# Even where the clocks change by two hours.
LONGEST_DAY_H = 26
# Of a step: what a fraction of an hour that is written in four decimals can be off by.
STEP_ROUNDING = 1e-3
# A spreadsheet may keep only two decimals of the hours of five-minute steps.
HOUR_ROUNDING = 0.011


def zone(name: str) -> tzinfo:
    """An IANA zone, or a fixed offset such as `UTC+10` or `+10:00`."""
    fixed = re.fullmatch(r"(?:UTC|GMT)?\s*([+-])(\d{1,2})(?::?([0-5]\d))?", name)
    try:
        if fixed:
            offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
            return timezone(offset if fixed[1] == "+" else -offset)
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggest(name, sorted(available_timezones()))
        raise ValueError(f"'{name}' is neither an IANA zone nor an offset like UTC+10. {hint}") from None


def _known_zone(name: str) -> str:
    zone(name)
    return name


def iso_stamp(given: Any) -> str:
    try:
        moment = datetime.fromisoformat(given.isoformat() if isinstance(given, date) else str(given))
    except ValueError:
        raise ValueError(f"must be written like 2024-05-06T00:00, not {given!r:.40}") from None
    if not 1700 <= moment.year <= 2200:
        raise ValueError(f"must lie between the years 1700 and 2200, not in {moment.year}")
    return moment.isoformat(timespec="seconds" if moment.second else "minutes")


def in_year(moment: datetime, year: int) -> datetime:
    """Return the same day and time in another year. The 29th of February becomes the 28th."""
    return moment.replace(year=year, day=min(moment.day, 28) if moment.month == 2 else moment.day)


ZoneName = Annotated[str, AfterValidator(_known_zone)]
Stamp = Annotated[str, BeforeValidator(iso_stamp)]


def _in_utc(moment: datetime) -> datetime:
    """Return the moment on a clock that never changes. A naive one is on such a clock already."""
    return moment.astimezone(UTC) if moment.tzinfo else moment


def _iso_time(moment: datetime, zone: tzinfo | None) -> str:
    return (moment.astimezone(zone) if zone else moment).isoformat("T", "minutes")


@lru_cache(maxsize=2)
def _iso_times(beginning: datetime, zone: tzinfo | None, step_minutes: int, steps: int) -> tuple[str, ...]:
    """Return the steps' beginnings. Most of a run's files and figures ask for them, and a year has many."""
    return tuple(_iso_time(beginning + timedelta(minutes=step_minutes * step), zone) for step in range(steps))


@lru_cache(maxsize=32)
def _clock_minutes(beginning: datetime | None, zone: tzinfo | None, minutes: range) -> NDArray[np.int64]:
    """What the local clock shows so many `minutes` after the `beginning`, counted from the midnight before that."""
    if beginning is None:
        return np.array(minutes)
    midnight = (beginning.astimezone(zone) if zone else beginning).replace(hour=0, minute=0, second=0, tzinfo=None)
    moments = (beginning + timedelta(minutes=minute) for minute in minutes)
    shown = (moment.astimezone(zone).replace(tzinfo=None) if zone else moment for moment in moments)
    return np.array([(moment - midnight) // timedelta(minutes=1) for moment in shown])


class Horizon(Record):
    hours: Annotated[
        Number,
        Field(gt=0, le=MAX_HOURS),
        AfterValidator(whole_if_it_is),
        PlainSerializer(whole_if_it_is, Any),
        Key(PLAIN, "the horizon's length: a whole number of steps"),
    ] = 168
    start: Annotated[Stamp | None, Key(PLAIN, "when hour 1 begins, such as `2026-05-04T00:00`")] = None
    timezone: Annotated[ZoneName | None, Key(PLAIN, "an IANA zone, or an offset such as `UTC+10`")] = None
    step_minutes: Annotated[Literal[60, 30, 15, 5], Key(PLAIN, "or 30, 15 or 5; see [steps](#steps)", SHORT_STEPS)] = 60
    _hours_before: float = PrivateAttr(default=0)
    """Where this is a part of a longer horizon."""
    _stretch: int = PrivateAttr(default=1)

    @model_validator(mode="after")
    def _has_whole_steps(self) -> Self:
        if not self.steps or abs(self.hours * self.steps_per_hour - self.steps) > STEP_ROUNDING:
            raise ValueError(
                f"hours ({self.hours:g}) is no whole number of steps of {self.step_minutes} minutes; "
                "change it, or step_minutes"
            )
        return self

    @model_validator(mode="after")
    def _start_is_one_moment(self) -> Self:
        if self.start and self.timezone:
            moment = datetime.fromisoformat(self.start)
            readings = {moment.replace(tzinfo=zone(self.timezone), fold=f).utcoffset() for f in (0, 1)}
            if moment.tzinfo is None and len(readings) > 1:
                raise ValueError(f"start: the clocks change at {self.start} in {self.timezone}; add its UTC offset")
        return self

    @property
    def stretch(self) -> int:
        """How many of its hours are one real hour: 1, unless the case is `in_steps`."""
        return self._stretch

    @property
    def steps_per_hour(self) -> int:
        return 60 // self.step_minutes

    @property
    def steps(self) -> int:
        return self.steps_in(self.hours)

    def steps_in(self, hours: float) -> int:
        """Count the steps in so many hours, which are a whole number of them."""
        return round(hours * self.steps_per_hour)

    @property
    def step_h(self) -> float:
        return self.step_minutes / 60

    def whole_steps(self, duration_h: float) -> int:
        """Rounded up, with its sign kept. A third of an hour may be written 0.3334."""
        steps = math.ceil(abs(duration_h) * self.steps_per_hour - STEP_ROUNDING)
        return int(math.copysign(max(steps, bool(duration_h)), duration_h))

    def hour_at(self, step: int) -> float:
        """The number by which people know the step of this index: the hour at its end."""
        return self.hours_at([step])[0]

    def hours_at(self, steps: Iterable[int]) -> list[float]:
        per_hour, ended = self.steps_per_hour, self.steps_in(self._hours_before) + 1
        return [step + ended if per_hour == 1 else round((step + ended) / per_hour, 6) for step in steps]

    def date_of(self, step: int) -> str:
        """For messages: when the step begins, in brackets after a space. Empty without a `start`."""
        time = self.time_at(int(step))
        return f" ({time[:16].replace('T', ' ')})" if time else ""

    def name_of(self, step: int) -> str:
        return f"hour {self.hour_at(step):.10g}{self.date_of(step)}"

    def beginning(self) -> datetime | None:
        """The first hour's beginning; naive when the case names no zone."""
        if self.start is None:
            return None
        moment = datetime.fromisoformat(self.start)
        if self.timezone is None:
            return moment
        local = zone(self.timezone)
        return moment.astimezone(local) if moment.tzinfo else moment.replace(tzinfo=local)

    def times(self) -> list[str] | None:
        """Return each step's beginning in ISO form. Steps are counted in UTC, so across clock changes."""
        if (first := self.beginning()) is None:
            return None
        return list(_iso_times(_in_utc(first), first.tzinfo, self.step_minutes, self.steps))

    def time_at(self, step: int) -> str | None:
        """Return one of the `times`, or with `steps` the horizon's end."""
        if (first := self.beginning()) is None:
            return None
        return _iso_time(_in_utc(first) + timedelta(minutes=self.step_minutes * step), first.tzinfo)

    def _begins_a_block(self, length_h: float, steps: range, offset_h: float = 0) -> NDArray[np.bool_]:
        """Of any `steps`, also beyond the horizon."""
        first, step_minutes, length = self.beginning(), self.step_minutes // self.stretch, round(60 * length_h)
        local = first.tzinfo if first else None
        beginning = first and _in_utc(first) - timedelta(hours=self._hours_before)
        since, until = (round(60 * self._hours_before) + step_minutes * step for step in (steps.start - 1, steps.stop))
        shown = _clock_minutes(beginning, local, range(since, until, step_minutes)) - round(60 * offset_h)
        # An hour that the clocks repeat is a block of its own, or lengthens a longer one.
        return (np.diff(shown // length) != 0) | ((length <= 60) & (shown[1:] % length == 0))

    def blocks(self, length_h: float, offset_h: float = 0) -> NDArray[np.int64]:
        """[step]: the number of the block in which each step begins, from 0. The length is in real hours.

        Blocks count from `offset_h` after local midnight, or without a `start` after the first hour begins. Those of
        DAY_H are the days.
        """
        begins = self._begins_a_block(length_h, range(self.steps), offset_h)
        return begins.cumsum() - begins[0]

    def begins_within_a_block(self, length_h: float, offset_h: float = 0) -> bool:
        return not self._begins_a_block(length_h, range(self.steps), offset_h)[0]

    def day_shares(self) -> NDArray[np.float64]:
        """[day]: how much of it lies within the horizon."""
        beyond = LONGEST_DAY_H * self.steps_per_hour * self.stretch
        days = self._begins_a_block(DAY_H, range(-beyond, self.steps + beyond)).cumsum()
        own, counts = np.unique(days[beyond:-beyond], return_counts=True)
        return counts / np.bincount(days)[own]
