"""Puts a run's tables and notes together, as text for the terminal or as HTML for a notebook."""

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from gspso.report.accounts import asset_table
from gspso.report.desk import trade_table
from gspso.report.front_table import front_table
from gspso.report.notes import effort, notes
from gspso.report.numbers import aligned, money, setting
from gspso.report.rivals import rival_table
from gspso.report.summary_tables import (
    baseline_table,
    headline,
    is_a_study_of_swarms,
    limit_table,
    market_table,
    plan_table,
    rolling_table,
    scenario_table,
    sign_of,
    spread_table,
    term_table,
)
from gspso.results.result import Result


def _tables(summary: Mapping[str, Any], result: Result | None) -> list[Sequence[Sequence[str]]]:
    tables: list[Sequence[Sequence[str]]] = [
        [] if "rolling" in summary else spread_table(summary),
        headline(summary),
        rolling_table(summary),
        plan_table(summary),
        plan_table(summary, "fresh"),
        rival_table(summary, "policy", sign_of(summary)),
        rival_table(summary, "test", sign_of(summary)),
        baseline_table(summary),
        term_table(summary),
        asset_table(result.asset_records, summary["shown_as"])
        if result and result.counted and not is_a_study_of_swarms(summary)
        else [],
        trade_table(result.whole, only_trades=True) if result else [],
        market_table(summary),
        limit_table(summary),
        scenario_table(summary),
    ]
    if result and result.front:
        tables.append(front_table({summary["algo"]: result.front.objectives}, sign_of(summary)))
    elif result and len(grid := result.grid()) > 1:
        ranked = sorted(grid, key=lambda row: -row["mean"] if row["mean"] is not None else float("inf"))[:5]
        cells = (
            [money(value) if key in summary["profit"] else setting(value) for key, value in row.items()]
            for row in ranked
        )
        tables.append([list(grid[0]), *cells])
    if (
        result
        and any("storage_value" in outcome.figures for outcome in result.scenarios)
        and result.settings.scenarios.weeks
    ):
        keys = ("storage_value", "storage_value_low", "storage_value_high")
        weeks = (
            [o.label, (o.case.start or "")[:10], money(o.profit), *(money(o.figures.get(key)) for key in keys)]
            for o in result.scenarios
        )
        tables.append([["week", "from", "profit", "value of storage", "at least", "at most"], *weeks])
    return [table for table in tables if table]


def result_text(summary: Mapping[str, Any], result: Result | None) -> str:
    return "\n\n".join([*map(aligned, _tables(summary, result)), "\n".join([*notes(summary, result), effort(summary)])])


def result_html(summary: Mapping[str, Any], result: Result) -> str:
    def row(cells: Sequence[str]) -> str:
        sides = ("left", *["right"] * len(cells))
        shown = (
            f'<td style="text-align: {side}">{escape(cell)}</td>' for side, cell in zip(sides, cells, strict=False)
        )
        return f"<tr>{''.join(shown)}</tr>"

    parts = [f"<p><b>{escape(summary['algo'])} on {escape(result.case.outline)}</b></p>"]
    parts += [f"<table>{''.join(map(row, table))}</table>" for table in _tables(summary, result)]
    lines = (*result.case._caveats, *notes(summary, result), effort(summary))
    return "\n".join([*parts, *(f"<p>{escape(line)}</p>" for line in lines)])


def summary_text(summary: Mapping[str, Any], folder: Path, result: Result | None = None) -> str:
    place = folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder
    return f"\n{result_text(summary, result)}\nResults: {place}"
