"""Finds runs under folders, and labels each by the settings in which it differs from the others, or by its folder."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from gspso.case.series import Array
from gspso.errors import GspsoError, InputError
from gspso.read import presets
from gspso.read.document import read_mapping
from gspso.read.load import load_case
from gspso.read.text import decode, read_bytes
from gspso.results.accounts import asset_records
from gspso.results.outcome import Outcome
from gspso.store.files import flattened
from gspso.store.folder import RunFolder, has_results
from gspso.store.migrations.settings import comparable_settings
from gspso.store.schedule_file import read_schedule

# Of a value in a label, and of the settings in one.
MOST_LETTERS, MOST_KEYS = 40, 3
_MARKERS = ("settings.yaml", "summary.json", "failure.txt")


@dataclass
class Run:
    path: Path
    trouble: str | None = None
    """Why it failed, or how it is unfinished."""
    summary: dict[str, Any] = field(default_factory=dict)
    profits: Array = field(default_factory=lambda: np.zeros(0))
    """Of the feasible trials, and of the scenarios that count with their misses priced."""
    curve: dict[str, Array] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    """With the case's keys, all dotted."""
    label: str = ""
    telling_keys: list[str] = field(default_factory=list)
    """The settings that set it apart from its case's other runs."""


def _columns(path: Path, *names: str) -> dict[str, Array]:
    rows = list(csv.DictReader(io.StringIO(decode(read_bytes(path), path).text)))
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in names}


def shown(value: object) -> str:
    """Return a value as text. A long series is described by its range and mean."""
    if isinstance(value, list) and len(value) > MOST_KEYS and all(isinstance(own, int | float) for own in value):
        return f"a series from {min(value):,.6g} to {max(value):,.6g}, mean {np.mean(value):,.6g}"
    return f"{value:.12g}" if isinstance(value, float) else value if isinstance(value, str) else json.dumps(value)


def _evaluations(summary: dict[str, Any], iterations: Array) -> dict[str, Array]:
    """Return a swarm's evaluations in a trial up to these iterations. Those of bacteria are taken as spread evenly."""
    is_a_swarm = summary["settings"]["algo"]["kind"] in ("swarm", "bacteria")
    if not is_a_swarm or "rolling" in summary or summary["settings"].get("scenarios", {}).get("plan"):
        return {}
    return {"evaluations": (iterations + 1) / (iterations[-1] + 1) * summary["evaluations"] / summary["trials"]}


def _with_misses(scenarios: Sequence[dict[str, str]], summary: dict[str, Any]) -> Array:
    """Return the profits of a batch's infeasible scenarios, once for each trial that the others have."""
    profits = [float(row["profit"]) for row in scenarios if row["feasible"] == "false"]
    return np.repeat(profits, max(summary["feasible_trials"] // max(len(scenarios) - len(profits), 1), 1))


def _read(path: Path) -> Run:
    folder, run = RunFolder(path), Run(path)
    try:
        summary = folder.read_summary()
        if folder.failure_file.exists():
            run.trouble = f"failed: {decode(read_bytes(folder.failure_file), path).text.strip()}"
        elif summary is None or summary["cut_short"]:
            run.trouble = (
                f"cut short by {summary['cut_short_by']}" if summary else "unfinished: still running, or killed"
            )
        scenarios = folder.read_scenario_records() if summary and "scenarios" in summary else []
        if lacking := [row for row in scenarios if not row["profit"]]:
            why = f"no mean, since {len(lacking)} of {len(scenarios)} scenarios have no result; in the first, "
            run.trouble = run.trouble or why + lacking[0]["cause"]
        elif summary and has_results(summary):
            profits = np.append(_columns(path / "trials.csv", "profit")["profit"], _with_misses(scenarios, summary))
            run.curve = _columns(path / "convergence.csv", "iteration", "mean", "lower_quartile", "upper_quartile")
            run.curve |= _evaluations(summary, run.curve["iteration"])
            run.settings = dict(flattened(comparable_settings(summary) | {"case": folder.read_case().to_mapping()}))
            run.summary, run.profits = summary, profits[np.isfinite(profits)]
        elif run.trouble is None:
            run.trouble = "failed: no trial is feasible"
    except (GspsoError, KeyError, TypeError, ValueError, csv.Error) as failure:
        return Run(path, f"damaged: {failure}")
    return run


def differing_keys(runs: Sequence[Run]) -> list[str]:
    keys = dict.fromkeys(key for run in runs for key in run.settings)
    return [key for key in keys if any(run.settings.get(key) != runs[0].settings.get(key) for run in runs)]


def folder_labels(runs: Sequence[Run]) -> list[str]:
    """Return as little of each path's end as tells them apart."""
    paths = [run.path.resolve().parts for run in runs]
    length = next(own for own in count(1) if len({parts[-own:] for parts in paths}) == len(paths))
    return ["/".join(parts[-length:]) for parts in paths]


def _telling_keys(run: Run, runs: list[Run]) -> list[str]:
    """An algorithm's own settings count only among its runs, and only where the other keys do not part those."""
    alike = [other for other in runs if other.summary["algo"] == run.summary["algo"]]
    keys = [key for key in differing_keys(runs) if not (key.startswith("algo.") or key == "trials")]
    if len({repr([other.settings.get(key) for key in keys]) for other in alike}) == len(alike):
        return keys
    return [key for key in differing_keys(alike) if key not in keys] + keys


def _label(runs: list[Run]) -> None:
    for run in runs:
        run.telling_keys = _telling_keys(run, runs)
        values = {key.removeprefix("algo.").removeprefix("case."): run.settings.get(key) for key in run.telling_keys}
        is_short = len(values) <= MOST_KEYS and all(len(json.dumps(own)) <= MOST_LETTERS for own in values.values())
        parts = (f"{key}={shown(own)}" for key, own in values.items())
        run.label = " ".join([run.summary["algo"], *parts]) if is_short else ""
    labels = [run.label for run in runs]
    if "" in labels or len(set(labels)) < len(labels):
        for run, label in zip(runs, folder_labels(runs), strict=True):
            run.label = label


def front_in(run: Run) -> tuple[Array, Array] | None:
    """Return the profits and the extra costs of a run's front, if it has one."""
    try:
        columns = _columns(run.path / "front.csv", "profit", "extra") if "front" in run.summary else None
    except (KeyError, TypeError, ValueError, csv.Error):
        raise InputError(f"{run.path / 'front.csv'} is damaged; leave that run out") from None
    return (columns["profit"], columns["extra"]) if columns else None


def assets_of(run: Run) -> dict[str, float] | None:
    """Return each asset's profit. A run without assets.csv is priced from its schedule, if it has one and no plan."""
    folder = RunFolder(run.path)
    try:
        if folder.assets_file.exists():
            rows = csv.DictReader(io.StringIO(decode(read_bytes(folder.assets_file), run.path).text))
            return {row["asset"].removeprefix("'"): float(row["profit"]) for row in rows}
        if "scenarios" in run.summary or folder.plan_file.exists():
            return None
        outcome = Outcome("1", case := folder.read_scheduled_case(), read_schedule(case, folder.schedule_file)[0])
    except (GspsoError, KeyError, TypeError, ValueError, csv.Error):
        return None
    return {own["asset"]: own["profit"] for own in asset_records([outcome], [1.0])}


def _natural(path: Path) -> list[str]:
    """Job 10 of a sweep comes after job 9."""
    return [part.partition("_")[0].zfill(12) + part for part in path.parts]


def shipped_record(run: Run) -> float | None:
    """Return the best known profit, if the run is of a shipped case just as it is shipped."""
    name, summary = run.summary["case"], run.summary
    cost = read_mapping(presets.CONF_DIR / "defaults.yaml")["best_known_cost"].get(name)
    if cost is None or summary.keys() & {"scenarios", "rolling"} or "extra_cost" in summary["profit_terms"]:
        return None
    return -cost if RunFolder(run.path).read_case() == load_case(name) else None


def gather(folders: Iterable[Path]) -> tuple[dict[str, list[Run]], list[Run]]:
    """Return the runs that have results, by case, and the runs that are in trouble; a run cut short is in both."""
    paths: dict[Path, Path] = {}
    for folder in folders:
        found = {file.parent for marker in _MARKERS for file in folder.rglob(marker)} if folder.is_dir() else set()
        if not found:
            raise InputError(f"{folder} {'holds no run' if folder.is_dir() else 'is not a folder'}; check the path")
        paths |= {path.resolve(): path for path in sorted(found, key=_natural)}
    runs = [_read(path) for path in paths.values()]
    cases: dict[str, list[Run]] = {}
    for run in runs:
        if len(run.profits):
            cases.setdefault(run.summary["case"], []).append(run)
    for own in cases.values():
        _label(own)
    return cases, [run for run in runs if run.trouble]
