"""Words the notes under a run's tables: what qualifies its results, and what they took."""

from collections.abc import Mapping
from typing import Any

from gspso.report.rivals import IN_SAMPLE
from gspso.report.summary_tables import (
    unpriced_misses,
)
from gspso.results.result import Result
from gspso.study.judging import NOT_RUN

FORESIGHT = "Each scenario is solved with perfect foresight, so no single plan would earn these profits."
MOST_LISTED = 10


def _what_counts(batch: Mapping[str, Any]) -> list[str]:
    """Say why there is no mean, or else that infeasible scenarios are part of it."""
    if lacking := batch.get("without_result"):
        return [
            f"There is no mean: {lacking} of {batch['count']} scenarios have no result, and the rest would flatter."
        ]
    if lacking == 0 and (infeasible := batch["count"] - batch["feasible"]):
        return [f"{infeasible} of {batch['count']} scenarios are infeasible, and count with their misses priced."]
    return []


def notes(summary: Mapping[str, Any], result: Result | None) -> list[str]:
    """Return all that a reader must know beside the figures."""
    lines = [FORESIGHT] if summary.get("scenarios", {}).get("perfect_foresight") else []
    lines += _what_counts(summary.get("scenarios", {}))
    lines += [IN_SAMPLE] * ("policy" in summary and "test" not in summary and not summary["cut_short"])
    lines += summary.get("caveats", [])
    if free := unpriced_misses(summary):
        keys = " and ".join(f"scenarios.{name}_price" for name in free)
        lines.append(f"The {summary['shown_as']} is flattered, since what is missed goes unpaid. Set {keys}.")
    if summary["settings"]["algo"].get("memory") == "hourly":
        lines.append("algo.memory=hourly goes beyond the paper.")
    if result and result.has_scenarios:
        # That scenarios were not reached is said once, by the lines before and after these.
        failed = [own for own in result.scenarios if (own.cause or own.note) and own.failure != NOT_RUN]
        failed.sort(key=lambda outcome: outcome.schedule is not None)
        lines += [
            f"Scenario {own.label}: {'; '.join(filter(None, (own.cause, own.note)))}" for own in failed[:MOST_LISTED]
        ]
        tested = result.test.outcomes if result.test and not result.cut_short else []
        if missing := sum(bool(own.cause or own.note) for own in tested):
            lines.append(f"{missing} of {len(tested)} test scenarios miss a rule or have no result; test.csv says why.")
        lines += [f"scenarios.csv gives the cause for {len(failed) - MOST_LISTED} more."] * (len(failed) > MOST_LISTED)
    if result and result.rolled:
        noted = [f"Window {own['window']}: {own['note']}." for own in result.rolled.records if own["note"]]
        lines += noted[:MOST_LISTED] + [f"windows.csv has {len(noted) - MOST_LISTED} more notes."] * (
            len(noted) > MOST_LISTED
        )
        lines += [f"It stopped at {own.cause}." for own in result.solved if own.cause]
    if summary["cut_short"]:
        lines.append(f"Cut short by {summary['cut_short_by']}: these are the best results so far, and resume= goes on.")
    return lines


def effort(summary: Mapping[str, Any]) -> str:
    """Say what the solving took."""
    seconds = summary["seconds"]
    if "policy" in summary:
        parts = {
            "values": f"for the values on {summary['device']}",
            "solve": "to operate",
            "comparison": "to compare",
        }
        return "; ".join(f"{seconds[key]:.1f} s {what}" for key, what in parts.items() if key in seconds)
    if "stress" in seconds and not seconds["solve"]:
        return f"The plan was dispatched in every scenario in {seconds['stress']:.1f} s"
    priced = f"; {seconds['misses']:.1f} s to solve with misses" if "misses" in seconds else ""
    if ("finish" in seconds or priced) and not summary["evaluations"]:
        return f"Solving took {seconds.get('finish', seconds.get('solve', 0)):.1f} s{priced}"
    if "rolling" in summary and not summary["evaluations"]:
        return f"Solving the windows took {seconds['solve']:.1f} s"
    work = f"{summary['evaluations']:,} {'nodes' if summary['settings']['algo']['kind'] == 'milp' else 'evaluations'}"
    if (
        summary["settings"]["algo"]["kind"] in ("swarm", "bacteria")
        and summary["trials"] > 1
        and "stress" not in seconds
        and "hedge" not in summary
    ):
        work += f", {summary['evaluations'] / summary['trials']:,.0f} for each trial,"
    compiled = f", after {seconds['compile']:.1f} s of compiling" if summary["compiled"] else ""
    stressed = f"; {seconds['stress']:.1f} s for the scenarios" if "stress" in seconds else ""
    finished = f"; {seconds['finish']:.1f} s for the finish" if "finish" in seconds else ""
    finished += f"; {seconds['comparison']:.1f} s to compare" if "comparison" in seconds else ""
    return f"{work} in {seconds['solve']:.1f} s on {summary['device']}{compiled}{finished}{priced}{stressed}"
