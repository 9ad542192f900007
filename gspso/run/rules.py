"""Finds a velocity rule: one of the paper's, or a user's function."""

import importlib
import sys
from functools import lru_cache
from pathlib import Path
from types import ModuleType

import torch

from gspso.errors import InputError, suggest
from gspso.swarm.velocity import RULES, Flight, Rule


@lru_cache
def _module(path: Path, source: bytes) -> ModuleType:
    """Cached by content, so that a sweep's jobs share one function and compile it once."""
    module = ModuleType(f"gspso_rule_{abs(hash((path, source)))}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec"), module.__dict__)
    return module


def _loaded(name: str) -> Rule:
    place, _, function = name.rpartition(":")
    if not place:
        raise InputError(
            f"algo.velocity: '{name}' is no rule. {suggest(name, RULES)} One of your own is FILE.py:FUNCTION."
        )
    try:
        path = Path(place).expanduser().absolute()
        module = _module(path, path.read_bytes()) if place.endswith(".py") else importlib.import_module(place)
        return getattr(module, function)
    except Exception as failure:  # The user's own code may raise anything.
        raise InputError(f"algo.velocity: cannot load {name}: {type(failure).__name__}: {failure}") from None


def find_rule(given: str | Rule) -> Rule:
    """A user's rule is tried once on a tiny swarm, so that a fault in it is named at once."""
    if isinstance(given, str) and given in RULES:
        return RULES[given]
    rule = _loaded(given) if isinstance(given, str) else given
    genes, coefficient = torch.full((2, 3, 4, 5), 0.5), torch.full((2, 1, 1, 1), 0.5)
    flight = Flight(*[genes.clone() for _ in range(5)], *[coefficient] * 4, *[genes] * 3)
    try:
        velocity = rule(flight)
    except Exception as failure:
        raise InputError(f"algo.velocity: the rule fails: {type(failure).__name__}: {failure}") from None
    if not isinstance(velocity, torch.Tensor) or velocity.shape != genes.shape or velocity.dtype != genes.dtype:
        raise InputError("algo.velocity: the rule must return a tensor with the shape and type of flight.position")
    return rule
