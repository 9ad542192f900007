"""What the benchmarks share: interleaved timing, tables, and fresh processes."""

import importlib.metadata
import multiprocessing
import os
import platform
import resource
import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from gspso.report.numbers import markdown_table

table = markdown_table
SHARED = Path(__file__).resolve().parents[2] / "shared"
CORES = len(os.sched_getaffinity(0))
# Short runs are the noisy ones, so a comparison is only repeated until it has taken so long.
REPEATED_FOR_S = 6


def interleaved(contenders: Mapping[str, Callable[[], Any]], repeats: int) -> dict[str, list[Any]]:
    """Run each in turn, to and fro, so that a slow spell of the machine falls on all alike."""
    found: dict[str, list[Any]] = {name: [] for name in contenders}
    began = time.perf_counter()
    for repeat in range(repeats):
        for name in reversed(found) if repeat % 2 else found:
            found[name].append(contenders[name]())
        if time.perf_counter() - began > REPEATED_FOR_S:
            break
    return found


def timed(run: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    value = run()
    return time.perf_counter() - began, value


def spread(values: Iterable[float], digits: int = 2) -> str:
    """The median, with the least and the most."""
    known = sorted(values)
    ends = f" ({known[0]:.{digits}f} to {known[-1]:.{digits}f})" if len(known) > 1 else ""
    return f"{statistics.median(known):.{digits}f}{ends}"


def peak_mb() -> float:
    """Of this process alone: getrusage would count the memory of the parent that started it."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def in_processes(
    function: Callable[..., Any], jobs: Iterable[Sequence[Any]], workers: int = CORES, fresh: bool = False
) -> list[Any]:
    """`fresh` gives each job a process of its own, so that its peak memory is its own."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, max_tasks_per_child=1 if fresh else None) as pool:
        return [future.result() for future in [pool.submit(function, *job) for job in jobs]]


def machine() -> str:
    import torch

    about = Path("/proc/cpuinfo")
    cpu = about.read_text().partition("model name")[2].splitlines()[0].strip("\t: ") if about.exists() else ""
    gpu = torch.cuda.get_device_name() if torch.cuda.is_available() else "no GPU"
    installed = {package.name.lower(): package.version for package in importlib.metadata.distributions()}
    versions = [
        f"{name} {installed[name]}"
        for name in ("torch", "numpy", "highspy", "evox", "pyswarms", "pypsa")
        if name in installed
    ]
    return (
        f"{cpu or platform.machine()}, {CORES} cores, {gpu}; Python {platform.python_version()}, {', '.join(versions)}."
    )
