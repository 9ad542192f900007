"""What a rolling run adds to a result: its windows."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from gspso.case.plan import HeldPlan
from gspso.case.schedule import Schedule
from gspso.results.outcome import MISSES, UNDELIVERED


class Window(NamedTuple):
    """One that has ended. Saved, it is a rolling run's checkpoint."""

    kept: Schedule
    held: HeldPlan
    """What its plan had fixed for the kept hours, before the actual series were known."""
    record: dict[str, Any]
    """Its row of windows.csv."""
    seconds: dict[str, float]
    evaluations: int
    device: str


@dataclass
class Rolled:
    records: list[dict[str, Any]]
    count: int
    """Of the windows that the whole case needs."""
    is_settled: bool
    """Whether the kept hours were dispatched again under a plan, and so may miss load or reserve."""

    @property
    def hours_done(self) -> int:
        return self.records[-1]["last_kept_hour"] if self.records else 0

    def summary(self, hours: float) -> dict[str, Any]:
        summary = {"windows": self.count, "windows_done": len(self.records), "hours": hours}
        summary["hours_done"] = self.hours_done
        misses = [f"{name}_mwh" for name in MISSES if self.is_settled]
        misses += [key for key in [f"{UNDELIVERED}_mwh"] if self.records and key in self.records[0]]
        for key in ("profit", *misses):
            summary[key] = sum(record[key] for record in self.records)
        return summary
