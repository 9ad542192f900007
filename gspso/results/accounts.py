"""What each asset has done and earned: the rows of assets.csv. Their profits add up to the run's.

All energy is valued at energy_price, whether it serves the load, is sold or is pumped. What trading at the
intraday price adds to that is the company's.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gspso.case.records import whole_if_it_is
from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.results.derived import TOLERANCE, flow_starts, release_mw, starts, with_calls
from gspso.results.outcome import Outcome
from gspso.results.pricing import own_terms

COMPANY = "(company)"
FIGURES = ("energy_mwh", "pumped_mwh", "curtailed_mwh", "hours_on", "starts", "cycles", "revenue", "cost", "profit")
COUNTS = ("hours_on", "starts")
REVENUE_TERMS = ("energy_revenue", "intraday_revenue", "offer_revenue", "called_revenue", "water_value")
DECIMALS = 6
Figures = dict[str, float]


def _units(case: Case, schedule: Schedule) -> Iterator[Figures]:
    for on, mw, reserve, started in zip(
        schedule.on, schedule.thermal_mw, schedule.reserve_mw, starts(case, schedule), strict=True
    ):
        hourly = {
            "energy_mwh": mw.sum(),
            "hours_on": on.sum(),
            "revenue": case.energy_price @ mw + case.reserve_price @ reserve,
        }
        yield {key: own * case.step_h for key, own in hourly.items()} | {"starts": started.sum(), "cost": 0.0}


def _farms(case: Case, schedule: Schedule) -> Iterator[Figures]:
    """A farm's cost includes the reserve that its wind calls for, which is held and not paid."""
    for farm, mw in zip(case.wind.values(), schedule.wind_mw, strict=True):
        hourly = {
            "energy_mwh": mw.sum(),
            "curtailed_mwh": (farm.available_mw - mw).clip(0).sum(),
            "hours_on": (mw > TOLERANCE).sum(),
        }
        hourly |= {"revenue": case.energy_price @ mw, "cost": case.reserve.wind_share * case.reserve_price @ mw}
        yield {key: own * case.step_h for key, own in hourly.items()}


def _plants(case: Case, schedule: Schedule) -> Iterator[Figures]:
    """A cycle is a release of all that the reservoir can hold above its minimum."""
    rivers, (given_mw, taken_mw) = case.rivers(), with_calls(case, schedule)
    for row, (name, plant) in enumerate(case.storage.items()):
        generate, pump, reserve = schedule.generate_mw[row], schedule.pump_mw[row], schedule.storage_reserve_mw[row]
        hourly = {
            "energy_mwh": given_mw[row].sum(),
            "pumped_mwh": taken_mw[row].sum(),
            "hours_on": (generate + pump > TOLERANCE).sum(),
        }
        hourly |= {
            "revenue": case.energy_price @ generate + case.reserve_price @ reserve,
            "cost": case.energy_price @ pump,
        }
        if (room_mwh := np.max(plant.highest_mwh) - np.min(plant.lowest_mwh)) > 0:
            hourly["cycles"] = release_mw(case, schedule, rivers.rows(name)).sum() / room_mwh
        yield {key: own * case.step_h for key, own in hourly.items()} | {
            "starts": int(np.sum(flow_starts(plant, schedule, row)))
        }


def _company(case: Case, schedule: Schedule) -> Figures:
    """It bears the energy that the assets were paid for and that nobody pays: losses, and a load that does not pay."""
    given_mw = schedule.thermal_mw.sum(0) + schedule.wind_mw.sum(0) + (schedule.generate_mw - schedule.pump_mw).sum(0)
    unpaid_mw = given_mw - case.load_pays * case.load_mw - schedule.net_sale_mw
    return {"revenue": 0.0, "cost": case.energy_price @ unpaid_mw * case.step_h}


def _accounts(outcome: Outcome) -> np.ndarray:
    """[asset and company, figure]; NaN where one does not apply."""
    case, schedule = outcome.case, outcome.schedule
    assert schedule is not None
    rows = [*_units(case, schedule), *_farms(case, schedule), *_plants(case, schedule), _company(case, schedule)]
    by_name = dict(zip([*case.thermal, *case.wind, *case.storage, None], rows, strict=True))
    for name, term, value in (*own_terms(case, schedule), *((None, *own) for own in outcome.charges.items())):
        side, sign = ("revenue", 1) if term in REVENUE_TERMS else ("cost", -1)
        by_name[name][side] += sign * value
    return np.array(
        [[(own | {"profit": own["revenue"] - own["cost"]}).get(key, np.nan) for key in FIGURES] for own in rows]
    )


def asset_records(solved: Sequence[Outcome], probabilities: Sequence[float] | np.ndarray) -> list[dict[str, Any]]:
    """Return a record for each asset and one for the company. With scenarios, they are the means."""
    if not solved:
        return []
    case = solved[0].case
    kinds = [*zip([*case.thermal, *case.wind, *case.storage], case.kinds, strict=True), (COMPANY, "company")]
    means = np.average([*map(_accounts, solved)], 0, probabilities).round(DECIMALS) + 0.0
    return [
        {"asset": name, "kind": kind}
        | {
            key: None if np.isnan(own) else whole_if_it_is(own) if key in COUNTS else own
            for key, own in zip(FIGURES, row, strict=True)
        }
        for (name, kind), row in zip(kinds, means.tolist(), strict=True)
    ]
