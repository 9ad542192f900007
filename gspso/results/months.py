"""A long schedule's profit, month by month."""

from itertools import groupby, pairwise
from typing import NamedTuple

from gspso.case.parts import steps_of
from gspso.case.schema import Case
from gspso.results import validator
from gspso.results.boundaries import pieces
from gspso.results.derived import starts
from gspso.results.outcome import Outcome

# What stands for a month where the case has no dates.
FOUR_WEEKS_H = 672


class Month(NamedTuple):
    month: str
    hours: int
    profit: float
    thermal_mwh: float
    wind_mwh: float
    wind_curtailed_mwh: float
    pumped_mwh: float
    starts: int


def _first_hours(case: Case) -> dict[int, str]:
    """Each month's name, by the hours before it."""
    if (times := case.times()) is None:
        firsts = range(0, case.hours, FOUR_WEEKS_H)
        return {first: f"hours {first + 1} to {min(first + FOUR_WEEKS_H, case.hours)}" for first in firsts}
    names = (time[: len("2024-05")] for time in times[:: case.steps_per_hour])
    return {next(hours)[0]: name for name, hours in groupby(enumerate(names), lambda pair: pair[1])}


def months(outcome: Outcome) -> list[Month]:
    """Their profits sum to the outcome's."""
    case, names, rows = outcome.case, _first_hours(outcome.case), []
    assert outcome.schedule is not None
    edges_h = [*names, case.hours]
    for (first_h, end_h), (part, own) in zip(pairwise(edges_h), pieces(case, outcome.schedule, edges_h), strict=True):
        profit = validator.profit(part, own)
        if outcome.step_charges is not None:
            profit += float(outcome.step_charges[steps_of(case, first_h, end_h)].sum())
        powers_mw = (own.thermal_mw, own.wind_mw, (part.farms("available_mw") - own.wind_mw).clip(0), own.pump_mw)
        thermal, wind, curtailed, pumped = (round(float(mw.sum()) * case.step_h, 6) for mw in powers_mw)
        rows.append(
            Month(names[first_h], part.hours, profit, thermal, wind, curtailed, pumped, int(starts(part, own).sum()))
        )
    return rows
