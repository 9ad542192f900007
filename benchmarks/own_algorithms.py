"""What it costs to write an algorithm in Python: GPAC again as a `velocity` and as a `propose`, and `de`."""

from typing import Any

import torch
from torch import Tensor

import gspso
from benchmarks.measure import spread, table
from gspso.swarm.velocity import congregation

# Trials and particles.
SIZES = {"sys15": (100, 10), "valve40": (100, 50)}


def gpac(swarm: Any) -> Tensor:
    """Eq. (18) with the coefficients of `sys6`, as a user would write it."""
    here, inertia = swarm.position, 0.5 - 0.2 * swarm.progress
    partners = (swarm.uniform(swarm.fitness.shape) * here.shape[1]).long().clamp(max=here.shape[1] - 1)
    velocity = inertia * swarm.memory.get("velocity", 0) + 0.3 * swarm.uniform() * (swarm.own_best - here)
    velocity = velocity + 0.9 * swarm.uniform() * (swarm.leader - here)
    congregators = here[torch.arange(len(here), device=here.device)[:, None], partners]
    swarm.memory["velocity"] = (velocity + 1.9 * swarm.uniform() * (congregators - here)).clamp(-1, 1)
    return here + swarm.memory["velocity"]


WAYS: dict[str, dict[str, Any]] = {
    "built in": {"algo": "gpac"},
    "as a `velocity`": {"algo": "gpac", "velocity": congregation},
    "as a `propose`": {"algo": "cpso", "propose": gpac},
    "`de`": {"algo": "de"},
}


def solving_s(case: str, way: str, device: str = "auto") -> float:
    """Return the seconds of solving that one of the `WAYS` takes on a case."""
    trials, particles = SIZES[case]
    asked: dict[str, Any] = {"trials": trials, "particles": particles, "bound": "none", "compile": True}
    return gspso.solve(case, **WAYS[way], **asked, device=device).seconds["solve"]


def own_algorithms(repeats: int) -> str:
    """Seconds of solving for 100 iterations, and their multiple of the built-in GPAC's."""
    rows = []
    for case in SIZES:
        runs = [[solving_s(case, way) for way in WAYS] for _ in range(repeats)]
        for name, seconds in zip(WAYS, zip(*runs, strict=True), strict=True):
            rows.append([case, name, spread(seconds, 2), f"{min(seconds) / min(run[0] for run in runs):.2f}"])
    return table(["", "", "seconds", "× built in"], rows)
