"""A trading desk on Germany's prices of 2024: what bid curves earn, and how closely they are solved."""

from typing import Any

import gspso
from benchmarks.measure import in_processes, table, timed
from benchmarks.rolling import GERMANY, NO_DATA
from gspso.case.schema import Case

BID_PRICES = [40, 60, 75, 90, 110, 140]
CURVES = {"plan": "hedged", "hold": ["sale"], "bid_prices": BID_PRICES}
BACKTEST_START, BACKTEST_WEEKS, BACKTEST_DAYS = "2024-09-02", 8, 14


def company(day: str, hours: int) -> Case:
    """Make a gas unit and a pumped lake that trade from this day on."""
    gas = {"min_mw": 60, "max_mw": 150, "no_load_cost": 900, "linear_cost": 76, "start_cost": 3000, "initial_h": -9}
    lake = {"generate_max_mw": 60, "pump_max_mw": 50, "efficiency": 0.78, "upper_max_mwh": 400, "water_value": 75}
    return gspso.load_case(
        {
            "hours": hours,
            "start": f"{day}T00:00",
            "timezone": "Europe/Berlin",
            "energy_price": {"file": str(GERMANY), "column": "price_day_ahead_eur_mwh", "time_column": "time_utc"},
            "market": {"sell_max_mw": 250, "buy_max_mw": 60, "imbalance_cost": 40},
            "thermal": {"Gas": gas | {"min_up_h": 3, "min_down_h": 2}},
            "storage": {"Lake": lake | {"upper_initial_mwh": 200}},
        }
    )


def _backtest(scenarios: dict[str, Any] | None) -> tuple[float, float]:
    case = company(BACKTEST_START, BACKTEST_WEEKS * 168)
    seconds, result = timed(lambda: gspso.solve(case, rolling={"window_h": 24}, scenarios=scenarios))
    return result.profit, seconds


def bid_curves(repeats: int) -> str:
    """Eight weeks of daily bids, each made from the 14 days before it and settled at the real prices."""
    if not GERMANY.exists():
        return NO_DATA
    curves = CURVES | {"days": BACKTEST_DAYS}
    plans = {"curves": curves, "fixed volumes": curves | {"bid_prices": None}, "each day's prices known": None}
    found = in_processes(_backtest, [(own,) for own in plans.values()])
    rows = [
        [name, f"{profit:,.0f}", f"{profit / found[-1][0]:.0%}", f"{seconds:.0f}"]
        for name, (profit, seconds) in zip(plans, found, strict=True)
    ]
    return table(["bids", "profit", "of foresight", "seconds"], rows)


def auction_days(repeats: int) -> str:
    """One day's curves, with the 40 days before it as scenarios."""
    if not GERMANY.exists():
        return NO_DATA
    rows = []
    for day in ("2024-03-04", "2024-06-17", "2024-10-07"):
        seconds, result = timed(lambda: gspso.solve(company(day, 24), scenarios=CURVES | {"days": 40}))  # noqa: B023
        rows.append([day, f"{result.profit:,.0f}", f"{result.gap:.2%}", f"{seconds:.0f}"])
    return table(["day", "expected profit", "proven gap", "seconds"], rows)
