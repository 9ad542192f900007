"""A run's report.html."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gspso.report import (
    accounts,
    contracts,
    costs,
    desk,
    hedge,
    policy,
    river,
    scenarios,
    schedule,
    search,
    summary_tables,
    year,
)
from gspso.report.charts import Charts, charts
from gspso.report.fronts import front_section
from gspso.report.notes import effort, notes
from gspso.report.page import CHARTS, Section, write_page
from gspso.report.rivals import rival_table
from gspso.report.style import styled
from gspso.report.words import words_for
from gspso.results.months import months
from gspso.results.outcome import MISSES, Outcome
from gspso.results.result import Result
from gspso.store.files import flattened


def _scenario_sections(result: Result, summary: Mapping[str, Any]) -> Iterator[Section]:
    figure = scenarios.distribution_figure(result, summary)
    yield Section(
        "Across the scenarios",
        table=[
            [f"{key} {summary['shown_as']}" if key != "feasible" else key, value]
            for key, value in list(zip(*summary_tables.spread_table(summary), strict=True))[1:]
        ]
        + summary_tables.scenario_table(summary),
        figure=figure,
        file_stem="distribution",
    )
    misses = (summary["scenarios"].get(f"mean_{name}_mwh") for name in MISSES)
    if "shortfall_chance" in summary["scenarios"] and (any(misses) or not result.policy):
        text = "What the scenarios miss." if result.policy else "What the infeasible scenarios miss."
        if result.held:
            text = f"The plan holds {' and '.join(f'the {part}' for part in result.held.hold) or 'nothing'}."
            text += " Load is served first, and reserve held second." * (result.hedge is None)
        yield Section("Shortfall by hour", text, figure=scenarios.shortfall_figure(result), file_stem="shortfall")
    if any("storage_value" in outcome.figures for outcome in result.scenarios):
        text = "The profit with the storage plants, less the profit without them."
        text += " The best schedules of both would give a value within the range that is shown."
        yield Section(
            "Value of storage", text, figure=scenarios.storage_value_figure(result), file_stem="storage_value"
        )


def _hedge_sections(result: Result, summary: Mapping[str, Any]) -> Iterator[Section]:
    assert result.held is not None
    figure, table = hedge.distributions_figure(result, summary), summary_tables.plan_table(summary)
    text = "Perfect foresight is what knowing the scenario beforehand would earn. No plan can."
    yield Section("Was it worth it?", text, table, True, figure, "distributions")
    if table := summary_tables.plan_table(summary, "fresh"):
        yield Section("In fresh scenarios", "A plan flatters the scenarios that it was made for.", table, True)
    yield from _test_sections(summary)
    if plan := hedge.plan_figure(result.case, result.held):
        yield Section("The plan", "What is the same in all scenarios.", figure=plan, file_stem="plan")
    yield Section("How the scenarios spread", figure=hedge.fans_figure(result), file_stem="fans")


def _policy_sections(result: Result, summary: Mapping[str, Any]) -> Iterator[Section]:
    text = "Perfect foresight is what knowing each scenario beforehand would earn. No policy can."
    yield Section("What the policy earns", text, rival_table(summary, "policy", summary_tables.sign_of(summary)), True)
    yield from _test_sections(summary)
    if result.counted:
        yield Section(
            "Water values" if summary_tables.words_of(summary).stored == "water" else "The value of stored energy",
            policy.VALUES_TEXT,
            figure=policy.values_figure(result),
            file_stem="water_values",
        )
        text = "Over the scenarios that the policy was made from."
        yield Section("Levels and spill", text, figure=policy.levels_figure(result), file_stem="levels")


def _test_sections(summary: Mapping[str, Any]) -> Iterator[Section]:
    if table := rival_table(summary, "test", summary_tables.sign_of(summary)):
        yield Section("In other scenarios", "It was not made from these, so they do not flatter it.", table, True)


def _desk_sections(result: Result) -> Iterator[Section]:
    if (whole := result.whole) and whole.schedule and (table := desk.trade_table(whole)):
        figure = schedule.position_figure(whole.case, whole.schedule)
        yield Section("The position, and the trades to make", desk.TRADES_TEXT, table, True, figure, "position")
    if result.held and result.held.bid_curve is not None:
        case, text = (
            (whole or result).case,
            "What is sold at each price; below 0 it is bought. bids.csv has every band.",
        )
        yield Section("The bid curve", text, figure=hedge.curve_figure(case, result.held.bid_curve), file_stem="bids")
    if table := desk.run_table(result.run_records):
        yield Section("The units' runs", desk.RUNS_TEXT, table, True)


def _year_sections(shown: Outcome, shown_as: str) -> Iterator[Section]:
    case, best = shown.case, shown.schedule
    assert best is not None
    if len(rows := months(shown)) > 1:
        table, figure = year.month_table(rows, shown_as, words_for(case.kinds)), year.month_figure(rows, shown_as)
        yield Section(f"{shown_as.capitalize()} by month", "", table, True, figure, "months")
    text = "Each series is sorted on its own, from its highest hour to its lowest."
    yield Section("Duration curves", text, figure=year.duration_figure(case, best), file_stem="durations")
    first_h, week, own = year.busiest_week(case, best)
    text = f"Hours {first_h + 1} to {first_h + week.hours}{f', from {week.start}' * bool(week.start)}"
    text += ": the week in which the dispatch moves most."
    yield Section("A week in detail", text, figure=schedule.dispatch_figure(week, own), file_stem="week")
    if case.thermal:
        yield Section("Its commitment", figure=schedule.commitment_figure(week, own), file_stem="week_commitment")
    if case.storage:
        yield Section("Its storage", figure=schedule.reservoir_figure(week, own), file_stem="week_reservoirs")


def _whose(result: Result, shown: Outcome) -> str:
    """Which schedule the figures show."""
    if result.plan:
        return "The plan, on the case's own series."
    among = "" if result.counted else " of those with a result"
    text = f"Scenario {shown.label}, whose profit is the median{among}. The figures below show it too."
    return text * result.has_scenarios


def _schedule_sections(
    result: Result, summary: Mapping[str, Any], shown: Outcome, await_prices: Callable[[], object]
) -> Iterator[Section]:
    case, best = shown.case, shown.schedule
    assert best is not None
    text, words = _whose(result, shown), words_for(case.kinds)
    yield Section(CHARTS, text)
    yield Section(
        "Dispatch", text, figure=schedule.dispatch_figure(case, best), file_stem="dispatch", is_for_print=True
    )
    if case.thermal:
        text = "Units from the cheapest at full output to the dearest."
        yield Section("Commitment", text, figure=schedule.commitment_figure(case, best), file_stem="commitment")
    if costs.shown_units(case):
        yield Section(
            "Outputs on the cost curves", costs.TEXT, figure=costs.costs_figure(case, best), file_stem="costs"
        )
    if case.storage:
        text = f"The {schedule.MOST_RESERVOIRS} largest." * (len(case.reservoirs) > schedule.MOST_RESERVOIRS)
        yield Section(
            "Each plant's level and flows", text, figure=schedule.reservoir_figure(case, best), file_stem="reservoirs"
        )
    if table := summary_tables.market_table(summary):
        yield Section("Reserve markets", contracts.MARKETS_TEXT, table, True, contracts.offers_figure(shown), "offers")
    if table := summary_tables.limit_table(summary):
        yield Section("Limits", contracts.LIMITS_TEXT, table, True, contracts.limits_figure(shown), "limits")
    await_prices()
    for number, own in enumerate(river.shown_rivers(case), 1):
        stem = "river" + f"_{number}" * (number > 1)
        yield Section(f"The river at {own[-1]}", river.TEXT, figure=river.river_figure(shown, own), file_stem=stem)
    if shown.marginals and (figure := schedule.prices_figure(case, shown.marginals)):
        text = f"Of a little more load, {words.stored} or reserve, with every on/off decision held."
        text += " A gap means that no more fits."
        yield Section(
            "Marginal cost" + f" and {words.stored_value}" * bool(case.storage), text, figure=figure, file_stem="prices"
        )
    if figure := schedule.inputs_figure(case):
        yield Section(
            f"Load, {words.farms} and prices" if case.wind else "Load and prices", figure=figure, file_stem="inputs"
        )


def _search_sections(result: Result, summary: Mapping[str, Any]) -> Iterator[Section]:
    if len(result.trials) > 1 and not result.has_scenarios:
        yield Section("Spread", "Of the trials.", summary_tables.spread_table(summary), has_header=True)
    if baselines := summary_tables.baseline_table(summary):
        text = "The repair turns any particle into a schedule. This is what it reaches alone."
        yield Section("What the search adds", text, table=baselines, has_header=True)
    if len(result.history_iterations) > 1 and summary["evaluations"] and np.isfinite(result.history).any():
        text = "Each trial's best so far, as the search itself prices it."
        yield Section("Convergence", text, figure=search.convergence_figure(result, summary), file_stem="convergence")
    if len(result.settings.grid_points()) > 1 and not (result.plan or result.settings.has_front):
        yield Section(
            "Coefficients", "A star marks the best.", figure=search.grid_figure(result, summary), file_stem="grid"
        )


def _sections(
    result: Result, summary: Mapping[str, Any], shown: Outcome, await_prices: Callable[[], object] = lambda: None
) -> Iterator[Section]:
    """The question comes first: for a study of swarms the trials, and else the plant."""
    if result.front:
        yield front_section(
            "The front", {summary["algo"]: result.front.objectives}, summary_tables.sign_of(summary), "front"
        )
    if is_of_swarms := summary_tables.is_a_study_of_swarms(summary):
        yield from _search_sections(result, summary)
    if result.policy:
        yield from _policy_sections(result, summary)
    text = "Means over the scenarios. " * result.has_scenarios
    text += (
        "All energy is valued at the energy price. " * (summary["shown_as"] == "profit") + "assets.csv has every row."
    )
    if result.counted:
        yield Section("Assets", text, accounts.asset_table(result.asset_records, summary["shown_as"]), True)
    yield from _desk_sections(result)
    if result.hedge:
        yield from _hedge_sections(result, summary)
    if result.has_scenarios and result.counted:
        yield from _scenario_sections(result, summary)
    if table := summary_tables.rolling_table(summary):
        yield Section("Rolling windows", "windows.csv has a row for each.", table)
    if shown.case.hours > year.LONG_FROM_H:
        yield from _year_sections(shown, summary["shown_as"])
    yield from _schedule_sections(result, summary, shown, await_prices)
    if result.counted:
        title = f"{summary['shown_as'].capitalize()} by term"
        yield Section(title, figure=search.terms_figure(summary), file_stem="terms")
    text = f"{effort(summary)}. Every schedule has passed the validator."
    yield Section("The solver", text, [list(row) for row in summary_tables.headline(summary)])
    if not is_of_swarms:
        yield from _search_sections(result, summary)
    settings = summary["settings"] | ({} if result.has_scenarios or result.held else {"scenarios": None})
    yield Section("Settings", table=[[key, str(value)] for key, value in flattened(settings)])


def report_figures(result: Result) -> dict[str, Figure]:
    shown = result.shown()
    assert shown is not None
    with styled():
        return {own.file_stem: own.figure for own in _sections(result, result.summary(), shown) if own.figure}


def write_report(
    folder: Path, result: Result, formats: Sequence[str], await_prices: Callable[[], object] = lambda: None
) -> None:
    """The marginal prices need only be there once `await_prices` has returned."""
    summary, shown = result.summary(), result.shown()
    assert shown is not None and shown.schedule is not None
    best = shown.schedule
    remarks, cards = [*result.case._caveats, *notes(summary, result)], summary_tables.headline(summary)
    if not summary_tables.is_a_study_of_swarms(summary):
        cards = [(cards[0][0].removeprefix("best "), cards[0][1]), *accounts.cards(result.asset_records)]
    subject = (
        summary["algo"] if summary_tables.is_a_study_of_swarms(summary) else result.case.outline.rpartition(": ")[2]
    )
    subject = "a hedged plan" if result.hedge else "a plan under stress" if result.held else subject
    if result.policy:
        subject = "a policy"
    if result.rolled:
        subject = "rolling windows" + ", settled on what happened" * bool(result.settings.rolling.actual)
    # Packing the charts needs a core and not the interpreter, so it costs nothing while the figures are made.
    with styled(), ThreadPoolExecutor(1) as beside:

        @cache
        def packing() -> Future[Charts | None]:
            await_prices()
            return beside.submit(charts, shown.case, best, shown.marginals)

        sections = _sections(result, summary, shown, packing)
        write_page(
            folder / "report.html",
            f"{summary['case']}: {subject}",
            cards,
            remarks,
            sections,
            formats,
            lambda: packing().result(),
        )
