"""The speed and memory of the paper's swarms."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import torch

import gspso
from benchmarks.measure import in_processes, interleaved, peak_mb, spread, table, timed
from gspso.case.scenarios import series_of, with_series

PHASES = ("import", "compile", "solve", "bound", "validate", "logging", "report")
# A step reads and writes position, velocity and best position, in float32.
BYTES_PER_GENE = 24


def limit(repeats: int) -> str:
    """A step of bfo12 on sys15 against copying the bytes that it must move."""
    genes, rows = 100 * 10 * 33 * 168, []
    for device in ["cpu", *["cuda"] * torch.cuda.is_available()]:
        source, target = torch.ones(2, genes * BYTES_PER_GENE // 8, device=device)

        def copy_ms(source: torch.Tensor = source, target: torch.Tensor = target) -> float:
            return 1e3 * timed(lambda: float([target.copy_(source) for _ in range(20)][-1][0]))[0] / 20

        def step_ms(device: str = device) -> float:
            return 1e3 * gspso.solve("sys15", "bfo12", compile=True, bound="none", device=device).seconds["solve"] / 101

        copy, step = interleaved({"copy": copy_ms, "step": step_ms}, repeats).values()
        megabytes, least = genes * BYTES_PER_GENE / 1e6, statistics.median(copy)
        rows.append(
            [
                device,
                f"{megabytes:.0f}",
                f"{megabytes / least:.1f}",
                spread(copy, 1),
                spread(step, 1),
                f"{statistics.median(step) / least:.1f}",
            ]
        )
    return table(["device", "MB a step", "copy, GB/s", "copy, ms", "step, ms", "step / copy"], rows)


def _command(cache: str, *arguments: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-m", "gspso", "case=sys15", "algo=bfo12", *arguments, f"hydra.run.dir={folder}"]
        environment = os.environ | {"TORCHINDUCTOR_CACHE_DIR": cache}
        seconds, _ = timed(lambda: subprocess.run(words, check=True, capture_output=True, env=environment))
        phases = json.loads(Path(folder, "summary.json").read_text())["seconds"]
    return {"whole": seconds, **phases, "rest": seconds - sum(phases.values())}


def command(repeats: int) -> str:
    """`python -m gspso case=sys15 algo=bfo12` as a whole process, in seconds."""
    with tempfile.TemporaryDirectory() as cache:
        runs = {"cold": [_command(cache)]}
        runs |= interleaved(
            {"warm": partial(_command, cache), "compile=false": partial(_command, cache, "compile=false")}, repeats
        )
    keys = (*PHASES, "rest")
    rows = [
        [
            name,
            spread((run["whole"] for run in own), 1),
            *(f"{statistics.median(run[key] for run in own):.1f}" for key in keys),
        ]
        for name, own in runs.items()
    ]
    return table(["", "whole", *keys], rows)


def _scaled(trials: int, units: int, hours: int, repeats: int) -> tuple[list[float], float]:
    case = gspso.load_case("sys15", {"copies": units})
    case = with_series(
        case, {key: np.tile(values, hours) for key, values in series_of(case).items()}, hours=168 * hours
    )
    run = partial(gspso.solve, case, "bfo12", trials=100 * trials, iterations=20, compile=True, bound="none")
    return [1e3 * run().seconds["solve"] / 21 for _ in range(repeats)], peak_mb()


def scaling(repeats: int) -> str:
    """A step of bfo12 on sys15, and at ten times its size. Each size runs in a process of its own."""
    sizes = {
        "sys15, 100 trials": (1, 1, 1),
        "10 × trials": (10, 1, 1),
        "10 × units": (1, 10, 1),
        "10 × hours": (1, 1, 10),
    }
    # Compiling has a peak of its own.
    in_processes(_scaled, [(1, *size[1:], 1) for size in sizes.values() if size[0] == 1], 1)
    found = in_processes(_scaled, [(*size, repeats) for size in sizes.values()], 1, fresh=True)
    base = statistics.median(found[0][0])
    rows = [
        [name, spread(ms, 0), f"{statistics.median(ms) / base:.1f}", f"{peak:.0f}"]
        for name, (ms, peak) in zip(sizes, found, strict=True)
    ]
    return table(["", "step, ms", "ratio", "peak, MB"], rows)
