"""The steps that CUDA compiles, each with real arguments on the CPU."""

from typing import Any, NamedTuple

import torch

import gspso
from gspso.case.scenarios import series_of, with_series
from gspso.read.presets import preset
from gspso.read.settings import read_settings
from gspso.results.progress import Trial
from gspso.swarm.search import SwarmSearch
from gspso.swarm.state import Step

# Six units with start costs and minimum times, two farms and a plant. A day keeps the interpreter quick.
HOURS, TRIALS, PARTICLES = 24, 2, 4


class Kind(NamedTuple):
    algo: str
    repair: str
    memory: str | None = None
    number: int = 0
    """Among the algorithm's steps."""
    varies: bool = False
    """Whether the case has outages and prices of fuel."""

    def __str__(self) -> str:
        name = ("bfo_tumble", "bfo_swim")[self.number] if self.algo == "bfo" else f"{self.algo}_{self.memory}"
        return f"{name}_{self.repair}" + "_varying" * self.varies


# bfo1, bfo2 and bfo12 share the step of gpac; their foraging is not compiled.
KINDS = {
    str(kind): kind
    for repair in ("economic", "plain")
    for kind in (
        *(Kind(algo, repair, memory) for algo in ("cpso", "lpso", "gpac") for memory in ("whole", "hourly")),
        *(Kind("bfo", repair, None, number) for number in (0, 1)),
        Kind("gpac", repair, "whole", varies=True),
    )
}


def step_at(kind: Kind, iteration: int) -> tuple[Step, tuple[Any, ...]]:
    """The step, and what it is called with in that iteration."""
    week = gspso.load_case("sys6_starts")
    case = with_series(week, {key: values[:HOURS] for key, values in series_of(week).items()}, hours=HOURS)
    if kind.varies:
        hourly = {"thermal.G4.fuel_price": case.energy_price / 40, "thermal.G3.outages": [{"from": 3, "to": 9}]}
        case = gspso.load_case(case.to_mapping(), hourly | {"storage.PS1.outages": [{"from": 5, "to": 6}]})
    stated = preset("algo", kind.algo) | {"repair": kind.repair, "memory": kind.memory, "particles": PARTICLES}
    settings = read_settings({"algo": stated, "compile": "false"}, case)
    search = SwarmSearch([case], settings, torch.device("cpu"), None, print)
    chunk = search.chunk([Trial(0, 0, repeat) for repeat in range(TRIALS)])
    for earlier in range(iteration):
        chunk.advance(earlier)
    for earlier_step in chunk.steps[: kind.number]:
        chunk.take(earlier_step, iteration)
    progress = torch.full((), iteration / settings.algo.iterations)
    return chunk.own_steps()[kind.number], (chunk.constants, chunk.state, chunk.draws(iteration), progress)
