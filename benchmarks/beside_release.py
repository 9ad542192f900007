"""Whether anything has become worse: a whole command of each kind, today and with the last release."""

import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import beside_pypsa, hedging, plants, quality
from benchmarks.generator import random_case
from benchmarks.measure import SHARED, in_processes, interleaved, table
from benchmarks.release import LAST_RELEASE, REPEATED_FOR_S, ROOT, case_file, released_code, run_command

Commands = dict[str, list[str]]
SHIPPED: Commands = {
    "sys15, bfo12": ["case=sys15", "algo=bfo12"],
    "sys15, bfo12, plain": ["case=sys15", "algo=bfo12", "algo.repair=plain"],
    "sys6, bfo": ["case=sys6", "algo=bfo"],
    "sys15, 256 winds": ["case=sys15", "scenarios.count=256", "scenarios.wind_error=0.2"],
    "sys6_starts, the search alone": ["case=sys6_starts", "algo.finish=false"],
} | {name: [f"case={name}"] for name in quality.BOUNDS if "/" not in name}


def _hedged(file: Path, scenarios: Mapping[str, Any]) -> list[str]:
    return [
        f"case_file={file}",
        *(f"scenarios.{key}={value}" for key, value in {"plan": "hedged", **scenarios}.items()),
    ]


def _shared() -> Commands:
    cases, wecc = SHARED / "cases", SHARED / "data/wecc240"
    commands = {name: [f"case_file={cases / name}.yaml"] for name in plants.REFERENCES}
    for name, (_, limit_s) in quality.PGLIB.items():
        # The release has no schedule for it.
        if not name.startswith("ferc"):
            commands[name] = [f"case_file={SHARED}/data/pglib-uc/{name}.json", f"time_limit_s={limit_s}"]
    for name, (hold, _) in hedging.REFERENCES.items():
        commands[name] = _hedged(cases / f"{name}.yaml", {"hold": hold, "file": cases / f"{name}_scenarios.csv"})
    commands["stormy, 1,000 drawn"] = _hedged(hedging.STORMY, hedging.DRAWN | {"count": 1000})
    for count in hedging.WECC:
        scenarios = {"file": wecc / f"scenarios_{count}.csv", **hedging.WECC_PRICES}
        commands[f"WECC, {count}"] = _hedged(wecc / "wecc240.yaml", scenarios)
    return commands


def _generated(folder: str) -> Commands:
    """The cases that `pypsa` has, and a large fleet that is none of pglib-uc's."""
    cases = {f"linear: {name}": case for name, case in beside_pypsa.cases().items()}
    cases["100 units with ramps, a week"] = random_case(1, hours=168, units=100, ramps=True)
    return {name: [f"case_file={case_file(case, folder)}"] for name, case in cases.items()}


def _figures(code: Path, words: list[str], cache: str) -> list[float]:
    """Seconds, peak memory, mean profit and proven gap."""
    (summary,) = in_processes(partial(run_command, cache=cache), [(code, *words)], 1)
    return [summary["seconds"]["whole"], summary["peak_mb"], summary["profit"]["mean"], summary["gap"]]


def compared(name: str, words: list[str], release: Path, cache: str, repeats: int) -> list[str]:
    contenders = {str(code): partial(_figures, code, words, cache) for code in (ROOT, release)}
    runs = interleaved(contenders, repeats, REPEATED_FOR_S)
    seconds, peaks_mb, (profit, then), gaps = np.median(list(runs.values()), 1).T
    return [
        name,
        *(f"{own:.1f}" for own in seconds),
        f"{seconds[0] / seconds[1]:.2f}",
        *(f"{own:.0f}" for own in peaks_mb),
        f"{(profit - then) / abs(then):+.3%}",
        *(f"{own:.3%}" for own in gaps),
    ]


def beside_release(repeats: int) -> str:
    """Today's figures, and then the release's. The commands share a cache, which is empty at first."""
    with released_code(LAST_RELEASE) as release, tempfile.TemporaryDirectory() as folder:
        commands = SHIPPED | _generated(folder) | (_shared() if SHARED.is_dir() else {})
        rows = [compared(name, words, release, folder, repeats) for name, words in commands.items()]
    return table(["", "seconds", "then", "ratio", "peak, MB", "then", "profit", "proven gap", "then"], rows)
