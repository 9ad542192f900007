"""Runs whose inputs differ: in what, what that does to the profit, and whether the runs' gaps let one tell."""

from collections.abc import Mapping, Sequence
from typing import Any

from gspso.case.schema import declared_at
from gspso.errors import listed
from gspso.read.dotted import parts_of
from gspso.report.numbers import money
from gspso.report.summary_tables import named_terms, sign_of
from gspso.store.gathering import Run, assets_of, differing_keys, folder_labels, shown

MOST_ROWS, MOST_RUNS = 20, 8
_INPUTS = ("case.", "scenarios.", "rolling.", "start_from", "algo.extra_")


def profit_of(run: Run) -> float:
    """The one that its terms and its assets add up to: of its best trial, or the mean of its scenarios."""
    return float(run.summary["profit"]["mean" if "scenarios" in run.summary else "max"])


def open_money(run: Run) -> float | None:
    """How much more its optimum may earn. None where nothing is proven."""
    summary = run.summary
    if summary["bound"] is None:
        return None
    return float(summary["bound"] - (summary["hedge"]["objective"] if "hedge" in summary else profit_of(run)))


def _value(run: Run, key: str) -> Any:
    """A case leaves out the later keys that are at their defaults."""
    if key in run.settings or not key.startswith("case."):
        return run.settings.get(key)
    place = tuple(parts_of(key.removeprefix("case.")))
    is_there = len(place) < 3 or any(own.startswith(f"case.{place[0]}.{place[1]}.") for own in run.settings)
    try:
        default = declared_at(place).default if is_there else None
    except KeyError:
        return None
    return default if isinstance(default, float | bool) else None


def _signed(value: float) -> str:
    return ("+" if round(value, 2) > 0 else "") + money(value)


class WhatIf:
    """Differences are from the first run."""

    def __init__(self, title: str, runs: Sequence[Run], labels: Sequence[str]) -> None:
        self.title, self.runs, self.labels = title, runs, labels
        self.sign = max(sign_of(run.summary) for run in runs)
        self.quantity = "profit" if self.sign > 0 else "cost"
        self.keys = [key for key in differing_keys(runs) if key.startswith(_INPUTS) and key != "case.name"]

    def input_table(self) -> list[list[str]]:
        """Empty where the other tables' headings say it all."""
        if not self.keys or self.curve():
            return []
        rows = [["input", *self.labels[:MOST_RUNS]]]
        for key in self.keys[:MOST_ROWS]:
            values = (_value(run, key) for run in self.runs[:MOST_RUNS])
            rows.append([key.removeprefix("case."), *("-" if own is None else shown(own) for own in values)])
        more = [f"and {len(self.keys) - MOST_ROWS} more", *[""] * (len(rows[0]) - 1)]
        return rows + [more] * (len(self.keys) > MOST_ROWS)

    def _table(self, heading: str, parts: Sequence[Mapping[str, float]]) -> list[list[str]]:
        """The rows that change most, and the sum of all."""
        first, *others = parts[:MOST_RUNS]
        changes = {key: [own.get(key, 0) - first.get(key, 0) for own in others] for part in parts for key in part}
        moved = [key for key, own in changes.items() if round(max(map(abs, own)), 2)]
        kept = set(sorted(moved, key=lambda key: -max(map(abs, changes[key])))[:MOST_ROWS])
        rows = [(key, first.get(key, 0), changes[key]) for key in moved if key in kept]
        base = profit_of(self.runs[0])
        rows.append((self.quantity, base, [profit_of(run) - base for run in self.runs[1:MOST_RUNS]]))
        cells = ([name, money(self.sign * own), *(_signed(self.sign * x) for x in moves)] for name, own, moves in rows)
        if curve := self.curve():
            values = (shown(_value(run, self.keys[0])) for run in self.runs[:MOST_RUNS])
            return [[f"{heading}, at {curve[0]}", *values], *cells]
        return [[heading, *self.labels[:MOST_RUNS]], *cells]

    def term_table(self) -> list[list[str]]:
        return self._table("term", [named_terms(run.summary) for run in self.runs])

    def asset_table(self) -> list[list[str]]:
        """Empty unless every run has its accounts."""
        parts = [own for run in self.runs[:MOST_RUNS] if (own := assets_of(run))]
        return self._table("asset", parts) if len(parts) == len(self.runs[:MOST_RUNS]) else []

    def notes(self) -> list[str]:
        """Where a difference could be the solver's, and not the inputs'."""
        first, lines = self.runs[0], [f"The tables have the first {MOST_RUNS} runs."] * (len(self.runs) > MOST_RUNS)
        if unproven := [label for label, run in zip(self.labels, self.runs, strict=True) if open_money(run) is None]:
            return [
                *lines,
                f"No gap is proven for {listed(unproven, MOST_RUNS)}, so a small difference may be the solver's.",
            ]
        for label, run in zip(self.labels[1:], self.runs[1:], strict=True):
            difference, gaps = abs(profit_of(run) - profit_of(first)), (open_money(run) or 0) + (open_money(first) or 0)
            if round(difference, 2) < round(gaps, 2):
                lines.append(
                    f"{label}: the difference of {money(difference)} is smaller than the two runs' gaps of "
                    f"{money(gaps)}, so it may be the solver's. Lower algo.finish_gap or algo.gap to tell."
                )
        return lines

    def curve(self) -> tuple[str, list[tuple[float, Run]]] | None:
        """Of a sweep over one number: its key, and the runs by their values."""
        if len(self.keys) != 1:
            return None
        values = [_value(run, self.keys[0]) for run in self.runs]
        if not all(type(own) in (int, float) for own in values) or len(set(values)) < len(values):
            return None
        return self.keys[0].removeprefix("case."), sorted(zip(values, self.runs, strict=True), key=lambda pair: pair[0])


def _own_words(runs: Sequence[Run]) -> list[str]:
    """The labels head columns, so they lose the words that all have."""
    shared = set.intersection(*(set(run.label.split()) for run in runs))
    return [" ".join(word for word in run.label.split() if word not in shared) or run.label for run in runs]


def what_ifs(cases: Mapping[str, Sequence[Run]]) -> list[WhatIf]:
    """One for each case whose runs differ in their inputs. Single runs of several cases are set beside each other."""
    if len(cases) > 1 and all(len(runs) == 1 for runs in cases.values()):
        runs = [own[0] for own in cases.values()]
        return [WhatIf(listed(cases, MOST_RUNS), runs, folder_labels(runs))]
    every = (WhatIf(case, runs, _own_words(runs)) for case, runs in cases.items())
    return [own for own in every if own.keys]
