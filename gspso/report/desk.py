"""The tables that a trading desk asks for: the position with its trades, and each run of a unit."""

from collections.abc import Sequence
from typing import Any

from gspso.report.numbers import amount, money
from gspso.results.outcome import Outcome
from gspso.results.position import in_stretches, trade_records

TRADES_TEXT = (
    "What stands already, and what to trade to reach the schedule. The price is the intraday price with the imbalance "
    "cost. trades.csv has each step."
)
RUNS_TEXT = (
    "The margin is a run's revenue less its fuel and other costs, with those of its start and its stop. The last "
    "column says why the unit is on in the hours that lose money. unit_runs.csv has every run."
)
MOST_ROWS = 50


def _when(record: dict[str, Any], hour: float) -> str:
    return record["time"][:16].replace("T", " ") if record["time"] else f"hour {hour:g}"


def _cut(rows: list[list[str]], what: str) -> list[list[str]]:
    more = len(rows) - MOST_ROWS
    return rows if more <= 1 else [*rows[:MOST_ROWS], [f"{more} more {what}", *[""] * (len(rows[0]) - 1)]]


def trade_table(outcome: Outcome | None, only_trades: bool = False) -> list[list[str]]:
    """Return a row for each stretch of time with one position and one trade. It is empty unless a sale stands."""
    if not (outcome and outcome.schedule and (trades := trade_records(outcome.case, outcome.schedule))):
        return []
    rows = []
    for own in in_stretches(trades):
        first, mw = own[0], round(own[0]["trade_mw"], 2)
        trade = f"{'sell' if mw > 0 else 'buy'} {money(abs(mw))}" if mw else "-"
        price = money(first["price"]) if mw else "-"
        cells = amount(len(own) * outcome.case.step_h), money(first["sold_mw"]), money(first["net_sale_mw"])
        if mw or not only_trades:
            rows.append([_when(first, first["hour"]), *cells, trade, price])
    if not rows:
        return [["The schedule delivers what is sold, so there is nothing to trade."]]
    return [["from", "hours", "sold, MW", "schedule, MW", "to trade, MW", "at"], *_cut(rows, "stretches")]


def run_table(records: Sequence[dict[str, Any]]) -> list[list[str]]:
    """Return the runs in the order of the units, or of very many those with the largest losses first."""
    ranked = sorted(records, key=lambda own: -own["loss"]) if len(records) > MOST_ROWS + 1 else records
    rows = [
        [
            *(own["unit"], _when(own, own["first_hour"]), amount(own["hours"]), amount(own["energy_mwh"])),
            *(money(own["start_cost"]), money(own["margin"]), amount(own["losing_hours"]), money(own["loss"])),
            own["why_on"],
        ]
        for own in ranked
    ]
    headings = [
        "unit",
        "from",
        "hours",
        "MWh",
        "start and stop",
        "margin",
        "losing hours",
        "their loss",
        "why it is on",
    ]
    return [headings, *_cut(rows, "runs")] if rows else []
