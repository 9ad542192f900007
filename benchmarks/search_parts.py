"""What each part of the default's search is worth: the search alone, with that part switched off."""

from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

import gspso
from benchmarks.generator import random_case
from benchmarks.measure import in_processes, table
from benchmarks.release import ROOT
from gspso.case.schema import Case

CASES: dict[str, Callable[[], Case]] = {
    "kazarlis40": partial(gspso.load_case, "kazarlis40"),
    "35 units, storage": partial(random_case, 1, 48, 35),
    "ramps_48h": partial(gspso.load_case, ROOT / "tests/cases/ramps_48h.yaml"),
    "negative prices": partial(gspso.load_case, ROOT / "tests/cases/negative_prices_week.yaml"),
    "sys6_starts": partial(gspso.load_case, "sys6_starts"),
}
# As short as a search that a finish follows.
EFFORT = {"finish": False, "bound": "none", "threads": 1, "particles": 6, "iterations": 20, "trials": 4}
# The names in gspso.memetic that switch a part off, with their values then.
PARTS: dict[str, dict[str, Any]] = {
    "nothing": {},
    "the Lagrangian start": {"constants.RELAX_FROM_UNITS": np.inf},
    "kicks": {"step.MOST_KICKED": 0.0},
    "kicks of several units": {"kicks.SWAP_SHARE": 0.0, "kicks.THIRD_SHARE": 0.0},
    "kicks of whole runs": {"kicks.WHOLE_RUN_SHARE": 0.0},
    "tilted water values": {"child.WATER_TILT": 0.0},
    "finer lattices in fusion": {"step.MOST_REFINEMENT": 0.0},
    "the charge for steep hours": {"step.ramp_cost": lambda fleet, units, cleared: 0 * cleared.profit},
    "the last refinement of the water": {"search.LAST_SPREADS": ()},
    "reproduction and dispersal": {"search.foraged": lambda algo, particles, records, done: (particles, records)},
}


def _mean_profits(part: str) -> list[float]:
    for name, value in PARTS[part].items():
        patch(f"gspso.memetic.{name}", value).start()
    return [float(np.nanmean(gspso.solve(make(), **EFFORT).profits)) for make in CASES.values()]


def search_parts(repeats: int) -> str:
    """By how much the mean profit of four trials falls without each part."""
    whole, *others = np.array(in_processes(_mean_profits, [(part,) for part in PARTS], fresh=True))
    losses = ([f"{share:.3%}" for share in (whole - own) / np.abs(whole)] for own in others)
    return table(["without", *CASES], [[part, *own] for part, own in zip(list(PARTS)[1:], losses, strict=True)])
