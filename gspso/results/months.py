"""A long schedule's profit, month by month."""

import math
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from gspso.case.parts import steps_of
from gspso.case.schema import Case
from gspso.results import validator
from gspso.results.boundaries import leaving, pieces, state_after
from gspso.results.derived import called_mw, flow_starts, starts
from gspso.results.outcome import Outcome

# What stands for a month where the case has no dates.
FOUR_WEEKS_H = 672


class Month(NamedTuple):
    month: str
    hours: float
    profit: float
    thermal_mwh: float
    wind_mwh: float
    wind_curtailed_mwh: float
    pumped_mwh: float
    starts: int
    """How often units and plants have started, counted as in the accounts."""
    generated_mwh: float
    """The energy that the storage plants have given."""
    spill_mwh: float
    last_level_mwh: float
    """The energy that all reservoirs together hold at the month's end."""


def _first_hours(case: Case) -> dict[float, str]:
    """Each month's name, by the hours before it."""
    if (times := case.times()) is None:
        firsts = range(0, math.ceil(case.hours), FOUR_WEEKS_H)
        return {first: f"hours {first + 1} to {min(first + FOUR_WEEKS_H, case.hours)}" for first in firsts}
    names = (time[: len("2024-05")] for time in times[:: case.steps_per_hour])
    return {next(hours)[0]: name for name, hours in groupby(enumerate(names), lambda pair: pair[1])}


def months(outcome: Outcome) -> list[Month]:
    """Their profits sum to the outcome's."""
    case, names, schedule, rows = outcome.case, _first_hours(outcome.case), outcome.schedule, []
    assert schedule is not None
    edges_h, started = [*names, case.hours], starts(case, schedule).sum(0)
    for row, plant in enumerate(case.storage.values()):
        started = started + np.sum(flow_starts(plant, schedule, row), 0)
    up_mw, down_mw = called_mw(case, schedule)
    for (first_h, end_h), (part, own) in zip(pairwise(edges_h), pieces(case, schedule, edges_h), strict=True):
        # What a month adds to the excess over a limit does not depend on the months after it.
        part, steps = (
            leaving(part, {name: x.unknown for name, x in part.limits.items()}),
            steps_of(case, first_h, end_h),
        )
        profit = validator.profit(part, own)
        if outcome.step_charges is not None:
            profit += float(outcome.step_charges[steps].sum())
        powers_mw = [own.thermal_mw, own.wind_mw, (part.farms("available_mw") - own.wind_mw).clip(0)]
        powers_mw += (own.pump_mw + down_mw[:, steps], own.generate_mw + up_mw[:, steps], own.spill_mw)
        thermal, wind, curtailed, pumped, generated, spilt = (
            round(float(mw.sum()) * case.step_h, 6) for mw in powers_mw
        )
        level = round(sum((plant.upper_mwh for plant in state_after(part, own).plants.values()), 0.0), 6)
        count = int(started[steps].sum())
        rows.append(
            Month(names[first_h], part.hours, profit, thermal, wind, curtailed, pumped, count, generated, spilt, level)
        )
    return rows
