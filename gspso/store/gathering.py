"""Finds runs under folders, and labels each by the settings in which it differs from its case's other runs."""

import csv
import io
import json
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gspso.case.series import Array
from gspso.errors import GspsoError, InputError
from gspso.read import presets
from gspso.read.document import read_mapping
from gspso.read.load import load_case
from gspso.read.text import decode, read_bytes
from gspso.store.files import flattened
from gspso.store.folder import RunFolder

_MARKERS = ("settings.yaml", "summary.json", "failure.txt")


@dataclass
class Run:
    path: Path
    trouble: str | None = None
    """Why it failed, or how it is unfinished."""
    summary: dict[str, Any] = field(default_factory=dict)
    profits: Array = field(default_factory=lambda: np.zeros(0))
    """Of the feasible trials."""
    curve: dict[str, Array] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    label: str = ""


def _columns(path: Path, *names: str) -> dict[str, Array]:
    rows = list(csv.DictReader(io.StringIO(decode(read_bytes(path), path).text)))
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in names}


def _shown(value: object) -> str:
    """A long list stands for itself by a checksum."""
    text = f"{value:g}" if isinstance(value, float) else value if isinstance(value, str) else json.dumps(value)
    return text if len(text) <= 40 else f"#{zlib.crc32(text.encode()):08x}"


def _evaluations(summary: dict[str, Any], iterations: Array) -> dict[str, Array]:
    """A swarm's, in each trial up to these iterations. Those of bacteria vary, and are taken as spread evenly."""
    is_a_swarm = summary["settings"]["algo"]["kind"] in ("swarm", "bacteria")
    if not is_a_swarm or "rolling" in summary or summary["settings"].get("scenarios", {}).get("plan"):
        return {}
    return {"evaluations": (iterations + 1) / (iterations[-1] + 1) * summary["evaluations"] / summary["trials"]}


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
        if summary and summary["feasible_trials"]:
            profits = _columns(path / "trials.csv", "profit")["profit"]
            run.curve = _columns(path / "convergence.csv", "iteration", "mean", "lower_quartile", "upper_quartile")
            run.curve |= _evaluations(summary, run.curve["iteration"])
            stated = summary["settings"] | {"case": read_mapping(folder.case_file)}
            run.settings = {key: _shown(value) for key, value in flattened(stated)}
            run.summary, run.profits = summary, profits[np.isfinite(profits)]
        elif run.trouble is None:
            run.trouble = "failed: no trial is feasible"
    except (GspsoError, KeyError, TypeError, ValueError, csv.Error) as failure:
        return Run(path, f"damaged: {failure}")
    return run


def _label(runs: list[Run]) -> None:
    """An algorithm's own settings count only among the runs of that algorithm."""
    for run in runs:
        name, parts = run.summary["algo"], []
        alike = [other for other in runs if other.summary["algo"] == name]
        for key in dict.fromkeys(key for other in runs for key in other.settings):
            peers = alike if key.startswith("algo.") or key == "trials" else runs
            if len({other.settings.get(key) for other in peers}) > 1:
                parts.append(f"{key.removeprefix('algo.').removeprefix('case.')}={run.settings.get(key, 'null')}")
        run.label = " ".join([name, *parts[:6], *["..."] * (len(parts) > 6)])
    labels = [run.label for run in runs]
    for place, run in enumerate(runs):
        if labels.count(labels[place]) > 1:
            run.label += f" ({labels[: place + 1].count(labels[place])})"


def _natural(path: Path) -> list[str]:
    """Job 10 of a sweep comes after job 9."""
    return [part.partition("_")[0].zfill(12) + part for part in path.parts]


def shipped_record(run: Run) -> float | None:
    """The best known profit, if the run is of a shipped case just as it is shipped."""
    name, summary = run.summary["case"], run.summary
    cost = read_mapping(presets.CONF_DIR / "defaults.yaml")["best_known_cost"].get(name)
    if cost is None or summary.keys() & {"scenarios", "rolling"} or "extra_cost" in summary["profit_terms"]:
        return None
    return -cost if RunFolder(run.path).read_case() == load_case(name) else None


def gather(folders: Iterable[Path]) -> tuple[dict[str, list[Run]], list[Run]]:
    """The runs that have results, by case, and the runs that are in trouble; a run cut short is in both."""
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
