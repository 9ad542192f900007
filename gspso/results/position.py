"""The sale that stands, and the trades that lead from it to a schedule."""

from itertools import groupby
from typing import Any

import numpy as np

from gspso.case.schedule import Schedule
from gspso.case.schema import Case
from gspso.results.derived import TOLERANCE

DECIMALS = 6


def trade_records(case: Case, schedule: Schedule) -> list[dict[str, Any]]:
    """Return the rows of trades.csv, one for each step. There are none unless a sale stands."""
    if case.market.sold_mw is None:
        return []
    sold_mw, sides = np.broadcast_to(case.market.sold_mw, case.steps), case.market.imbalance
    trade_mw = np.where(np.abs(schedule.net_sale_mw - sold_mw) > TOLERANCE, schedule.net_sale_mw - sold_mw, 0)
    price = case.intraday_price + np.where(trade_mw < 0, sides.short, -np.asarray(sides.long)) * (trade_mw != 0)
    columns = {"sold_mw": sold_mw, "net_sale_mw": schedule.net_sale_mw, "trade_mw": trade_mw, "price": price}
    rows = zip(case.hours_at(range(case.steps)), case.times() or [""] * case.steps, strict=True)
    figures = (np.array([*columns.values()]).round(DECIMALS) + 0.0).T.tolist()
    return [
        {"hour": hour, "time": time, **dict(zip(columns, own, strict=True))}
        for (hour, time), own in zip(rows, figures, strict=True)
    ]


def in_stretches(trades: list[dict[str, Any]]) -> list[list[dict[str, Any]]]:
    """Group the steps in a row that have the same position, and the same trade at the same price."""

    def terms(row: dict[str, Any]) -> tuple[float, float, float]:
        trade_mw = round(row["trade_mw"], 2)
        return round(row["sold_mw"], 2), trade_mw, row["price"] if trade_mw else 0

    return [[*own] for _, own in groupby(trades, terms)]
